"""Finds the rule, if any, that excuses a suspect. A false alarm costs more than a miss."""

from collections.abc import Callable

from emusan._shadow_runtime.protocol import (
    OUT_OF_BOUNDS,
    SUBOBJECT_OVERFLOW,
    TYPE_ABUSE,
    TYPE_CONFUSION,
    USE_AFTER_SCOPE,
    SuspectFacts,
)

from . import allocators, indexes, objects, type_changes, views
from .evidence import Evidence, Excuse

_Test = Callable[[Evidence, SuspectFacts], Excuse | None]

_OF_TYPES: list[_Test] = [
    objects.linker_table,
    type_changes.stack_in_array,
    type_changes.inlined_placement_new,
    type_changes.free_list,
    objects.temporary_in_place,
    type_changes.agreed_member,
    type_changes.word_routine,
]
_OF_INSTRUCTIONS: dict[int, list[_Test]] = {
    TYPE_CONFUSION: _OF_TYPES,
    TYPE_ABUSE: _OF_TYPES,
    SUBOBJECT_OVERFLOW: [
        objects.masked_tail,
        objects.tail_in_padding,
        indexes.folded_into_member,
        objects.payload_like_elements,
        indexes.shared_register,
        indexes.strided_member,
        objects.temporary_in_place,
        views.of_instruction,
    ],
    OUT_OF_BOUNDS: [
        objects.masked_tail,
        objects.linker_table,
        indexes.folded_into_variable,
        objects.end_of_unnamed,
        objects.allocator_header,
        allocators.annotated_allocator,
        objects.temporary_in_place,
    ],
}
_OF_CALLS: dict[int, list[_Test]] = {
    SUBOBJECT_OVERFLOW: [objects.tail_in_padding, objects.payload_like_elements, objects.temporary_in_place],
    OUT_OF_BOUNDS: [objects.linker_table, objects.temporary_in_place, allocators.annotated_allocator],
}


def excuse_for(evidence: Evidence, suspect: SuspectFacts, function: str) -> Excuse | None:
    """`function` is the library function or system call, if any, that made the access."""
    if suspect.walk_end:
        return views.of_finished_walk(evidence, suspect)
    if suspect.problem == USE_AFTER_SCOPE:
        return objects.moved_scope(evidence, suspect)
    if excuse := objects.shared_slot(evidence, suspect):
        return excuse
    for test in (_OF_CALLS if function else _OF_INSTRUCTIONS).get(suspect.problem, ()):
        if excuse := test(evidence, suspect):
            return excuse
    is_in_struct = function and suspect.problem == SUBOBJECT_OVERFLOW
    return views.of_call(evidence, suspect, function) if is_in_struct else None
