"""The program in this process, as something that can be stopped, called and put back."""

import contextlib
import math
import os
import signal
import tempfile
from collections.abc import Callable
from time import monotonic
from typing import Any

from emusan._fuzz.collector import Collector
from emusan._fuzz.comparisons import start_comparisons
from emusan._fuzz.convention import R11, RAX, RBP, RDI, RSP
from emusan._fuzz.coverage import Coverage
from emusan._fuzz.library_host import shared_library, write_host
from emusan._fuzz.names import Names
from emusan._fuzz.result import How
from emusan._fuzz.settings import Settings
from emusan._fuzz.stopwatch import Stopwatch
from emusan._linux.abi import PROT_EXEC, PROT_READ
from emusan._linux.errors import CANNOT_GO_ON, CannotRun, MemoryLimitReached
from emusan._linux.program import resolve_program
from emusan._report.model import Finding
from emusan._report.reporter import StopRun
from emusan._session import Session
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS

_CALL_R11, _UNDEFINED = b"\x41\xff\xd3", b"\x0f\x0b"
_RED_ZONE = 128
_START_SECONDS = 60.0
_SECONDS_BETWEEN_SAVES = 2.0
_MOST_UNCHARGED_FINDINGS = 20


class Machine:
    """Starts the program, and leaves it at `main`. Raises CannotRun."""

    def __init__(self, settings: Settings, collector: Collector) -> None:
        self.collector = collector
        self.replacements: dict[int, Callable[[], None]] = {}  # each has a breakpoint
        self.has_changed = True  # in a way that is to last, since the snapshot
        self.is_running = False
        self.seeks_leaks = settings.options.leaks
        self._places_saved, self._next_save = 0, monotonic() + _SECONDS_BETWEEN_SAVES
        library = shared_library(settings.argv[0])
        self.is_library = library is not None
        if library is None:
            self._load(settings, settings.argv)
            self._run_to_main()
        else:
            with tempfile.TemporaryDirectory(prefix="emusan-") as folder:
                write_host(host := os.path.join(folder, "library-host"), library)
                collector.library_host = os.path.realpath(host)
                self._load(settings, [host, *settings.argv[1:]], library.path)
                self._run_to(self.process.entry)
        self.checker.finish()

    def _load(self, settings: Settings, argv: list[str], library: str | None = None) -> None:
        env = settings.env
        if not env.get("LD_BIND_LAZY"):
            env = {**env, "LD_BIND_NOW": "1"}  # or every run would bind its symbols anew
        program = resolve_program(argv, env, settings.options.sysroot)
        self._session = Session(program, env, settings.options, self.collector, library)
        self.process, self.checker = self._session.process, self._session.checker
        self.names = Names(self.checker.modules, self.process.executable)
        self.process.contained = True
        self.checker.on_stop = self._is_at_goal

        self._caller = self.process.memory.allocate(1, PROT_READ | PROT_EXEC)
        _core.poke(self._caller, _CALL_R11 + _UNDEFINED)
        self._goal = self._caller + len(_CALL_R11)
        _core.add_breakpoint(self._goal)
        if settings.memory_limit:
            self.process.memory.limit = settings.memory_limit
            self._session.limit_memory(settings.memory_limit)

        self._coverage = Coverage(self.checker.modules, self._caller)
        if settings.comparisons != "ignored":
            start_comparisons(settings.comparisons == "logged", self.checker.number_of)
        places, findings = self._coverage.places_seen, self.collector.counts
        self.stopwatch = Stopwatch(lambda: len(places) + min(len(findings), _MOST_UNCHARGED_FINDINGS))
        self.process.on_deadline = self.stopwatch.tick

    def _run_to_main(self) -> None:
        self._run_to(self.process.entry)
        if main := self.names.exported("main"):
            self._run_to(main)
        elif starter := self.names.exported("__libc_start_main"):
            self._run_to(starter)
            self._run_to(_core.get_register(RDI))

    def _run_to(self, address: int) -> None:
        if _core.get_register(_core.RIP) == address:
            return
        usual_goal, self._goal = self._goal, address
        _core.add_breakpoint(address)
        self._expect_return("the program", " before it was ready")
        _core.remove_breakpoint(address)
        self._goal = usual_goal

    def _expect_return(self, subject: str, when: str = "") -> None:
        how, value = self.execute(_START_SECONDS)
        if how != "returned":
            endings = {
                "exited": f"exited with status {value}",
                "signal": f"was killed by signal {value}",
                "timeout": f"ran for {_START_SECONDS:.0f} seconds",
                "memory-limit": "reached the memory limit",
            }
            raise CannotRun(CANNOT_GO_ON, f"{subject} {endings[how]}{when}")

    def _is_at_goal(self, reason: int) -> bool:
        address = _core.get_register(_core.RIP)
        if address in self.replacements and not self.process.is_forked_child:
            self.replacements[address]()
        if address == self._goal and self.process.is_forked_child:
            self.checker.flush()
            os._exit(0)
        return address == self._goal

    def execute(self, timeout: float = math.inf) -> tuple[How, Any]:
        """Goes on until our call returns or the program ends. The value is an exit code or a signal."""
        self.is_running = True
        try:
            ending = self._session.run(self.stopwatch.start(timeout))
        except MemoryLimitReached:
            return "memory-limit", None
        except StopRun:
            return "signal", signal.SIGABRT.value
        finally:
            self.is_running = False
        if ending is None:
            return "returned", None
        if ending.timed_out:
            return "timeout", None
        return ("signal", ending.signal) if ending.signal else ("exited", ending.exit_code)

    def take_findings(self) -> list[Finding]:
        try:  # noqa: SIM105 (contextlib.suppress would cost each run a microsecond)
            self.checker.flush()
        except StopRun:
            pass
        return self.collector.take(bool(self.process.children))

    def _leaks(self) -> list[Finding]:
        return self._session.find_leaks()

    def report_new_leaks(self) -> None:
        """For a function's run, which never gets to the exit at which leaks are sought."""
        with contextlib.suppress(StopRun):
            for leak in self._leaks():
                if leak not in self._earlier_leaks:
                    self.collector.report(leak)

    def refuse_if_running(self, action: str) -> None:
        if self.is_running:
            raise CannotRun(CANNOT_GO_ON, f"a replacement cannot {action}")

    def prepare_call(self, address: int, stack_size: int = 0) -> int:
        """Sets up all of a call but its arguments. Returns the address for those on the stack."""
        stack = (_core.get_register(RSP) - _RED_ZONE - stack_size) & -16
        for register, value in (RSP, stack), (RBP, 0), (RAX, 0), (R11, address), (_core.RIP, self._caller):
            _core.set_register(register, value)
        if self._session.options.uninit:
            _core.mark_unset(stack - _RED_ZONE, _RED_ZONE)
        return stack

    def call_plainly(self, name: str, address: int, *arguments: int) -> int:
        """Makes a call of our own, with integer arguments. Its effects last."""
        self.refuse_if_running(f"have {name} called")
        state = _core.save_cpu()
        self.prepare_call(address)
        for register, value in zip(ARGUMENT_REGISTERS, arguments, strict=False):
            _core.set_register(register, value)
        self._expect_return(name)
        result = _core.get_register(RAX)
        _core.load_cpu(state)
        _core.clear_coverage()
        self.has_changed = True
        return result

    def function(self, name: str | int) -> int:
        if isinstance(name, int):
            if not _core.accessible(name, 1, PROT_EXEC):
                raise CannotRun(CANNOT_GO_ON, f"there is no code at {name:#x}")
            return name
        module, symbol = self.names.symbol(name, "function")
        address: int = module.bias + symbol.address
        return self.call_plainly(f"the resolver of {name}", address) if symbol.kind == "ifunc" else address

    def note_change(self) -> None:
        """What a replacement changes is part of its run."""
        self.has_changed |= not self.is_running

    def snapshot(self) -> None:
        self._earlier_leaks = self._leaks() if self.seeks_leaks else []
        self._session.snapshot()
        self.collector.forget()
        self._coverage.snapshot()
        _core.clear_coverage()
        self.has_changed = False

    def restore(self) -> None:
        self._session.restore()
        self.collector.forget()
        self._coverage.restore()
        self.has_changed = False
        # A fuzzer ends us without warning, so what has been learnt is saved along the way.
        if len(self._coverage.places_seen) != self._places_saved and monotonic() > self._next_save:
            self.save_analysis()

    def save_analysis(self) -> None:
        started = monotonic()
        self.checker.modules.save()
        self._places_saved = len(self._coverage.places_seen)
        self._next_save = started + max(_SECONDS_BETWEEN_SAVES, 100 * (monotonic() - started))
