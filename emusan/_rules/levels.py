"""The functions on a suspect's stack, inlined or not, with their source."""

from collections.abc import Iterator
from typing import NamedTuple

from emusan._binaries.modules import Modules
from emusan._report.sources import Sources
from emusan._shadow_runtime import _core

from .spelling import LONGEST_STATEMENT

_LONGEST_FUNCTION = 400  # lines


class Level(NamedTuple):
    name: str  # without scopes or template arguments
    is_method: bool
    may_hide_tail_call: bool
    parameters: list[str]  # their kinds; a pointer's is that of its target and a star
    before: list[str]  # its lines up to the one that is running
    onward: list[str]  # that one and the next few; empty without the source


class Levels:
    def __init__(self, modules: Modules, sources: Sources) -> None:
        self._modules, self._sources = modules, sources

    def of(self, stack: int) -> Iterator[Level]:
        """Innermost first. Code without debug info is left out."""
        for pc in _core.stack_addresses(stack):
            yield from self.at(pc)

    def at(self, pc: int) -> Iterator[Level]:
        module = self._modules.at(pc)
        if not module or not module.is_analysed:
            return
        linked = pc - module.bias
        found = module.recall("functions", linked, lambda facts: facts.functions_at(linked)) or []
        for name, is_method, may_hide_tail_call, parameters, file, first, line in found:
            lines = self._sources.lines(file) if line else []
            before = lines[max(first - 1, line - _LONGEST_FUNCTION, 0) : line - 1]
            onward = lines[line - 1 : line - 1 + LONGEST_STATEMENT]
            yield Level(name, is_method, may_hide_tail_call, parameters, before, onward)
