"""Tells a pointer to a member from a view of the whole struct that happens to start there.

`s->name` and `(char *)s + 4` compile alike, but only the first is held to the member. The machine code
decides where it can, then the statement that formed the pointer, and then the place where the use ends.
"""

import itertools
import math
import re

from emusan._hooks.contracts import CONTRACTS
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS
from emusan._shadow_runtime.protocol import (
    RULE_BYTE_CURSOR,
    RULE_RUN_OF_MEMBERS,
    RULE_STRUCT_VIEW,
    SCOPE_CALLERS,
    SCOPE_LANDING,
    SCOPE_ROOT,
    SITE_MAY_VIEW_BYTES,
    SITE_NAMES_MEMBER,
    ObjectFacts,
    SuspectFacts,
)
from emusan._shadow_runtime.subobjects import ENDLESS, Subobject

from . import statements
from .evidence import Evidence, Excuse, member_name, pc_of
from .statements import Reading
from .tracing import Formation, formation_of

_FILLERS = ("memset", "bzero", "explicit_bzero", "__memset_chk")
_WRAPPER_DEPTH = 3
_FARTHEST_POINTER = 512


def of_instruction(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    names = _names_of_member(evidence, suspect)
    if suspect.flags & SITE_NAMES_MEMBER:
        formation = Formation("member", pc_of(suspect))
        if any(statements.indexes(evidence.statements.innermost_at(formation.pc), each) for each in names):
            return None
    elif _bounds_hold_array(evidence, suspect):
        formation = formation_of(evidence, suspect, 0, None)
    else:
        return None
    reading = _reading(evidence, formation, names)
    scope, depth = (SCOPE_CALLERS, formation.depth + 1) if formation.depth else (SCOPE_ROOT, 0)
    if suspect.flags & SITE_MAY_VIEW_BYTES:
        # `s->magic[i]` for a first member is also `((char *)s)[i]`, which every checksum of a struct does.
        # Only a loop that writes is held until its end shows which was meant.
        is_awaited = suspect.is_write and suspect.flags & protocol.SITE_IS_WALKING and reading != "view"
        if not is_awaited:
            return evidence.excuse(True, RULE_STRUCT_VIEW, scope, depth)
    if reading:
        return evidence.excuse(reading == "view", RULE_STRUCT_VIEW, scope, depth)
    is_onward = suspect.address + suspect.size > suspect.high
    is_undecided = is_onward and evidence.rules.applies(RULE_RUN_OF_MEMBERS)
    return Excuse(protocol.NO_RULE, protocol.SCOPE_UNDECIDED, depth) if is_undecided else None


def _bounds_hold_array(evidence: Evidence, suspect: SuspectFacts) -> bool:
    """True for `s->points`, but not for `&s->points[0].x`, which starts at the same place."""
    low, high = suspect.low - suspect.object_low, suspect.high - suspect.object_low
    return any(
        each.parent and each.shape.element and each.start == low and (each.end <= high or each.end == ENDLESS)
        for each in evidence.held_at(suspect, suspect.low)
    )


def of_finished_walk(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """A loop that left a member has ended. It was a view if it ended where a later member does.

    In `struct { int a[4], b, c; }` every `int` ends a member, so a loop over numbers must reach the end of
    the struct. A single step too far, as in `i <= 4`, is an overflow wherever it lands.
    """
    member = _bounded(evidence, suspect)
    # In `union { char text[8]; int words[2]; }`, the size of the access tells which is walked.
    is_one_element = any(each.shape.is_scalar and each.shape.size == suspect.size for each in member)
    element = suspect.size if is_one_element else member[-1].shape.size if member else 1
    # A vectorised loop leaves only its last few elements to the instructions that are held to the member.
    is_from_member = suspect.walk_start <= suspect.high or bool(suspect.flags & protocol.SITE_IS_OPTIMIZED)
    is_walk = is_from_member and suspect.walk_end - max(suspect.walk_start, suspect.high) > element
    if element == 1:
        is_planned = _ends_with_member(evidence, suspect, suspect.walk_end)
    else:
        is_planned = _ends_with_struct(evidence, suspect, suspect.walk_end)
    return evidence.excuse(is_walk and is_planned, RULE_RUN_OF_MEMBERS, SCOPE_LANDING)


def of_call(evidence: Evidence, suspect: SuspectFacts, function: str) -> Excuse | None:
    if suspect.type == protocol.TYPE_STRING:
        return None
    # `read(fd, s->name, n)` reaches the kernel as the program wrote it, a few frames down. But the memcpy
    # that `fread` makes has a pointer and a length of the library's choosing.
    stack = _core.stack_addresses(suspect.stack)[: 2 if function in CONTRACTS else 1 + _WRAPPER_DEPTH]
    depth = next((at for at, pc in enumerate(stack) if at and evidence.modules.is_own_code(pc)), None)
    if depth is None:
        return evidence.excuse(True, RULE_BYTE_CURSOR, SCOPE_CALLERS)
    arguments = [_core.get_register(each) for each in ARGUMENT_REGISTERS]
    position = arguments.index(suspect.address) if suspect.address in arguments else None
    constants = evidence.fact("constants", stack[depth], lambda facts, pc: facts.constant_arguments(pc)) or []
    is_constant = suspect.size in constants or any(
        math.prod(pair) == suspect.size for pair in itertools.pairwise(constants)
    )
    if suspect.flags & SITE_MAY_VIEW_BYTES:
        return _of_first_member(evidence, suspect, function, stack[depth], position, is_constant)

    formation = Formation("unknown")
    if position is not None:
        formation = formation_of(evidence, suspect, depth, ARGUMENT_REGISTERS[position])
    is_parallel = position in (0, 1) and _is_same_place(suspect, arguments[1 - position])
    excuse = _of_interior(evidence, suspect, function, stack[depth], formation, is_constant, is_parallel)
    return excuse and excuse._replace(depth=formation.depth + 1)


def _of_interior(
    evidence: Evidence,
    suspect: SuspectFacts,
    function: str,
    pc: int,
    formation: Formation,
    is_constant: bool,
    is_parallel: bool,
) -> Excuse | None:
    if formation.kind == "cursor" or (formation.kind == "unknown" and suspect.address != suspect.low):
        return evidence.excuse(True, RULE_BYTE_CURSOR, SCOPE_CALLERS)
    reading = _reading(evidence, formation, _names_of_member(evidence, suspect))
    if reading == "view":
        return evidence.excuse(True, RULE_STRUCT_VIEW, SCOPE_CALLERS)
    is_run = _ends_with_member(evidence, suspect, suspect.address + suspect.size)
    is_merged = (
        is_run and is_constant and evidence.fact("optimized", pc, lambda facts, at: facts.is_optimized(at))
    )
    if excuse := evidence.excuse(bool(is_merged), protocol.RULE_MERGED_COPIES, SCOPE_LANDING):
        return excuse
    # The code has a constant that the statement lacks, as in `n = sizeof *s - 4; memset(s->name, 0, n)`.
    is_worked_out = is_constant and not re.search(
        rf"\b{suspect.size}\b", evidence.statements.innermost_at(pc)
    )
    if reading == "member" and not is_worked_out:
        return None
    # `read(fd, s->name, n)` may fill the members that follow on purpose, but not if one is a pointer.
    is_input = suspect.is_write and not (is_constant or is_parallel or function in _FILLERS)
    is_run &= not (is_input and _reaches_pointer(evidence, suspect))
    return evidence.excuse(is_run, RULE_RUN_OF_MEMBERS, SCOPE_LANDING) or evidence.excuse(
        is_parallel, protocol.RULE_PARALLEL_COPY, SCOPE_LANDING
    )


def _of_first_member(
    evidence: Evidence, suspect: SuspectFacts, function: str, pc: int, position: int | None, is_constant: bool
) -> Excuse | None:
    """`read(fd, s, n)` and `read(fd, s->magic, n)` compile alike, and whole structs are read in both ways."""
    name = member_name(evidence.held_at(suspect, suspect.low))
    calls = (statements.arguments_of_call(each, function) for each, _ in evidence.statements.at(pc))
    arguments = next(filter(None, calls), [])
    # `memcpy(to->magic, from->magic, n)` names the member twice, and may well copy the whole struct.
    named = [index for index, each in enumerate(arguments) if name and statements.is_member(each, name)]
    if position is None or named != [position] or function in _FILLERS:
        return evidence.excuse(True, RULE_STRUCT_VIEW, SCOPE_CALLERS)
    # In `struct { char header[4], body[512]; }`, `read(fd, s->header, n)` fills both, whatever `n` is.
    ends_in_body = any(
        each.shape.element and each.part and suspect.object_low + each.start >= suspect.high
        for each in evidence.held_at(suspect, suspect.address + suspect.size - 1)
    )
    is_planned = (
        is_constant or ends_in_body or any(map(statements.is_about_layout, arguments[position + 1 :]))
    )
    is_record = is_planned and not _reaches_pointer(evidence, suspect)
    return evidence.excuse(is_record, RULE_RUN_OF_MEMBERS, SCOPE_LANDING)


def _reading(evidence: Evidence, formation: Formation, names: list[str]) -> Reading:
    if formation.kind != "member":
        return "view" if formation.kind == "struct" else None
    for statement, is_method in evidence.statements.at(formation.pc):
        reading = statements.reading_of(statement, names, is_method)
        if reading or statements.names_member(statement, names, is_method):
            return reading
    return None


def _bounded(evidence: Evidence, suspect: SuspectFacts) -> list[Subobject]:
    """The sub-objects at the start of the bounds that were left."""
    here = evidence.held_at(suspect, suspect.low)
    return here if any(each.part for each in here) else evidence.held_by_static(suspect)


def _names_of_member(evidence: Evidence, suspect: SuspectFacts) -> list[str]:
    """For `std::array<char, 8> name`, both `name` and the `_M_elems` inside it."""
    members = [each for each in _bounded(evidence, suspect) if each.part]
    widest = [each for each in members if each.end - each.start <= suspect.high - suspect.low] or members[-1:]
    return [each.part.name for each in widest if each.part and each.part.name]


def _before(evidence: Evidence, suspect: SuspectFacts, end: int) -> tuple[list[Subobject], int]:
    """The sub-objects that hold the byte before `end`, and where that is in their terms."""
    if suspect.object_type > protocol.TYPE_BYTES:
        return evidence.held_at(suspect, end - 1), end - suspect.object_low
    # As in `struct user *u = (struct user *)pool`: the object is bytes, so the pointer's type must serve.
    viewed = suspect._replace(
        object_type=suspect.type, object_low=suspect.root, storage=protocol.STORAGE_HEAP
    )
    return evidence.held_at(viewed, end - 1), end - suspect.root


def _ends_with_member(evidence: Evidence, suspect: SuspectFacts, end: int) -> bool:
    last, offset = _before(evidence, suspect, end)
    is_in_padding = not last or not last[-1].shape.is_scalar
    return (
        is_in_padding or end == suspect.object_high or any(each.end == offset and each.part for each in last)
    )


def _ends_with_struct(evidence: Evidence, suspect: SuspectFacts, end: int) -> bool:
    last, offset = _before(evidence, suspect, end)
    return any(
        each.end == offset and each.shape.parts and end - each.shape.size <= suspect.low for each in last
    )


def _reaches_pointer(evidence: Evidence, suspect: SuspectFacts) -> bool:
    end = min(suspect.address + suspect.size, suspect.high + _FARTHEST_POINTER)
    words = range(suspect.high + -suspect.high % 8, end, 8)
    return any(each.shape.kind == "pointer" for word in words for each in evidence.held_at(suspect, word))


def _is_same_place(suspect: SuspectFacts, address: int) -> bool:
    other = ObjectFacts(*_core.object_at(address))
    return (other.type, address - other.low) == (suspect.object_type, suspect.address - suspect.object_low)
