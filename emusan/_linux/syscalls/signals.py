"""System calls that send, mask, handle and wait for signals."""

from __future__ import annotations

import errno
import os
from time import monotonic_ns
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import abi, host, signal_frame
from ..abi import RESTART_UNLESS_HANDLED, RSP, as_int, signal_numbers
from ..errors import SyscallError
from ..signal_frame import SS_AUTODISARM, SS_DISABLE, SS_ONSTACK, Action, Trap
from ..signals import SI_KERNEL, SI_TKILL, SI_USER, UNBLOCKABLE, sent_info
from ..thread import Thread
from .forwarding import forward
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

_SIG_BLOCK, _SIG_UNBLOCK, _SIG_SETMASK = range(3)
_KNOWN_ACTION_FLAGS = 0xDC000807
_MINSIGSTKSZ = 2048
_STACK_T = "<QI4xQ"


def read_signal_set(process: Process, address: int, size: int) -> int:
    if size != 8:
        raise SyscallError(errno.EINVAL)
    return int.from_bytes(process.user.read(address, 8), "little") & ~UNBLOCKABLE


@syscall
def sys_rt_sigaction(process: Process, number: int, new: int, old: int, size: int, *_: int) -> int:
    number = as_int(number)
    if size != 8 or not 1 <= number <= abi.SIGRTMAX or (new and UNBLOCKABLE >> (number - 1) & 1):
        return -errno.EINVAL
    previous = process.signals.actions[number]
    if new:
        handler, flags, restorer, mask = process.user.unpack("<4Q", new)
        process.signals.set_action(
            number, Action(handler, flags & _KNOWN_ACTION_FLAGS, restorer, mask & ~UNBLOCKABLE)
        )
    if old:
        process.user.pack("<4Q", old, *previous)
    return 0


@syscall
def sys_rt_sigprocmask(process: Process, how: int, new: int, old: int, size: int, *_: int) -> int:
    previous = process.current.mask
    if size != 8:
        return -errno.EINVAL
    if new:
        given = read_signal_set(process, new, size)
        masks = {_SIG_BLOCK: previous | given, _SIG_UNBLOCK: previous & ~given, _SIG_SETMASK: given}
        if as_int(how) not in masks:
            return -errno.EINVAL
        process.signals.set_mask(masks[as_int(how)])
    if old:
        process.user.pack("<Q", old, previous)
    return 0


@syscall
def sys_rt_sigreturn(process: Process, *_: int) -> None:
    try:
        mask, stack = signal_frame.pop()
    except _core.GuestFault:
        process.signals.force(abi.SIGSEGV, SI_KERNEL, 0, Trap())
        return
    process.signals.end_handler(mask)
    _set_alternate_stack(process.current, *stack)


def _set_alternate_stack(thread: Thread, base: int, size: int, flags: int) -> int:
    mode = flags & ~SS_AUTODISARM
    if signal_frame.alternate_stack_state(thread, _core.get_register(RSP)) == SS_ONSTACK:
        return -errno.EPERM
    if mode not in (0, SS_ONSTACK, SS_DISABLE):
        return -errno.EINVAL
    if mode != SS_DISABLE and size < _MINSIGSTKSZ:
        return -errno.ENOMEM
    thread.alternate_stack = (0, 0, 0) if mode == SS_DISABLE else (base, size, flags & SS_AUTODISARM)
    return 0


@syscall
def sys_sigaltstack(process: Process, new: int, old: int, *_: int) -> int:
    thread = process.current
    old_base, old_size, _flags = thread.alternate_stack
    state = signal_frame.alternate_stack_state(thread, _core.get_register(RSP))
    if new:
        base, flags, size = process.user.unpack(_STACK_T, new)
        host.checked(_set_alternate_stack(thread, base, size, flags))
    if old:
        process.user.pack(_STACK_T, old, old_base, state, old_size)
    return 0


@syscall
def sys_rt_sigpending(process: Process, address: int, size: int, *_: int) -> int:
    if size > 8:
        return -errno.EINVAL
    signals, thread = process.signals, process.current
    pending = (signals.pending.bits | thread.pending.bits | signals.host.held()) & thread.mask
    process.user.write(address, pending.to_bytes(8, "little")[:size])
    return 0


@syscall
def sys_pause(process: Process, *_: int) -> None:
    process.scheduler.wait(RESTART_UNLESS_HANDLED)


@syscall
def sys_rt_sigsuspend(process: Process, address: int, size: int, *_: int) -> None:
    process.signals.set_mask_for_call(read_signal_set(process, address, size))
    process.scheduler.wait(RESTART_UNLESS_HANDLED)


@syscall
def sys_rt_sigtimedwait(
    process: Process, address: int, info_address: int, timeout: int, size: int, *_: int
) -> int | None:
    signals, thread = process.signals, process.current
    wanted = read_signal_set(process, address, size)
    until = monotonic_ns() + process.user.time(timeout) if timeout else None
    mask = thread.mask
    process.user.announce(info_address, 128, True)

    def accept(info: bytes) -> int:
        if info_address:
            _core.write(info_address, info)
        return info[0]

    def finish(result: int) -> int:
        thread.awaited = 0
        signals.set_mask(mask)
        info = signals.take(wanted)
        return accept(info) if info else result

    if ready := signals.take(wanted) or host.take_blocked_signal(wanted & signals.host.mask):
        return accept(ready)
    added, signals.ever_awaited = wanted & ~signals.ever_awaited, signals.ever_awaited | wanted
    for number in signal_numbers(added):
        signals.mirror_action(number)
    thread.awaited = wanted
    signals.set_mask(mask & ~wanted)
    process.scheduler.wait(RESTART_UNLESS_HANDLED, until, -errno.EAGAIN, finish)
    return None


def _send_to_self(process: Process, tid: int | None, number: int, info: bytes) -> int:
    signals, number = process.signals, as_int(number)
    thread = None if tid is None else process.scheduler.threads.get(as_int(tid))
    if tid is not None and thread is None:
        return -errno.ESRCH if as_int(tid) > 0 else -errno.EINVAL
    if not 0 <= number <= abi.SIGRTMAX:
        return -errno.EINVAL
    if number == 0:
        return 0
    info = number.to_bytes(4, "little") + info[4:]
    if signals.is_read_from_kernel(1 << (number - 1)):
        return signals.host.hold(info)
    return 0 if signals.post(info, thread) else -errno.EAGAIN


@syscall
def sys_kill(process: Process, pid: int, number: int, *_: int) -> int:
    if as_int(pid) == os.getpid() or as_int(pid) in process.scheduler.threads:
        return _send_to_self(process, None, number, sent_info(0, SI_USER))
    process.needs_attention = True
    return host.call("kill", pid, number)


@syscall
def sys_tkill(process: Process, tid: int, number: int, *_: int) -> int:
    if as_int(tid) in process.scheduler.threads:
        return _send_to_self(process, tid, number, sent_info(0, SI_TKILL))
    return host.call("tkill", tid, number)


@syscall
def sys_tgkill(process: Process, pid: int, tid: int, number: int, *_: int) -> int:
    if as_int(pid) == os.getpid():
        return _send_to_self(process, tid, number, sent_info(0, SI_TKILL))
    return host.call("tgkill", pid, tid, number)


_queue_to_process = forward("rt_sigqueueinfo i i in:128")
_queue_to_thread = forward("rt_tgsigqueueinfo i i i in:128")
_signalfd = forward("signalfd4 fd in:8 n i | opens")


@syscall
def sys_rt_sigqueueinfo(process: Process, pid: int, number: int, info: int, *_: int) -> int | None:
    if as_int(pid) == os.getpid():
        return _send_to_self(process, None, number, process.user.read(info, 128))
    return _queue_to_process(process, pid, number, info)


@syscall
def sys_rt_tgsigqueueinfo(
    process: Process, pid: int, tid: int, number: int, info: int, *_: int
) -> int | None:
    if as_int(pid) == os.getpid():
        return _send_to_self(process, tid, number, process.user.read(info, 128))
    return _queue_to_thread(process, pid, tid, number, info)


@syscall
def sys_signalfd4(process: Process, fd: int, address: int, size: int, flags: int, *_: int) -> int | None:
    signals = process.signals
    signals.read_by_descriptor |= read_signal_set(process, address, size)
    while info := signals.take(signals.read_by_descriptor & signals.host.mask):
        signals.host.hold(info)
    return _signalfd(process, fd, address, size, flags)
