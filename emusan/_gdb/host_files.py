"""Lets gdb read files as the program sees them: libraries in a sysroot, and its entries in /proc."""

import errno
import os
import stat
import struct

from emusan._linux import proc_files
from emusan._linux.abi import AT_FDCWD, INT_MASK, PROT_READ, PROT_WRITE, page_up
from emusan._linux.errors import SyscallError
from emusan._linux.memory import Mapping
from emusan._linux.process import Process
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.allocator import size_classes

from .connection import PACKET_SIZE, escape

_STATUS = struct.Struct(">7I3Q3I")
# The protocol's error numbers are Linux's up to EROFS.
_UNKNOWN_ERROR = 9999


def _with_data(data: bytes) -> bytes:
    return b"F%x;%b" % (len(data), escape(data))


def _heap_mappings() -> list[Mapping]:
    """The parts of the heap that are in use, so that gdb's core files hold them and no more."""
    mappings = []
    for each in size_classes().values():
        if size := _core.accessible(each.start, page_up(each.capacity * each.slot_size), PROT_READ):
            mappings.append(Mapping(each.start, each.start + size, PROT_READ | PROT_WRITE, label="[heap]"))
    return mappings


class HostFiles:
    """No descriptor stays open, since gdb keeps a file open for each library and few can be hidden."""

    def __init__(self, process: Process) -> None:
        self._process = process
        self._files: dict[int, tuple[bytes, bytes | None]] = {}  # the path, and any content that we supply
        self._last_handle = 0

    def answer(self, request: bytes) -> bytes:
        operation, _, arguments = request.partition(b":")
        try:
            match operation, arguments.split(b","):
                case b"setfs", _:
                    return b"F0"
                case b"open", [name, flags, _]:
                    return b"F%x" % self._open(bytes.fromhex(name.decode()), int(flags, 16))
                case b"pread", [handle, size, offset]:
                    return _with_data(self._read(int(handle, 16), int(size, 16), int(offset, 16)))
                case b"fstat", [handle]:
                    return _with_data(self._status(int(handle, 16)))
                case b"readlink", [name]:
                    return _with_data(self._link_target(bytes.fromhex(name.decode())))
                case b"close", [handle]:
                    del self._files[int(handle, 16)]
                    return b"F0"
        except KeyError:
            return b"F-1,%x" % errno.EBADF
        except OverflowError:
            return b"F-1,%x" % errno.EINVAL
        except (OSError, SyscallError) as error:
            return b"F-1,%x" % (error.args[0] if error.args[0] <= errno.EROFS else _UNKNOWN_ERROR)
        return b""

    def _open(self, name: bytes, flags: int) -> int:
        if flags:
            raise SyscallError(errno.EROFS)
        path, content = os.path.abspath(self._process.paths.redirect(AT_FDCWD, name)), None
        entry = self._process.paths.own_entry(AT_FDCWD, name)
        if entry and entry[0] != b"exe":
            content = proc_files.content(self._process, *entry, _heap_mappings())
        elif not stat.S_ISREG(os.stat(path).st_mode) or not os.access(path, os.R_OK):
            raise SyscallError(errno.EACCES)
        self._last_handle += 1
        self._files[self._last_handle] = (path, content)
        return self._last_handle

    def _read(self, handle: int, size: int, offset: int) -> bytes:
        path, content = self._files[handle]
        size = min(size, PACKET_SIZE // 2 - 16)  # escaping may double it
        if content is not None:
            return content[offset : offset + size]
        with open(path, "rb", buffering=0) as file:
            return os.pread(file.fileno(), size, offset)

    def _status(self, handle: int) -> bytes:
        status = os.stat(self._files[handle][0])
        mode, inode, device, links, user, group, size, *times = status[:10]
        return _STATUS.pack(
            *(value & INT_MASK for value in (device, inode, mode, links, user, group, status.st_rdev)),
            *(size, status.st_blksize, status.st_blocks),
            *(int(time) & INT_MASK for time in times),
        )

    def _link_target(self, name: bytes) -> bytes:
        entry = self._process.paths.own_entry(AT_FDCWD, name)
        return os.fsencode(self._process.executable) if entry and entry[0] == b"exe" else os.readlink(name)
