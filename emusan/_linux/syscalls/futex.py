"""Futexes. Those in memory that another process may share go to the host; the rest are queues of threads."""

from __future__ import annotations

import contextlib
import errno
import operator
import time
from collections import OrderedDict
from itertools import islice
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import INT_MASK, RESTART_ALWAYS, RESTART_IF_ASKED, RESTART_UNLESS_HANDLED, WORD_MASK, as_int
from ..errors import SyscallError
from ..thread import Thread
from .clocks import monotonic_deadline
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

_WAIT, _WAKE, _, _REQUEUE, _CMP_REQUEUE, _WAKE_OP, _LOCK_PI, _UNLOCK_PI, _TRYLOCK_PI = range(9)
_WAIT_BITSET, _WAKE_BITSET, _LOCK_PI2 = 9, 10, 13
_PRIVATE, _REALTIME = 128, 256
_WAITERS, _OWNER_DIED, _TID_MASK = 0x80000000, 0x40000000, 0x3FFFFFFF
_ROBUST_LIST_LIMIT = 2048
_SHARED_LOCK_RETRY = 1_000_000
_OPERATIONS = (lambda _, new: new, operator.add, operator.or_, lambda old, bits: old & ~bits, operator.xor)
_COMPARISONS = (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)


def _load(address: int, size: int = 4) -> int:
    return int.from_bytes(_core.read(address & WORD_MASK, size), "little")


def _store(address: int, value: int) -> None:
    _core.write(address, (value & INT_MASK).to_bytes(4, "little"))


class Futexes:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._scheduler = process.scheduler
        self._queues: dict[int, OrderedDict[Thread, int]] = {}  # the waiters, with their bit sets
        self._addresses: dict[Thread, int] = {}

    def is_shared(self, address: int) -> bool:
        mapping = self._process.memory.find(address)
        return mapping is not None and mapping.shared

    def _enqueue(self, thread: Thread, address: int, bits: int) -> None:
        self._queues.setdefault(address, OrderedDict())[thread] = bits
        self._addresses[thread] = address

    def _dequeue(self, thread: Thread) -> None:
        address = self._addresses.pop(thread)
        del self._queues[address][thread]
        if not self._queues[address]:
            del self._queues[address]

    def _waiters(self, address: int, count: int, bits: int = INT_MASK) -> list[Thread]:
        queue = self._queues.get(address)
        return list(islice((each for each, own in queue.items() if own & bits), count)) if queue else []

    def wait(self, address: int, bits: int, until: int | None, interrupted: int) -> None:
        thread = self._scheduler.current
        self._enqueue(thread, address, bits)
        self._scheduler.wait(interrupted, until, -errno.ETIMEDOUT, cancel=lambda: self._dequeue(thread))

    def wake(self, address: int, count: int, bits: int = INT_MASK) -> int:
        woken = self._waiters(address, count, bits)
        for thread in woken:
            self._dequeue(thread)
            self._scheduler.wake(thread, 0)
        return len(woken)

    def wake_one_anywhere(self, address: int) -> None:
        if not self.wake(address, 1) and self.is_shared(address):
            host.call("futex", _core.host_address(address, 4, False), _WAKE, 1)

    def requeue(self, address: int, target: int, count: int) -> int:
        moved = self._waiters(address, count)
        for thread in moved:
            bits = self._queues[address][thread]
            self._dequeue(thread)
            self._enqueue(thread, target, bits)
        return len(moved)

    def lock(self, address: int, until: int | None, only_try: bool, is_shared: bool) -> int | None:
        """FUTEX_LOCK_PI. There are no priorities to inherit."""
        word, tid = _load(address), self._scheduler.current.tid
        owner = word & _TID_MASK
        if owner == tid:
            return -errno.EDEADLK
        # Between processes only the kernel can take the word atomically; it is then ours to rewrite.
        if not owner and not (
            is_shared and host.call("futex", _core.host_address(address, 4, True), _TRYLOCK_PI)
        ):
            _store(address, tid | word & _OWNER_DIED | (_WAITERS if address in self._queues else 0))
            return 0
        if only_try:
            return -errno.EAGAIN
        if is_shared:
            # The kernel does not know the owner's id, so it cannot be asked to wait for it.
            now = time.monotonic_ns()
            if until is not None and now >= until:
                return -errno.ETIMEDOUT
            self._scheduler.wait(RESTART_ALWAYS, now + _SHARED_LOCK_RETRY, RESTART_ALWAYS)
        elif owner not in self._scheduler.threads:
            return -errno.ESRCH
        else:
            _store(address, word | _WAITERS)
            self.wait(address, INT_MASK, until, RESTART_ALWAYS)
        return None

    def unlock(self, address: int, flags: int = 0) -> None:
        """Hands a priority-inheriting lock to the first waiter."""
        waiters = self._waiters(address, 1)
        _store(address, flags | (waiters[0].tid | _WAITERS if waiters else 0))
        self.wake(address, 1)

    def abandon(self, thread: Thread) -> None:
        """Marks the robust mutexes that a dying thread holds, and wakes a waiter of each."""
        head = thread.robust_list
        if not head:
            return
        with contextlib.suppress(_core.GuestFault):
            entry, offset, pending = _load(head, 8), _load(head + 8, 8), _load(head + 16, 8)
            for _ in range(_ROBUST_LIST_LIMIT):
                if entry & ~1 == head:
                    break
                following = _load(entry & ~1, 8)
                if entry != pending:
                    self._abandon_one(thread, entry, offset)
                entry = following
            if pending:
                self._abandon_one(thread, pending, offset)

    def _abandon_one(self, thread: Thread, entry: int, offset: int) -> None:
        address = ((entry & ~1) + offset) & WORD_MASK
        word = _load(address)
        if word & _TID_MASK != thread.tid:
            return
        if entry & 1:
            self.unlock(address, _OWNER_DIED)
        else:
            _store(address, word & _WAITERS | _OWNER_DIED)
            self.wake_one_anywhere(address)


def _wake_operation(
    futexes: Futexes, address: int, count: int, other: int, other_count: int, code: int
) -> int:
    operation, comparison = code >> 28 & 7, code >> 24 & 15
    operand, compared = (((code >> shift & 0xFFF) ^ 0x800) - 0x800 for shift in (12, 0))
    if operation >= len(_OPERATIONS) or comparison >= len(_COMPARISONS):
        return -errno.ENOSYS
    old = as_int(_load(other))
    _store(other, _OPERATIONS[operation](old, 1 << (operand & 31) if code >> 31 & 1 else operand))
    woken = futexes.wake(address, max(count, 1))
    return woken + (
        futexes.wake(other, max(other_count, 1)) if _COMPARISONS[comparison](old, compared) else 0
    )


def _on_host(process: Process, command: int, arguments: list[int]) -> int | None:
    arguments[0] = _core.host_address(arguments[0], 4, False)
    if command in (_WAIT, _WAIT_BITSET):
        interrupted = RESTART_UNLESS_HANDLED if arguments[3] else RESTART_IF_ASKED
        arguments[3:5] = process.user.pointer(arguments[3], 16, False), 0
        return process.scheduler.blocking_call((host.NUMBERS["futex"], *arguments), interrupted)
    uses_other = command in (_REQUEUE, _CMP_REQUEUE, _WAKE_OP)
    arguments[4] = _core.host_address(arguments[4], 4, command == _WAKE_OP) if uses_other else 0
    return host.call("futex", *arguments)


def _deadline(process: Process, operation: int, timeout: int) -> int | None:
    if not timeout:
        return None
    nanoseconds = process.user.time(timeout)
    if operation & ~_PRIVATE == _WAIT:
        return time.monotonic_ns() + nanoseconds
    is_realtime = operation & _REALTIME or operation & ~_PRIVATE == _LOCK_PI
    return monotonic_deadline(time.CLOCK_REALTIME if is_realtime else time.CLOCK_MONOTONIC, nanoseconds)


@syscall
def sys_futex(
    process: Process, address: int, operation: int, value: int, timeout: int, other: int, extra: int
) -> int | None:
    futexes, operation = process.futexes, operation & INT_MASK
    command = operation & ~(_PRIVATE | _REALTIME)
    if operation & _REALTIME and command not in (_WAIT_BITSET, _LOCK_PI2):
        return -errno.ENOSYS
    bits = extra & INT_MASK if command in (_WAIT_BITSET, _WAKE_BITSET) else INT_MASK
    if address % 4 or not bits:
        return -errno.EINVAL
    is_shared = not operation & _PRIVATE and futexes.is_shared(address)
    if command in (_LOCK_PI, _LOCK_PI2, _TRYLOCK_PI):
        until = _deadline(process, operation, timeout * (command != _TRYLOCK_PI))
        return futexes.lock(address, until, command == _TRYLOCK_PI, is_shared)
    if command == _UNLOCK_PI:
        if _load(address) & _TID_MASK != process.current.tid:
            return -errno.EPERM
        futexes.unlock(address)
        return 0
    if command not in (_WAIT, _WAIT_BITSET, _WAKE, _WAKE_BITSET, _REQUEUE, _CMP_REQUEUE, _WAKE_OP):
        process.warn_once(f"futex operation {command} is not supported")
        raise SyscallError(errno.ENOSYS)
    if is_shared:
        return _on_host(process, command, [address, operation, value, timeout, other, extra])
    if command in (_WAKE, _WAKE_BITSET):
        return futexes.wake(address, max(as_int(value), 1), bits)
    if command in (_WAIT, _WAIT_BITSET):
        until = _deadline(process, operation, timeout)
        if _load(address) != value & INT_MASK:
            return -errno.EAGAIN
        futexes.wait(address, bits, until, RESTART_UNLESS_HANDLED if timeout else RESTART_IF_ASKED)
        return None
    count, other_count = as_int(value), as_int(timeout)
    if command == _WAKE_OP:
        return _wake_operation(futexes, address, count, other, other_count, extra)
    if count < 0 or other_count < 0 or other % 4:
        return -errno.EINVAL
    if command == _CMP_REQUEUE and _load(address) != extra & INT_MASK:
        return -errno.EAGAIN
    return futexes.wake(address, count) + futexes.requeue(address, other, other_count)
