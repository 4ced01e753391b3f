"""System calls on files and descriptors that need more than their arguments translated."""

from __future__ import annotations

import errno
import os
import stat
import struct
from collections.abc import Iterator
from resource import RLIMIT_NOFILE
from typing import TYPE_CHECKING

from emusan._host_calls import memfd_create
from emusan._shadow_runtime import _core

from .. import host, proc_files
from ..abi import AT_SYMLINK_NOFOLLOW, INT_MASK, as_int
from ..descriptors import hidden
from ..open_files import guest_descriptors
from .forwarding import forward, visible
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process
    from ..thread import Thread

_O_ACCMODE, _O_CREAT, _O_NONBLOCK, _O_NOFOLLOW, _O_CLOEXEC = 3, 0o100, 0o4000, 0o400000, 0o2000000
_STAT_SIZE = 144
_DIRENT64 = struct.Struct("<QqHB")
_LARGEST_LISTING = 1 << 20
_TOPMOST_DESCRIPTORS = 16
_MAX_HANDLE_SZ, _AT_HANDLE_MNT_ID_UNIQUE = 128, 1


def _open_own_entry(process: Process, name: bytes, thread: Thread, flags: int) -> int:
    is_naming = name == b"comm" and bool(flags & _O_ACCMODE)
    data = b"" if is_naming else proc_files.content(process, name, thread)
    fd = memfd_create("proc", closes_on_exec=bool(flags & _O_CLOEXEC))
    os.pwrite(fd, data, 0)
    if is_naming:
        process.naming_files[fd] = thread
    return process.files.note_opened(fd)


def _is_fifo(folder: int, path: int) -> bool:
    status = host.Buffer(_STAT_SIZE)
    if host.call("newfstatat", folder, path, status.address, 0):
        return False
    return stat.S_ISFIFO(struct.unpack_from("<24xI", host.stat_to_guest(status.read()))[0])


@syscall
def sys_openat(process: Process, folder: int, address: int, flags: int, mode: int, *_: int) -> int | None:
    folder, path = visible(folder), process.user.string(address)
    entry = process.paths.own_entry(folder, path)
    if entry and entry[0] != b"exe":
        return _open_own_entry(process, *entry, flags)
    if not flags & (_O_ACCMODE | _O_CREAT) and not (entry and flags & _O_NOFOLLOW):
        path = process.paths.redirect(folder, path)
    pointer = process.user.keep(path + b"\0").address
    call = (host.NUMBERS["openat"], folder, pointer, host.open_flags_to_host(flags), mode)
    if process.scheduler.is_shared and (flags & _O_NONBLOCK or not _is_fifo(folder, pointer)):
        return process.files.note_opened(host.call_number(*call))
    return process.scheduler.blocking_call(call, finish=process.files.note_opened)


@syscall
def sys_close(process: Process, fd: int, *_: int) -> int:
    fd = visible(fd)
    if thread := process.naming_files.pop(fd, None):
        process.rename(thread, os.pread(fd, 16, 0) or thread.name)
    result = host.call("close", fd)
    if result != -errno.EBADF:
        process.files.note_closed(fd)
    return result


@syscall
def sys_close_range(process: Process, first: int, last: int, flags: int, *_: int) -> int:
    first, last, flags = first & INT_MASK, last & INT_MASK, flags & INT_MASK
    unshare, close_on_exec = 2, 4
    if first > last or flags & ~(unshare | close_on_exec):
        return -errno.EINVAL
    for fd in guest_descriptors():
        if first <= fd <= last and flags & close_on_exec:
            sys_fcntl(process, fd, _F_SETFD, 1)
        elif first <= fd <= last:
            sys_close(process, fd)
    return 0


@syscall
def sys_dup3(process: Process, old: int, new: int, flags: int, *_: int) -> int:
    # Programs move a descriptor out of the way to the very top, which may be in our spare range.
    is_topmost = 0 < process.limits[RLIMIT_NOFILE][0] - (new & INT_MASK) <= _TOPMOST_DESCRIPTORS
    if new & INT_MASK >= process.files.limit and not is_topmost:
        return -errno.EBADF
    result = host.checked(host.call("dup3", visible(old), visible(new), flags))
    process.files.note_received(result)
    return result


def note_pair(process: Process, address: int, result: int) -> int:
    """Takes, and returns, the result of a call that stores two new descriptors."""
    host.checked(result)
    pair = struct.unpack("<ii", _core.read(address, 8))
    if max(pair) >= process.files.limit:
        for fd in pair:
            os.close(fd)
        return -errno.EMFILE
    for fd in pair:
        process.files.note_opened(fd)
    return 0


@syscall
def sys_pipe2(process: Process, address: int, flags: int, *_: int) -> int:
    pointer = process.user.pointer(address, 8, True)
    return note_pair(process, address, host.call("pipe2", pointer, host.open_flags_to_host(flags)))


_F_GETFD, _F_SETFD, _F_GETFL, _F_SETFL = range(1, 5)
_F_DUPFD = (0, 1030)
_FCNTL_COMMANDS = {
    command: handler
    for handler, commands in [
        (forward("fcntl fd i n | opens"), _F_DUPFD),
        (forward("fcntl fd i n"), (1, 2, 8, 9, 10, 11, 1024, 1025, 1026, 1027, 1028, 1031, 1032, 1033, 1034)),
        (forward("fcntl fd i out:32"), (5, 36)),  # F_GETLK
        (forward("fcntl fd i in:32"), (6, 37)),  # F_SETLK
        (forward("fcntl fd i in:32 | blocks"), (7, 38)),  # F_SETLKW
        (forward("fcntl fd i in:8"), (15, 1036)),  # F_SETOWN_EX, F_SET_RW_HINT
        (forward("fcntl fd i out:8"), (16, 1035)),
    ]
    for command in commands
}


@syscall
def sys_fcntl(process: Process, fd: int, command: int, argument: int, *_: int) -> int | None:
    fd, command = visible(fd), command & INT_MASK
    if command == _F_GETFL:
        return host.open_flags_to_guest(host.checked(host.call("fcntl", fd, command)))
    host.checked(host.call("fcntl", fd, _F_GETFD))
    if command in (_F_SETFD, _F_SETFL):
        process.files.note_altered(fd)
    if command == _F_SETFL:
        return host.call("fcntl", fd, command, host.open_flags_to_host(argument))
    if command in _F_DUPFD and argument & INT_MASK >= process.files.limit:
        return -errno.EINVAL
    if command not in _FCNTL_COMMANDS:
        process.warn_once(f"fcntl command {command} is not supported")
        return -errno.EINVAL
    return _FCNTL_COMMANDS[command](process, fd, command, argument)


@syscall
def sys_fstat(process: Process, fd: int, address: int, *_: int) -> int:
    status = host.Buffer(_STAT_SIZE)
    host.checked(host.call("fstat", visible(fd), status.address))
    process.user.write(address, host.stat_to_guest(status.read()))
    return 0


@syscall
def sys_newfstatat(process: Process, folder: int, path: int, address: int, flags: int, *_: int) -> int:
    folder, pointer, status = visible(folder), 0, host.Buffer(_STAT_SIZE)
    if path:
        name = process.user.string(path)
        if not (flags & AT_SYMLINK_NOFOLLOW and name.endswith(b"exe")):
            name = process.paths.redirect(folder, name)
        pointer = process.user.keep(name + b"\0").address
    if result := host.call("newfstatat", folder, pointer, status.address, flags):
        return result
    process.user.write(address, host.stat_to_guest(status.read()))
    return 0


_readlinkat = forward("readlinkat fd path dst:3 i")


@syscall
def sys_readlinkat(process: Process, folder: int, path: int, address: int, size: int, *_: int) -> int | None:
    entry = process.paths.own_entry(visible(folder), _core.read_string(path, 4096))
    if not entry or entry[0] != b"exe" or as_int(size) <= 0:
        return _readlinkat(process, folder, path, address, size)
    target = os.fsencode(process.executable)[: as_int(size)]
    process.user.announce(address, as_int(size), True)
    _core.write(address, target)
    return len(target)


_Entry = tuple[int, int, int, bytes]  # inode, position of the next, type and name


def _parse_entries(data: bytes) -> Iterator[_Entry]:
    offset = 0
    while offset < len(data):
        inode, position, length, kind = _DIRENT64.unpack_from(data, offset)
        yield inode, position, kind, data[offset + _DIRENT64.size : offset + length].partition(b"\0")[0]
        offset += length


def _format_entry(entry: _Entry, is_legacy: bool) -> bytes:
    """Both layouts have the same length: the old one keeps the type in its last byte."""
    inode, position, kind, name = entry
    length = (_DIRENT64.size + len(name) + 8) & -8
    head = _DIRENT64.pack(inode, position, length, kind)
    return (
        (head[:-1] + name).ljust(length - 1, b"\0") + head[-1:]
        if is_legacy
        else (head + name).ljust(length, b"\0")
    )


def _guest_view(process: Process, listing: str, entry: _Entry) -> list[_Entry]:
    """What stands in the guest's listing of one of its own /proc folders for an entry of the host's."""
    name = entry[3]
    if not name.isdigit():
        return [entry]
    if listing != "task":
        return [] if int(name) in hidden else [entry]
    return [(*entry[:3], b"%d" % tid) for tid in process.scheduler.threads if int(name) == os.getpid()]


_getdents64 = forward("getdents64 fd dst:2 i")


def _list_folder(process: Process, fd: int, address: int, size: int, is_legacy: bool) -> int | None:
    fd, size = visible(fd), size & INT_MASK
    folder = process.paths.of_descriptor(fd)
    listing = folder.rpartition("/")[2] if folder.startswith(f"/proc/{os.getpid()}/") else ""
    is_own = listing in ("fd", "fdinfo", "task")
    if not is_own and not is_legacy:
        return _getdents64(process, fd, address, size)
    process.user.announce(address, size, True)
    size = min(size, _LARGEST_LISTING)
    buffer, data = host.Buffer(size), b""
    while not data and (length := host.checked(host.call("getdents64", fd, buffer.address, size))):
        for entry in _parse_entries(buffer.read()[:length]):
            for shown in _guest_view(process, listing, entry) if is_own else [entry]:
                record = _format_entry(shown, is_legacy)
                data += record if len(data) + len(record) <= size else b""
    _core.write(address, data)
    return len(data)


@syscall
def sys_getdents64(process: Process, fd: int, address: int, size: int, *_: int) -> int | None:
    return _list_folder(process, fd, address, size, False)


@syscall
def sys_getdents(process: Process, fd: int, address: int, size: int, *_: int) -> int | None:
    return _list_folder(process, fd, address, size, True)


_name_to_handle = forward("name_to_handle_at fd str n n i")
_open_by_handle = forward("open_by_handle_at fd n i | opens")


def _file_handle(process: Process, address: int, writing: bool) -> int:
    """A `struct file_handle`, which begins with the size of what follows its header."""
    size = int.from_bytes(_core.read(address, 4), "little")
    return process.user.pointer(address, 8 + (size if size <= _MAX_HANDLE_SZ else 0), writing)


@syscall
def sys_name_to_handle_at(
    process: Process, folder: int, path: int, handle: int, mount: int, flags: int, *_: int
) -> int | None:
    mount = process.user.pointer(mount, 8 if flags & _AT_HANDLE_MNT_ID_UNIQUE else 4, True)
    return _name_to_handle(process, folder, path, _file_handle(process, handle, True), mount, flags)


@syscall
def sys_open_by_handle_at(process: Process, mount: int, handle: int, flags: int, *_: int) -> int | None:
    return _open_by_handle(process, mount, _file_handle(process, handle, False), flags)
