"""Memcheck's text: lines that begin with `==PID==`."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from emusan._report.model import Frame
from emusan._report.style import printable

from .destination import Destination
from .errors import Error
from .settings import Settings
from .suppression_text import suppression_text

AddressOf = Callable[[Frame], int]


def time_since(start: float) -> str:
    """Days, hours, minutes and seconds."""
    minutes, milliseconds = divmod(int((time.monotonic() - start) * 1000), 60_000)
    return f"{minutes // 1440:02}:{minutes // 60 % 24:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def function_name(frame: Frame, settings: Settings) -> str | None:
    return frame.function if settings.demangle else frame.symbol or frame.function


class TextOutput:
    def __init__(
        self, destination: Destination, settings: Settings, start: float, address_of: AddressOf
    ) -> None:
        self._destination, self._settings, self._start = destination, settings, start
        self._address_of = address_of

    def lines(self, lines: Iterable[str], bare: str = "") -> None:
        """`bare` follows them, without the prefix."""
        stamp = time_since(self._start) + " " if self._settings.time_stamp else ""
        text = "".join(f"=={stamp}{os.getpid()}== {printable(line)}\n" for line in lines) + bare
        if text:
            self._destination.open_own_file()
            self._destination.write(text)

    def error(self, error: Error, new_thread: int | None) -> None:
        settings = self._settings
        begin, end, *_ = *settings.error_markers, "", ""
        before = filter(None, (begin, new_thread and f"Thread {new_thread}:"))
        self.lines(
            [*map(str, before), *self.error_lines(error), "", *filter(None, [end])],
            suppression_text(error, settings.num_callers) if settings.gen_suppressions else "",
        )

    def error_lines(self, error: Error) -> Iterator[str]:
        yield error.heading.what
        yield from self.stack_lines(error.stack)
        for note in error.notes:
            yield f" {note.text}"
            yield from self.stack_lines(note.stack)

    def stack_lines(self, stack: Sequence[Frame]) -> Iterator[str]:
        for index, frame in enumerate(stack[: self._settings.num_callers]):
            name = function_name(frame, self._settings) or "???"
            yield f"   {'by' if index else 'at'} 0x{self._address_of(frame):X}: {name}{self._place(frame)}"

    def _place(self, frame: Frame) -> str:
        if not (frame.file and frame.line):
            return f" (in {frame.module})" if frame.module else ""
        path = os.path.normpath(frame.file) if self._settings.fullpath_after else os.path.basename(frame.file)
        marker = next((text for text in self._settings.fullpath_after if text and text in path), None)
        return f" ({path.partition(marker)[2] if marker else path}:{frame.line})"
