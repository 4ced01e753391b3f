"""Sorts replayed inputs by what they did."""

from dataclasses import dataclass, field
from typing import NamedTuple

from emusan._fuzz.result import How
from emusan._report.frames import culprit
from emusan._report.model import Finding, Unchecked


class Input(NamedTuple):
    """Sorts the smallest first."""

    size: int
    path: str


class Verdict(NamedTuple):
    ending: How | None  # None if the input could not be run
    findings: list[Finding]
    detail: str = ""  # the signal, or why it could not be run
    unchecked: tuple[Unchecked, ...] = ()


def bug_key(finding: Finding) -> tuple[object, ...]:
    """Equal for one bug however it was reached: its kind, the program's line, and the member overrun."""
    frame = culprit([frame for frame in finding.stack if frame.module])
    place = frame and ((frame.file, frame.line) if frame.line else (frame.module, frame.offset))
    return finding.kind, place, (finding.member or "").rpartition(".")[2].partition("[")[0]


@dataclass
class Group:
    finding: Finding  # as the smallest input shows it
    smallest: Input
    inputs: list[Input] = field(default_factory=list)


class Groups:
    def __init__(self) -> None:
        self.total = self.clean = 0
        self.timeouts: list[Input] = []
        self.memory_limit: list[Input] = []
        self.killed: dict[Input, str] = {}  # by a signal that is no crash
        self.failed: dict[Input, str] = {}
        self.unchecked: dict[Unchecked, None] = {}
        self._bugs: dict[object, Group] = {}

    @property
    def bugs(self) -> list[Group]:
        """The commonest first."""
        return sorted(
            self._bugs.values(), key=lambda group: (-len(group.inputs), group.smallest, group.finding.message)
        )

    def add(self, given: Input, verdict: Verdict) -> None:
        self.total += 1
        self.unchecked |= dict.fromkeys(verdict.unchecked)
        for key, finding in {bug_key(each): each for each in reversed(verdict.findings)}.items():
            group = self._bugs.setdefault(key, Group(finding, given))
            group.inputs.append(given)
            if given < group.smallest:
                group.finding, group.smallest = finding, given
        if verdict.ending is None:
            self.failed[given] = verdict.detail
        elif verdict.ending == "timeout":
            self.timeouts.append(given)
        elif verdict.ending == "memory-limit":
            self.memory_limit.append(given)
        elif verdict.ending == "signal" and not verdict.findings:
            self.killed[given] = verdict.detail
        else:
            self.clean += not verdict.findings
