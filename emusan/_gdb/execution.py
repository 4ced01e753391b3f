"""What gdb has asked of the running program: breakpoints, watchpoints, a step, and signals to deliver."""

import struct
from typing import NamedTuple

from emusan._linux import abi
from emusan._linux.process import Process
from emusan._linux.signals import SI_USER, sent_info
from emusan._linux.thread import Thread
from emusan._shadow_runtime import _core

_FAULTS = (abi.SIGSEGV, abi.SIGBUS, abi.SIGILL, abi.SIGFPE)
# glibc cancels threads and changes their user ids with these.
_LIBC_SIGNALS = (abi.SIGRTMIN, abi.SIGRTMIN + 1)


class Action(NamedTuple):
    """How one thread goes on."""

    steps: bool = False
    signal: int = 0
    step_range: range = range(0)  # the step goes on while RIP is in it


def _is_fault(info: bytes) -> bool:
    return info[0] in _FAULTS and struct.unpack_from("<8xi", info)[0] > 0


class Execution:
    def __init__(self, process: Process) -> None:
        self._process = process
        self.breakpoints: set[tuple[int, int]] = set()  # each as its kind in the protocol, and its address
        self.watchpoints: list[tuple[int, int]] = []  # each as its address and size
        self.passed_signals: set[int] = set()
        self.stepper: Thread | None = None
        self.withheld: dict[Thread, bytes] = {}  # the siginfo_t of the last signal that stopped each thread
        self._step_range = range(0)
        self._expected: set[tuple[Thread, int]] = set()  # signals that gdb has itself asked for

    def set_breakpoint(self, kind: int, address: int, is_wanted: bool) -> None:
        if is_wanted != ((kind, address) in self.breakpoints):
            self.breakpoints ^= {(kind, address)}
            (_core.add_breakpoint if is_wanted else _core.remove_breakpoint)(address)

    def breakpoint_kind(self, address: int) -> int | None:
        return next((kind for kind in (0, 1) if (kind, address) in self.breakpoints), None)

    def is_step_over(self) -> bool:
        """After STOP_STEPPED, which comes once a system call has returned or has let another thread run."""
        stepper = self.stepper
        if stepper is None or stepper.wait or stepper not in self._process.threads:
            return False
        if stepper is self._process.current:
            return _core.get_register(_core.RIP) not in self._step_range
        return True

    def lets_pass(self, number: int) -> bool:
        """Whether the current thread gets the signal without gdb being asked."""
        if (key := (self._process.current, number)) in self._expected:
            self._expected.remove(key)
            return True
        return number in self.passed_signals or number in _LIBC_SIGNALS

    def resume(self, actions: dict[Thread, Action], arriving: int) -> bool:
        """Returns whether the signal `arriving`, which stopped the current thread, is to be delivered."""
        process = self._process
        self.stepper = next((thread for thread, action in actions.items() if action.steps), None)
        self._step_range = actions[self.stepper].step_range if self.stepper else range(0)
        for thread in process.threads:
            thread.is_stepping = thread is self.stepper
        process.single_step = process.current.is_stepping
        is_alone = len(actions) == 1 and len(process.threads) > 1
        process.scheduler.only = next(iter(actions)) if is_alone else None
        process.needs_attention = True
        _core.clear_watchpoints()
        for address, size in self.watchpoints:
            _core.add_watchpoint(address, size)

        is_delivered = False
        for thread, action in actions.items():
            if arriving and thread is process.current and action.signal == arriving:
                is_delivered = True
                del self.withheld[thread]
            elif action.signal:
                self._send(thread, action.signal)
        return is_delivered

    def _send(self, thread: Thread, number: int) -> None:
        """gdb passes a signal on late if it has called a function, or run another thread, in between."""
        info = self.withheld.pop(thread, None)
        if info is None or info[0] != number:
            info = sent_info(number, SI_USER)
        self._expected.add((thread, number))
        if not _is_fault(info):  # else the instruction raises it again, and the report has the address
            self._process.signals.post(info, thread)

    def clear(self) -> None:
        for kind, address in list(self.breakpoints):
            self.set_breakpoint(kind, address, False)
        self.watchpoints.clear()
        self.resume({}, 0)
