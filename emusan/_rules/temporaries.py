"""Tells when a stack variable's place may be holding an unnamed temporary.

A variable's scope starts at its block, but gcc and clang give it its place only from its first mention.
"""

from emusan._binaries.modules import Modules
from emusan._shadow_runtime import _core, type_relations
from emusan._shadow_runtime.protocol import STORAGE_STACK, TYPE_STRING, UNTYPED, SuspectFacts
from emusan._shadow_runtime.shapes import ShapeTable

from .evidence import held_at
from .spelling import Spelling


class Temporaries:
    def __init__(self, modules: Modules, shapes: ShapeTable, spelling: Spelling) -> None:
        self._modules, self._shapes, self._spelling = modules, shapes, spelling

    def may_explain(self, suspect: SuspectFacts) -> bool:
        module = self._modules.at(suspect.frame_pc) if suspect.storage == STORAGE_STACK else None
        if not module or suspect.type == TYPE_STRING:
            return False
        pc, offset = suspect.frame_pc - module.bias, suspect.frame_offset
        found = module.recall("sharers", f"{pc} {offset}", lambda facts: facts.sharers(pc, offset))
        if not found:
            return False
        is_cxx, variables = found
        mentions = {self._spelling.is_mentioned(*each) for each in variables}
        if True in mentions or None not in mentions:
            return True not in mentions
        return (is_cxx or self._is_awaiting_struct(suspect)) and self._is_unlike_variable(suspect)

    def _is_awaiting_struct(self, suspect: SuspectFacts) -> bool:
        """Whether the variable's frame is in a call whose result is built in memory."""
        stack = list(_core.stack_addresses(suspect.stack))
        callee = stack[stack.index(suspect.frame_pc, 1) - 1] if suspect.frame_pc in stack[1:] else 0
        module = self._modules.at(callee)
        if not module or not module.is_analysed:
            return False
        linked = callee - module.bias
        return bool(module.recall("returns struct", linked, lambda facts: facts.returns_struct(linked)))

    def _is_unlike_variable(self, suspect: SuspectFacts) -> bool:
        static = self._shapes[suspect.type]
        if suspect.type == UNTYPED:
            return suspect.root == suspect.object_low
        there = held_at(self._shapes, suspect, suspect.root)
        return bool(static.parts) and not any(type_relations.is_same(each.shape, static) for each in there)
