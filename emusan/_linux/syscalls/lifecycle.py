"""System calls that start, end and wait for threads and processes."""

from __future__ import annotations

import contextlib
import errno
import os
from typing import TYPE_CHECKING, NoReturn

from emusan._shadow_runtime import _core

from .. import host
from ..abi import RAX, RSP, SIGCHLD, WORD_MASK, as_int
from ..ending import Ending, ProcessEnded
from ..helpers import Helpers
from ..thread import ExitedThread, PendingSignals, Thread
from ..vfork import Vfork
from . import scheduling
from .forwarding import forward
from .futex import Futexes
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

_CLONE_VM, _CLONE_FS, _CLONE_FILES, _CLONE_SIGHAND, _CLONE_PIDFD = 0x100, 0x200, 0x400, 0x800, 0x1000
_CLONE_VFORK, _CLONE_THREAD, _CLONE_SYSVSEM, _CLONE_SETTLS = 0x4000, 0x10000, 0x40000, 0x80000
_CLONE_PARENT_SETTID, _CLONE_CHILD_CLEARTID, _CLONE_CHILD_SETTID = 0x100000, 0x200000, 0x1000000
_CLONE_DETACHED, _CLONE_UNTRACED, _EXIT_SIGNAL = 0x400000, 0x800000, 0xFF
_ALWAYS_POSSIBLE = (
    _EXIT_SIGNAL | _CLONE_SETTLS | _CLONE_PARENT_SETTID | _CLONE_CHILD_CLEARTID | _CLONE_CHILD_SETTID
) | (_CLONE_DETACHED | _CLONE_UNTRACED | _CLONE_SYSVSEM)
_THREAD_NEEDS = _CLONE_VM | _CLONE_SIGHAND | _CLONE_THREAD
_WNOHANG = 1
_SI_PID = 16
_ROBUST_HEAD_SIZE = 24


def _store_tid(address: int, tid: int) -> None:
    with contextlib.suppress(_core.GuestFault):
        _core.write(address, tid.to_bytes(4, "little"))


def _set_up_child(thread: Thread, flags: int, stack: int, child_tid: int, tls: int) -> None:
    """With the child's registers loaded."""
    _core.set_register(RAX, 0)
    if stack:
        _core.set_register(RSP, stack)
    if flags & _CLONE_SETTLS:
        _core.set_register(_core.FS_BASE, tls)
    if flags & _CLONE_CHILD_SETTID:
        _store_tid(child_tid, thread.tid)
    thread.clear_tid_address = child_tid if flags & _CLONE_CHILD_CLEARTID else 0
    thread.robust_list = 0


def _stack_bounds(process: Process, stack: int) -> tuple[int, int]:
    """Only a guard page shows where a stack ends: the mapping may hold the program's data too."""
    mapping = process.memory.find((stack - 1) & WORD_MASK)
    if mapping is None or mapping.path or mapping.label:
        return stack, stack
    below = process.memory.find(mapping.start - 1)
    return mapping.start if below and not below.prot else stack, stack


@syscall
def sys_clone(
    process: Process, flags: int, stack: int, parent_tid: int, child_tid: int, tls: int, *_: int
) -> int | None:
    flags &= 0xFFFFFFFF
    if flags & _CLONE_THREAD:
        possible = _THREAD_NEEDS | _CLONE_FS | _CLONE_FILES
        if flags & _THREAD_NEEDS != _THREAD_NEEDS:
            return -errno.EINVAL
    else:
        possible = _CLONE_VFORK | _CLONE_PIDFD | (_CLONE_VM if flags & _CLONE_VFORK else 0)
    if unsupported := flags & ~(possible | _ALWAYS_POSSIBLE):
        process.warn_once(f"clone with the flags {unsupported:#x} is not supported")
        return -errno.ENOSYS
    if not flags & _CLONE_THREAD:
        return _fork(process, flags, stack, parent_tid, child_tid, tls)
    thread = Thread(process.scheduler.new_tid(), *_stack_bounds(process, stack), process.current.name)
    thread.mask = process.current.mask
    thread.saved_cpu = _core.save_cpu()
    with thread.loaded():
        _set_up_child(thread, flags, stack, child_tid, tls)
    if flags & _CLONE_PARENT_SETTID:
        _store_tid(parent_tid, thread.tid)
    process.scheduling[thread.tid] = scheduling.of_current(process)
    process.exited_threads.pop(stack, None)
    process.scheduler.add(thread)
    process.signals.count_mask(None, thread.mask)
    return thread.tid


def _fork(
    process: Process, flags: int, stack: int = 0, parent_tid: int = 0, child_tid: int = 0, tls: int = 0
) -> int | None:
    vfork = Vfork(process) if flags & _CLONE_VFORK else None
    process.observer.before_fork()
    # Else a signal for the child could be queued before it has emptied its copy of the parent's queue.
    mask = host.set_signal_mask(WORD_MASK)
    try:
        child = os.fork()
        if child == 0:
            _core.after_fork()
            host.arrived_signals.clear()
    except OSError:
        if vfork:
            vfork.abandon()
        raise
    finally:
        host.set_signal_mask(mask)
    if child == 0:
        _become_child(process)
        if vfork:
            vfork.begin_in_child()
        if not flags & _CLONE_VM:
            process.memory.apply_fork_advice()
        process.vfork = vfork
        _set_up_child(process.current, flags, stack, child_tid, tls)
        if stack:
            process.current.stack_low, process.current.stack_high = _stack_bounds(process, stack)
        process.observer.forked()
        process.observer.thread_switched(process.current)
        return 0
    if process.contained:
        process.children.append(child)
    if flags & _CLONE_PARENT_SETTID:
        _store_tid(parent_tid, child)
    elif flags & _CLONE_PIDFD:
        _store_tid(parent_tid, process.files.note_opened(host.checked(host.call("pidfd_open", child, 0))))
    return vfork.wait_in_parent(child) if vfork else child


def _become_child(process: Process) -> None:
    thread = process.current
    process.threads_left_in_parent += (other for other in process.threads if other is not thread)
    scheduling.apply_to_child(process)
    thread.tid = os.getpid()
    thread.pending, process.signals.pending = PendingSignals(), PendingSignals()
    process.scheduler.helpers = Helpers()
    process.scheduler.reset([thread], thread)
    process.futexes = Futexes(process)
    process.signals.recount_masks()
    process.timers.clear()
    process.snapshot_timers = frozenset()
    process.is_forked_child = True
    if process.vfork:
        process.vfork.disown()


@syscall
def sys_fork(process: Process, *_: int) -> int | None:
    return _fork(process, SIGCHLD)


@syscall
def sys_vfork(process: Process, *_: int) -> int | None:
    return _fork(process, _CLONE_VM | _CLONE_VFORK | SIGCHLD)


@syscall
def sys_exit_group(process: Process, code: int, *_: int) -> NoReturn:
    raise ProcessEnded(Ending(code & 0xFF, None))


@syscall
def sys_exit(process: Process, code: int, *_: int) -> None:
    thread = process.current
    if len(process.scheduler.threads) == 1:
        sys_exit_group(process, code)
    process.futexes.abandon(thread)
    process.scheduling.pop(thread.tid, None)
    if thread.clear_tid_address:
        _store_tid(thread.clear_tid_address, 0)
        with contextlib.suppress(_core.GuestFault):
            process.futexes.wake_one_anywhere(thread.clear_tid_address)
    process.exited_threads[thread.stack_high] = ExitedThread(
        thread.stack_low, thread.stack_high, _core.get_register(_core.FS_BASE), thread.clear_tid_address
    )
    process.scheduler.remove_current()
    process.signals.count_mask(thread.mask, None)
    process.observer.thread_exited(thread)


@syscall
def sys_gettid(process: Process, *_: int) -> int:
    return process.current.tid


@syscall
def sys_set_tid_address(process: Process, address: int, *_: int) -> int:
    process.current.clear_tid_address = address
    return process.current.tid


@syscall
def sys_set_robust_list(process: Process, address: int, size: int, *_: int) -> int:
    if size != _ROBUST_HEAD_SIZE:
        return -errno.EINVAL
    process.current.robust_list = address
    return 0


@syscall
def sys_get_robust_list(process: Process, tid: int, head: int, size: int, *_: int) -> int:
    thread = process.scheduler.threads.get(as_int(tid) or process.current.tid)
    if thread is None:
        return -errno.ESRCH
    process.user.pack("<Q", size, _ROBUST_HEAD_SIZE)
    process.user.pack("<Q", head, thread.robust_list)
    return 0


@syscall
def sys_sched_yield(process: Process, *_: int) -> int:
    process.scheduler.yield_cpu()
    return host.call("sched_yield")


_wait4 = [forward("wait4 i out:4 i out:144" + traits) for traits in (" | blocks", "")]
_waitid = [forward("waitid i i out:128 i out:144" + traits) for traits in (" | blocks", "")]


@syscall
def sys_wait4(process: Process, *arguments: int) -> int | None:
    def finish(child: int) -> int:
        if child > 0:
            process.observer.child_reaped(child)
        return child

    return _wait4[arguments[2] & _WNOHANG](process, *arguments, finish=finish)


@syscall
def sys_waitid(process: Process, *arguments: int) -> int | None:
    def finish(result: int) -> int:
        if result == 0 and arguments[2]:
            process.observer.child_reaped(int.from_bytes(_core.read(arguments[2] + _SI_PID, 4), "little"))
        return result

    return _waitid[arguments[3] & _WNOHANG](process, *arguments, finish=finish)
