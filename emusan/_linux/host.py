"""The host's kernel, and everything in which its ABI may differ from the guest's (x86-64 or aarch64)."""

import os
import struct
from array import array

from emusan._shadow_runtime import _core

from .errors import SyscallError
from .numbers import GENERIC, GUEST_NUMBERS, numbered

IS_X86 = os.uname().machine == "x86_64"
NUMBERS = GUEST_NUMBERS if IS_X86 else numbered(GENERIC)

# Signals taken out of the core's queue so that a call could start.
arrived_signals: list[bytes] = []


class Buffer:
    """Host memory with a fixed address, for the kernel. It must stay referenced during the call."""

    __slots__ = ("_storage", "address")

    def __init__(self, content: bytes | int) -> None:
        self._storage = array("B", bytes(content))
        self.address = self._storage.buffer_info()[0]

    def read(self) -> bytes:
        return self._storage.tobytes()


def call_number(number: int, *arguments: int) -> int:
    """Makes a call that does not wait. Returns its result or a negated errno."""
    while (result := _core.host_syscall(number, *arguments)) == _core.NOT_STARTED:
        arrived_signals.extend(_core.take_signals())
        _core.interrupt()
    return result


def call(name: str, *arguments: int) -> int:
    return call_number(NUMBERS[name], *arguments)


def checked(result: int) -> int:
    if result < 0:
        raise SyscallError(-result)
    return result


def set_signal_mask(mask: int) -> int:
    """Of the calling host thread; returns the old mask. Unlike libc's function, it covers all signals."""
    masks = array("Q", (mask, 0))
    address = masks.buffer_info()[0]
    call("rt_sigprocmask", 2, address, address + 8, 8)
    return masks[1]


def take_blocked_signal(wanted: int) -> bytes | None:
    """The siginfo_t of a signal that the kernel holds back for the calling host thread."""
    signals, info, no_time = Buffer(wanted.to_bytes(8, "little")), Buffer(128), Buffer(16)
    found = call("rt_sigtimedwait", signals.address, info.address, no_time.address, 8)
    return info.read() if found > 0 else None


# Pairs of guest and aarch64 bits: O_DIRECT, O_LARGEFILE, O_DIRECTORY and O_NOFOLLOW.
_OPEN_FLAGS = [(0o40000, 0o200000), (0o100000, 0o400000), (0o200000, 0o40000), (0o400000, 0o100000)]
_MOVED_OPEN_FLAGS = 0o740000


def open_flags_to_host(flags: int) -> int:
    if IS_X86:
        return flags
    return flags & ~_MOVED_OPEN_FLAGS | sum(ours for theirs, ours in _OPEN_FLAGS if flags & theirs)


def open_flags_to_guest(flags: int) -> int:
    if IS_X86:
        return flags
    return flags & ~_MOVED_OPEN_FLAGS | sum(theirs for theirs, ours in _OPEN_FLAGS if flags & ours)


_GUEST_STAT = struct.Struct("<3Q3I4x4Q48s24x")
_GENERIC_STAT = struct.Struct("<2Q4IQ8xQI4xQ48s8x")
_GUEST_SEMID = struct.Struct("<48sQ8xQ8xQ16x")
_GENERIC_SEMID = struct.Struct("<48s3Q16x")
_GUEST_EPOLL_EVENT = struct.Struct("<IQ")
_GENERIC_EPOLL_EVENT = struct.Struct("<I4xQ")
EPOLL_EVENT_SIZE = (_GUEST_EPOLL_EVENT if IS_X86 else _GENERIC_EPOLL_EVENT).size


def stat_to_guest(data: bytes) -> bytes:
    if IS_X86:
        return data
    device, inode, mode, links, *rest = _GENERIC_STAT.unpack_from(data)
    return _GUEST_STAT.pack(device, inode, links, mode, *rest)


def semaphore_status_to_guest(data: bytes) -> bytes:
    return data if IS_X86 else _GUEST_SEMID.pack(*_GENERIC_SEMID.unpack_from(data))


def epoll_event_to_host(data: bytes) -> bytes:
    return data if IS_X86 else _GENERIC_EPOLL_EVENT.pack(*_GUEST_EPOLL_EVENT.unpack(data))


def epoll_events_to_guest(data: bytes) -> bytes:
    if IS_X86:
        return data
    return b"".join(_GUEST_EPOLL_EVENT.pack(*event) for event in _GENERIC_EPOLL_EVENT.iter_unpack(data))
