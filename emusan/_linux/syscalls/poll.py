"""poll, select and epoll."""

from __future__ import annotations

import errno
import struct
from collections.abc import Callable
from resource import RLIMIT_NOFILE
from time import monotonic_ns
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import INT_MASK, NANOSECONDS, PROT_WRITE, RESTART_UNLESS_HANDLED, as_int
from ..errors import SyscallError
from ..open_files import guest_descriptors
from ..thread import Finish
from .forwarding import visible
from .registry import syscall
from .signals import read_signal_set

if TYPE_CHECKING:
    from ..process import Process

_MILLISECOND = 10**6
_MICROSECONDS = 10**6
_FD_SETSIZE = 1024
_EPOLL_CTL_DEL = 2
_GUEST_EVENT_SIZE = 12
_MOST_EVENTS = 4096

# Given a timeout in nanoseconds, prepares a host call and the step that passes on its results.
_Prepare = Callable[[int | None], tuple[tuple[int, ...], Finish]]


def _timespec(process: Process, timeout: int | None) -> int:
    if timeout is None:
        return 0
    return process.user.keep(struct.pack("<qq", *divmod(timeout, NANOSECONDS))).address


def _milliseconds(value: int) -> int | None:
    return None if as_int(value) < 0 else as_int(value) * _MILLISECOND


def _wait(
    process: Process,
    prepare: _Prepare,
    timeout: int | None,
    mask: int | None = None,
    remaining: tuple[int, int] = (0, 0),
) -> int | None:
    """`remaining` is where to store the time left, and the units per second of its second field."""
    started = monotonic_ns()
    if timeout == 0 or mask is not None or process.scheduler.is_shared:
        call, finish = prepare(0)
        result = host.call_number(*call)
        if result != -errno.EINTR and (result or (timeout == 0 and mask is None)):
            return finish(result)
    if mask is not None:
        process.signals.set_mask_for_call(mask)
        process.signals.collect()
        if process.signals.is_waiting_for(process.current):
            return RESTART_UNLESS_HANDLED
    call, finish = prepare(timeout)

    def finish_with_time(result: int) -> int:
        address, units = remaining
        if timeout and address and _core.accessible(address, 16, PROT_WRITE) == 16:
            seconds, rest = divmod(max(started + timeout - monotonic_ns(), 0), NANOSECONDS)
            _core.write(address, struct.pack("<qq", seconds, rest * units // NANOSECONDS))
        return finish(result)

    return process.scheduler.blocking_call(call, RESTART_UNLESS_HANDLED, finish_with_time)


def _poll_preparer(process: Process, address: int, count: int) -> _Prepare:
    count &= INT_MASK
    if count > process.limits[RLIMIT_NOFILE][0]:
        raise SyscallError(errno.EINVAL)
    pointer = process.user.pointer(address, 8 * count, True)
    return lambda timeout: ((host.NUMBERS["ppoll"], pointer, count, _timespec(process, timeout), 0, 0), int)


@syscall
def sys_poll(process: Process, address: int, count: int, timeout: int, *_: int) -> int | None:
    return _wait(process, _poll_preparer(process, address, count), _milliseconds(timeout))


@syscall
def sys_ppoll(
    process: Process, address: int, count: int, time: int, signals: int, size: int, *_: int
) -> int | None:
    timeout = process.user.time(time) if time else None
    mask = read_signal_set(process, signals, size) if signals else None
    return _wait(process, _poll_preparer(process, address, count), timeout, mask, (time, NANOSECONDS))


def _select_preparer(process: Process, count: int, addresses: tuple[int, ...]) -> _Prepare:
    count = as_int(count)
    if count > _FD_SETSIZE:
        # Old programs pass getdtablesize(). The kernel stops at its table's end, which our own descriptors
        # have moved far out.
        count = min(count, (max(guest_descriptors(), default=0) + 64) & -64)
    size = max((count + 7) // 8, 0)
    for address in addresses:
        process.user.announce(address, size, True)
    given = {index: _core.read(address, size) for index, address in enumerate(addresses) if address}

    def prepare(timeout: int | None) -> tuple[tuple[int, ...], Finish]:
        sets = {index: process.user.keep(data + bytes(8)) for index, data in given.items()}

        def finish(result: int) -> int:
            for index, buffer in sets.items() if result >= 0 else ():
                # The kernel clears the rest of the last word.
                usable = _core.accessible(addresses[index], (size + 7) & -8, PROT_WRITE)
                _core.write(addresses[index], buffer.read()[: max(size, usable)])
            return result

        pointers = [sets[index].address if index in sets else 0 for index in range(3)]
        return (host.NUMBERS["pselect6"], count, *pointers, _timespec(process, timeout), 0), finish

    return prepare


@syscall
def sys_select(
    process: Process, count: int, reads: int, writes: int, errors: int, time: int, *_: int
) -> int | None:
    timeout = None
    if time:
        seconds, microseconds = process.user.unpack("<qq", time)
        if seconds < 0 or microseconds < 0:
            return -errno.EINVAL
        timeout = min(seconds * NANOSECONDS + microseconds * 1000, 2**62)
    prepare = _select_preparer(process, count, (reads, writes, errors))
    return _wait(process, prepare, timeout, None, (time, _MICROSECONDS))


@syscall
def sys_pselect6(
    process: Process, count: int, reads: int, writes: int, errors: int, time: int, extra: int
) -> int | None:
    timeout = process.user.time(time) if time else None
    signals, size = process.user.unpack("<QQ", extra) if extra else (0, 0)
    mask = read_signal_set(process, signals, size) if signals else None
    prepare = _select_preparer(process, count, (reads, writes, errors))
    return _wait(process, prepare, timeout, mask, (time, NANOSECONDS))


@syscall
def sys_epoll_ctl(process: Process, epoll: int, operation: int, fd: int, address: int, *_: int) -> int:
    event = 0
    if as_int(operation) != _EPOLL_CTL_DEL:
        event = process.user.keep(
            host.epoll_event_to_host(process.user.read(address, _GUEST_EVENT_SIZE))
        ).address
    return host.call("epoll_ctl", visible(epoll), operation, visible(fd), event)


def _epoll_wait(
    process: Process, epoll: int, address: int, count: int, timeout: int | None, signals: int, size: int
) -> int | None:
    mask = read_signal_set(process, signals, size) if signals else None
    if not 0 < as_int(count) <= (2**31 - 1) // _GUEST_EVENT_SIZE:
        # Kernels differ on whether a bad descriptor or a bad count is the error.
        return host.call("epoll_pwait", visible(epoll), 0, 0, 0, 0, 8)
    process.user.announce(address, as_int(count) * _GUEST_EVENT_SIZE, True)
    count = min(as_int(count), _MOST_EVENTS)
    events = process.user.keep(count * host.EPOLL_EVENT_SIZE)

    def finish(result: int) -> int:
        if result > 0:
            _core.write(address, host.epoll_events_to_guest(events.read()[: result * host.EPOLL_EVENT_SIZE]))
        return result

    def prepare(timeout: int | None) -> tuple[tuple[int, ...], Finish]:
        milliseconds = -1 if timeout is None else min(-(-timeout // _MILLISECOND), 2**31 - 1)
        call = (host.NUMBERS["epoll_pwait"], visible(epoll), events.address, count, milliseconds, 0, 8)
        return call, finish

    return _wait(process, prepare, timeout, mask)


@syscall
def sys_epoll_wait(
    process: Process, epoll: int, address: int, count: int, timeout: int, *_: int
) -> int | None:
    return _epoll_wait(process, epoll, address, count, _milliseconds(timeout), 0, 0)


@syscall
def sys_epoll_pwait(
    process: Process, epoll: int, address: int, count: int, timeout: int, *mask: int
) -> int | None:
    return _epoll_wait(process, epoll, address, count, _milliseconds(timeout), *mask)


@syscall
def sys_epoll_pwait2(
    process: Process, epoll: int, address: int, count: int, time: int, *mask: int
) -> int | None:
    return _epoll_wait(process, epoll, address, count, process.user.time(time) if time else None, *mask)
