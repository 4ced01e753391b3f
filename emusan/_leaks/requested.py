"""The searches for leaks that a program asks for by Valgrind's client requests."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

from emusan._report.model import Finding
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.packing import words

from . import find_leaks
from .census import Group, take_census

if TYPE_CHECKING:
    from emusan._checker.checker import Checker
    from emusan._linux.process import Process
    from emusan._report.reporter import Reporter

_MEMCHECK_HEURISTICS = (
    protocol.HEURISTIC_STRING
    | protocol.HEURISTIC_LENGTH
    | protocol.HEURISTIC_NEW_ARRAY
    | protocol.HEURISTIC_SECOND_BASE
)


class LeakRequests:
    def __init__(self, process: Process, checker: Checker, reporter: Reporter) -> None:
        self._process, self._checker, self._reporter = process, checker, reporter
        # Of the last search.
        self._groups: list[Group] = []
        self._findings: list[Finding] = []

    def serve(self, code: int, arguments: Sequence[int]) -> None:
        if code == protocol.REQUEST_DO_LEAK_CHECK:
            self._search(is_quick=bool(arguments[0]), wants_news_only=bool(arguments[1]))
        else:
            self._tell(arguments[:4], in_bytes=code == protocol.REQUEST_COUNT_LEAKS)

    def _search(self, is_quick: bool, wants_news_only: bool) -> None:
        self._groups = take_census(
            self._process, self._checker, wants_all=True, heuristics=_MEMCHECK_HEURISTICS
        )
        earlier, self._findings = self._findings, find_leaks(self._process, self._checker)
        for finding in () if is_quick else self._findings:
            if not (wants_news_only and finding in earlier):
                self._reporter.report(finding)

    def _tell(self, addresses: Sequence[int], in_bytes: bool) -> None:
        """Stores what is lost, possibly lost, reachable and suppressed."""
        silenced = {finding.stack for finding in self._findings if self._checker.suppresses(finding)}
        totals = [0] * len(addresses)
        for group in self._groups:
            tally = group.sizes if in_bytes else group.blocks
            is_suppressed = silenced and self._checker.frames(group.stack_id) in silenced
            totals[3 if is_suppressed else 0] += tally["definite"] + tally["indirect"]
            totals[1] += tally["possible"]
            totals[2] += tally["reachable"]
        for address, total in zip(addresses, totals, strict=True):
            with contextlib.suppress(_core.GuestFault):
                _core.write(address, words(total))
