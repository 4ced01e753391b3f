"""The resource limits that we enforce ourselves: applied to the host process, they would starve us too."""

from __future__ import annotations

import contextlib
import errno
import os
import resource
from collections.abc import Iterator
from resource import RLIMIT_AS, RLIMIT_DATA, RLIMIT_NOFILE, RLIMIT_STACK
from typing import TYPE_CHECKING

from ..abi import WORD_MASK, as_int, as_long
from ..loading import lowest_stack_address
from ..memory import STACK_TOP
from .forwarding import forward
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

Limits = dict[int, tuple[int, int]]  # soft and hard

_EMULATED = (RLIMIT_STACK, RLIMIT_AS, RLIMIT_DATA, RLIMIT_NOFILE)
_HANDED_OVER = "_EFFSAN_GUEST_LIMITS"
_SPARE_DESCRIPTORS = 96


def inherited_limits() -> Limits:
    handed_over = os.environ.pop(_HANDED_OVER, "").split()
    host_values = [value & WORD_MASK for kind in _EMULATED for value in resource.getrlimit(kind)]
    values = iter(map(int, handed_over) if handed_over else host_values)
    return {kind: (next(values), next(values)) for kind in _EMULATED}


def hand_over(limits: Limits) -> dict[str, str]:
    """The environment in which a new emusan inherits them."""
    return {_HANDED_OVER: " ".join(str(value) for kind in _EMULATED for value in limits[kind])}


def enforce(process: Process) -> None:
    """To be called when `process.limits` has changed."""
    process.memory.own_limit = process.limits[RLIMIT_AS][0]
    most = resource.getrlimit(RLIMIT_NOFILE)[1]
    resource.setrlimit(RLIMIT_NOFILE, (most, most))
    process.files.limit = min(process.limits[RLIMIT_NOFILE][0], max(most - _SPARE_DESCRIPTORS, most // 2))


@contextlib.contextmanager
def applied_to_host(limits: Limits) -> Iterator[None]:
    """For an exec. It may fail, and we could not go on under a hard limit on memory: that stays as it is."""
    before = {kind: resource.getrlimit(kind) for kind in limits}
    try:
        for kind, (soft, hard) in limits.items():
            _try_to_set(kind, soft, hard if kind in (RLIMIT_NOFILE, RLIMIT_STACK) else before[kind][1])
        yield
    finally:
        for kind, (soft, hard) in before.items():
            _try_to_set(kind, soft, hard)


def _try_to_set(kind: int, soft: int, hard: int) -> None:
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(kind, (as_long(soft), as_long(hard)))


def _grow_stack(process: Process, limit: int) -> None:
    stack, low = process.memory.find(STACK_TOP - 1), lowest_stack_address(limit)
    main = process.main_thread
    if stack and low < main.stack_low and process.memory.is_free(low, main.stack_low):
        process.memory.map(stack._replace(start=low, end=main.stack_low))
        main.stack_low = low
        process.observer.thread_switched(process.current)


_on_host = forward("prlimit64 tid i in:16 out:16")


@syscall
def sys_prlimit64(process: Process, pid: int, kind: int, new: int, old: int, *_: int) -> int | None:
    kind, pid = as_int(kind), as_int(pid)
    if kind not in _EMULATED or not (pid in (0, os.getpid()) or pid in process.scheduler.threads):
        return _on_host(process, pid, kind, new, old)
    previous = process.limits[kind]
    if new:
        soft, hard = process.user.unpack("<QQ", new)
        if soft > hard:
            return -errno.EINVAL
        if hard > previous[1] and not _may_raise(kind, hard):
            return -errno.EPERM
        process.limits[kind] = (soft, hard)
        enforce(process)
        if kind == RLIMIT_STACK:
            _grow_stack(process, soft)
    if old:
        process.user.pack("<QQ", old, *previous)
    return 0


def _may_raise(kind: int, hard: int) -> bool:
    soft, most = resource.getrlimit(kind)
    if hard <= most & WORD_MASK:
        return os.geteuid() == 0
    _try_to_set(kind, soft, hard)
    return resource.getrlimit(kind)[1] != most
