"""Writes from inside the guest's process, where a failed write of ours must not disturb it."""

import contextlib
import os
import select
import signal
from collections.abc import Mapping

from emusan._options import Color
from emusan._report.style import Style

_RAISED_BY_WRITE = {signal.SIGPIPE, signal.SIGXFSZ}
_ERASE_LINE = "\r\x1b[K"


def write_all(fd: int, data: bytes) -> None:
    """Raises OSError rather than a signal, and waits if the guest has made the file non-blocking."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _RAISED_BY_WRITE)
    pending_before = signal.sigpending()
    try:
        while data:
            try:
                data = data[os.write(fd, data) :]
            except BlockingIOError:
                writable = select.poll()
                writable.register(fd, select.POLLOUT)
                writable.poll()
    except OSError:
        signal.sigtimedwait(_RAISED_BY_WRITE - pending_before, 0)
        raise
    finally:
        # Not SIG_SETMASK: Python cannot block signals 32 and 33 again, which the guest's libc may have.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _RAISED_BY_WRITE - mask)


def wants_color(choice: Color, fd: int | None, env: Mapping[str, str]) -> bool:
    if choice != "auto":
        return choice == "always"
    return fd is not None and os.isatty(fd) and not env.get("NO_COLOR") and env.get("TERM") != "dumb"


def log_path(pattern: str, pid: int) -> str:
    return "%".join(part.replace("%p", str(pid)) for part in pattern.split("%%"))


def is_per_process(pattern: str) -> bool:
    return log_path(pattern, 1) != log_path(pattern, 2)


class Log:
    """The text report's destination: a descriptor, else a file for each process, else nowhere."""

    def __init__(self, fd: int | None, pattern: str | None = None, color: bool = False) -> None:
        self.pid = os.getpid()
        self._fd = fd
        self._pattern = pattern if fd is None else None
        self._color = color
        self._shows_progress = False

    @property
    def is_shared(self) -> bool:
        return self._pattern is None

    def style(self) -> Style:
        return Style(color=self._color, width=self._terminal_width())

    def write(self, text: str) -> None:
        if self._shows_progress:
            text, self._shows_progress = _ERASE_LINE + text, False
        data = text.encode(errors="backslashreplace")
        with contextlib.suppress(OSError):
            if self._fd is not None:
                write_all(self._fd, data)
            elif self._pattern is not None:
                with open(log_path(self._pattern, self.pid), "ab") as file:
                    write_all(file.fileno(), data)

    def progress(self, text: str | None) -> None:
        width = self._terminal_width()
        if text is not None and width and self._in_foreground():
            self.write(text[: width - 1])
            self._shows_progress = True
        elif self._shows_progress:
            self.write("")

    def erase_line(self) -> None:
        self.write(_ERASE_LINE)

    def _terminal_width(self) -> int | None:
        try:
            return None if self._fd is None else os.get_terminal_size(self._fd).columns or 80
        except OSError:
            return None

    def _in_foreground(self) -> bool:
        try:
            return self._fd is not None and os.tcgetpgrp(self._fd) == os.getpgrp()
        except OSError:
            return False
