"""restore.py PROGRAM ACTIONS: runs PROGRAM from a snapshot at its int3, once for each letter of ACTIONS.

The letter is left where rax points. Each run's ending follows its output.
"""

import os
import signal
import sys
import time

from emusan._linux.errors import MemoryLimitReached
from emusan._linux.observer import Observer
from emusan._linux.open_files import guest_descriptors
from emusan._linux.process import Process
from emusan._linux.program import resolve_program
from emusan._shadow_runtime import _core


class StopAtTrap(Observer):
    def signal_arrived(self, number):
        if number == signal.SIGTRAP:
            _core.add_breakpoint(_core.get_register(_core.RIP))
        return number != signal.SIGTRAP

    def stopped(self, reason):
        _core.remove_breakpoint(_core.get_register(_core.RIP))
        return True


def main(path, actions):
    _core.init()
    process = Process(resolve_program([path], {}), {}, StopAtTrap())
    process.contained = True
    assert process.run() is None
    process.memory.limit = process.memory.used + (256 << 20)
    process.snapshot()
    own_descriptors = len(os.listdir("/proc/self/fd"))
    state = process.snapshot()
    assert len(os.listdir("/proc/self/fd")) == own_descriptors
    _core.take_snapshot()
    descriptors = guest_descriptors()
    for action in actions:
        _core.write(_core.get_register(0), action.encode())
        try:
            ending = tuple(process.run(time.monotonic() + (0.05 if action.isupper() else 100)))
        except MemoryLimitReached:
            ending = "memory limit"
        print(f"{action}: {ending}", flush=True)
        process.restore(state)
        _core.restore_snapshot()
        assert guest_descriptors() == descriptors


if __name__ == "__main__":
    main(*sys.argv[1:])
