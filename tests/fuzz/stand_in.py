"""A stand-in for afl-fuzz that speaks each of its protocols strictly."""

import ctypes
import os
import select
import signal
import struct
import subprocess
import sys

from .targets import EFFSAN_FUZZ

HELLO, MAP_SIZE = 0x41464C01, 1 << 16
LIBC = ctypes.CDLL(None)
LIBC.shmat.restype = ctypes.c_void_p
# Moves the pipes to where AFL++ puts them, which a shell cannot do.
LAUNCHER = """import os, sys
for old, new in zip(map(int, sys.argv[1:3]), (198, 199)):
    os.dup2(old, new), os.close(old)
os.execv(sys.argv[3], sys.argv[3:])"""


def shared_memory(cleanup, size):
    identifier = LIBC.shmget(0, size, 0o600)
    cleanup.callback(LIBC.shmctl, identifier, 0, None)
    return str(identifier), (ctypes.c_char * size).from_address(LIBC.shmat(identifier, None, 0))


class Fuzzer:
    def __init__(self, cleanup, folder, protocol, *command):
        map_id, self.map = shared_memory(cleanup, MAP_SIZE)
        input_id, self.input = shared_memory(cleanup, 1 << 16)
        env = {**os.environ, "__AFL_SHM_ID": map_id, "__AFL_SHM_FUZZ_ID": input_id}
        env |= {"AFL_OLD_FORKSERVER": "1"} if protocol == "old" else {}
        (control, self.control), (self.status, status) = os.pipe(), os.pipe()
        self.file = cleanup.enter_context(open(folder / "input", "w+b", buffering=0))  # noqa: SIM115
        self.server = subprocess.Popen(
            [sys.executable, "-S", "-c", LAUNCHER, str(control), str(status), EFFSAN_FUZZ, *command],
            stdin=subprocess.DEVNULL if folder / "input" in command else self.file,
            env=env,
            pass_fds=[control, status],
        )
        for fd in control, status:
            os.close(fd)
        for undo in self.server.wait, self.server.kill, lambda: os.close(self.status):
            cleanup.callback(undo)
        self.has_killed = False
        self.shares_input = getattr(self, f"greet_{protocol}")()

    def receive(self):
        return struct.unpack("I", os.read(self.status, 4))[0]

    def send(self, word):
        os.write(self.control, struct.pack("I", word))

    def greet_new(self):
        assert self.receive() == HELLO
        self.send(HELLO ^ 0xFFFFFFFF)
        options = self.receive()
        assert (options | 2, self.receive(), self.receive()) == (3, MAP_SIZE, HELLO)
        return options & 2

    def greet_old(self):
        options = self.receive()
        assert options | 0x01000000 == 0xC1000001 | MAP_SIZE - 1 << 1
        if options & 0x01000000:
            self.send(0x81000001)
        return options & 0x01000000

    def greet_classic(self):
        self.receive()

    def run(self, data, hangs=False):
        """The wait status and the map."""
        if self.shares_input:
            self.input[: 4 + len(data)] = struct.pack("I", len(data)) + data
        else:
            self.file.seek(0), self.file.write(data), self.file.truncate(), self.file.seek(0)
        self.map.raw = bytes(MAP_SIZE)
        self.send(self.has_killed)
        self.pid, self.has_killed = self.receive(), hangs
        if hangs:
            assert select.select([self.status], [], [], 0.05)[0] == []
            os.kill(self.pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(self.receive()), self.map.raw
