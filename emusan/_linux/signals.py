"""The guest's signal actions, masks and queues, and delivery to its threads."""

from __future__ import annotations

import errno
import os
import struct
from time import monotonic_ns
from typing import TYPE_CHECKING, NoReturn

from emusan._shadow_runtime import _core

from . import abi, host, signal_frame
from .abi import RAX, RESTART_ALWAYS, RESTART_IF_ASKED, WORD_MASK, signal_bits
from .ending import Ending, ProcessEnded
from .host_signals import CATCH, DEFAULT, ESSENTIAL, IGNORE, HostSignals
from .signal_frame import SA_NODEFER, SA_RESETHAND, SA_RESTART, Action, Trap
from .thread import PendingSignals, Thread

if TYPE_CHECKING:
    from .process import Process

SI_USER, SI_TIMER, SI_TKILL, SI_KERNEL = 0, -2, -6, 0x80
UNBLOCKABLE = signal_bits(abi.SIGKILL, abi.SIGSTOP)
_HARMLESS = signal_bits(abi.SIGCHLD, abi.SIGCONT, abi.SIGURG, abi.SIGWINCH)
_STOPPING = signal_bits(abi.SIGSTOP, abi.SIGTSTP, abi.SIGTTIN, abi.SIGTTOU)
_CRASHES = signal_bits(abi.SIGSEGV, abi.SIGBUS, abi.SIGILL, abi.SIGFPE, abi.SIGABRT, abi.SIGTRAP, abi.SIGSYS)
_SENT_INFO = struct.Struct("<iii4xiI104x")
_FAULT_INFO = struct.Struct("<iii4xQ104x")
_NO_TRAP = Trap()
_CPU_TIMERS = (abi.SIGVTALRM, abi.SIGPROF)
_LEAST_PROGRESS = 100_000  # nanoseconds between two handlers


def sent_info(number: int, code: int) -> bytes:
    """The siginfo_t of a signal that this process sends."""
    return _SENT_INFO.pack(number, 0, code, os.getpid(), os.getuid())


def _is_self_inflicted(info: bytes) -> bool:
    _, _, code, sender, _ = _SENT_INFO.unpack(info)
    return bool(code <= 0 and code != SI_TIMER and sender == os.getpid())


class Signals:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._scheduler = process.scheduler
        self.host = HostSignals()
        self.pending = PendingSignals()  # sent to the process while every thread blocked them
        self.arriving = b""  # the siginfo_t that the observer is being asked about
        self.ever_awaited = 0
        self.read_by_descriptor = 0
        self._handler_ended = 0
        self._too_frequent = 0
        self.actions = [Action(DEFAULT)] * (abi.SIGRTMAX + 1)
        for number in self.host.inherited_ignored:
            self.actions[number] = Action(IGNORE)
        for number in range(1, abi.SIGRTMAX + 1):
            self.mirror_action(number)
        self._scheduler.current.mask = self.host.inherited_mask
        self.recount_masks()

    def set_action(self, number: int, action: Action) -> None:
        self.actions[number] = action
        self.mirror_action(number)
        if self._is_ignored(number):
            self.pending.discard(signal_bits(number))
            for thread in self._scheduler.threads.values():
                thread.pending.discard(signal_bits(number))

    def mirror_action(self, number: int) -> None:
        handler, flags, _, _ = self.actions[number]
        bit = 1 << (number - 1)
        # A fatal signal is caught too, so that the run can end in good order.
        is_left_to_kernel = handler == DEFAULT and bit & (_HARMLESS | _STOPPING) & ~self.ever_awaited
        is_ignored = handler == IGNORE and not bit & ESSENTIAL
        self.host.set_action(number, handler if is_left_to_kernel or is_ignored else CATCH, flags)

    def _is_ignored(self, number: int) -> bool:
        handler = self.actions[number].handler
        return handler == IGNORE or (handler == DEFAULT and bool(_HARMLESS >> (number - 1) & 1))

    def recount_masks(self) -> None:
        self._mask_users: dict[int, int] = {}
        for thread in self._scheduler.threads.values():
            self._mask_users[thread.mask] = self._mask_users.get(thread.mask, 0) + 1
        self.count_mask(None, None)

    def count_mask(self, old: int | None, new: int | None) -> None:
        """Notes a thread's change of mask. The host blocks what all threads block."""
        users = self._mask_users
        if new is not None:
            users[new] = users.get(new, 0) + 1
        if old is not None:
            users[old] -= 1
            if not users[old]:
                del users[old]
        common = WORD_MASK
        for mask in users:
            common &= mask
        self.host.set_mask(common)

    def set_mask(self, mask: int) -> None:
        thread = self._scheduler.current
        old, thread.mask = thread.mask, mask & ~UNBLOCKABLE
        if old != thread.mask:
            self.count_mask(old, thread.mask)
            if (thread.pending.bits | self.pending.bits) & ~thread.mask:
                self._process.needs_attention = True

    def set_mask_for_call(self, mask: int) -> None:
        """Until the current call returns, or a handler that interrupts it does."""
        self._scheduler.current.saved_mask = self._scheduler.current.mask
        self._process.needs_attention = True
        self.set_mask(mask)

    def restore_mask(self) -> None:
        thread = self._scheduler.current
        if thread.saved_mask is not None:
            self.set_mask(thread.saved_mask)
            thread.saved_mask = None

    def is_waiting_for(self, thread: Thread) -> bool:
        """Whether a signal is due for delivery to the thread."""
        return bool((thread.pending.bits | self.pending.bits) & ~thread.mask or host.arrived_signals)

    def collect(self) -> None:
        """Takes in the signals that have reached the host process."""
        arrived = _core.take_signals()
        if host.arrived_signals:
            arrived[:0] = host.arrived_signals
            host.arrived_signals.clear()
        for info in arrived:
            self.post(info, self._target(info))
            code = _SENT_INFO.unpack(info)[2]
            is_timer = code == SI_TIMER or (code == SI_KERNEL and info[0] in (abi.SIGALRM, *_CPU_TIMERS))
            if is_timer and monotonic_ns() - self._handler_ended < _LEAST_PROGRESS:
                self._too_frequent |= signal_bits(info[0])

    def _target(self, info: bytes) -> Thread | None:
        """The thread that the kernel would have chosen, if it has a preference."""
        number, _, code, timer, _ = _SENT_INFO.unpack(info)
        threads, current = self._scheduler.threads, self._scheduler.current
        if code == SI_TIMER:
            return threads.get(self._process.timers.get(timer, 0))
        is_profiled = number in _CPU_TIMERS and code == SI_KERNEL and not current.mask & signal_bits(number)
        if is_profiled or (number in (abi.SIGPIPE, abi.SIGXFSZ) and _is_self_inflicted(info)):
            return threads.get(current.tid)
        return None

    def end_handler(self, mask: int) -> None:
        """A timer that outruns our delivery would leave the program no time: it is held back for a while."""
        if self._too_frequent:
            self.host.postpone(self._too_frequent)
            self._too_frequent = 0
            self._scheduler.begin_respite()
        self.set_mask(mask)
        self._handler_ended = monotonic_ns()

    def post(self, info: bytes, thread: Thread | None = None) -> bool:
        """Sends a signal to one thread, or to the process. False if too many are queued."""
        number = info[0]
        bit = 1 << (number - 1)
        self._process.needs_attention = self._process.has_changed = True
        if thread is None:
            if not bit & self.host.mask:
                thread = next(
                    (each for each in self._scheduler.threads.values() if not each.mask & bit), None
                )
            if thread is None:
                return self.host.hold(info) == 0 if self.is_read_from_kernel(bit) else self.pending.add(info)
        if thread.mask & bit:
            return thread.pending.add(info)
        if self._is_ignored(number) and not thread.awaited & bit:
            return True
        if thread.wait and (thread.wait.interrupted or self.actions[number].handler == DEFAULT):
            self._scheduler.interrupt(thread, thread.wait.interrupted or RESTART_ALWAYS)
        return thread.pending.add(info)

    def is_read_from_kernel(self, bit: int) -> bool:
        """Whether a signalfd may be waiting for the signal."""
        return bool(bit & self.read_by_descriptor & self.host.mask)

    def take(self, wanted: int) -> bytes | None:
        return self._scheduler.current.pending.take(wanted) or self.pending.take(wanted)

    def deliver(self) -> None:
        """Acts on the signals that the current thread does not block, and settles its interrupted call."""
        thread = self._scheduler.current
        while info := self.take(~thread.mask):
            number, self.arriving = info[0], info
            bit = 1 << (number - 1)
            if self._is_ignored(number) or not (
                number == abi.SIGKILL or self._process.observer.signal_arrived(number)
            ):
                continue
            if self.actions[number].handler != DEFAULT:
                self._enter_handler(info, _NO_TRAP)
            elif not bit & _STOPPING:
                self._die(number, bool(bit & _CRASHES) and _is_self_inflicted(info))
            elif not self._process.contained:
                self.host.act_by_default(number)
        if thread.interrupted:
            self.resume_without_handler()

    def resume_without_handler(self) -> None:
        self._settle_call(restarts=True)
        self.restore_mask()

    def _settle_call(self, restarts: bool) -> None:
        thread = self._scheduler.current
        if thread.interrupted and restarts:
            _core.set_register(_core.RIP, _core.get_register(_core.RIP) - abi.SYSCALL_LENGTH)
        elif thread.interrupted:
            _core.set_register(RAX, -errno.EINTR)
        thread.interrupted = 0

    def force(self, number: int, code: int, address: int, trap: Trap, needed_prot: int = 0) -> None:
        """Delivers the signal for a fault, which can be neither blocked nor ignored."""
        self._process.needs_attention = self._process.has_changed = True
        info = self.arriving = _FAULT_INFO.pack(number, 0, code, 0 if code == SI_KERNEL else address)
        if not self._process.observer.signal_arrived(number):
            return
        fault_address = address if needed_prot else None
        is_blocked = self._scheduler.current.mask >> (number - 1) & 1
        if is_blocked or self.actions[number].handler in (DEFAULT, IGNORE):
            self._die(number, True, fault_address, needed_prot)
        self._enter_handler(info, trap, fault_address, needed_prot)

    def _enter_handler(
        self, info: bytes, trap: Trap, fault_address: int | None = None, needed_prot: int = 0
    ) -> None:
        thread = self._scheduler.current
        number = info[0]
        action = self.actions[number]
        self._settle_call(
            thread.interrupted == RESTART_ALWAYS
            or (thread.interrupted == RESTART_IF_ASKED and bool(action.flags & SA_RESTART))
        )
        return_mask = thread.mask if thread.saved_mask is None else thread.saved_mask
        try:
            signal_frame.push(thread, action, info, return_mask, trap)
        except _core.GuestFault as fault:
            if number == abi.SIGSEGV:
                self._die(number, True, fault_address, needed_prot)
            self.force(abi.SIGSEGV, SI_KERNEL, fault.args[0], trap, abi.PROT_WRITE)
            return
        thread.saved_mask = None
        self.set_mask(thread.mask | action.mask | (0 if action.flags & SA_NODEFER else 1 << (number - 1)))
        if action.flags & SA_RESETHAND:
            self.actions[number] = action._replace(handler=DEFAULT)
            self.mirror_action(number)

    def _die(
        self, number: int, is_crash: bool, fault_address: int | None = None, needed_prot: int = 0
    ) -> NoReturn:
        if is_crash:
            self._process.observer.crashed(number, fault_address, needed_prot)
        raise ProcessEnded(Ending(None, number))
