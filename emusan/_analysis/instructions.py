"""Capstone's decoding, cut down to what data flow needs.

Its text is parsed once per form of instruction, which is many times quicker than its detailed operands.
"""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from emusan._shadow_runtime.protocol import NO_REGISTER, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP

from ._inner_loops import disassemble
from .disassembler import open_capstone
from .records import quick

_T = TypeVar("_T")
RIP = 16
CALLER_SAVED = (RAX, RCX, RDX, RSI, RDI, 8, 9, 10, 11)
ARGUMENTS = (RDI, RSI, RDX, RCX, 8, 9)
ONWARD, CALL, JUMP, BRANCH, STOP = range(5)
# The three in the middle do nothing but set the target, other than rsp, from registers and constants.
HAS_NO_EFFECT, MAKES_NUMBER, COPIES_REGISTER, COMPUTES, HAS_OTHER_EFFECT = range(5)


@quick
class Register(NamedTuple):
    number: int  # NO_REGISTER unless it is a general one
    size: int


@quick
class Memory(NamedTuple):
    base: int
    index_register: int
    scale: int
    displacement: int
    size: int
    is_plain: bool  # no segment, and 64-bit registers
    # A masked move or a gather accesses lanes of `size` bytes, at multiples of this from the address.
    lane_stride: int = 0
    is_gathered: bool = False
    is_thread_local: bool = False  # it would be plain, but for the segment fs


Operand = Register | Memory | int


@quick
class Operation(NamedTuple):
    mnemonic: str
    operands: tuple[Operand, ...]
    flow: int
    written: tuple[int, ...]  # general registers
    memory: Memory | None  # the operand, if the instruction accesses it
    stores: bool
    names_frame: bool = False  # it may mention rsp or rbp
    target: Register | None = None  # the first operand, if that is a general register and is written
    effect: int = HAS_OTHER_EFFECT
    # The addresses that it takes, or indexes from: each is rsp or rbp, and a displacement.
    frame_addresses: tuple[tuple[int, int], ...] = ()
    names_rip: bool = False


@quick
class Instruction(NamedTuple):
    address: int
    end: int
    operation: Operation


def _general_registers() -> dict[str, Register]:
    registers = {}
    for number, stem in enumerate(("ax", "cx", "dx", "bx", "sp", "bp", "si", "di")):
        low = stem[0] + "l" if number < 4 else stem + "l"
        for name, size in ((f"r{stem}", 8), (f"e{stem}", 4), (stem, 2), (low, 1), (stem[0] + "h", 1))[
            : 5 - (number > 3)
        ]:
            registers[name] = Register(number, size)
    for number in range(8, 16):
        for suffix, size in (("", 8), ("d", 4), ("w", 2), ("b", 1)):
            registers[f"r{number}{suffix}"] = Register(number, size)
    return {**registers, "rip": Register(RIP, 8)}


_REGISTERS = _general_registers()
_OTHER_REGISTER = Register(NO_REGISTER, 0)
_SIZES = {
    "byte": 1,
    "word": 2,
    "dword": 4,
    "qword": 8,
    "tbyte": 10,
    "xword": 10,
    "xmmword": 16,
    "ymmword": 32,
}
_MOST_REMEMBERED = 1 << 15
_LANES = re.compile(r"vp?(maskmov|gather[dq])(p[sd]|[dq])")
_STRING_OPERATION = re.compile(r"(movs|stos|lods|scas|cmps)[bwdq]")
_LEAVES_FIRST_OPERAND = re.compile(
    r"cmp|test|push|bt|call|j\w+|i?div|mul|u?comis[sd]|ptest|v?ldmxcsr|f?xrstor\w*|"
    r"f(i?(ld|add|subr?|mul|divr?|comp?)|bld|ldcw|ldenv|rstor)"
)
# Valgrind's request turns rdi full circle in four steps, and then has its answer put in rdx.
_CLIENT_REQUEST = bytes.fromhex("48c1c703 48c1c70d 48c1c73d 48c1c733 4887db")
_CHANGES_ONLY_RDX = bytes.fromhex("0f1f4000" * 4 + "480fca")
_TOUCHES_NO_MEMORY = ("lea", "nop", "prefetch", "clflush", "ud")
_IMPLICITLY_WRITTEN = {
    **dict.fromkeys(("mul", "div", "idiv", "rdtsc", "xgetbv", "cmpxchg8b", "cmpxchg16b"), (RAX, RDX)),
    **dict.fromkeys(("cwd", "cdq", "cqo"), (RDX,)),
    **dict.fromkeys(("cbw", "cwde", "cdqe", "cmpxchg", "lahf", "xlatb", "int"), (RAX,)),
    **dict.fromkeys(
        ("loop", "loope", "loopne", "pcmpestri", "pcmpistri", "vpcmpestri", "vpcmpistri"), (RCX,)
    ),
    **dict.fromkeys(("leave", "enter"), (RSP, RBP)),
    "cpuid": (RAX, RBX, RCX, RDX),
    "rdtscp": (RAX, RCX, RDX),
    "syscall": (RAX, RCX, 11),
    "call": CALLER_SAVED,
}


def _memory(text: str) -> Memory:
    head, _, inside = text.partition("[")
    base = index = NO_REGISTER
    scale, displacement, is_plain = 1, 0, "gs:" not in head
    for term in inside[:-1].split(" + "):
        name, times, factor = term.partition("*")
        if name.isdigit():
            displacement = int(name)
        elif name != "riz":
            register = _REGISTERS.get(name, _OTHER_REGISTER)
            is_plain &= register.size == 8 or "mm" in name
            if times or base != NO_REGISTER:
                index, scale = register.number, int(factor or 1)
            else:
                base = register.number
    size, is_in_fs = _SIZES.get(head.partition(" ")[0], 0), "fs:" in head
    return Memory(
        base,
        index,
        scale,
        displacement,
        size,
        is_plain and not is_in_fs,
        0,
        False,
        is_plain and is_in_fs,
    )


def _operand(text: str) -> Operand:
    if text[-1] == "]":
        return _memory(text)
    return _REGISTERS.get(text) or (int(text) if text.isdigit() else _OTHER_REGISTER)


def _accessed(mnemonic: str, memory: Memory) -> Memory:
    """Mends the sizes for which Capstone gives a whole vector or a word."""
    if lanes := _LANES.fullmatch(mnemonic):
        size, is_gathered = 4 if lanes[2] in ("ps", "d") else 8, lanes[1] != "maskmov"
        stride = memory.scale if is_gathered else size
        return memory._replace(size=size, lane_stride=stride, is_gathered=is_gathered)
    if mnemonic.startswith(("xsave", "xrstor")):
        return memory._replace(size=0)
    return memory._replace(size=8) if mnemonic == "comisd" else memory


def _flow(mnemonic: str) -> int:
    if mnemonic.startswith(("j", "loop")):
        return JUMP if mnemonic == "jmp" else BRANCH
    return CALL if mnemonic == "call" else STOP if mnemonic in ("ret", "ud2", "hlt") else ONWARD


class _Mnemonic(NamedTuple):
    name: str  # without prefixes
    flow: int
    written_count: int  # of its first operands
    is_string: bool
    touches_memory: bool


@functools.cache
def _mnemonic(prefixed: str) -> _Mnemonic:
    name = prefixed.rpartition(" ")[2]
    count = 0 if _LEAVES_FIRST_OPERAND.fullmatch(name) else 2 if name in ("xchg", "xadd", "mulx") else 1
    is_string = bool(_STRING_OPERATION.fullmatch(name))
    return _Mnemonic(name, _flow(name), count, is_string, not name.startswith(_TOUCHES_NO_MEMORY))


def _operation(line: str) -> Operation:
    prefixed, _, text = line.partition("\t")
    mnemonic, flow, count, is_string, touches_memory = _mnemonic(prefixed)
    if is_string and "xmm" not in text:
        destination = Memory(RDI, NO_REGISTER, 1, 0, 0, True)
        return Operation("string", (), ONWARD, (RAX, RCX, RSI, RDI), destination, True)
    operands = tuple(map(_operands.__getitem__, text.split(", "))) if text else ()
    is_widening = mnemonic == "imul" and len(operands) == 1
    written: tuple[int, ...] = ()
    memory, stores = None, False
    for position, each in enumerate(operands):
        is_written = position < count and not is_widening
        if isinstance(each, Register):
            written += (each.number,) if is_written and each.number < RIP else ()
        elif isinstance(each, Memory) and touches_memory and not memory:
            memory, stores = _accessed(mnemonic, each), is_written
    written += _IMPLICITLY_WRITTEN.get("mul" if is_widening else mnemonic, ())
    first = operands[0] if operands else None
    # `div` and `mul` write other registers than their operand.
    target = first if isinstance(first, Register) and first.number in written else None
    if target and len(written) == 1 and target.number != RSP and not (memory or mnemonic == "pop"):
        effect = _computation(mnemonic, target, operands[-1])
    else:
        effect = HAS_OTHER_EFFECT if written or memory or mnemonic == "push" else HAS_NO_EFFECT
    names_frame = "sp" in text or "bp" in text
    has_lanes = bool(memory and memory.lane_stride)
    exposed = _exposed(mnemonic, operands, has_lanes) if names_frame else ()
    return Operation(
        mnemonic, operands, flow, written, memory, stores, names_frame, target, effect, exposed, "rip" in text
    )


def _computation(mnemonic: str, target: Register, source: Operand) -> int:
    if target.size < 8:
        is_constant = (mnemonic == "mov" and isinstance(source, int)) or (
            mnemonic == "xor" and source == target
        )
        return COMPUTES if is_constant else MAKES_NUMBER
    is_plain = isinstance(source, Register) and source.number < RIP and source.number not in (RSP, RBP)
    return COPIES_REGISTER if mnemonic == "mov" and is_plain else COMPUTES


def _exposed(mnemonic: str, operands: tuple[Operand, ...], has_lanes: bool) -> tuple[tuple[int, int], ...]:
    found = []
    for position, operand in enumerate(operands):
        if isinstance(operand, Memory) and (mnemonic == "lea" or operand.index_register < RIP or has_lanes):
            found.append((operand.base, operand.displacement))
        elif isinstance(operand, Register) and (position or mnemonic == "push"):
            found.append((operand.number, 0))
    return tuple(each for each in found if each[0] in (RSP, RBP))


class _Parsed(dict[str, _T]):
    """Each text is parsed when it is first looked up."""

    def __init__(self, parse: Callable[[str], _T]) -> None:
        self._parse = parse

    def __missing__(self, text: str) -> _T:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        found = self[text] = self._parse(text)
        return found


_operands, _operations = _Parsed(_operand), _Parsed(_operation)


def decode(code: bytes, address: int) -> list[Instruction]:
    """Stops at the first bytes that are no instruction."""
    code = code.replace(_CLIENT_REQUEST, _CHANGES_ONLY_RDX)
    return disassemble(*open_capstone(), code, address, _operations, Instruction)
