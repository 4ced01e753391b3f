"""The guest process: loads a program, and runs it until it ends or the observer stops it."""

from __future__ import annotations

import errno
import os
import resource
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from . import host
from .abi import INT_MASK, NANOSECONDS, RAX, RESTART_IF_ASKED, RESTART_UNLESS_HANDLED
from .descriptors import hidden
from .ending import Ending as Ending
from .ending import ProcessEnded
from .errors import CANNOT_GO_ON, CannotRun, SyscallError
from .faults import signal_fault
from .loading import load
from .memory import STACK_TOP, AddressSpace
from .numbers import GUEST_NAMES
from .observer import Observer
from .open_files import OpenFiles
from .paths import Paths
from .program import Program, checked_sysroot
from .scheduler import Scheduler
from .signals import Signals
from .syscalls import limits, scheduling
from .syscalls.futex import Futexes
from .syscalls.registry import HANDLERS
from .syscalls.shortcuts import define_shortcuts
from .thread import ExitedThread, Finish, Thread
from .user_memory import UserMemory

if TYPE_CHECKING:
    from .snapshot import Snapshot
    from .vfork import Vfork

_PR_SET_NAME = 15
_MOST_WARNINGS = 100
_FAULTS = (_core.STOP_PAGE_FAULT, _core.STOP_BUS_ERROR, _core.STOP_EXCEPTION)
_CALL_ERRORS = (SyscallError, OSError, _core.GuestFault)


def _error_result(error: Exception) -> int:
    return -errno.EFAULT if isinstance(error, _core.GuestFault) else -int(error.args[0])


class Process:
    """There is one per host process, whose pid, descriptors, folder and signals are the guest's.

    The guest inherits the signals that the host ignores, so undo Python's ignoring of SIGPIPE and SIGXFSZ
    first, and call `_core.init()`. Raises CannotRun.
    """

    def __init__(
        self, program: Program, env: Mapping[str, str], observer: Observer, sysroot: str | None = None
    ) -> None:
        self.observer = observer
        self.single_step = False
        # For repeated runs: exec ends the run, stop signals do nothing, and a forked child never returns.
        self.contained = False
        # Asked when the deadline passes: gives a later one, or None to let the run time out.
        self.on_deadline: Callable[[], float | None] | None = None

        self.needs_attention = True  # signals or the scheduler must be looked at before the guest goes on
        self.calls_made: set[int] = set()  # since the snapshot
        self.has_changed = False  # since the snapshot, other than by those calls
        self.is_forked_child = False
        self.vfork: Vfork | None = None  # in a child whose parent waits for it
        self.children: list[int] = []  # only when contained
        self.timers: dict[int, int] = {}  # POSIX timers, each with the thread that it signals or 0
        self.snapshot_timers: frozenset[int] = frozenset()
        self.exited_threads: dict[int, ExitedThread] = {}  # by the top of the stack, until it is used again
        self.threads_left_in_parent: list[Thread] = []
        self.naming_files: dict[int, Thread] = {}  # descriptors that stand for a thread's comm file
        self.scheduling: dict[int, scheduling.Settings] = {}  # by thread; the host has the first one's
        self.limits = limits.inherited_limits()
        self._has_shortcuts = False
        self._warnings: set[str] = set()
        self._snapshot: Snapshot | None = None

        self.user = UserMemory(observer, lambda: self.scheduler.switch_to(self.current))
        self.files = OpenFiles()
        self.paths = Paths(self, checked_sysroot(sysroot))
        self.memory = AddressSpace(observer)
        self.loaded = load(
            self.memory, program, env, self.paths.sysroot, self.limits[resource.RLIMIT_STACK][0]
        )
        self.executable, self.load_bias, self.interpreter_bias, self.entry, self.auxv = self.loaded[:5]
        limits.enforce(self)

        self.main_thread = Thread(os.getpid(), self.loaded.stack_low, STACK_TOP, b"")
        self.rename(self.main_thread, os.fsencode(os.path.basename(program.exec_name)))
        self.scheduler = Scheduler(self, self.main_thread)
        self.signals = Signals(self)
        self.futexes = Futexes(self)
        observer.thread_switched(self.main_thread)

    @property
    def current(self) -> Thread:
        """The thread whose registers the CPU holds."""
        return self.scheduler.current

    @property
    def threads(self) -> list[Thread]:
        return list(self.scheduler.threads.values())

    def run(self, deadline: float | None = None) -> Ending | None:
        """None if the observer stopped the run, which can be resumed.

        `deadline` is a `time.monotonic()` value. Also returns in a forked child, unless `contained` is set.
        """
        self._set_deadline(deadline)
        try:
            self._run_until_stopped()
        except ProcessEnded as ended:
            ending: Ending = ended.args[0]
            self._end(ending)
            return ending
        finally:
            if self.contained and self.is_forked_child:
                os._exit(CANNOT_GO_ON)
        return None

    def take_shortcuts(self, number_of: Callable[[str], int]) -> None:
        """Lets the core check and make some system calls, of whose buffers the observer is then not told."""
        define_shortcuts(number_of, bool(self.paths.sysroot))
        self._has_shortcuts = True

    def snapshot(self) -> Snapshot:
        """Call it before `_core.take_snapshot`. Only the latest snapshot can be restored."""
        from .snapshot import Snapshot

        if self._snapshot:
            self._snapshot.release()
        self._snapshot = Snapshot(self)
        return self._snapshot

    def restore(self, state: Snapshot) -> None:
        """Call it before `_core.restore_snapshot`."""
        state.restore()

    def _set_deadline(self, deadline: float | None) -> None:
        self.scheduler.set_deadline(None if deadline is None else int(min(deadline * NANOSECONDS, 2**62)))

    def _run_until_stopped(self) -> None:
        scheduler, user, calls_made = self.scheduler, self.user, self.calls_made
        run, arguments, set_register = _core.run, _core.syscall_arguments, _core.set_register
        stop_syscall = _core.STOP_SYSCALL
        while True:
            if self.needs_attention or scheduler.is_shared:
                self._attend()
            if self._has_shortcuts and not (
                scheduler.is_shared or self.single_step or self.contained or user.watcher
            ):
                reason = _core.run_with_shortcuts(min(hidden, default=INT_MASK >> 1))
            else:
                reason = run(scheduler.time_slice, self.single_step)
            if reason == stop_syscall:
                number, a, b, c, d, e, f = arguments()
                number &= INT_MASK
                if handler := HANDLERS.get(number):
                    calls_made.add(number)
                    user.call_name = GUEST_NAMES[number]
                    if user.watcher:
                        user.watcher.call_begins(user.call_name, (a, b, c, d, e, f))
                    try:
                        result = handler(self, a, b, c, d, e, f)
                    except _CALL_ERRORS as error:
                        result = _error_result(error)
                    if user.kept:
                        user.kept = []
                else:
                    self.warn_once(f"the system call {GUEST_NAMES.get(number, number)} is not supported")
                    result = -errno.ENOSYS
                if result is None:
                    pass
                elif result >= 0 and not (self.needs_attention or user.watcher):
                    set_register(RAX, result)
                else:
                    self.complete_call(result)
                if self.single_step and self._is_stopped_by(_core.STOP_STEPPED):
                    return
            elif reason == _core.STOP_CALL_INTERRUPTED:
                self.complete_call(RESTART_IF_ASKED)
            elif reason == _core.STOP_INTERRUPTED:
                self.needs_attention = True
            elif self._is_stopped_by(reason):
                return

    def _is_stopped_by(self, reason: int) -> bool:
        if reason in _FAULTS:
            signal_fault(self, reason)
            return False
        if reason == _core.STOP_UNSUPPORTED:
            place = self.observer.describe(_core.get_register(_core.RIP))
            why = (
                "is AVX-512, or an AVX extension that emusan or this processor lacks "
                "(build with -march=x86-64-v3 or lower)"
                if _core.has_avx()
                else "is AVX, which needs the direct engine on a processor that has it "
                "(build with -march=x86-64-v2)"
            )
            raise CannotRun(CANNOT_GO_ON, f"the instruction at {place} {why}")
        if reason == _core.STOP_STEPPED and self.needs_attention:
            self._attend()  # the step is over when its system call is
        return self.observer.stopped(reason) and not (self.contained and self.is_forked_child)

    def _attend(self) -> None:
        scheduler, signals = self.scheduler, self.signals
        while True:
            if self.needs_attention:
                self.needs_attention = False
                signals.collect()
            while not scheduler.choose():
                later = self.on_deadline() if self.on_deadline else None
                if later is None:
                    raise ProcessEnded(Ending(None, None, True))
                self._set_deadline(later)
            thread = scheduler.current
            if thread.interrupted or (thread.pending.bits | signals.pending.bits) & ~thread.mask:
                signals.deliver()
            if not self.needs_attention:
                return

    def complete_call(self, result: int, finish: Finish | None = None) -> None:
        """Gives the current thread the result of its system call."""
        if finish:
            try:
                result = finish(result)
            except _CALL_ERRORS as error:
                result = _error_result(error)
        if self.user.watcher:
            self.user.watcher.call_ends(result)
        if RESTART_UNLESS_HANDLED <= result <= RESTART_IF_ASKED:
            self.current.interrupted = result
            self.needs_attention = self.has_changed = True
        else:
            _core.set_register(RAX, result)
            self.signals.restore_mask()

    def _end(self, ending: Ending) -> None:
        if len(self.scheduler.threads) > 1 or self.current.wait:
            self.has_changed = True
            self.scheduler.interrupt_all()
        if self.vfork:
            self.vfork.publish()
        self.observer.exiting()
        if self.is_forked_child or not self.contained:
            for thread in self.threads:
                self.futexes.abandon(thread)
        if self.contained and self.is_forked_child:
            if ending.exit_code is None:
                self.signals.host.act_by_default(ending.signal or 9)
            os._exit(ending.exit_code or 0)

    def rename(self, thread: Thread, name: bytes) -> None:
        thread.name = name[:15]
        if thread.tid == os.getpid():
            text = host.Buffer(thread.name + b"\0")
            host.call("prctl", _PR_SET_NAME, text.address)

    def warn_once(self, text: str) -> None:
        if text not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.add(text)
            self.observer.warn(text)
