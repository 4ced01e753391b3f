"""System calls that `os` lacks if Python was built for an old glibc, as conda's is."""

import ctypes
import os

_MFD_CLOEXEC = 1
_SYS_PIDFD_OPEN = 434  # on every architecture
_libc = ctypes.CDLL(None, use_errno=True)


def _descriptor(result: int) -> int:
    if result < 0:
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number))
    return result


def memfd_create(name: str, closes_on_exec: bool = True) -> int:
    return _descriptor(_libc.memfd_create(name.encode(), _MFD_CLOEXEC if closes_on_exec else 0))


def pidfd_open(pid: int) -> int:
    return _descriptor(_libc.syscall(*map(ctypes.c_long, (_SYS_PIDFD_OPEN, pid, 0))))
