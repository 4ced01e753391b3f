"""Reports unset values that reach the kernel, and marks what the kernel has written as set."""

from __future__ import annotations

import errno
from collections.abc import Callable, Sequence

from emusan._linux.abi import RDI, RDX, RESTART_IF_ASKED, RESTART_UNLESS_HANDLED, RSI
from emusan._linux.process import Process
from emusan._linux.user_memory import CallWatcher
from emusan._shadow_runtime import _core

from .parameters import ARGUMENT_SIZES, examined_memory

_ARGUMENT_REGISTERS = (RDI, RSI, RDX, 10, 8, 9)
_ANY_ARGUMENT = sum(1 << register for register in _ARGUMENT_REGISTERS)
# Its result counts messages, not bytes.
_FILLS_EVERY_BUFFER = "recvmmsg"


class SystemCalls(CallWatcher):
    def __init__(self, process: Process, number_of: Callable[[str], int]) -> None:
        self._process, self._number_of = process, number_of
        self._name = ""
        self._has_passed = True  # one bad call is one finding
        # By thread: each buffer that its call may write, and whether the result says how much of it.
        self._outputs: dict[int, list[tuple[int, int, bool]]] = {}

    def call_begins(self, name: str, arguments: Sequence[int]) -> None:
        self._name, self._has_passed = name, True
        self._outputs.pop(self._process.current.tid, None)
        if _core.unset_registers() & _ANY_ARGUMENT:
            for register, size in zip(_ARGUMENT_REGISTERS, ARGUMENT_SIZES.get(name, ()), strict=False):
                if self._has_passed:
                    self._has_passed = _core.check_register_is_set(register, size, self._number_of(name))
        for address, size in examined_memory(name, arguments):
            self.data_is_sent(address, size)

    def data_is_sent(self, address: int, size: int) -> None:
        if self._has_passed:
            self._has_passed = _core.check_buffer_is_set(address, size, self._number_of(self._name))

    def may_be_written(self, address: int, size: int, is_stream: bool) -> None:
        is_counted = is_stream and self._name != _FILLS_EVERY_BUFFER
        self._outputs.setdefault(self._process.current.tid, []).append((address, size, is_counted))

    def call_ends(self, result: int) -> None:
        outputs = self._outputs.pop(self._process.current.tid, ())
        is_interrupted = result == -errno.EINTR or RESTART_UNLESS_HANDLED <= result <= RESTART_IF_ASKED
        left = max(result, 0)
        for address, size, is_counted in outputs if result >= 0 or is_interrupted else ():
            written = min(size, left) if is_counted else size
            _core.mark_set(address, written)
            left -= written if is_counted else 0
