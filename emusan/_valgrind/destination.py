"""Where the text or the XML goes, in a process that the program may fork or replace."""

import contextlib
import errno
import fcntl
import os
import stat

from emusan._linux import descriptors
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._report.output import is_per_process, log_path, write_all

from .settings import Target

_CONNECT_SECONDS = 10
_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


def _open(target: Target) -> int:
    if isinstance(target, tuple):
        import socket

        connection = socket.create_connection(target, _CONNECT_SECONDS)
        connection.setblocking(True)
        return descriptors.reserve(connection.detach())
    if isinstance(target, str):
        path = log_path(target, os.getpid())
        if path not in _STREAMS:
            # Opening a FIFO for reading too would not wait for its reader.
            mode = os.O_WRONLY if os.path.exists(path) and not os.path.isfile(path) else os.O_RDWR
            flags = mode | os.O_CREAT | os.O_TRUNC | os.O_APPEND | os.O_NOCTTY
            return descriptors.reserve(os.open(path, flags, 0o666))
        target = _STREAMS[path]
    if fcntl.fcntl(target, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(errno.EBADF, "it is open only for reading")
    return descriptors.reserve(os.dup(target))


class Destination:
    def __init__(self, option: str, target: Target) -> None:
        """`option` is `log` or `xml`. Raises CannotRun."""
        self.fd: int | None = None
        self.owner = os.getpid()  # the process for which it was opened
        self._target = target
        try:
            self.fd = None if target == -1 else _open(target)
        except OSError as error:
            if isinstance(target, str):
                path = log_path(target, self.owner)
                raise CannotRun(
                    CANNOT_GO_ON, f"--{option}-file: cannot write {path}: {error.strerror}"
                ) from None
            if isinstance(target, tuple):
                message = f"--{option}-socket: cannot connect to {target[0]}:{target[1]}"
                raise CannotRun(CANNOT_GO_ON, f"{message}: {error.strerror or error}") from None
            if (option, target) != ("log", 2):
                raise CannotRun(CANNOT_GO_ON, f"--{option}-fd={target}: {error.strerror}") from None

    def open_own_file(self) -> bool:
        """Whether this process has now got a new file. If it cannot, it shares its parent's."""
        if self.owner == os.getpid() or not (isinstance(self._target, str) and is_per_process(self._target)):
            return False
        try:
            fd = _open(self._target)
        except OSError:
            return False
        if self.fd is not None:
            descriptors.release(self.fd)
        self.fd, self.owner = fd, os.getpid()
        return True

    def write(self, text: str, ending: str = "") -> None:
        """In a file that already has `ending` at its end, the text goes before that."""
        if self.fd is None or not text:
            return
        data, last = text.encode(errors="backslashreplace"), ending.encode()
        with contextlib.suppress(OSError):
            if not (last and stat.S_ISREG(os.fstat(self.fd).st_mode)):
                return write_all(self.fd, data)
            with contextlib.suppress(OSError):
                fcntl.lockf(self.fd, fcntl.LOCK_EX)
            try:
                is_ended = _take_off(self.fd, last)
                write_all(self.fd, data + last if is_ended and not data.endswith(last) else data)
            finally:
                fcntl.lockf(self.fd, fcntl.LOCK_UN)


def _take_off(fd: int, ending: bytes) -> bool:
    try:
        rest = os.fstat(fd).st_size - len(ending)
        if rest < 0 or os.pread(fd, len(ending), rest) != ending:
            return False
        os.ftruncate(fd, rest)
        os.lseek(fd, rest, os.SEEK_SET)
    except OSError:
        return False
    return True
