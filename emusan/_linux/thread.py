"""One thread of the guest."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from emusan._shadow_runtime import _core

from .abi import SIGRTMIN

_MOST_QUEUED = 65536

# Turns a call's result into the final one. Runs when the thread that made the call has the CPU again.
Finish = Callable[[int], int]


class PendingSignals:
    """Signals that wait for delivery, each as its siginfo_t."""

    def __init__(self) -> None:
        self.bits = 0
        self._queues: dict[int, deque[bytes]] = {}

    def add(self, info: bytes) -> bool:
        """False if the queue is full."""
        number = info[0]
        queue = self._queues.setdefault(number, deque())
        if len(queue) >= _MOST_QUEUED:
            return False
        if number >= SIGRTMIN or not queue:
            queue.append(info)
        self.bits |= 1 << (number - 1)
        return True

    def take(self, wanted: int) -> bytes | None:
        """The oldest of the wanted signals with the lowest number."""
        ready = self.bits & wanted
        if not ready:
            return None
        lowest = ready & -ready
        queue = self._queues[lowest.bit_length()]
        if len(queue) == 1:
            self.bits ^= lowest
        return queue.popleft()

    def discard(self, unwanted: int) -> None:
        while self.take(unwanted):
            pass

    def copy(self) -> PendingSignals:
        twin = PendingSignals()
        if self.bits:
            twin.bits = self.bits
            twin._queues = {number: queue.copy() for number, queue in self._queues.items()}
        return twin


class Wait(NamedTuple):
    """Why a thread is not running."""

    interrupted: int  # the result when a signal ends the wait; 0 if only a fatal one does
    timed_out: int
    finish: Finish | None
    # Stops waiting. Returns the call's result if it turns out to be complete.
    cancel: Callable[[], int | None] | None


class ExitedThread(NamedTuple):
    """Where a thread's memory was. It may since have been unmapped, or put to another use."""

    stack_low: int
    stack_high: int
    thread_pointer: int
    tid_address: int


class Thread:
    def __init__(self, tid: int, stack_low: int, stack_high: int, name: bytes) -> None:
        self.tid = tid
        # Both equal the first stack pointer when its extent is unknown.
        self.stack_low = stack_low
        self.stack_high = stack_high
        self.name = name
        self.saved_cpu: bytes | None = None  # None while the CPU holds its registers
        self.clear_tid_address = 0
        self.robust_list = 0
        self.is_stepping = False

        self.wait: Wait | None = None
        self.woken: tuple[int, Finish | None] | None = None
        self.interrupted = 0  # one of the RESTART_ results, until signals have been delivered

        self.mask = 0
        self.saved_mask: int | None = None  # while a call such as sigsuspend replaces the mask
        self.awaited = 0  # the signals that sigtimedwait accepts
        self.pending = PendingSignals()
        self.alternate_stack = (0, 0, 0)  # address, size and flags

    @contextmanager
    def loaded(self) -> Iterator[None]:
        """Within the block, the core's register functions read and write this thread's registers."""
        if self.saved_cpu is None:
            yield
            return
        running = _core.save_cpu()
        _core.load_cpu(self.saved_cpu)
        try:
            yield
        finally:
            self.saved_cpu = _core.save_cpu()
            _core.load_cpu(running)

    def registers(self) -> list[int]:
        """Indexed as for `_core.get_register`."""
        count = max(_core.RIP, _core.RFLAGS, _core.FS_BASE, _core.GS_BASE) + 1
        with self.loaded():
            return [_core.get_register(index) for index in range(count)]
