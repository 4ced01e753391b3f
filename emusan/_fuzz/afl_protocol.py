"""The target's side of AFL++'s fork-server protocols, and the memory that the two sides share.

Both have the same loop: the fuzzer sends a word that says whether it killed the last run, and the target
sends a process id and then a wait status. They differ in the greeting, which changed in AFL++ 4.20.
"""

import contextlib
import ctypes
import mmap
import os
import stat
import struct
from collections.abc import Mapping

from emusan._launch.environment import environment_at_exec
from emusan._linux import descriptors
from emusan._linux.errors import CANNOT_GO_ON, CannotRun

_CONTROL_FD, _STATUS_FD = 198, 199
_HELLO, _NEW_MAP_SIZE, _NEW_SHARED_INPUT = 0x41464C01, 1, 2
_OLD_OPTIONS, _OLD_MAP_SIZE, _OLD_SHARED_INPUT = 0x80000001, 0x40000000, 0x01000000
_DEFAULT_MAP_SIZE, _LARGEST_MAP_SIZE = 1 << 16, 1 << 23
_IPC_STAT, _SHMID_DS_SIZE, _SEGMENT_SIZE_OFFSET = 2, 112, 48
_WORD = struct.Struct("=I")


def _attach(variable: str) -> memoryview | None:
    """The shared memory that an environment variable names, by its System V id or its POSIX name."""
    if not (name := os.environ.get(variable)):
        return None
    try:
        if not name.isdecimal():
            with open(f"/dev/shm/{name}", "r+b") as file:
                return memoryview(mmap.mmap(file.fileno(), 0))
        libc = ctypes.CDLL(None, use_errno=True)
        libc.shmat.restype = ctypes.c_ssize_t
        status = ctypes.create_string_buffer(_SHMID_DS_SIZE)
        if libc.shmctl(int(name), _IPC_STAT, status) or (address := libc.shmat(int(name), None, 0)) == -1:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    except (OSError, ValueError) as error:
        raise CannotRun(CANNOT_GO_ON, f"cannot attach the shared memory {variable}={name}: {error}") from None
    (size,) = struct.unpack_from("N", status, _SEGMENT_SIZE_OFFSET)
    return memoryview((ctypes.c_char * size).from_address(address)).cast("B")


def _wanted_map_size(env: Mapping[str, str]) -> str:
    return env.get("AFL_MAP_SIZE") or env.get("AFL_MAPSIZE") or ""


def coverage_map() -> memoryview:
    """The part of the fuzzer's map that we use. With no fuzzer, a map that nobody reads."""
    shared = _attach("__AFL_SHM_ID") or memoryview(bytearray(_DEFAULT_MAP_SIZE))
    wanted = _wanted_map_size(os.environ)
    if wanted == str(_LARGEST_MAP_SIZE):
        # afl-fuzz offers this much while it asks for our size, in place of what the user set. It would
        # then scan all of it after every run.
        wanted = _wanted_map_size(environment_at_exec(os.getppid()) or {})
    size = int(wanted) if wanted.isdecimal() and int(wanted) > 1 else _DEFAULT_MAP_SIZE
    return shared[: min(size, _LARGEST_MAP_SIZE)]


def is_fuzzer_waiting() -> bool:
    try:
        modes = [os.fstat(fd).st_mode for fd in (_CONTROL_FD, _STATUS_FD)]
    except OSError:
        return False
    return all(stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) for mode in modes)


def _knows_only_old_greeting() -> bool:
    """The target speaks first, so only the fuzzer's executable can tell its age.

    A wrong guess costs speed alone: old fuzzers take the new greeting as one that offers no options, and new
    ones accept the old.
    """
    if os.environ.get("AFL_OLD_FORKSERVER"):
        return True
    with contextlib.suppress(OSError, ValueError), open(f"/proc/{os.getppid()}/exe", "rb") as file:
        code = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
        return code.find(b"fork server is up") >= 0 > code.find(b"new fork server model")
    return False


class Fuzzer:
    """Greets the fuzzer. All methods raise EOFError or BrokenPipeError once it has gone."""

    def __init__(self, map_size: int, takes_shared_input: bool) -> None:
        self._control, self._status = descriptors.reserve(_CONTROL_FD), descriptors.reserve(_STATUS_FD)
        self._input = _attach("__AFL_SHM_FUZZ_ID") if takes_shared_input else None
        self.has_asked = False  # for the first run, in place of an answer to the greeting
        shares_input = self._input is not None
        if _knows_only_old_greeting():
            self.send(_OLD_OPTIONS | _OLD_MAP_SIZE | map_size - 1 << 1 | _OLD_SHARED_INPUT * shares_input)
            if shares_input and not self.receive() & _OLD_SHARED_INPUT:
                self._input = None
            return
        self.send(_HELLO)
        if self.receive() == _HELLO ^ 0xFFFFFFFF:
            self.send(_NEW_MAP_SIZE | _NEW_SHARED_INPUT * shares_input, map_size, _HELLO)
        else:
            self.has_asked, self._input = True, None

    def send(self, *words: int) -> None:
        os.write(self._status, b"".join(map(_WORD.pack, words)))

    def receive(self) -> int:
        data = os.read(self._control, _WORD.size)
        if len(data) < _WORD.size:
            raise EOFError
        return int(_WORD.unpack(data)[0])

    def shared_input(self) -> bytes | None:
        if self._input is None:
            return None
        return bytes(self._input[_WORD.size : _WORD.size + _WORD.unpack_from(self._input)[0]])

    def close(self) -> None:
        descriptors.release(self._control)
        descriptors.release(self._status)
