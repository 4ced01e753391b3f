"""Host threads that make blocking system calls, so that one guest thread's wait does not stall the rest."""

from __future__ import annotations

import _thread
import errno
import os
import struct
import sys
from array import array
from collections import deque
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from . import host
from .abi import NANOSECONDS, SIGPIPE, SIGTTIN, SIGTTOU, WORD_MASK, signal_bits

if TYPE_CHECKING:
    from .thread import Thread

# The kernel stops a background process for using the terminal only if these two are not blocked.
_HELPER_MASK = WORD_MASK ^ signal_bits(_core.TICK_SIGNAL, SIGTTIN, SIGTTOU)
_STACK_SIZE = 256 * 1024
_FUTEX_WAIT_PRIVATE, _FUTEX_WAKE_PRIVATE = 128, 129
_CANCEL_RETRY_SECONDS = 0.001
_SWITCH_SECONDS = 0.001
_CUT_SHORT_BY_SIGPIPE = {host.NUMBERS[name] for name in ("write", "writev", "pwritev2", "splice", "sendfile")}


def _held_lock() -> _thread.LockType:
    lock = _thread.allocate_lock()
    lock.acquire()
    return lock


class Job:
    def __init__(self, thread: Thread, call: tuple[int, ...], kept: object) -> None:
        self.thread = thread
        self.call = call
        self.result = -errno.EINTR
        self.raised_signal: bytes | None = None
        self.host_tid = 0  # until a helper has taken it
        self.done = _held_lock()
        self._kept = kept

    def cancel(self) -> int | None:
        """Ends the call's wait. Returns its result, or None if it had no effect."""
        # Repeated, because the signal is lost if it comes before the call starts.
        while not self.done.acquire(blocking=False):
            host.call("tgkill", os.getpid(), self.host_tid, _core.TICK_SIGNAL)
            if self.done.acquire(timeout=_CANCEL_RETRY_SECONDS):
                break
        return None if self.result == -errno.EINTR else self.result


class _Helper:
    def __init__(self) -> None:
        self.job: Job | None = None
        self.has_work = _held_lock()


class Helpers:
    def __init__(self) -> None:
        self.finished: deque[Job] = deque()
        self._idle: list[_Helper] = []
        self._bell = array("i", [0])
        self._bell_address = self._bell.buffer_info()[0]

    def start(self, job: Job) -> bool:
        """False if the host has no thread to spare."""
        helper = self._idle.pop() if self._idle else self._spawn()
        if helper is None:
            return False
        helper.job = job
        helper.has_work.release()
        return True

    def retire(self) -> None:
        """Ends the helpers once they are idle: each has its own copy of the credentials."""
        retired, self._idle = self._idle, []
        for helper in retired:
            helper.has_work.release()

    def sleep(self, nanoseconds: int | None) -> None:
        """Until a job finishes, a signal arrives or the time has passed."""
        timeout = host.Buffer(struct.pack("<qq", *divmod(nanoseconds or 0, NANOSECONDS)))
        self._bell[0] = 0
        if not self.finished and not host.arrived_signals:
            limit = 0 if nanoseconds is None else timeout.address
            _core.host_syscall(host.NUMBERS["futex"], self._bell_address, _FUTEX_WAIT_PRIVATE, 0, limit)

    def _spawn(self) -> _Helper | None:
        helper = _Helper()
        # A helper that waits for the GIL must have asked for it by the end of the guest's time slice.
        sys.setswitchinterval(_SWITCH_SECONDS)
        mask = host.set_signal_mask(_HELPER_MASK)
        stack_size = _thread.stack_size(_STACK_SIZE)
        try:
            _thread.start_new_thread(self._serve, (helper, self._idle))
        except RuntimeError:
            return None
        finally:
            _thread.stack_size(stack_size)
            host.set_signal_mask(mask)
        return helper

    def _serve(self, helper: _Helper, pool: list[_Helper]) -> None:
        host.set_signal_mask(_HELPER_MASK)  # libc unblocks its own signals in a new thread
        tid = _thread.get_native_id()
        while pool is self._idle or helper.job:
            helper.has_work.acquire()
            job, helper.job = helper.job, None
            if job is None:
                return
            job.host_tid = tid
            job.result = _core.host_syscall(*job.call)
            if job.result == -errno.EPIPE or (job.result > 0 and job.call[0] in _CUT_SHORT_BY_SIGPIPE):
                job.raised_signal = host.take_blocked_signal(signal_bits(SIGPIPE))
            pool.append(helper)
            self.finished.append(job)
            job.done.release()
            self._bell[0] = 1
            _core.host_syscall(host.NUMBERS["futex"], self._bell_address, _FUTEX_WAKE_PRIVATE, 1)
