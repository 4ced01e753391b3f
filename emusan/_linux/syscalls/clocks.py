"""Clocks, sleeping and POSIX timers."""

from __future__ import annotations

import errno
import struct
import time
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import NANOSECONDS, RESTART_UNLESS_HANDLED, as_int
from ..errors import SyscallError
from .forwarding import forward
from .registry import Handler, register, syscall

if TYPE_CHECKING:
    from ..process import Process

_CLOCK_GETTIME = host.NUMBERS["clock_gettime"]
_WALL_CLOCKS = (time.CLOCK_REALTIME, time.CLOCK_MONOTONIC, time.CLOCK_BOOTTIME, time.CLOCK_TAI)
_PER_THREAD_CLOCK = 4
_TIMER_ABSTIME = 1
_SIGEV_SIGNAL, _SIGEV_THREAD_ID = 0, 4
_SIGEVENT = struct.Struct("<Qiii44x")


def _host_clock(process: Process, clock: int) -> int:
    """All guest threads share the CPU time of the host thread that runs them."""
    clock = as_int(clock)
    if clock < 0 and clock & _PER_THREAD_CLOCK and ~(clock >> 3) in process.scheduler.threads:
        return time.CLOCK_THREAD_CPUTIME_ID
    return clock


def monotonic_deadline(clock: int, nanoseconds: int) -> int:
    """The monotonic time at which `clock` will show this value, unless it is set meanwhile."""
    if clock == time.CLOCK_MONOTONIC:
        return nanoseconds
    return nanoseconds - time.clock_gettime_ns(clock) + time.monotonic_ns()


@syscall
def sys_clock_gettime(process: Process, clock: int, address: int, *_: int) -> int:
    if clock > 11:
        clock = _host_clock(process, clock)
    return host.call_number(_CLOCK_GETTIME, clock, process.user.pointer(address, 16, True))


@syscall
def sys_clock_getres(process: Process, clock: int, address: int, *_: int) -> int:
    return host.call("clock_getres", _host_clock(process, clock), process.user.pointer(address, 16, True))


_sleep_on_host = forward("clock_nanosleep i i in:16 out:16 | sleeps")


@syscall
def sys_clock_nanosleep(
    process: Process, clock: int, flags: int, request: int, rest: int, *_: int
) -> int | None:
    if as_int(clock) not in _WALL_CLOCKS:
        return _sleep_on_host(process, clock, flags, request, rest)
    nanoseconds = process.user.time(request)
    if flags & _TIMER_ABSTIME:
        until, rest = monotonic_deadline(as_int(clock), nanoseconds), 0
    else:
        until = time.monotonic_ns() + nanoseconds
    process.user.announce(rest, 16, True)

    def finish(result: int) -> int:
        if result and rest:
            _core.write(rest, struct.pack("<qq", *divmod(max(until - time.monotonic_ns(), 0), NANOSECONDS)))
        return result

    process.scheduler.wait(RESTART_UNLESS_HANDLED, until, 0, finish)
    return None


@syscall
def sys_nanosleep(process: Process, request: int, rest: int, *_: int) -> int | None:
    return sys_clock_nanosleep(process, time.CLOCK_MONOTONIC, 0, request, rest)


@syscall
def sys_timer_create(process: Process, clock: int, address: int, result: int, *_: int) -> int:
    event = tid = 0
    if address:
        value, number, kind, named_tid = process.user.unpack(_SIGEVENT.format, address)
        if kind == _SIGEV_THREAD_ID:
            if named_tid not in process.scheduler.threads:
                return -errno.EINVAL
            # The kernel knows nothing of the thread: the signal is routed when it arrives.
            kind, tid = _SIGEV_SIGNAL, named_tid
        if number == _core.TICK_SIGNAL:
            process.warn_once(f"timers cannot send signal {number}, which emusan uses itself")
        event = process.user.keep(_SIGEVENT.pack(value, number, kind, 0)).address
    _core.host_address(result, 4, True)
    created = host.Buffer(4)
    host.checked(host.call("timer_create", _host_clock(process, clock), event, created.address))
    process.user.write(result, created.read())
    process.timers[int.from_bytes(created.read(), "little")] = tid
    return 0


def _own_timer(process: Process, timer: int) -> int:
    """The core has a timer too, which the guest must not touch."""
    if as_int(timer) not in process.timers:
        raise SyscallError(errno.EINVAL)
    return as_int(timer)


def _register_timer_call(line: str) -> None:
    handler: Handler = forward(line)
    register(
        line.split()[0], lambda process, timer, *rest: handler(process, _own_timer(process, timer), *rest)
    )


_register_timer_call("timer_settime i i in:32 out:32")
_register_timer_call("timer_gettime i out:32")
_register_timer_call("timer_getoverrun i")


@syscall
def sys_timer_delete(process: Process, timer: int, *_: int) -> int:
    timer = _own_timer(process, timer)
    del process.timers[timer]
    if timer in process.snapshot_timers:
        return host.call("timer_settime", timer, 0, process.user.keep(32).address, 0)
    return host.call("timer_delete", timer)
