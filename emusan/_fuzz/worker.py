"""The process that holds the program for a Harness, and does as it is asked.

A request is a method's name and its arguments. The answer is ("value", value, notes), ("raise", exception,
notes), or ("replacement", (number, arguments), notes), after which requests are served until ("resume",
value) or ("abandon",).
"""

import dataclasses
import os
import shutil
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from emusan._fuzz import channel
from emusan._fuzz.calls import Calls
from emusan._fuzz.collector import Collector
from emusan._fuzz.machine import Machine
from emusan._fuzz.objects import Objects
from emusan._fuzz.result import Outcome
from emusan._fuzz.runner import make_runner
from emusan._fuzz.settings import INPUT_FILE, Settings
from emusan._fuzz.streams import Streams
from emusan._launch import host
from emusan._linux import descriptors
from emusan._linux.errors import CANNOT_GO_ON, CannotRun, MemoryLimitReached
from emusan._loader.errors import DebugInfoError
from emusan._report.model import Finding, Unchecked
from emusan._shadow_runtime import _core

_OBJECT_REQUESTS = (
    "address_of",
    "allocate",
    "free",
    "read",
    "read_global",
    "read_string",
    "write",
    "write_global",
)
_IONBF = 2
# Edges, stdout, stderr, and the operands of comparisons.
_Traces = tuple[bytes, bytes, bytes, bytes | None]


class _Abandoned(Exception):
    """A replacement raised an exception, which the caller will raise again."""


class _Worker:
    def __init__(self, requests: int, answers: int) -> None:
        self._requests, self._answers = requests, answers
        self._parent = os.getppid()
        self._notes: list[str | Unchecked] = []
        self._input_path: str | None = None
        self._handlers: dict[str, Callable[..., Any]] = {"start": self._start}
        self._must_restore = False

    def serve(self) -> Any:
        """Returns what a replacement returned."""
        while True:
            try:
                name, *arguments = channel.receive(self._requests)
            except EOFError:
                self._leave()
            if name == "close":
                self._close()
            if name == "resume":
                return arguments[0]
            if name == "abandon":
                raise _Abandoned
            try:
                self._answer("value", self._handlers[name](*arguments))
            except Exception as error:
                self._answer("raise", _for_caller(error))
                if name in ("run", "call") and not self._machine.is_running:
                    _core.clear_coverage()
                    self._streams.take()
            # After the answer, so that the caller's work and ours overlap.
            if self._must_restore and not self._machine.is_running:
                self._must_restore = False
                self._machine.restore()

    def _answer(self, kind: str, value: object) -> None:
        packed = channel.pack((kind, value, self._notes))
        self._notes.clear()
        try:
            channel.send(self._answers, packed)
        except BrokenPipeError:
            self._leave()

    def _close(self) -> NoReturn:
        self._machine.save_analysis()
        self._leave()

    def _leave(self) -> NoReturn:
        if self._input_path:  # the caller may have gone without clearing up
            shutil.rmtree(os.path.dirname(self._input_path), ignore_errors=True)
        os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)

    def _start(self, settings: Settings, input_path: str | None) -> list[Finding]:
        self._input_path = input_path
        if input_path:
            arguments = [word.replace(INPUT_FILE, input_path) for word in settings.argv[1:]]
            settings = dataclasses.replace(settings, argv=[settings.argv[0], *arguments])
        self._streams = Streams(input_path)
        self._streams.give(b"")
        collector = Collector(settings.suppression_files)
        collector.on_fork = self._close_channel
        self._notes = collector.notes
        self._machine = machine = Machine(settings, collector)
        machine.stopwatch.should_stop = self._look_around
        self._logs_operands = settings.comparisons == "logged"
        self._gives_input = settings.function is None
        self._flush = machine.names.exported("fflush") or machine.names.exported("_IO_flush_all")
        if settings.function is not None:
            self._unbuffer_stdout()
        self._runner = make_runner(machine, settings.function)
        objects = Objects(machine)
        self._calls = Calls(machine, objects)
        self._handlers = {name: getattr(objects, name) for name in _OBJECT_REQUESTS}
        self._handlers |= {"run": self._run, "call": self._call, "replace": self._replace}
        self._streams.take()
        return machine.take_findings()

    def _close_channel(self) -> None:
        descriptors.release(self._requests)
        descriptors.release(self._answers)

    def _look_around(self) -> bool:
        if os.getppid() != self._parent and not self._machine.process.is_forked_child:
            self._leave()
        self._streams.trim()
        return False

    def _unbuffer_stdout(self) -> None:
        """A function's run never gets to the exit that would flush it."""
        setvbuf, stdout = map(self._machine.names.exported, ("setvbuf", "stdout"))
        if setvbuf and stdout:  # a static program may have neither
            stream = int.from_bytes(_core.read(stdout, 8), "little")
            self._machine.call_plainly("setvbuf", setvbuf, stream, 0, _IONBF, 0)
            self._flush = None

    def _traces(self, outcome: Outcome) -> _Traces:
        edges, operands = _core.take_edges(), _core.take_operands() if self._logs_operands else None
        if self._flush and outcome[0] == "returned":
            self._machine.call_plainly("fflush", self._flush, 0)
        return edges, *self._streams.take(), operands

    def _run(self, data: bytes, timeout: float) -> tuple[Outcome, *_Traces]:
        self._machine.refuse_if_running("start a run")
        if self._gives_input:
            self._streams.give(data)
        if self._machine.has_changed:
            self._machine.snapshot()
        self._must_restore = True
        outcome = self._runner.run(data, timeout)
        return outcome, *self._traces(outcome)

    def _call(self, name: str | int, values: Sequence[Any], timeout: float) -> tuple[Any, ...]:
        self._machine.refuse_if_running("call a function")
        self._streams.give(b"")
        outcome, buffers = self._calls.call(name, values, timeout)
        return buffers, outcome, *self._traces(outcome)

    def _replace(self, name: str | int, number: int | None, arity: int) -> None:
        def ask(arguments: list[Any]) -> Any:
            self._answer("replacement", (number, arguments))
            return self.serve()

        self._calls.replace(name, None if number is None else ask, arity)


def _for_caller(error: Exception) -> Exception | None:
    if isinstance(error, _Abandoned):
        return None
    if isinstance(error, _core.GuestFault):
        return CannotRun(CANNOT_GO_ON, f"the program has no accessible memory at {error.args[0]:#x}")
    if isinstance(error, MemoryLimitReached):
        return CannotRun(CANNOT_GO_ON, "that would pass the memory limit")
    if isinstance(error, DebugInfoError):
        return CannotRun(CANNOT_GO_ON, str(error))
    if type(error) in (TypeError, ValueError, OverflowError) and not os.environ.get("EFFSAN_DEBUG"):
        return error
    return CannotRun(*host.describe_failure(error))


def main() -> NoReturn:
    host.undo_python_signal_setup()
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    requests, answers = (descriptors.reserve(int(fd)) for fd in sys.argv[1:3])
    host.run_command(_Worker(requests, answers).serve)
