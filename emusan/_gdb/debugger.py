"""Decides when the program stops for gdb, and tells gdb why.

gdb's commands are served from within the process's callbacks, so that a signal can wait for gdb's verdict.
"""

from __future__ import annotations

import contextlib
import math
import time
from typing import TYPE_CHECKING

from emusan._linux.abi import PROT_EXEC, SIGINT, SIGSEGV, SIGTRAP
from emusan._linux.ending import Ending, ProcessEnded
from emusan._linux.thread import Thread
from emusan._report.reporter import Reporter
from emusan._report.style import message_line
from emusan._shadow_runtime import _core

from .commands import Commands, Detach
from .connection import Connection, ConnectionLost
from .execution import Action, Execution
from .registers import Registers
from .signal_numbers import TO_GDB

if TYPE_CHECKING:
    from emusan._session import Session

_INTERRUPT_POLL_SECONDS = 0.05
_BREAKPOINT_REASONS = {0: "swbreak:;", 1: "hwbreak:;"}


class Debugger:
    def __init__(self, session: Session, connection: Connection, reporter: Reporter) -> None:
        self._session = session
        self._process = session.process
        self._connection = connection
        self._reporter = reporter
        self._execution = Execution(self._process)
        self._registers = Registers(self._process)
        self._commands = Commands(session, connection, self._execution, self._registers)
        self._is_attached = True
        self._has_started = False

    def run(self) -> Ending | None:
        checker = self._session.checker
        checker.on_stop, checker.on_signal = self._on_stop, self._on_signal
        checker.on_exec.append(lambda: self.say("the program calls execve, and gdb cannot follow it"))
        checker.stop_at_findings()
        self._process.on_deadline = self._on_tick
        ending = self._session.run(deadline=0)
        if ending:
            self.report_ending(ending)
        return ending

    def detach(self) -> None:
        if self._is_attached:
            self._is_attached = False
            self._execution.clear()
            self._connection.close()
            self._process.scheduler.set_deadline(None)

    def say(self, text: str) -> None:
        """Shows a line in gdb while the program runs."""
        if self._is_attached:
            with contextlib.suppress(ConnectionLost):
                self._connection.print(message_line(text))

    def report_ending(self, ending: Ending) -> None:
        if self._is_attached:
            reply = f"X{TO_GDB[ending.signal]:02x}" if ending.signal else f"W{ending.exit_code or 0:02x}"
            with contextlib.suppress(ConnectionLost):
                self._connection.send(reply.encode())
            self._is_attached = False
            self._connection.close()

    def _on_tick(self) -> float:
        try:
            if not self._has_started:
                self._stop(self._process.current, SIGTRAP)
            elif self._is_attached and self._connection.is_interrupt_waiting():
                threads, current = self._process.threads, self._process.current
                chosen = self._process.scheduler.only or current
                self._stop(chosen if chosen in threads else threads[0], SIGINT)
        except ConnectionLost as lost:
            self._give_up(lost)
        return time.monotonic() + _INTERRUPT_POLL_SECONDS if self._is_attached else math.inf

    def _on_stop(self, reason: int) -> bool:
        thread, execution = self._process.current, self._execution
        if not self._is_attached:
            pass
        elif reason == _core.STOP_FINDING:
            if finding := self._session.checker.last_finding:
                self.say(f"{finding.kind}: {finding.message}")
            # gdb would take SIGTRAP for the end of a step, and go on to the next one.
            self._stop(thread, 0 if thread.is_stepping else SIGTRAP)
            self._process.scheduler.switch_to(thread)  # only the very next run passes over the finding
        elif reason == _core.STOP_WATCHPOINT:
            self._stop(thread, SIGTRAP, f"watch:{_core.fault()[0]:x};")
        elif reason == _core.STOP_BREAKPOINT:
            self._stop_at_breakpoint()
        elif execution.stepper and execution.is_step_over():
            self._stop(execution.stepper, SIGTRAP)
        return False

    def _stop_at_breakpoint(self) -> bool:
        kind = self._execution.breakpoint_kind(_core.get_register(_core.RIP))
        if kind is not None:
            self._stop(self._process.current, SIGTRAP, _BREAKPOINT_REASONS[kind])
        return kind is not None

    def _on_signal(self, number: int) -> bool:
        if not self._is_attached:
            return True
        # A function that gdb calls returns to a breakpoint on the stack, which cannot be executed.
        can_fetch = _core.accessible(_core.get_register(_core.RIP), 1, PROT_EXEC)
        if number == SIGSEGV and not can_fetch and self._stop_at_breakpoint():
            return False
        if self._execution.lets_pass(number):
            return True
        self._execution.withheld[self._process.current] = self._process.signals.arriving
        return self._stop(self._process.current, number, is_arriving=True)

    def _stop(self, thread: Thread, number: int, reason: str = "", is_arriving: bool = False) -> bool:
        """Serves gdb until it resumes the program. Returns whether an arriving signal is to be delivered."""
        self._reporter.progress(None)
        self._registers.stop()
        arriving = number if is_arriving else 0
        actions: dict[Thread, Action] | None = None
        try:
            self._commands.stopped(thread, number, reason)
            if self._has_started:
                self._connection.send(self._commands.stop_reply())
            self._has_started = True
            actions = self._commands.serve()
        except Detach:
            self.detach()
        except ConnectionLost as lost:
            self._give_up(lost)
        except ProcessEnded:
            self.detach()
            raise
        self._registers.resume()
        if actions is None:
            # As under gdb's default settings, the program is spared only those that ask for a debugger.
            return arriving not in (SIGINT, SIGTRAP)
        return self._execution.resume(actions, arriving)

    def _give_up(self, lost: ConnectionLost) -> None:
        self._reporter.note(f"gdb {lost.args[0]}; the program runs on without it")
        self.detach()
