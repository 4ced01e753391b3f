"""The reporter for repeated runs: it keeps the findings of the current one."""

import dataclasses
import os
from collections.abc import Callable, Sequence

from emusan._linux import descriptors
from emusan._report.journal import Journal, create_journal, finding_key
from emusan._report.json_format import finding_to_json
from emusan._report.model import Excused, Finding, Frame, Unchecked
from emusan._report.reporter import StopRun


class Collector:
    def __init__(self, suppression_files: list[tuple[str, str]]) -> None:
        self.stops_at_findings = False
        self.notes: list[str | Unchecked] = []
        self.library_host: str | None = None  # a program of ours, about which there is nothing to say
        self.on_fork: Callable[[], None] = lambda: None
        self.counts: dict[int, int] = {}  # in this run, by handle
        self._groups: list[Finding] = []  # by handle
        self._is_child = False
        self._unchecked: set[Unchecked] = set()
        self._children_fd = descriptors.reserve(create_journal())
        self._is_suppressed: Callable[[Finding], bool] = lambda finding: False
        if suppression_files:
            from emusan._report.suppressions import Suppressions

            self._is_suppressed = Suppressions(suppression_files).matches

    def take(self, has_forked: bool) -> list[Finding]:
        """The findings since the last call, with those of forked children."""
        if not self.counts and not has_forked:
            return []
        for handle, count in self.counts.items() if has_forked else ():
            self._tell_parent(handle, count)
        if has_forked:
            journal = Journal(self._children_fd)
            journal.read()
            journal.release_held()
            os.ftruncate(self._children_fd, 0)
            findings = journal.findings
        else:
            findings = [self._counted(handle, count) for handle, count in self.counts.items()]
        self.counts.clear()
        return findings

    def forget(self) -> None:
        """The checker starts its groups afresh at each snapshot and restore."""
        self._groups.clear()
        self.counts.clear()

    def _counted(self, handle: int, count: int) -> Finding:
        return dataclasses.replace(self._groups[handle], count=count)

    def _tell_parent(self, handle: int, count: int) -> None:
        finding = self._counted(handle, count)
        Journal(self._children_fd).append("finding", finding_key(finding), finding_to_json(finding))

    def report(self, finding: Finding) -> int | None:
        # A block with no stack is one of the script's, which the program need not point to.
        if self._is_suppressed(finding) or (finding.kind == "leak" and not finding.stack):
            return None
        self._groups.append(_without_our_frames(finding))
        self.repeated(len(self._groups) - 1, finding.count)
        return len(self._groups) - 1

    def suppresses(self, finding: Finding) -> bool:
        return self._is_suppressed(finding)

    def excused(self, accesses: Excused) -> None:
        pass

    def repeated(self, handle: int | None, times: int) -> None:
        if handle is None:
            return
        if self._is_child:
            self._tell_parent(handle, times)
            return
        is_first = not self.counts
        self.counts[handle] = self.counts.get(handle, 0) + times
        if self.stops_at_findings and is_first:
            raise StopRun

    def report_unless_reaped(self, finding: Finding) -> None:
        if not self._is_suppressed(finding):
            finding = _without_our_frames(finding)
            record = "held", os.getpid(), finding_key(finding), finding_to_json(finding)
            Journal(self._children_fd).append(*record)

    def reaped(self, pid: int) -> None:
        Journal(self._children_fd).cancel_held(pid)

    def unchecked(self, what: Unchecked) -> None:
        if what not in self._unchecked and what.path != self.library_host:
            self._unchecked.add(what)
            self.notes.append(what)

    def exec_unchecked(self, path: str | None, obstacle: str | None = None) -> None:
        if path is not None and not self._is_child:
            message = f"{path} was not run (an exec ends the run, so name it as the program)"
            self.unchecked(Unchecked(reason="replaced", path=path, message=message))

    def note(self, text: str) -> None:
        self.notes.append(text)

    def progress(self, text: str | None) -> None:
        pass

    def statistics(self, counts: dict[str, int]) -> None:
        pass

    def forked(self) -> None:
        if not self._is_child:
            self._is_child = True
            self.on_fork()

    def traced_exec(
        self, path: str, argv: list[str], env: dict[bytes, bytes]
    ) -> tuple[str, list[str], dict[bytes, bytes]]:
        return path, argv, env


def _without_our_frames(finding: Finding) -> Finding:
    stacks = {name: _trimmed(getattr(finding, name)) for name in ("stack", "allocated_at", "freed_at")}
    return dataclasses.replace(finding, **stacks)  # type: ignore[arg-type]


def _trimmed(stack: Sequence[Frame]) -> tuple[Frame, ...]:
    """Up to our own frame, which lies in no file. Beyond it there is only the program's start-up."""
    ours = max((index for index, frame in enumerate(stack) if frame.module is None), default=0)
    is_outermost = all(frame.runtime or frame.function in ("_start", None) for frame in stack[ours + 1 :])
    return tuple(stack[:ours] if ours and is_outermost else stack)
