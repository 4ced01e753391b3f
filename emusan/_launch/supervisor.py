"""Stands in for the guest before our own parent, and outlives it however it ends."""

import contextlib
import os
import signal
import time
from collections.abc import Collection

from emusan._launch import host
from emusan._launch.guest import become_guest
from emusan._launch.launch import Launch

_SI_KERNEL = 0x80
_SENT_BY_TERMINAL = (
    signal.SIGINT,
    signal.SIGQUIT,
    signal.SIGTSTP,
    signal.SIGTTIN,
    signal.SIGTTOU,
    signal.SIGWINCH,
    signal.SIGHUP,
)
_STOPPED_POLL_SECONDS = 0.2


def start_guest(launch: Launch, ours_alone: Collection[int] = ()) -> int:
    """Forks the guest and returns its pid. From here on, this process takes signals only in `wait_for`."""
    import ctypes  # noqa: F401  (both sides need it, so it is loaded once)

    supervisor = os.getpid()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    # While SIGCHLD is ignored, the kernel discards a child's status.
    on_child = signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if pid := os.fork():
        return pid
    host.prctl(host.PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != supervisor:
        host.leave(-signal.SIGKILL)
    for fd in ours_alone:
        os.close(fd)
    signal.signal(signal.SIGCHLD, on_child)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, signal.valid_signals() - mask)
    become_guest(launch)


def wait_for(guest: int) -> int:
    """Passes signals on to the guest and stops whenever it stops. Returns its wait status."""
    everything = signal.valid_signals()
    while True:
        pid, status = os.waitpid(guest, os.WNOHANG | os.WUNTRACED)
        if pid == 0:
            received = signal.sigwaitinfo(everything)
            if _guest_missed(received, guest):
                with contextlib.suppress(OSError):
                    os.kill(guest, received.si_signo)
        elif os.WIFSTOPPED(status):
            _stop_with(guest, os.WSTOPSIG(status))
        else:
            return status


def _guest_missed(received: signal.struct_siginfo, guest: int) -> bool:
    number = received.si_signo
    if number == signal.SIGCHLD:
        return received.si_code <= 0  # sent by a process, not by the kernel about our child
    if number == signal.SIGCONT:
        return _is_stopped(guest)
    if received.si_code == _SI_KERNEL and number in _SENT_BY_TERMINAL:
        # A terminal signals the whole foreground group, but tells only the session's leader of a hang-up.
        hung_up = number == signal.SIGHUP and os.getsid(0) == os.getpid()
        return hung_up or os.getpgid(guest) != os.getpgrp()
    # What the guest sends to its own process group has reached it already.
    return not host.descends_from(received.si_pid, guest)


def _is_stopped(pid: int) -> bool:
    return host.state_and_parent(pid)[0] in "Tt"


def _stop_with(guest: int, number: int) -> None:
    """Stops, so that a shell sees the job stop. A watcher wakes us if the guest alone is continued."""
    supervisor = os.getpid()
    watcher = os.fork()
    if watcher == 0:
        try:
            while os.getppid() == supervisor:
                time.sleep(_STOPPED_POLL_SECONDS)
                if not _is_stopped(guest):
                    os.kill(supervisor, signal.SIGCONT)
        finally:
            os._exit(0)
    host.raise_by_default(number)
    os.kill(watcher, signal.SIGKILL)
    os.waitpid(watcher, 0)
