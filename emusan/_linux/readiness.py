"""Tells whether a transfer can be made at once, without handing it to a helper thread."""

import fcntl
import os
import stat
import struct

from . import host
from .abi import as_int

_POLLIN, _POLLOUT = 1, 4
_PIPE_BUF = 4096
_PPOLL = host.NUMBERS["ppoll"]
_NO_TIME = host.Buffer(16)


def may_wait(fd: int, writing: bool, size: int | None) -> bool:
    fd = as_int(fd)
    if fd < 0:
        return False
    request = host.Buffer(struct.pack("<iI", fd, _POLLOUT if writing else _POLLIN))
    is_ready = host.call_number(_PPOLL, request.address, 1, _NO_TIME.address, 0, 0) > 0
    # Room for some bytes is not room for all.
    if is_ready and (not writing or (size is not None and size <= _PIPE_BUF)):
        return False
    if is_ready and stat.S_ISREG(os.fstat(fd).st_mode):
        return False
    return not fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_NONBLOCK
