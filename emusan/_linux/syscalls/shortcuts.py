"""The commonest system calls, which the core makes by itself while a process has one thread.

Each also has a handler in Python, which gets the call whenever anything about it is unusual.
"""

import struct
from collections.abc import Callable

from emusan._shadow_runtime import _core

from .. import host
from ..numbers import GUEST_NUMBERS

# In the notation of `forwarding`. A `clock` that is negative may be a thread's.
# `only` is the one value that the core takes: of all ioctl's requests, isatty's.
_CALLS = """
read fd dst:2 n
write fd src:2 n
pread64 fd dst:2 n n
pwrite64 fd src:2 n n
lseek fd n i
ioctl fd only:0x5401 out:36
getpid
getppid
getuid
geteuid
gettimeofday out:16 out:8
clock_gettime clock out:16
times out:32
getrusage i out:144
faccessat fd path i
statx fd path i i out:256
"""
# Other hosts lay out struct stat in another way.
_X86_CALLS = """
fstat fd out:144
newfstatat fd path out:144 i
"""
_LETTERS = {
    "fd": b"f",
    "only": b"k",
    "clock": b"c",
    "path": b"p",
    "in": b"i",
    "out": b"o",
    "src": b"s",
    "dst": b"d",
}
_ARGUMENTS = 6


def define_shortcuts(number_of: Callable[[str], int], has_sysroot: bool) -> None:
    """`number_of` gives the number by which the core's checks know a call's name."""
    for line in filter(None, (_CALLS + _X86_CALLS * host.IS_X86).splitlines()):
        name, *words = line.split()
        if has_sysroot and "path" in words:
            continue
        parts = [word.partition(":") for word in words + ["n"] * (_ARGUMENTS - len(words))]
        parameters = b"".join(
            struct.pack("<cH", _LETTERS.get(kind, b"n"), int(size or "0", 0)) for kind, _, size in parts
        )
        _core.define_shortcut(GUEST_NUMBERS[name], host.NUMBERS[name], number_of(name), parameters)
