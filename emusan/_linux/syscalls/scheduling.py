"""Nice values and CPU affinity, which Linux keeps for each thread.

One host thread runs them all, and has the first thread's settings. Those of the others are only remembered.
"""

from __future__ import annotations

import contextlib
import errno
import os
import resource
from typing import TYPE_CHECKING, NamedTuple

from emusan._shadow_runtime import _core

from ..abi import INT_MASK, as_int
from .forwarding import forward
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

_NICE_BASE = 20  # the kernel returns this less the nice value, and RLIMIT_NICE counts likewise

_getpriority, _setpriority = forward("getpriority i tid"), forward("setpriority i tid i")
_getaffinity, _setaffinity = (
    forward("sched_getaffinity tid i out:#1"),
    forward("sched_setaffinity tid i in:#1"),
)
_getcpu = forward("getcpu out:4 out:4")


class Settings(NamedTuple):
    nice: int
    cpus: int  # a bit for each


def of_current(process: Process) -> Settings:
    """What a new thread inherits."""
    return process.scheduling.get(process.current.tid) or Settings(
        os.getpriority(os.PRIO_PROCESS, 0), sum(1 << cpu for cpu in os.sched_getaffinity(0))
    )


def apply_to_child(process: Process) -> None:
    """The thread that forked has become the first."""
    if own := process.scheduling.get(process.current.tid):
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, [cpu for cpu in range(own.cpus.bit_length()) if own.cpus >> cpu & 1])
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, own.nice)
    process.scheduling.clear()


def _remembered(process: Process, who: int, which: int = os.PRIO_PROCESS) -> int | None:
    """The thread's id, if the host does not have its settings."""
    tid = as_int(who) or process.current.tid
    is_thread = as_int(which) == os.PRIO_PROCESS and tid in process.scheduler.threads
    return tid if is_thread and tid in process.scheduling else None


@syscall
def sys_getpriority(process: Process, which: int, who: int, *_: int) -> int | None:
    tid = _remembered(process, who, which)
    return _NICE_BASE - process.scheduling[tid].nice if tid else _getpriority(process, which, who)


@syscall
def sys_setpriority(process: Process, which: int, who: int, nice: int, *_: int) -> int | None:
    if not (tid := _remembered(process, who, which)):
        return _setpriority(process, which, who, nice)
    old, nice = process.scheduling[tid], min(max(as_int(nice), -_NICE_BASE), _NICE_BASE - 1)
    if (
        nice < old.nice
        and os.geteuid()
        and 0 <= resource.getrlimit(resource.RLIMIT_NICE)[0] < _NICE_BASE - nice
    ):
        return -errno.EACCES
    process.scheduling[tid] = old._replace(nice=nice)
    return 0


@syscall
def sys_sched_getaffinity(process: Process, who: int, size: int, mask: int, *_: int) -> int | None:
    length = _getaffinity(process, who, size, mask)
    if length and length > 0 and (tid := _remembered(process, who)):
        _core.write(mask, process.scheduling[tid].cpus.to_bytes(length, "little"))
    return length


@syscall
def sys_sched_setaffinity(process: Process, who: int, size: int, mask: int, *_: int) -> int | None:
    if not (tid := _remembered(process, who)):
        return _setaffinity(process, who, size, mask)
    count = max(os.cpu_count() or 1, max(os.sched_getaffinity(0)) + 1)
    wanted = int.from_bytes(process.user.read(mask, min(size & INT_MASK, (count + 7) // 8)), "little")
    if not (cpus := wanted & (1 << count) - 1):
        return -errno.EINVAL
    process.scheduling[tid] = process.scheduling[tid]._replace(cpus=cpus)
    return 0


@syscall
def sys_getcpu(process: Process, cpu: int, node: int, *_: int) -> int | None:
    result = _getcpu(process, cpu, node)
    if result == 0 and cpu and (own := process.scheduling.get(process.current.tid)):
        is_allowed = own.cpus >> int.from_bytes(_core.read(cpu, 4), "little") & 1
        if not is_allowed:
            _core.write(cpu, (own.cpus.bit_length() - 1).to_bytes(4, "little"))
    return result
