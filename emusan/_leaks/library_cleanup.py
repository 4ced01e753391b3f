"""Has the C and C++ libraries free what they keep for themselves, such as stdio's buffers.

They offer this to memory checkers. It never runs natively, so none of its system calls is made: it would
write out what the program left in a buffer when it called `_exit`.
"""

from __future__ import annotations

import errno
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

from emusan._linux.abi import PROT_WRITE, RAX, RSP
from emusan._linux.numbers import GUEST_NAMES
from emusan._shadow_runtime import _core

if TYPE_CHECKING:
    from emusan._checker.checker import Checker

CXX_CLEANUP, LIBC_CLEANUP = "_ZN9__gnu_cxx9__freeresEv", "__libc_freeres"

_RED_ZONE = 128
_TIME_SLICE = 100_000_000
_MOST_CPU_SECONDS = 10  # a thread that ended with the program may have held a spin lock
_FUTEX_COMMAND, _FUTEX_WAKE = 0x7F, 1


def run_cleanups(checker: Checker, names: Iterable[str]) -> None:
    """After the program has ended. Registers are kept."""
    state = _core.save_cpu()
    for name in names:
        for module in list(checker.modules):
            for symbol in module.symbols.named(name)[:1]:
                _call(module.bias + symbol.address)
                _core.load_cpu(state)


def _call(function: int) -> None:
    """The function returns to address 0, so it ends with a fault however it goes."""
    stack = (_core.get_register(RSP) - _RED_ZONE & -16) - 8
    if _core.accessible(stack, 8, PROT_WRITE) < 8:
        return
    _core.write(stack, bytes(8))
    _core.set_register(RSP, stack)
    _core.set_register(_core.RIP, function)
    deadline = time.process_time() + _MOST_CPU_SECONDS
    while time.process_time() < deadline:
        reason = _core.run(_TIME_SLICE)
        if reason == _core.STOP_INTERRUPTED:
            _core.take_signals()
        elif reason == _core.STOP_SYSCALL and (result := _pretended_result()) is not None:
            _core.set_register(RAX, result)
        else:
            return


def _pretended_result() -> int | None:
    """None if the call would not return."""
    number, _, second, third, *_ = _core.syscall_arguments()
    match GUEST_NAMES.get(number):
        case "write":
            return third
        case "munmap" | "close" | "madvise":
            return 0
        case "futex":
            return 0 if second & _FUTEX_COMMAND == _FUTEX_WAKE else None
        case "exit" | "exit_group" | "tgkill":
            return None
    return -errno.ENOSYS
