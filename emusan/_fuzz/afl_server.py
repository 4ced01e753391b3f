"""The fork server: a worker that runs each input from the snapshot, and a parent that looks after it.

At a timeout the fuzzer kills the process whose id it was given. That is a decoy, which does nothing and is
cheap to replace; the worker sees it go, and gives up the run.
"""

import contextlib
import mmap
import os
import signal
import time
from collections.abc import Callable

from emusan._fuzz.afl_protocol import Fuzzer
from emusan._fuzz.settings import Settings
from emusan._launch import host

# The words that parent and worker share: the decoy's id, and how many words the fuzzer is waiting for.
_DECOY, _OWED = range(2)
_STARTING = -1
_DECOY_WAIT, _DECOY_TRIES = 0.001, 1000


def serve(settings: Settings, coverage_map: memoryview) -> int:
    """Returns an exit status when the fuzzer has gone, or the program cannot be run."""
    try:
        fuzzer = Fuzzer(len(coverage_map), takes_shared_input=settings.function is not None)
    except (EOFError, BrokenPipeError):
        return 0
    shared = memoryview(mmap.mmap(-1, 8)).cast("i")

    def be_decoy() -> int:
        fuzzer.close()
        while True:
            signal.pause()

    def start_worker() -> int:
        shared[_OWED] = _STARTING
        worker = _start_child(lambda: _Worker(settings, coverage_map, fuzzer, shared).serve())
        fuzzer.has_asked = False
        return worker

    shared[_DECOY] = _start_child(be_decoy)
    worker = start_worker()
    while True:
        pid, status = os.wait()
        if pid == shared[_DECOY]:
            shared[_DECOY] = _start_child(be_decoy)
        elif pid == worker:
            with contextlib.suppress(OSError):
                os.killpg(worker, signal.SIGKILL)
            if os.WIFEXITED(status) or shared[_OWED] == _STARTING:
                return os.waitstatus_to_exitcode(status)
            if shared[_OWED]:
                coverage_map[0] = 1
                fuzzer.send(*[shared[_DECOY], status][-shared[_OWED] :])
            worker = start_worker()


def _start_child(body: Callable[[], int]) -> int:
    parent = os.getpid()
    if child := os.fork():
        return child
    host.prctl(host.PR_SET_PDEATHSIG, signal.SIGKILL)
    os.setpgid(0, 0)  # the program may signal its process group
    host.run_command(body if os.getppid() == parent else int)


class _Worker:
    def __init__(
        self, settings: Settings, coverage_map: memoryview, fuzzer: Fuzzer, shared: memoryview
    ) -> None:
        # Imported only now, since the fuzzer does not wait long for a greeting.
        from emusan._fuzz.afl_target import Target

        self._fuzzer, self._shared = fuzzer, shared
        self._target = Target(settings, coverage_map)
        self._target.collector.on_fork = fuzzer.close
        self._stopwatch = self._target.machine.stopwatch
        self._stopwatch.should_stop = self._is_given_up
        self._named_decoy = 0

    def serve(self) -> int:
        self._shared[_OWED] = 0
        with contextlib.suppress(EOFError, BrokenPipeError):
            if self._fuzzer.has_asked:
                self._run_one()
            while True:
                if self._fuzzer.receive():
                    self._await_new_decoy()
                self._run_one()
        return 0

    def _await_new_decoy(self) -> None:
        """The fuzzer has killed the last one, perhaps just as its run ended anyway."""
        for _ in range(_DECOY_TRIES):
            if self._shared[_DECOY] != self._named_decoy:
                return
            time.sleep(_DECOY_WAIT)

    def _run_one(self) -> None:
        fuzzer, shared, target = self._fuzzer, self._shared, self._target
        shared[_OWED] = 2
        data = fuzzer.shared_input()
        status = target.run(target.read_input(prefers_stdin=True) if data is None else data)
        target.machine.restore()  # before the answer: the fuzzer shares the offset of stdin
        if shared[_OWED] == 2:
            self._named_decoy = shared[_DECOY]
            fuzzer.send(self._named_decoy, status)
        else:
            fuzzer.send(status)
        shared[_OWED] = 0

    def _is_given_up(self) -> bool:
        """The fuzzer's clock starts when it gets the id, so that is held back during analysis."""
        if self._target.machine.process.is_forked_child:
            return False
        if self._shared[_OWED] == 2 and self._stopwatch.charged > self._stopwatch.uncharged:
            self._named_decoy = self._shared[_DECOY]
            self._fuzzer.send(self._named_decoy)
            self._shared[_OWED] = 1
        return self._shared[_OWED] == 1 and self._shared[_DECOY] != self._named_decoy
