"""Tracks what the guest does to the descriptor table, to limit it and to put it back."""

import contextlib
import errno
import fcntl
import os
from typing import NamedTuple

from . import descriptors


class SavedFile(NamedTuple):
    copy: int
    is_inheritable: bool
    status_flags: int


class FilesState(NamedTuple):
    files: dict[int, SavedFile]
    offsets: list[tuple[int, int]]


def guest_descriptors() -> list[int]:
    listed = [int(name) for name in os.listdir("/proc/self/fd")]
    # The listing's own descriptor is closed by now.
    return [fd for fd in listed if fd not in descriptors.hidden and os.path.lexists(f"/proc/self/fd/{fd}")]


class OpenFiles:
    def __init__(self) -> None:
        self.limit = 0  # the guest's RLIMIT_NOFILE; the host's is higher, so that we can still open files
        self._opened: set[int] = set()
        self._altered: set[int] = set()

    def note_opened(self, result: int) -> int:
        """Takes, and returns, the result of a call that makes a descriptor."""
        if result >= self.limit:
            os.close(result)
            return -errno.EMFILE
        if result >= 0:
            self._opened.add(result)
        return result

    def note_received(self, fd: int) -> None:
        self._opened.add(fd)

    def note_altered(self, fd: int) -> None:
        self._altered.add(fd)

    def note_closed(self, fd: int) -> None:
        self._opened.discard(fd)
        self._altered.add(fd)

    def snapshot(self) -> FilesState:
        state = FilesState({}, [])
        for fd in guest_descriptors():
            flags = fcntl.fcntl(fd, fcntl.F_GETFL)
            state.files[fd] = SavedFile(descriptors.reserve(os.dup(fd)), os.get_inheritable(fd), flags)
            # Output is a log of all runs, and our own messages share its offset.
            if fd not in (1, 2):
                with contextlib.suppress(OSError):
                    state.offsets.append((fd, os.lseek(fd, 0, os.SEEK_CUR)))
        self._opened.clear()
        self._altered.clear()
        return state

    def restore_table(self, state: FilesState) -> None:
        for fd in self._opened | self._altered:
            try:
                if saved := state.files.get(fd):
                    os.dup2(saved.copy, fd, saved.is_inheritable)
                    fcntl.fcntl(fd, fcntl.F_SETFL, saved.status_flags)
                elif fd in self._opened:
                    os.close(fd)
            except OSError:
                continue
        self._opened.clear()
        self._altered.clear()

    def restore_offsets(self, state: FilesState) -> None:
        for fd, offset in state.offsets:
            try:
                os.lseek(fd, offset, os.SEEK_SET)
            except OSError:
                continue
