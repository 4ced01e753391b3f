"""An append-only file of JSON lines, to which every process of a run adds what it finds.

It outlives the writers, so the report is complete however they end.
"""

import dataclasses
import fcntl
import json
import os
from typing import Any

from emusan._host_calls import memfd_create
from emusan._report.frames import culprit
from emusan._report.json_format import excused_from_json, finding_from_json
from emusan._report.model import Excused, Finding, Unchecked
from emusan._report.output import write_all


def create_journal() -> int:
    fd = memfd_create("emusan-journal")
    fcntl.fcntl(fd, fcntl.F_SETFL, os.O_APPEND)
    return fd


def finding_key(finding: Finding) -> str:
    """Equal for the same bug in any process, wherever that has put its libraries and objects."""
    places = [(frame.module, frame.offset, frame.function, frame.line) for frame in finding.stack]
    types = finding.expected_type, finding.actual_type
    return repr((finding.kind, places, finding.member, types, finding.leaked_bytes))


def _excuse_key(accesses: Excused) -> tuple[str, int, str]:
    """The innermost line that is the program's own, or its address if it has no line, and the rule."""
    frame = culprit(accesses.stack)
    if frame and frame.file and frame.line:
        return frame.file, frame.line, accesses.rule
    return (frame.module or "", frame.offset, accesses.rule) if frame else ("", 0, accesses.rule)


class Journal:
    """The attributes hold what had been written at the last `read`."""

    def __init__(self, fd: int) -> None:
        self._fd = fd
        self._position = 0
        self._findings: dict[str, Finding] = {}
        self._unchecked: dict[Unchecked, int] = {}  # how often each was recorded and not withdrawn
        self._excused: dict[tuple[str, int, str], Excused] = {}
        self.held: dict[int, list[Any]] = {}  # by process: the record of a finding that a wait would cancel
        self.suppressed: set[str] = set()
        self.suppressed_count = 0
        self.statistics: dict[str, int] = {}
        self.stopped = False  # the first process stopped at a finding, as the options asked
        self.failure: tuple[int, str] | None = None  # an exit status, and why emusan could not go on
        self.wait_status: int | None = None  # of the first process

    @property
    def findings(self) -> list[Finding]:
        return list(self._findings.values())

    @property
    def unchecked(self) -> list[Unchecked]:
        return [what for what, times in self._unchecked.items() if times > 0]

    @property
    def excused(self) -> list[Excused]:
        """In the order of the source."""
        return [self._excused[key] for key in sorted(self._excused)]

    def release_held(self) -> list[Finding]:
        """Counts the findings of children that nobody has waited for. Returns the new ones."""
        known = len(self)
        for record in self.held.values():
            self._apply(record)
        self.held.clear()
        return self.findings[known:]

    def cancel_held(self, pid: int) -> None:
        self.read()
        if pid in self.held:
            self.append("reaped", pid)

    def __contains__(self, key: str) -> bool:
        return key in self._findings

    def __len__(self) -> int:
        return len(self._findings)

    def append(self, *record: object) -> None:
        # The leading newline ends the record of a writer that was killed half way through it.
        write_all(self._fd, f"\n{json.dumps(record)}\n".encode())

    def read(self) -> None:
        data = os.pread(self._fd, os.fstat(self._fd).st_size - self._position, self._position)
        complete = data[: data.rfind(b"\n") + 1]
        self._position += len(complete)
        for line in filter(None, complete.split(b"\n")):
            try:
                record = json.loads(line)
            except ValueError:
                continue
            self._apply(record)

    def _apply(self, record: list[Any]) -> None:
        match record:
            case ["finding", key, data] if key not in self._findings:
                self._findings[key] = finding_from_json(data)
            case ["finding", key, {"count": times}] | ["repeats", key, times] if key in self._findings:
                finding = self._findings[key]
                # A forked child inherits its parent's leaked blocks, which are not leaked twice.
                if finding.kind != "leak":
                    self._findings[key] = dataclasses.replace(finding, count=finding.count + times)
            case ["held", pid, key, data]:
                self.held[pid] = ["finding", key, data]
            case ["reaped", pid]:
                self.held.pop(pid, None)
            case ["unchecked", fields, times]:
                what = Unchecked(**fields)
                self._unchecked[what] = self._unchecked.get(what, 0) + times
            case ["suppressed", key, times]:
                self.suppressed_count += times
                if key is not None:
                    self.suppressed.add(key)
            case ["excused", data]:
                more = excused_from_json(data)
                if known := self._excused.get(_excuse_key(more)):
                    more = dataclasses.replace(known, count=known.count + more.count)
                self._excused[_excuse_key(more)] = more
            case ["statistics", counts]:
                for name, count in counts.items():
                    self.statistics[name] = self.statistics.get(name, 0) + count
            case ["stopped"]:
                self.stopped = True
            case ["failure", status, message]:
                self.failure = (status, message)
            case ["ended", wait_status]:
                self.wait_status = wait_status
