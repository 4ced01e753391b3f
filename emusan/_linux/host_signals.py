"""Keeps the host's signal actions and mask like the guest's, so that the kernel acts as it natively would."""

import os
import struct

from emusan._shadow_runtime import _core

from . import abi, host
from .abi import signal_bits

DEFAULT, IGNORE = 0, 1
CATCH = 2
_CHILD_FLAGS = 3  # SA_NOCLDSTOP and SA_NOCLDWAIT
_ACTION = struct.Struct("<4Q")
_LIBC_SETXID = 33

# Never blocked on the host: our own faults and time slices use them.
ESSENTIAL = signal_bits(abi.SIGSEGV, abi.SIGBUS, abi.SIGILL, abi.SIGFPE, abi.SIGTRAP, _core.TICK_SIGNAL)
_LEFT_ALONE = signal_bits(abi.SIGKILL, abi.SIGSTOP, _LIBC_SETXID) | ESSENTIAL & ~signal_bits(abi.SIGTRAP)


def _exchange(number: int, action: bytes | None) -> bytes:
    new, old = host.Buffer(action or 0), host.Buffer(_ACTION.size)
    host.call("rt_sigaction", number, new.address if action else 0, old.address, 8)
    return old.read()


class HostSignals:
    def __init__(self) -> None:
        numbers = range(1, abi.SIGRTMAX + 1)
        self.inherited_ignored = [n for n in numbers if _ACTION.unpack(_exchange(n, None))[0] == IGNORE]
        self.inherited_mask = host.set_signal_mask(abi.WORD_MASK & ~ESSENTIAL)
        self.mask = abi.WORD_MASK & ~ESSENTIAL
        self._postponed = 0
        # Copied for the others, since libc refuses to set some signals and knows nothing of our flags.
        _core.catch_signal(abi.SIGINT)
        self._catching = _ACTION.unpack(_exchange(abi.SIGINT, None))
        self._current: dict[int, tuple[int, int]] = {}

    def set_action(self, number: int, kind: int, flags: int = 0) -> None:
        flags &= _CHILD_FLAGS if number == abi.SIGCHLD else 0
        if self._current.get(number) == (kind, flags) or _LEFT_ALONE >> (number - 1) & 1:
            return
        self._current[number] = (kind, flags)
        handler, own_flags, restorer, mask = self._catching if kind == CATCH else (kind, 0, 0, 0)
        _exchange(number, _ACTION.pack(handler, own_flags | flags, restorer, mask))

    def set_mask(self, mask: int) -> None:
        mask &= ~ESSENTIAL
        if mask != self.mask:
            self.mask = mask
            host.set_signal_mask(mask | self._postponed)

    def postpone(self, bits: int) -> None:
        """Leaves these signals in the kernel until the next call, whatever the guest's mask is."""
        self._postponed = bits & ~ESSENTIAL
        host.set_signal_mask(self.mask | self._postponed)

    def held(self) -> int:
        """The blocked signals that wait in the kernel."""
        pending = host.Buffer(8)
        host.call("rt_sigpending", pending.address, 8)
        return int.from_bytes(pending.read(), "little")

    def hold(self, info: bytes) -> int:
        """Queues a blocked signal in the kernel, where signalfd and the next program find it."""
        buffer = host.Buffer(info)
        return host.call("rt_sigqueueinfo", os.getpid(), info[0], buffer.address)

    def act_by_default(self, number: int) -> None:
        """Stops or kills the host process."""
        catchable = number not in (abi.SIGKILL, abi.SIGSTOP)
        action = _exchange(number, bytes(_ACTION.size)) if catchable else None
        host.set_signal_mask(self.mask & ~signal_bits(number))
        host.call("tgkill", os.getpid(), os.getpid(), number)
        host.set_signal_mask(self.mask)
        _exchange(number, action)
