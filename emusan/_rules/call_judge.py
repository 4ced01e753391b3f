"""Acquits the library and system calls whose buffer covers several members on purpose."""

from emusan._analysis import plan
from emusan._binaries.answers import CodeAnswers
from emusan._hooks.contracts import CONTRACTS
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.protocol import (
    RDI,
    RSI,
    SITE_MAY_VIEW_BYTES,
    SUBOBJECT_OVERFLOW,
    TYPE_STRING,
    VERDICT_DEMOTE,
    VERDICT_IGNORE,
    SuspectFacts,
)
from emusan._shadow_runtime.shapes import ShapeTable
from emusan._shadow_runtime.subobjects import Subobject

from .evidence import held_at, is_presumed, member_name
from .spelling import Spelling, is_about_layout, is_member, measures_range, measures_rest

_FILLERS = ("memset", "bzero", "explicit_bzero", "__memset_chk")
_WRAPPER_DEPTH = 3
_FARTHEST_POINTER = 512


def _position_of_buffer(suspect: SuspectFacts) -> int:
    return suspect.address != _core.get_register(RDI) and suspect.address == _core.get_register(RSI)


class CallJudge:
    def __init__(self, shapes: ShapeTable, answers: CodeAnswers, spelling: Spelling) -> None:
        self._shapes, self._answers, self._spelling = shapes, answers, spelling

    def acquittal(self, suspect: SuspectFacts, function: str) -> int | None:
        if suspect.problem != SUBOBJECT_OVERFLOW:
            return None
        # A system call's wrapper passes a buffer on as it is. Elsewhere the library takes buffers apart.
        callers = _core.stack_addresses(suspect.stack)[1 : 2 if function in CONTRACTS else 1 + _WRAPPER_DEPTH]
        caller = next(filter(self._answers.is_own_code, callers), None)
        if caller is None:
            return VERDICT_DEMOTE
        hints = self._answers.call_hints.get(caller + 1, 0)
        if suspect.flags & SITE_MAY_VIEW_BYTES:
            if not (later_arguments := self._after_named_member(suspect, function, caller)):
                return VERDICT_DEMOTE
            is_planned = bool(hints & plan.HAS_CONSTANT_LENGTH) or any(map(is_about_layout, later_arguments))
            is_innocent = self._may_fill_struct(suspect, is_planned)
        else:
            is_innocent = suspect.type != TYPE_STRING and (
                self._may_span_members(suspect, function, hints)
                or self._is_spelled_as_run(suspect, function, caller)
            )
        return VERDICT_IGNORE if is_innocent or is_presumed(self._shapes, suspect) else None

    def _held(self, suspect: SuspectFacts, address: int) -> list[Subobject]:
        return held_at(self._shapes, suspect, address)

    def _is_spelled_as_run(self, suspect: SuspectFacts, function: str, caller: int) -> bool:
        """Whether the source asks for everything from this member to a later one, or to the struct's end."""
        name = member_name(self._held(suspect, suspect.low))
        if suspect.address != suspect.low or not name:
            return False
        arguments = self._spelling.arguments(caller, function)
        end = suspect.address + suspect.size - suspect.object_low
        if not any(each.end == end and each.shape.parts for each in self._held(suspect, suspect.address)):
            return measures_range(arguments)
        if not arguments:
            return self._spelling.passes_to_macro(caller, name)
        return measures_range(arguments) or measures_rest(arguments)

    def _after_named_member(self, suspect: SuspectFacts, function: str, caller: int) -> list[str]:
        """The later arguments, if the source passes a struct's first member and not the struct."""
        name = member_name(self._held(suspect, suspect.low))
        if not name or function in _FILLERS:
            return []
        arguments, position = self._spelling.arguments(caller, function), _position_of_buffer(suspect)
        # A copy between two such members is one between their structs.
        named = [index for index, each in enumerate(arguments) if is_member(each, name)]
        return arguments[position + 1 :] if named == [position] else []

    def _may_fill_struct(self, suspect: SuspectFacts, has_planned_length: bool) -> bool:
        """Records are read in by their first member's name, but pointers are no part of a record."""
        end = suspect.address + suspect.size
        words = range(suspect.high + -suspect.high % 8, min(end, suspect.high + _FARTHEST_POINTER), 8)
        if any(each.shape.kind == "pointer" for word in words for each in self._held(suspect, word)):
            return False
        # A header and its body are filled as one, with whatever length the message has.
        return has_planned_length or any(
            each.shape.element and each.part and suspect.object_low + each.start >= suspect.high
            for each in self._held(suspect, end - 1)
        )

    def _may_span_members(self, suspect: SuspectFacts, function: str, hints: int) -> bool:
        hint = hints >> plan.HINT_BITS * _position_of_buffer(suspect)
        if hint & plan.WALKS or (suspect.address != suspect.low and not hint & plan.NAMES_MEMBER):
            return True
        end = suspect.address + suspect.size - suspect.object_low
        around, last = (
            self._held(suspect, suspect.address),
            self._held(suspect, suspect.address + suspect.size - 1),
        )
        ends_with_member = (
            not last[-1].shape.is_scalar or any(each.end == end and each.part for each in last)
            if last
            else True
        )
        # An optimiser merges the copying or clearing of neighbouring members into one call.
        if hints & plan.IS_OPTIMIZED and ends_with_member:
            return True
        if around[-1].shape.kind == "bytes":
            return False
        is_to_the_end = any(each.end == end and each.shape.parts for each in around)
        return is_to_the_end or (
            ends_with_member and (function in _FILLERS or bool(hints & plan.HAS_CONSTANT_LENGTH))
        )
