"""System calls that `os` lacks if Python was built for an old glibc, as conda's is."""

import ctypes
import os

_MFD_CLOEXEC = 1
_libc = ctypes.CDLL(None, use_errno=True)


def memfd_create(name: str, closes_on_exec: bool = True) -> int:
    fd: int = _libc.memfd_create(name.encode(), _MFD_CLOEXEC if closes_on_exec else 0)
    if fd < 0:
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number))
    return fd
