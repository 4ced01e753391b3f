"""Old system calls, carried out through their successors, which every kind of host has."""

from __future__ import annotations

import errno
import struct
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from .. import host
from ..abi import AT_FDCWD, AT_SYMLINK_NOFOLLOW, INT_MASK, NANOSECONDS, as_int
from .forwarding import visible
from .registry import BY_NAME, register, syscall

if TYPE_CHECKING:
    from ..process import Process

_AT_REMOVEDIR = 0x200
_CREAT_FLAGS = 0o1101

# The successor, and its arguments made from the old call's first three.
_SUCCESSORS: dict[str, tuple[str, Callable[[int, int, int], tuple[int, ...]]]] = {
    "open": ("openat", lambda path, flags, mode: (AT_FDCWD, path, flags, mode)),
    "creat": ("openat", lambda path, mode, _: (AT_FDCWD, path, _CREAT_FLAGS, mode)),
    "stat": ("newfstatat", lambda path, status, _: (AT_FDCWD, path, status, 0)),
    "lstat": ("newfstatat", lambda path, status, _: (AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW)),
    "access": ("faccessat", lambda path, mode, _: (AT_FDCWD, path, mode)),
    "readlink": ("readlinkat", lambda path, buffer, size: (AT_FDCWD, path, buffer, size)),
    "mkdir": ("mkdirat", lambda path, mode, _: (AT_FDCWD, path, mode)),
    "mknod": ("mknodat", lambda path, mode, device: (AT_FDCWD, path, mode, device)),
    "rmdir": ("unlinkat", lambda path, *_: (AT_FDCWD, path, _AT_REMOVEDIR)),
    "unlink": ("unlinkat", lambda path, *_: (AT_FDCWD, path, 0)),
    "rename": ("renameat", lambda old, new, _: (AT_FDCWD, old, AT_FDCWD, new)),
    "link": ("linkat", lambda old, new, _: (AT_FDCWD, old, AT_FDCWD, new, 0)),
    "symlink": ("symlinkat", lambda target, path, _: (target, AT_FDCWD, path)),
    "chmod": ("fchmodat", lambda path, mode, _: (AT_FDCWD, path, mode)),
    "chown": ("fchownat", lambda path, user, group: (AT_FDCWD, path, user, group, 0)),
    "lchown": ("fchownat", lambda path, user, group: (AT_FDCWD, path, user, group, AT_SYMLINK_NOFOLLOW)),
    "utimes": ("futimesat", lambda path, times, _: (AT_FDCWD, path, times)),
    "pipe": ("pipe2", lambda pair, *_: (pair, 0)),
    "accept": ("accept4", lambda fd, address, size: (fd, address, size, 0)),
    "eventfd": ("eventfd2", lambda count, *_: (count, 0)),
    "signalfd": ("signalfd4", lambda fd, mask, size: (fd, mask, size, 0)),
    "inotify_init": ("inotify_init1", lambda *_: (0,)),
    "getpgrp": ("getpgid", lambda *_: (0,)),
    "getrlimit": ("prlimit64", lambda kind, limit, _: (0, kind, 0, limit or 1)),
    "setrlimit": ("prlimit64", lambda kind, limit, _: (0, kind, limit or 1, 0)),
}


def _register(name: str, successor: str, rearrange: Callable[[int, int, int], tuple[int, ...]]) -> None:
    register(name, lambda process, a, b, c, *_: BY_NAME[successor](process, *rearrange(a, b, c)))


for _name, (_successor, _rearrange) in _SUCCESSORS.items():
    _register(_name, _successor, _rearrange)


@syscall
def sys_dup2(process: Process, old: int, new: int, *_: int) -> int | None:
    if as_int(old) == as_int(new):
        return as_int(new) if host.call("fcntl", visible(old), 1) >= 0 else -errno.EBADF
    return BY_NAME["dup3"](process, old, new, 0)


@syscall
def sys_epoll_create(process: Process, size: int, *_: int) -> int | None:
    return BY_NAME["epoll_create1"](process, 0) if as_int(size) > 0 else -errno.EINVAL


@syscall
def sys_time(process: Process, address: int, *_: int) -> int:
    now = time.time_ns() // NANOSECONDS
    if address:
        process.user.pack("<q", address, now)
    return now


@syscall
def sys_alarm(process: Process, seconds: int, *_: int) -> int:
    new, old = host.Buffer(struct.pack("<16xQ8x", seconds & INT_MASK)), host.Buffer(32)
    host.call("setitimer", 0, new.address, old.address)
    left, microseconds = struct.unpack("<16xQQ", old.read())
    return int(left + (microseconds >= 500_000 or (not left and microseconds > 0)))


def _set_times(process: Process, folder: int, path: int, times: tuple[int, ...] | None) -> int:
    name = process.user.keep(process.user.string(path) + b"\0").address if path else 0
    pointer = process.user.keep(struct.pack("<4q", *times)).address if times else 0
    return host.call("utimensat", visible(folder), name, pointer, 0)


@syscall
def sys_utime(process: Process, path: int, address: int, *_: int) -> int:
    if not address:
        return _set_times(process, AT_FDCWD, path, None)
    accessed, modified = process.user.unpack("<2q", address)
    return _set_times(process, AT_FDCWD, path, (accessed, 0, modified, 0))


@syscall
def sys_futimesat(process: Process, folder: int, path: int, address: int, *_: int) -> int:
    if not address:
        return _set_times(process, folder, path, None)
    accessed, accessed_part, modified, modified_part = process.user.unpack("<qQqQ", address)
    if max(accessed_part, modified_part) >= 10**6:
        return -errno.EINVAL
    return _set_times(process, folder, path, (accessed, accessed_part * 1000, modified, modified_part * 1000))
