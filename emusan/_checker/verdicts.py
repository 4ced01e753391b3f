"""Takes the core's suspects: has each judged, and reports those that no rule excuses."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from emusan._binaries.modules import Modules
from emusan._hooks.installer import Hooks
from emusan._options import Options
from emusan._report.reporter import Reporter
from emusan._report.sources import Sources, current_folder
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.packing import words
from emusan._shadow_runtime.protocol import ASK_VERDICT, NO_FINDING, NO_RULE, TYPE_ABUSE, SuspectFacts
from emusan._shadow_runtime.rule_set import RuleSet
from emusan._shadow_runtime.shapes import ShapeTable

from .groups import Groups

if TYPE_CHECKING:
    from emusan._findings.naming import Namer
    from emusan._findings.stacks import Stacks
    from emusan._findings.wording import Wording
    from emusan._rules.evidence import Evidence


class Verdicts:
    """What only a suspect needs is imported at the first."""

    def __init__(
        self,
        modules: Modules,
        shapes: ShapeTable,
        rules: RuleSet,
        hooks: Hooks,
        reporter: Reporter,
        options: Options,
    ) -> None:
        self.stops = False
        self.groups = Groups(reporter, bool(options.suppressions))
        self._modules, self._shapes, self._rules, self._hooks = modules, shapes, rules, hooks
        self._is_strict = options.strict
        self._sources = Sources(current_folder(), options.source_maps)
        _core.answer(ASK_VERDICT, self._verdict)

    @functools.cached_property
    def stacks(self) -> Stacks:
        from emusan._findings.stacks import Stacks

        return Stacks(self._modules, self._hooks)

    @functools.cached_property
    def namer(self) -> Namer:
        from emusan._findings.naming import Namer

        return Namer(self._modules, self._shapes)

    @functools.cached_property
    def wording(self) -> Wording:
        from emusan._findings.wording import Wording

        return Wording(self._shapes, self.stacks, self.namer)

    @functools.cached_property
    def _evidence(self) -> Evidence:
        from emusan._rules.evidence import Evidence
        from emusan._rules.statements import Statements

        return Evidence(self._modules, self._shapes, Statements(self._modules, self._sources), self._rules)

    def _verdict(self, *fields: int) -> bytes:
        from emusan._rules.judge import excuse_for

        suspect = SuspectFacts(*fields)
        function = self._hooks.names[suspect.name]
        excuse = excuse_for(self._evidence, suspect, function)
        if excuse and not (excuse.is_abuse and self._is_strict):
            # A library function is one instruction to the core, so its caller always counts.
            depth = max(excuse.depth, 2) if function else excuse.depth
            return words(NO_FINDING, excuse.rule, excuse.scope, depth, False)
        if excuse:
            suspect = suspect._replace(problem=TYPE_ABUSE)
        group = self.groups.add(self.wording.of_suspect(suspect, function))
        return words(group.number, NO_RULE, 0, group.depth, group.is_news and self.stops)
