"""Takes the core's suspects: acquits them, or groups and reports them."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from emusan._binaries.answers import CodeAnswers
from emusan._binaries.modules import Modules
from emusan._hooks.installer import Hooks
from emusan._options import Options
from emusan._report.model import Finding
from emusan._report.reporter import Reporter
from emusan._report.sources import Sources, current_folder
from emusan._rules.judge import Judge
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.packing import words
from emusan._shadow_runtime.protocol import ASK_VERDICT, TYPE_ABUSE, VERDICT_DEMOTE, SuspectFacts
from emusan._shadow_runtime.shapes import ShapeTable

if TYPE_CHECKING:
    from emusan._findings.naming import Namer
    from emusan._findings.stacks import Stacks
    from emusan._findings.wording import Wording


class Verdicts:
    """What only a finding needs is imported at the first."""

    def __init__(
        self,
        modules: Modules,
        shapes: ShapeTable,
        answers: CodeAnswers,
        hooks: Hooks,
        reporter: Reporter,
        options: Options,
    ) -> None:
        self.stops = False
        self.last_finding: Finding | None = None
        self._modules, self._shapes, self._answers = modules, shapes, answers
        self._hooks, self._reporter, self._is_strict = hooks, reporter, options.strict
        sources = Sources(current_folder(), options.source_maps)
        self._judge = Judge(modules, shapes, answers, sources)
        self._groups: dict[tuple[object, ...], int] = {}
        self._handles: list[int | None] = []
        _core.answer(ASK_VERDICT, self._verdict)

    @functools.cached_property
    def stacks(self) -> Stacks:
        from emusan._findings.stacks import Stacks

        return Stacks(self._modules, self._hooks, self._answers)

    @functools.cached_property
    def namer(self) -> Namer:
        from emusan._findings.naming import Namer

        return Namer(self._modules, self._shapes)

    @functools.cached_property
    def wording(self) -> Wording:
        from emusan._findings.wording import Wording

        return Wording(self._shapes, self.stacks, self.namer)

    def _verdict(self, *fields: int) -> bytes:
        suspect = SuspectFacts(*fields)
        function = self._hooks.names[suspect.name]
        acquittal = self._judge.acquittal(suspect, function)
        if acquittal is None and self._judge.is_deliberate(suspect):
            suspect = suspect._replace(problem=TYPE_ABUSE)
            acquittal = None if self._is_strict else VERDICT_DEMOTE
        if acquittal is not None:
            return words(acquittal, False)
        group, is_shown = self.report(self.wording.of_suspect(suspect, function))
        return words(group, is_shown and self.stops)

    def report(self, finding: Finding) -> tuple[int, bool]:
        """Returns its group, and whether it is the first of that and not suppressed."""
        from emusan._report.frames import is_library

        # One line of the program is one bug, whatever the library does with it and wherever it lands.
        own = next((frame for frame in finding.stack if not is_library(frame)), None)
        frames = [own] if own else finding.stack[:4]
        place = tuple((each.module, each.file, each.line or each.offset) for each in frames)
        key = (
            finding.kind,
            place,
            finding.expected_type if finding.kind.startswith("type") else None,
            finding.actual_type,
        )
        if key in self._groups:
            self._reporter.repeated(self._handles[self._groups[key]], 1)
            return self._groups[key], False
        self._groups[key] = len(self._handles)
        self._handles.append(None)
        self._handles[-1] = self._reporter.report(finding)
        self.last_finding = finding if self._handles[-1] is not None else self.last_finding
        return self._groups[key], self._handles[-1] is not None

    def flush(self) -> None:
        while repeats := _core.take_repeats():
            self._reporter.repeated(self._handles[repeats[0]], repeats[1])

    def forget_groups(self) -> None:
        self._groups.clear()
        self._handles.clear()
