"""Saves and restores the state that the C core does not hold. The calls made since say what to put back."""

from __future__ import annotations

import contextlib
import os
import resource
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from . import abi, descriptors, host
from .numbers import GUEST_NUMBERS
from .signals import SI_USER
from .syscalls import limits

if TYPE_CHECKING:
    from .process import Process


def _numbers(names: str) -> frozenset[int]:
    return frozenset(GUEST_NUMBERS[name] for name in names.split())


# These change nothing of ours but file offsets.
_PLAIN = _numbers("""read write readv writev pread64 pwrite64 lseek fstat newfstatat statx stat lstat access
    getpid gettid getuid geteuid getrandom clock_gettime gettimeofday time exit_group""")
_SET_TIMERS = _numbers("alarm setitimer timer_create timer_settime timer_delete")
_SET_LIMITS = _numbers("setrlimit prlimit64")
_SET_FOLDER = _numbers("chdir fchdir")
_UMASK = GUEST_NUMBERS["umask"]
_LIMIT_KINDS = range(16)
_INTERVAL_TIMERS = range(3)


def _timer_setting(name: str, timer: int) -> host.Buffer:
    setting = host.Buffer(32)
    host.call(name, timer, setting.address)
    return setting


class Snapshot:
    def __init__(self, process: Process) -> None:
        self._process = process
        scheduler, signals = process.scheduler, process.signals
        scheduler.settle()
        self._current = scheduler.current
        self._threads = [(thread, vars(thread).copy(), thread.pending.copy()) for thread in process.threads]
        self._threads_created = scheduler.threads_created
        self._memory = process.memory.snapshot()
        self._files = process.files.snapshot()
        self._folder = descriptors.reserve(os.open(".", os.O_PATH))
        self._umask = os.umask(0)
        os.umask(self._umask)
        self._limits = process.limits.copy()
        self._host_limits = [resource.getrlimit(kind) for kind in _LIMIT_KINDS]
        self._actions = signals.actions[:]
        self._pending = signals.pending.copy()
        self._timers = process.timers.copy()
        process.snapshot_timers = frozenset(self._timers)
        self._posix_settings = {timer: _timer_setting("timer_gettime", timer) for timer in self._timers}
        self._interval_settings = [_timer_setting("getitimer", timer) for timer in _INTERVAL_TIMERS]
        settings = [*self._posix_settings.values(), *self._interval_settings]
        self._is_timer_armed = any(any(setting.read()) for setting in settings)
        process.children.clear()
        process.calls_made.clear()
        process.has_changed = self._is_timer_armed

    def release(self) -> None:
        for fd in self._folder, *(saved.copy for saved in self._files.files.values()):
            descriptors.release(fd)

    def restore(self) -> None:
        process = self._process
        calls = process.calls_made
        if process.has_changed or not calls <= _PLAIN:
            self._restore_all(calls)
            process.has_changed = self._is_timer_armed
        elif not calls:
            return
        process.files.restore_offsets(self._files)
        calls.clear()

    def _restore_all(self, calls: set[int]) -> None:
        process = self._process
        process.scheduler.abandon_waits()
        process.memory.restore(self._memory)
        if not calls.isdisjoint(_SET_LIMITS):
            process.limits = self._limits.copy()
            limits.enforce(process)
            for kind, limit in enumerate(self._host_limits):
                with contextlib.suppress(ValueError, OSError):  # a lowered hard limit stays so
                    resource.setrlimit(kind, limit)
        process.files.restore_table(self._files)
        process.naming_files.clear()
        if not calls.isdisjoint(_SET_FOLDER):
            os.fchdir(self._folder)
        if _UMASK in calls:
            os.umask(self._umask)
        if self._is_timer_armed or not calls.isdisjoint(_SET_TIMERS):
            self._restore_timers()
        while process.children:
            _end_child(process.children.pop())
        self._restore_threads()
        self._restore_signals()

    def _restore_timers(self) -> None:
        timers = self._process.timers
        for timer in timers.keys() - self._timers.keys():
            host.call("timer_delete", timer)
        timers.clear()
        timers.update(self._timers)
        for timer, setting in self._posix_settings.items():
            host.call("timer_settime", timer, 0, setting.address, 0)
        for timer, setting in enumerate(self._interval_settings):
            host.call("setitimer", timer, setting.address, 0)

    def _restore_threads(self) -> None:
        process, scheduler = self._process, self._process.scheduler
        running = scheduler.current, scheduler.current.stack_low
        for thread in scheduler.threads.values() if len(scheduler.threads) > 1 else ():
            if all(thread is not saved for saved, _, _ in self._threads):
                process.observer.thread_exited(thread)
        for thread, attributes, pending in self._threads:
            vars(thread).update(attributes)
            thread.pending = pending.copy()
        scheduler.reset([thread for thread, _, _ in self._threads], self._current)
        scheduler.threads_created = self._threads_created
        if running != (self._current, self._current.stack_low):
            process.observer.thread_switched(self._current)

    def _restore_signals(self) -> None:
        signals = self._process.signals
        signals.pending = self._pending.copy()
        self._process.scheduler.end_respite()
        while signals.host.mask and host.take_blocked_signal(signals.host.mask):
            pass
        if signals.actions != self._actions:
            actions, signals.actions = signals.actions, self._actions[:]
            for number, (now, saved) in enumerate(zip(actions, self._actions, strict=True)):
                if now != saved:
                    signals.mirror_action(number)
        signals.recount_masks()
        # What the last run caused is dropped. What someone else sent, such as Ctrl-C, is kept.
        arrived = host.arrived_signals + _core.take_signals()
        host.arrived_signals[:] = [info for info in arrived if _is_from_outside(info)]
        self._process.needs_attention = True


def _is_from_outside(info: bytes) -> bool:
    code, sender = (int.from_bytes(info[start : start + 4], "little") for start in (8, 16))
    return info[0] == abi.SIGINT or (code == SI_USER and sender != os.getpid())


def _end_child(child: int) -> None:
    # Asking first makes sure that the id has not been reaped and given to another process.
    with contextlib.suppress(ChildProcessError):
        if os.waitpid(child, os.WNOHANG)[0] == 0:
            os.kill(child, abi.SIGKILL)
            os.waitpid(child, 0)
