"""The reporter in each process of a run: it prints findings as they happen, and journals them."""

import contextlib
import dataclasses
import os
from collections.abc import Callable

from emusan._options import Options
from emusan._report.journal import Journal, finding_key
from emusan._report.json_format import finding_to_json
from emusan._report.model import Excused, Finding, Unchecked
from emusan._report.output import Log
from emusan._report.reporter import StopRun
from emusan._report.sources import Sources
from emusan._report.style import PREFIX, message_line, printable


class LiveReporter:
    """All of `Reporter` but `traced_exec`, which is the command's business."""

    def __init__(
        self,
        options: Options,
        journal: Journal,
        log: Log,
        sources: Sources,
        is_suppressed: Callable[[Finding], bool],
        is_first_process: bool,
    ) -> None:
        self.is_first_process = is_first_process
        self._options = options
        self._journal = journal
        self._log = log
        self._sources = sources
        self._is_suppressed = is_suppressed
        self._keys: list[str] = []
        self._exec: Unchecked | None = None

    def report(self, finding: Finding) -> int | None:
        key = finding_key(finding)
        if self._is_suppressed(finding):
            self.record("suppressed", key, finding.count)
            return None
        self._journal.read()
        is_new = key not in self._journal
        found = len(self._journal) + is_new
        self.record("finding", key, finding_to_json(finding))
        if not self._options.count and (is_new or not self._log.is_shared):
            from emusan._report.text import format_finding

            pid = None if self.is_first_process else os.getpid()
            self._log.write(format_finding(finding, self._sources, self._log.style(), pid))
        limit = self._options.max_errors or (1 if self._options.abort else None)
        if limit is not None and found >= limit:
            raise StopRun
        self._keys.append(key)
        return len(self._keys) - 1

    def suppresses(self, finding: Finding) -> bool:
        return self._is_suppressed(finding)

    def excused(self, accesses: Excused) -> None:
        self.record("excused", dataclasses.asdict(accesses))

    def repeated(self, handle: int | None, times: int) -> None:
        if handle is None:
            self.record("suppressed", None, times)
        else:
            self.record("repeats", self._keys[handle], times)

    def report_unless_reaped(self, finding: Finding) -> None:
        if not self._is_suppressed(finding):
            self.record("held", os.getpid(), finding_key(finding), finding_to_json(finding))

    def reaped(self, pid: int) -> None:
        with contextlib.suppress(OSError):
            self._journal.cancel_held(pid)

    def unchecked(self, what: Unchecked) -> None:
        self._journal.read()
        if what not in self._journal.unchecked:
            self.record("unchecked", vars(what), 1)
            if what.reason != "library-without-debug-info":  # these can be many, so wait for the summary
                self.note(what.message)

    def exec_unchecked(self, path: str | None, obstacle: str | None = None) -> None:
        if path is not None:
            self._exec = Unchecked(
                reason="replaced" if self.is_first_process else "exec",
                path=path,
                message=f"{path} ran unchecked ({obstacle or 'add --trace-children'})",
            )
        if self._exec:
            self.record("unchecked", vars(self._exec), -1 if path is None else 1)

    def note(self, text: str) -> None:
        self._log.write(message_line(text))

    def progress(self, text: str | None) -> None:
        self._log.progress(text and PREFIX + printable(text))

    def statistics(self, counts: dict[str, int]) -> None:
        self.record("statistics", counts)

    def forked(self) -> None:
        self.is_first_process = False
        self._log.pid = os.getpid()

    def record(self, *record: object) -> None:
        # The guest's limit on file sizes applies to the journal too, and is no reason to stop it.
        with contextlib.suppress(OSError):
            self._journal.append(*record)
