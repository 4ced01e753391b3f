"""How our own process begins and ends, and the processes around it."""

import contextlib
import fcntl
import os
import resource
import signal
import sys
from collections.abc import Callable, Collection
from typing import NoReturn

from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._report.output import write_all
from emusan._report.style import message_line

PR_SET_PDEATHSIG = 1
PR_SET_DUMPABLE = 4
PR_SET_CHILD_SUBREAPER = 36


def run_command(body: Callable[[], int]) -> NoReturn:
    """Ends the process with the status that `body` returns. An exception becomes one line."""
    try:
        status = body()
    except SystemExit as request:
        status = request.code if isinstance(request.code, int) else 0
    except KeyboardInterrupt:
        status = -signal.SIGINT
    except Exception as error:
        status, message = describe_failure(error)
        complain(message)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError):
            stream.flush()
    leave(status)


def describe_failure(error: BaseException) -> tuple[int, str]:
    if isinstance(error, CannotRun):
        return error.status, error.message
    if isinstance(error, MemoryError):
        return CANNOT_GO_ON, "out of memory"
    message = f"internal error: {type(error).__name__}: {error}"
    if not os.environ.get("EFFSAN_DEBUG"):
        return CANNOT_GO_ON, f"{message} (EFFSAN_DEBUG=1 shows where)"
    import traceback

    with contextlib.suppress(OSError):
        write_all(2, "".join(traceback.format_exception(error)).encode(errors="backslashreplace"))
    return CANNOT_GO_ON, message


def complain(message: str) -> None:
    with contextlib.suppress(OSError):
        write_all(2, message_line(message).encode())


def leave(status: int) -> NoReturn:
    """Exits, or dies by the signal `-status`, without the cost of Python's own clean-up."""
    if status >= 0:
        os._exit(status)
    # A core file would hold the emulator and its huge mappings, and nothing that gdb could use.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    prctl(PR_SET_DUMPABLE, 0)
    raise_by_default(-status)
    os._exit(128 - status)


def raise_by_default(number: int) -> None:
    with contextlib.suppress(OSError):
        signal.signal(number, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])
    os.kill(os.getpid(), number)
    signal.pthread_sigmask(signal.SIG_BLOCK, mask & {number})


def prctl(option: int, value: int) -> None:
    import ctypes

    ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def undo_python_signal_setup(ignored: Collection[int] = ()) -> None:
    """The guest inherits our dispositions, and Python's start-up changes three of them."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    for number in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)


def ignored_signals() -> list[int]:
    """As the kernel has them: Python does not know of what C code has set."""
    with contextlib.suppress(OSError), open("/proc/self/status", "rb") as status:
        for line in status:
            if line.startswith(b"SigIgn:"):
                return [number for number in range(1, 65) if int(line[7:], 16) >> (number - 1) & 1]
    return []


def above_standard_streams(fd: int) -> int:
    """Moves a descriptor of ours, which would otherwise take the place of a closed standard stream."""
    moved = fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, 3)
    os.close(fd)
    return moved


def close_all_except(kept: Collection[int]) -> None:
    try:
        descriptors = [int(name) for name in os.listdir("/proc/self/fd")]
    except OSError:
        descriptors = list(range(256))
    for fd in descriptors:
        if fd not in kept:
            with contextlib.suppress(OSError):
                os.close(fd)


def state_and_parent(pid: int) -> tuple[str, int]:
    """The state's letter as `ps` shows it; ("X", 0) for a process that is gone."""
    try:
        with open(f"/proc/{pid}/stat", "rb") as file:
            state, parent = file.read().rpartition(b")")[2].split()[:2]
    except (OSError, ValueError):
        return "X", 0
    return state.decode(), int(parent)


def descends_from(pid: int, ancestor: int) -> bool:
    while pid > 1 and pid != ancestor:
        pid = state_and_parent(pid)[1]
    return pid == ancestor
