"""The files that must not be the host's: the process's own entries in /proc, and those in a sysroot."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from .abi import AT_FDCWD
from .scheduler import FIRST_TID
from .sysroot import in_sysroot

if TYPE_CHECKING:
    from .process import Process
    from .thread import Thread

_OWN_ENTRIES = frozenset(b"exe maps smaps cmdline environ auxv comm stat status limits mem".split())


class Paths:
    def __init__(self, process: Process, sysroot: str | None) -> None:
        self._process = process
        self.sysroot = sysroot

    def of_descriptor(self, fd: int) -> str:
        try:
            return os.readlink(f"/proc/self/fd/{fd}")
        except OSError:
            return "unknown (deleted)"

    def own_entry(self, folder: int, path: bytes) -> tuple[bytes, Thread] | None:
        """If the path names an entry in /proc that describes this process: which, and of what thread."""
        parent, name = os.path.split(path)
        if name not in _OWN_ENTRIES:
            return None
        if folder != AT_FDCWD:
            parent = os.path.join(b"/proc/self/fd/%d" % folder, parent)
        threads = self._process.scheduler.threads
        if parent == b"/proc/thread-self":
            return name, self._process.current
        pid = b"%d" % os.getpid()
        match os.path.realpath(parent).split(b"/"):
            case [b"", b"proc", owner] if owner == pid:
                return name, threads.get(os.getpid(), self._process.current)
            case [b"", b"proc", owner, b"task", tid] if owner == pid and tid.isdigit() and len(tid) < 10:
                return (name, threads[int(tid)]) if int(tid) in threads else None
        return None

    def redirect(self, folder: int, path: bytes) -> bytes:
        """The host file to look at when the guest follows `path`."""
        if path.endswith(b"exe") and (entry := self.own_entry(folder, path)) and entry[0] == b"exe":
            return os.fsencode(self._process.executable)
        if path.startswith(b"/proc/") and b"/task/" in path:
            before, _, after = path.partition(b"/task/")
            tid, slash, rest = after.partition(b"/")
            if tid.isdigit() and len(tid) < 10 and FIRST_TID <= int(tid) in self._process.scheduler.threads:
                return b"%b/task/%d%b%b" % (before, os.getpid(), slash, rest)
        return os.fsencode(in_sysroot(self.sysroot, os.fsdecode(path))) if self.sysroot else path
