"""Starts the tracking of uninitialised values, and follows them through system calls."""

from collections.abc import Callable

from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._linux.process import Process
from emusan._shadow_runtime import _core

from .system_calls import SystemCalls


def track_unset_values(process: Process, number_of: Callable[[str], int]) -> None:
    """Before the program has run. `number_of` gives the core's number for a call's name. Raises CannotRun."""
    try:
        is_tracking = _core.track_unset()
    except OSError as error:
        message = f"--uninit cannot reserve its shadow memory: {error.strerror} (is ulimit -v or -d set?)"
        raise CannotRun(CANNOT_GO_ON, message) from None
    if not is_tracking:
        message = "--uninit needs the direct engine: an x86-64 host, without EFFSAN_PORTABLE_ENGINE"
        raise CannotRun(CANNOT_GO_ON, message)
    process.user.watcher = SystemCalls(process, number_of)
