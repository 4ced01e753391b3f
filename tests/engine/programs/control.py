"""Run by test_control.py."""

from mmap import PROT_EXEC, PROT_READ, PROT_WRITE

from emusan._shadow_runtime import _core

CODE, DATA, PAGE = 0x10000, 0x20000, 4096
RAX, RBX = 0, 3
LOOP = bytes.fromhex(
    "48ffc0"  # inc rax
    "48ff03"  # inc qword [rbx]
    "660f6ec8"  # movd xmm1, eax
    "0f118b00200000"  # movups [rbx + 0x2000], xmm1
    "d9e8"  # fld1
    "0f05"  # syscall
    "ebe9"  # jmp to the start
)
STORE, AFTER_STORE, AFTER_SYSCALL = CODE + 3, CODE + 6, CODE + len(LOOP) - 2


def run(single_step=False):
    return _core.run(0, single_step), _core.get_register(_core.RIP), _core.get_register(RAX)


def state():
    vectors = _core.get_fpu(), _core.get_upper_halves()
    return _core.get_register(RAX), vectors, _core.read(DATA, 4 * PAGE), _core.read(CODE, PAGE)


def check_breakpoints():
    assert run() == (_core.STOP_SYSCALL, AFTER_SYSCALL, 1)
    _core.add_breakpoint(STORE)
    _core.add_breakpoint(STORE)
    assert run() == (_core.STOP_BREAKPOINT, STORE, 2)
    _core.interrupt()
    assert run() == (_core.STOP_INTERRUPTED, STORE, 2)
    assert run() == (_core.STOP_SYSCALL, AFTER_SYSCALL, 2)
    _core.remove_breakpoint(STORE)
    assert run() == (_core.STOP_BREAKPOINT, STORE, 3)
    _core.remove_breakpoint(STORE)
    assert run() == (_core.STOP_SYSCALL, AFTER_SYSCALL, 3)
    assert run() == (_core.STOP_SYSCALL, AFTER_SYSCALL, 4)


def check_snapshots():
    _core.write(DATA + PAGE - 4, b"\xfe\xff\xff\xff")  # the count will carry into the next page
    _core.set_upper_halves(bytes(range(256)))
    _core.take_snapshot()
    before = state()
    for round_number in range(300):
        assert [run()[2], run()[2]] == [5, 6]
        assert _core.read(DATA + PAGE, 1) == b"\1"
        if round_number % 100 == 0:
            _core.poke(CODE, b"\x90" * 3)
            assert run()[2] == 6
            _core.protect(DATA, PAGE, 0)
            assert run()[:2] == (_core.STOP_PAGE_FAULT, STORE)
            assert _core.fault()[0] == DATA + PAGE - 4
            _core.unmap(DATA, 2 * PAGE)
            _core.map(DATA + 4 * PAGE, PAGE, PROT_READ, False, -1, 0)
        _core.set_upper_halves(bytes(256))
        _core.restore_snapshot()
        assert state() == before
        assert _core.accessible(DATA, 5 * PAGE, PROT_READ) == 4 * PAGE


def check_stepping():
    assert [run(single_step=True)[:2] for _ in range(3)] == [
        (_core.STOP_STEPPED, address) for address in (CODE, STORE, AFTER_STORE)
    ]


def check_that_a_debugger_leaves_a_page_read_only():
    _core.protect(DATA, PAGE, PROT_READ)
    _core.poke(DATA, b"x")
    _core.set_register(_core.RIP, STORE)
    assert run()[:2] == (_core.STOP_PAGE_FAULT, STORE)
    assert _core.read(DATA, 1) == b"x"


_core.init()
_core.map(CODE, PAGE, PROT_READ | PROT_EXEC, False, -1, 0)
_core.map(DATA, 4 * PAGE, PROT_READ | PROT_WRITE, False, -1, 0)
_core.poke(CODE, LOOP)
_core.set_register(_core.RIP, CODE)
_core.set_register(RBX, DATA + PAGE - 4)
check_breakpoints()
check_snapshots()
check_stepping()
check_that_a_debugger_leaves_a_page_read_only()
print("passed")
