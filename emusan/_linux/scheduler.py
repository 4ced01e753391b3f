"""Shares the one emulated CPU among the guest's threads, and lets them wait."""

from __future__ import annotations

import errno
import heapq
import itertools
import os
from collections import Counter, deque
from collections.abc import Callable
from time import monotonic_ns
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from . import readiness
from .abi import RESTART_ALWAYS, RESTART_IF_ASKED
from .helpers import Helpers, Job
from .thread import Finish, Thread, Wait

if TYPE_CHECKING:
    from .process import Process

TIME_SLICE = 4_000_000
_RESPITE = 500_000

# Thread ids lie above every real one, and below what a CPU-time clock id can hold.
FIRST_TID = 1 << 22
_TID_COUNT = (1 << 28) - FIRST_TID


class Scheduler:
    def __init__(self, process: Process, first: Thread) -> None:
        self._process = process
        self.deadline: int | None = None
        self.threads_created = 0
        self._slice_end = 0
        self._respite_end = 0  # while timers' signals are postponed
        self._order = itertools.count()
        self.helpers = Helpers()
        self.reset([first], first)

    def reset(self, threads: list[Thread], current: Thread) -> None:
        """Starts again with these threads, none of which waits."""
        self.threads = {thread.tid: thread for thread in threads}
        self.current = current
        self.only: Thread | None = None  # while it lives, a debugger lets no other thread run
        self._runnable = deque(thread for thread in threads if thread is not current)
        self._timers: list[tuple[int, int, Thread, Wait]] = []
        self._jobs: dict[Thread, Job] = {}
        self._jobs_by_descriptor: Counter[int] = Counter()  # by first argument, whatever that is
        self.set_deadline(self.deadline)

    def set_deadline(self, deadline: int | None) -> None:
        self.deadline = deadline
        # Whether something else may need the host thread while the current guest thread runs or waits.
        self.is_shared = deadline is not None or len(self.threads) > 1 or self._respite_end > 0
        self.time_slice = _RESPITE if self._respite_end else TIME_SLICE if self.is_shared else 0

    def begin_respite(self) -> None:
        self._respite_end = monotonic_ns() + _RESPITE
        self.set_deadline(self.deadline)

    def end_respite(self) -> None:
        if self._respite_end:
            self._respite_end = 0
            self.set_deadline(self.deadline)
            self._process.signals.host.postpone(0)

    def new_tid(self) -> int:
        """Differs between processes too, as far as it can: shared mutexes name their owner by it."""
        while True:
            self.threads_created += 1
            tid = FIRST_TID + (os.getpid() * 4096 + self.threads_created) % _TID_COUNT
            if tid not in self.threads:
                return tid

    def add(self, thread: Thread) -> None:
        self.threads[thread.tid] = thread
        self._runnable.append(thread)
        self.set_deadline(self.deadline)

    def remove_current(self) -> None:
        del self.threads[self.current.tid]
        self.only = None
        self.set_deadline(self.deadline)
        self._process.needs_attention = True

    def yield_cpu(self) -> None:
        self._slice_end = 0

    def wait(
        self,
        interrupted: int,
        until: int | None = None,
        timed_out: int = 0,
        finish: Finish | None = None,
        cancel: Callable[[], int | None] | None = None,
    ) -> None:
        """Suspends the current thread's system call; see `Wait`. `until` is a `monotonic_ns` value."""
        thread = self.current
        thread.wait = Wait(interrupted, timed_out, finish, cancel)
        self._process.needs_attention = True
        if until is not None:
            if len(self._timers) > 2 * len(self.threads) + 64:
                self._timers = sorted(timer for timer in self._timers if timer[2].wait is timer[3])
            heapq.heappush(self._timers, (until, next(self._order), thread, thread.wait))
        if interrupted and self._process.signals.is_waiting_for(thread):
            self.interrupt(thread, interrupted)

    def wake(self, thread: Thread, result: int) -> None:
        assert thread.wait
        thread.woken = (result, thread.wait.finish)
        thread.wait = None
        self._runnable.append(thread)

    def interrupt(self, thread: Thread, result: int) -> None:
        """Ends the wait before what it waits for has happened."""
        assert thread.wait
        completed = thread.wait.cancel() if thread.wait.cancel else None
        self.wake(thread, result if completed is None else completed)

    def interrupt_all(self) -> None:
        """Every waiting thread will make its call again."""
        for thread in self.threads.values():
            if thread.wait:
                self.interrupt(thread, RESTART_ALWAYS)

    def may_wait(self, fd: int, writing: bool, size: int | None) -> bool:
        """Whether a transfer needs `blocking_call`. One that already waits could take what is there."""
        return self._jobs_by_descriptor.get(fd, 0) > 0 or readiness.may_wait(fd, writing, size)

    def blocking_call(
        self, call: tuple[int, ...], interrupted: int = RESTART_IF_ASKED, finish: Finish | None = None
    ) -> int | None:
        """Makes a host call that may wait: `call` is its number and arguments. Returns as a handler does."""
        if self.is_shared or not interrupted:
            job = Job(self.current, call, self._process.user.kept[:])
            if self.helpers.start(job):
                self._jobs[self.current] = job
                self._jobs_by_descriptor[call[1]] += 1
                self.wait(interrupted, finish=finish, cancel=lambda: self._cancel(job))
                return None
        if self._process.signals.is_waiting_for(self.current):
            result = _core.NOT_STARTED
        else:
            result = _core.host_syscall(*call)
        if result == _core.NOT_STARTED:
            # The signal came before the call, unless it is the call's own mask that let it in.
            result = RESTART_ALWAYS if self.current.saved_mask is None else interrupted
        elif result == -errno.EINTR:
            result = interrupted or RESTART_ALWAYS
        return finish(result) if finish else result

    def _cancel(self, job: Job) -> int | None:
        self._forget(job)
        return job.cancel()

    def _forget(self, job: Job) -> None:
        del self._jobs[job.thread]
        fd = job.call[1]
        self._jobs_by_descriptor[fd] -= 1
        if not self._jobs_by_descriptor[fd]:
            del self._jobs_by_descriptor[fd]

    def choose(self) -> bool:
        """Gives the CPU to a thread that can run, waiting for one if need be. False at the deadline."""
        while True:
            now = monotonic_ns()
            if self.deadline is not None and now >= self.deadline:
                return False
            if self._respite_end and now >= self._respite_end:
                self.end_respite()
            if self.helpers.finished or (self._timers and self._timers[0][0] <= now):
                self._wake_ready(now)
            thread = self.current
            if self.only and not self.only.wait:
                self.switch_to(self.only)
                return True
            if not self.only and not thread.wait and not thread.woken and thread.tid in self.threads:
                if not self._runnable or now < self._slice_end:
                    return True
                self._runnable.append(thread)
            if self._runnable and not self.only:
                self._slice_end = now + TIME_SLICE
                self._switch(self._runnable.popleft())
                return True
            self.end_respite()
            until = self.deadline
            if self._timers and (until is None or self._timers[0][0] < until):
                until = self._timers[0][0]
            self.helpers.sleep(None if until is None else max(until - now, 0))
            self._process.signals.collect()

    def _wake_ready(self, now: int) -> None:
        while self.helpers.finished:
            job = self.helpers.finished.popleft()
            if self._jobs.get(job.thread) is job:
                self._forget(job)
                self.wake(job.thread, RESTART_ALWAYS if job.result == -errno.EINTR else job.result)
                if job.raised_signal:
                    self._process.signals.post(job.raised_signal, job.thread)
        while self._timers and self._timers[0][0] <= now:
            _, _, thread, wait = heapq.heappop(self._timers)
            if thread.wait is wait:
                self.interrupt(thread, wait.timed_out)

    def switch_to(self, thread: Thread) -> None:
        """Gives the thread the CPU out of turn, for a whole time slice. One that waits goes on waiting."""
        previous = self.current
        if previous.tid in self.threads and not previous.wait and not previous.woken:
            self._runnable.append(previous)
        if not thread.wait:
            self._runnable.remove(thread)
        self._slice_end = monotonic_ns() + TIME_SLICE
        self._switch(thread)

    def _switch(self, thread: Thread) -> None:
        if thread is not self.current:
            self._process.has_changed = True
            self._process.observer.thread_leaving(self.current)
            self.current.saved_cpu = _core.save_cpu()
            assert thread.saved_cpu
            _core.load_cpu(thread.saved_cpu)
            thread.saved_cpu = None
            self.current = thread
            self._process.single_step = thread.is_stepping
            self._process.observer.thread_switched(thread)
        if thread.woken:
            (result, finish), thread.woken = thread.woken, None
            self._process.complete_call(result, finish)

    def settle(self) -> None:
        """Leaves no thread within a system call: those that waited are put back before theirs."""
        self.interrupt_all()
        first = self.current
        for thread in list(self.threads.values()):
            if thread.woken or thread.interrupted:
                self._switch(thread)
                self._process.signals.resume_without_handler()
        if first.tid in self.threads:
            self._switch(first)
        self.reset(list(self.threads.values()), self.current)

    def abandon_waits(self) -> None:
        """Ends every wait for good, noting the descriptors that finished calls have made."""
        self.interrupt_all()
        for thread in self._runnable:
            if thread.woken and thread.woken[1] == self._process.files.note_opened:
                self._process.files.note_opened(thread.woken[0])
