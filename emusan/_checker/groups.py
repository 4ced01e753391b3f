"""Tells a new finding from a repeat, and passes both on to the reporter."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from emusan._report.model import Finding, Frame
from emusan._report.reporter import Reporter
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.protocol import REPORTED_DEPTH, WHOLE_STACK

# As in Memcheck.
_TELLING_FRAMES = 4
_SHOWN_FRAMES = 4 * REPORTED_DEPTH  # with those that are inlined


class Group(NamedTuple):
    number: int
    depth: int  # how many of the stack's addresses made it this group
    is_news: bool  # it is the first, and not suppressed


def telling_frames(stack: Sequence[Frame]) -> tuple[list[Frame], int]:
    """The innermost frames that are the program's own, and how many of the stack's frames reach them."""
    from emusan._report.frames import is_library

    own = [index for index, frame in enumerate(stack) if not is_library(frame)][:_TELLING_FRAMES]
    count = own[-1] + 1 if len(own) == _TELLING_FRAMES else len(stack)
    return [stack[index] for index in own] or list(stack[:_TELLING_FRAMES]), count


def place_of(frame: Frame) -> tuple[object, ...]:
    """One line is one place, however many instructions it has."""
    return frame.module, frame.file, frame.line or frame.offset


class Groups:
    def __init__(self, reporter: Reporter, has_suppressions: bool) -> None:
        self.last_finding: Finding | None = None
        self.total = 0  # of the findings that are not suppressed
        self._reporter, self._has_suppressions = reporter, has_suppressions
        self._numbers: dict[tuple[object, ...], int] = {}
        self._handles: list[int | None] = []
        self._counted: set[int] = set()  # the numbers of those that are not suppressed

    def add(self, finding: Finding) -> Group:
        frames, count = telling_frames(finding.stack)
        depth = min(1 + sum(not each.inlined for each in finding.stack[: count - 1]), REPORTED_DEPTH)
        # Suppressions come first, or one caller's would hide the same line's bug for another.
        is_suppressed = self._has_suppressions and self._reporter.suppresses(finding)
        if self._has_suppressions and not (
            is_suppressed
            and self._reporter.suppresses(dataclasses.replace(finding, stack=finding.stack[:count]))
        ):
            depth = WHOLE_STACK
        expected_type = finding.expected_type if finding.kind.startswith("type") else None
        key = (finding.kind, *map(place_of, frames), expected_type, finding.actual_type, is_suppressed)
        if key in self._numbers:
            self._repeat(self._numbers[key], 1)
            return Group(self._numbers[key], depth, False)
        if not is_suppressed:
            finding = dataclasses.replace(finding, stack=finding.stack[:_SHOWN_FRAMES])
        number = self._numbers[key] = len(self._handles)
        self._handles.append(None)
        self._handles[number] = self._reporter.report(finding)
        is_news = self._handles[number] is not None and not is_suppressed
        if is_news:
            self._counted.add(number)
            self.total += 1
        self.last_finding = finding if is_news else self.last_finding
        return Group(number, depth, is_news)

    def _repeat(self, number: int, times: int) -> None:
        self.total += times * (number in self._counted)
        self._reporter.repeated(self._handles[number], times)

    def flush(self) -> None:
        while repeats := _core.take_repeats():
            self._repeat(*repeats)

    def forget(self) -> None:
        self.total = 0
        self._numbers.clear()
        self._handles.clear()
        self._counted.clear()
