"""A system call's view of guest memory: every access is announced to the observer and checked."""

import errno
import struct
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, Protocol

from emusan._shadow_runtime import _core

from .abi import NANOSECONDS, PATH_MAX, PROT_READ, PROT_WRITE, RESTART_ALWAYS, USER_SPACE_END
from .errors import SyscallError
from .host import Buffer
from .observer import Observer

# Given to the kernel in place of a bad pointer, so that it fails when and how it natively would.
UNMAPPED = 8
NOT_USER_SPACE = 1 << 63

_MAX_VECTORS = 1024
_LONGEST_TIME = 2**62


class CallWatcher(Protocol):
    """Follows the data of each system call, where an `Observer` is told only of the buffers."""

    def call_begins(self, name: str, arguments: Sequence[int]) -> None: ...

    def data_is_sent(self, address: int, size: int) -> None: ...

    def may_be_written(self, address: int, size: int, is_stream: bool) -> None:
        """By the host's kernel. The streams of a call are filled in order, and its result says how far."""

    def call_ends(self, result: int) -> None:
        """In the thread that made the call. One that sets the registers itself, or exits, does not end."""


class UserMemory:
    def __init__(self, observer: Observer, keep_cpu: Callable[[], None]) -> None:
        self._observer = observer
        self._keep_cpu = keep_cpu  # so that a stop that the observer asks for comes in the same thread
        self.call_name = ""
        self.watcher: CallWatcher | None = None
        # Host buffers that the current call's arguments point to.
        self.kept: list[Buffer] = []

    def announce(self, address: int, size: int, writing: bool) -> None:
        """Like all but `write`, only for a call that has had no effect yet."""
        if address and size and self._observer.buffer_used(address, size, writing, self.call_name):
            self._put_call_back()

    def _put_call_back(self) -> NoReturn:
        self._keep_cpu()
        raise SyscallError(-RESTART_ALWAYS)

    def read(self, address: int, size: int) -> bytes:
        self.announce(address, size, False)
        return _core.read(address, size)

    def write(self, address: int, data: bytes) -> None:
        if address and data and self._observer.buffer_used(address, len(data), True, self.call_name):
            self._keep_cpu()
        _core.write(address, data)

    def unpack(self, layout: str, address: int) -> tuple[Any, ...]:
        return struct.unpack(layout, self.read(address, struct.calcsize(layout)))

    def pack(self, layout: str, address: int, *values: int) -> None:
        self.write(address, struct.pack(layout, *values))

    def string(self, address: int, limit: int = PATH_MAX) -> bytes:
        if address and self._observer.string_used(address, self.call_name):
            self._put_call_back()
        text = _core.read_string(address, limit)
        if len(text) == limit:
            raise SyscallError(errno.ENAMETOOLONG)
        return text

    def time(self, address: int, units_per_second: int = NANOSECONDS) -> int:
        """A struct timespec, or a struct timeval, in nanoseconds."""
        seconds, fraction = self.unpack("<qq", address)
        if seconds < 0 or not 0 <= fraction < units_per_second:
            raise SyscallError(errno.EINVAL)
        return min(int(seconds * NANOSECONDS + fraction * (NANOSECONDS // units_per_second)), _LONGEST_TIME)

    def keep(self, content: bytes | int) -> Buffer:
        """A host buffer that lives until the call ends."""
        buffer = Buffer(content)
        self.kept.append(buffer)
        return buffer

    def pointer(self, address: int, size: int, writing: bool, is_stream: bool = False) -> int:
        """The host pointer to give the kernel for a guest buffer. NULL stays NULL."""
        if not address:
            return 0
        if not size:
            return UNMAPPED
        if self._observer.buffer_used(address, size, writing, self.call_name):
            self._put_call_back()
        if self.watcher and writing:
            self.watcher.may_be_written(address, size, is_stream)
        elif self.watcher and is_stream:
            self.watcher.data_is_sent(address, size)
        try:
            return _core.host_address(address, size, writing)
        except _core.GuestFault:
            return NOT_USER_SPACE

    def stream(self, address: int, size: int, writing: bool) -> tuple[int, int]:
        """The host pointer and size for a buffer of which the kernel may need only the start."""
        pointer = self.pointer(address, size, writing, True) if address or not size else NOT_USER_SPACE
        if pointer != NOT_USER_SPACE or address + size > USER_SPACE_END:
            return pointer, size
        usable = _core.accessible(address, size, PROT_WRITE if writing else PROT_READ)
        if usable:
            return _core.host_address(address, usable, writing), usable
        return UNMAPPED, min(size, 2048)

    def vectors(self, address: int, count: int, writing: bool) -> tuple[int, int]:
        """A host copy of an array of struct iovec, and the number of bytes that it covers."""
        if count > _MAX_VECTORS:
            raise SyscallError(errno.EINVAL)
        words: list[int] = []
        is_cut_short = False
        for base, size in struct.iter_unpack("<QQ", self.read(address, 16 * count) if count else b""):
            pointer, usable = self.stream(base, size, writing)
            words += (UNMAPPED, min(size, 1)) if is_cut_short else (pointer, usable)
            is_cut_short |= usable < size
        return self.keep(struct.pack(f"<{len(words)}Q", *words)).address, sum(words[1::2])
