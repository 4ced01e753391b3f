"""A stopped thread's registers, as ptrace would show them.

A thread within a system call has the call's number in orig_rax, and a restart code in rax. gdb relies on that
to call a function there: it clears orig_rax, and afterwards puts both back, which makes the call again.
"""

from emusan._linux.abi import (
    RAX,
    RESTART_IF_ASKED,
    RESTART_UNLESS_HANDLED,
    WORD_MASK,
    as_long,
)
from emusan._linux.process import Process
from emusan._linux.thread import Thread
from emusan._shadow_runtime import _core

from .register_set import REGISTERS

_IN_ENCODING_ORDER = [
    "rax",
    "rcx",
    "rdx",
    "rbx",
    "rsp",
    "rbp",
    "rsi",
    "rdi",
    *(f"r{n}" for n in range(8, 16)),
]
_IN_CORE = {
    **{name: index for index, name in enumerate(_IN_ENCODING_ORDER)},
    "rip": _core.RIP,
    "eflags": _core.RFLAGS,
    "fs_base": _core.FS_BASE,
    "gs_base": _core.GS_BASE,
}
_IN_FXSAVE = {
    "fctrl": slice(0, 2),
    "fstat": slice(2, 4),
    "mxcsr": slice(24, 28),
    **{f"st{n}": slice(32 + 16 * n, 42 + 16 * n) for n in range(8)},
    **{f"xmm{n}": slice(160 + 16 * n, 176 + 16 * n) for n in range(16)},
}
_UPPER_HALVES = {f"ymm{n}h": slice(16 * n, 16 * n + 16) for n in range(16)}
_ABRIDGED_TAGS = 4
_VALID, _ZERO, _SPECIAL, _EMPTY = range(4)
_FIXED = {**{register.name: 0 for register in REGISTERS}, "cs": 0x33, "ss": 0x2B}
_RESTART_CODES = range(RESTART_UNLESS_HANDLED, RESTART_IF_ASKED + 1)

Values = dict[str, int]


def _full_tags(values: Values, abridged: int) -> int:
    """FXSAVE says only which x87 registers are in use; gdb wants the kind of value in each."""
    top, tags = values["fstat"] >> 11 & 7, 0
    for physical in range(8):
        exponent, mantissa = divmod(values[f"st{(physical - top) % 8}"] % 2**79, 2**64)
        tag = (
            _VALID if 0 < exponent < 0x7FFF and mantissa >> 63 else _SPECIAL if exponent | mantissa else _ZERO
        )
        tags |= (tag if abridged >> physical & 1 else _EMPTY) << 2 * physical
    return tags


def _restart_code(thread: Thread) -> int:
    """Zero unless the thread is within a system call."""
    if not thread.wait:
        return thread.interrupted
    return thread.wait.interrupted if thread.wait.interrupted in _RESTART_CODES else RESTART_UNLESS_HANDLED


class Registers:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._written_calls: dict[Thread, int] = {}  # orig_rax, of the threads written to at this stop
        self._late_results: dict[Thread, int] = {}  # of calls that ended after gdb saw them unfinished

    def stop(self) -> None:
        """Puts the results of the calls that have ended into their threads' registers."""
        self._complete_calls([thread for thread in self._process.threads if thread.woken])

    def _complete_calls(self, threads: list[Thread]) -> None:
        scheduler, current = self._process.scheduler, self._process.current
        for thread in threads:
            scheduler.switch_to(thread)
        if threads and current.tid in scheduler.threads:
            scheduler.switch_to(current)

    def read(self, thread: Thread) -> Values:
        with thread.loaded():
            values = _FIXED | {name: _core.get_register(index) for name, index in _IN_CORE.items()}
            fpu, halves = _core.get_fpu(), _core.get_upper_halves()
        values |= {name: int.from_bytes(fpu[place], "little") for name, place in _IN_FXSAVE.items()}
        values |= {name: int.from_bytes(halves[place], "little") for name, place in _UPPER_HALVES.items()}
        values["ftag"] = _full_tags(values, fpu[_ABRIDGED_TAGS])
        values["orig_rax"] = self._written_calls.get(thread, WORD_MASK)
        if code := _restart_code(thread):
            values["orig_rax"], values["rax"] = values["rax"], code & WORD_MASK
        return values

    def write(self, thread: Thread, changes: Values) -> None:
        """Raises ValueError for a thread whose system call cannot be interrupted."""
        values = self.read(thread) | changes
        if thread.wait:
            self._end_wait(thread)
        thread.interrupted = 0
        self._written_calls[thread] = values["orig_rax"]
        with thread.loaded():
            for name, index in _IN_CORE.items():
                _core.set_register(index, values[name])
            fpu = bytearray(_core.get_fpu())
            for name, place in _IN_FXSAVE.items():
                size = place.stop - place.start
                fpu[place] = (values[name] % 256**size).to_bytes(size, "little")
            fpu[_ABRIDGED_TAGS] = sum((values["ftag"] >> 2 * n & 3 != _EMPTY) << n for n in range(8))
            _core.set_fpu(bytes(fpu))
            _core.set_upper_halves(b"".join(values[name].to_bytes(16, "little") for name in _UPPER_HALVES))

    def _end_wait(self, thread: Thread) -> None:
        assert thread.wait
        if not thread.wait.interrupted:
            raise ValueError("the thread waits for a vfork child")
        self._process.scheduler.interrupt(thread, _restart_code(thread))
        self._complete_calls([thread])
        if not thread.interrupted:
            self._late_results[thread] = thread.registers()[RAX]

    def resume(self) -> None:
        """Puts each thread whose registers say so back within its system call."""
        for thread, number in self._written_calls.items():
            with thread.loaded():
                code = as_long(_core.get_register(RAX))
                if as_long(number) < 0 or code not in _RESTART_CODES:
                    continue
                if thread in self._late_results:
                    _core.set_register(RAX, self._late_results.pop(thread))
                else:
                    _core.set_register(RAX, number)
                    thread.interrupted = code
        self._written_calls.clear()
