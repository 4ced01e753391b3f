"""The program's input and output under a Harness: files in memory, refilled and emptied for each run."""

import contextlib
import os

from emusan._linux import descriptors
from emusan._options import MEGABYTE

_MOST_OUTPUT = 16 * MEGABYTE


class Streams:
    """Descriptors 0, 1 and 2 must be such files already, the last two set to append."""

    def __init__(self, input_path: str | None) -> None:
        self._input_path = input_path
        self._stdin, self._stdout, self._stderr = (descriptors.reserve(os.dup(fd)) for fd in range(3))

    def give(self, data: bytes) -> None:
        if self._input_path is None:
            _fill(self._stdin, data)
            os.ftruncate(self._stdin, len(data))
            return
        # Made anew, whatever the last run did to it.
        with contextlib.suppress(FileNotFoundError):
            os.unlink(self._input_path)
        fd = os.open(self._input_path, os.O_WRONLY | os.O_CREAT, 0o600)
        try:
            _fill(fd, data)
        finally:
            os.close(fd)

    def take(self) -> tuple[bytes, bytes]:
        return _drain(self._stdout), _drain(self._stderr)

    def trim(self) -> None:
        """Keeps a program that prints without end from filling memory."""
        for fd in self._stdout, self._stderr:
            if os.lseek(fd, 0, os.SEEK_END) > _MOST_OUTPUT:
                os.ftruncate(fd, _MOST_OUTPUT)


def _fill(fd: int, data: bytes) -> None:
    done = 0
    while done < len(data):
        done += os.pwrite(fd, data[done:], done)


def _drain(fd: int) -> bytes:
    size = os.lseek(fd, 0, os.SEEK_END)
    if not size:
        return b""
    data = os.pread(fd, min(size, _MOST_OUTPUT), 0)
    os.ftruncate(fd, 0)
    return data
