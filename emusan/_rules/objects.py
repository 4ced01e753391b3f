"""The rules for an access that leaves its object or member, where the object may not be what it seems."""

from emusan._shadow_runtime import _core, protocol, type_relations
from emusan._shadow_runtime.protocol import (
    SCOPE_LANDING,
    SCOPE_ROOT,
    SCOPE_VARIABLE,
    STORAGE_CUSTOM,
    STORAGE_GLOBAL,
    STORAGE_STACK,
    ObjectFacts,
    SuspectFacts,
)
from emusan._shadow_runtime.subobjects import is_flexible, trailing_array

from .evidence import BLOCKS, Evidence, Excuse, pc_of
from .indexes import bounds_are_array, is_constant

_LARGEST_HEADER = 64


def masked_tail(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    room = suspect.high - suspect.address
    is_cut = suspect.address >= suspect.low and 0 < room < suspect.size
    pc = pc_of(suspect)
    module = evidence.modules.at(pc)
    if suspect.is_write or not is_cut or suspect.address % suspect.size or not module:
        return None
    kept = module.recall("kept", pc - module.bias, lambda facts: facts.bytes_kept(pc - module.bias))
    return evidence.excuse(kept is not None and kept <= room, protocol.RULE_MASKED_TAIL, SCOPE_LANDING)


def allocator_header(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """Besides the functions that --allocator names, a `pool_size(p)` may read `((size_t *)p)[-1]`."""
    is_header = (
        suspect.storage == STORAGE_CUSTOM
        and not suspect.is_write
        and suspect.size <= suspect.object_low - suspect.address <= _LARGEST_HEADER
        and ObjectFacts(*_core.object_at(suspect.address)).storage != STORAGE_CUSTOM
    )
    return evidence.excuse(is_header, protocol.RULE_ALLOCATOR_HEADER, SCOPE_LANDING)


def payload_like_elements(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """`malloc(sizeof *header + n)` looks like an array of headers, so `(char *)(header + 1)` may seem to be
    a member of the second."""
    shape, offset = evidence.shapes[suspect.object_type], suspect.root - suspect.object_low
    is_later = suspect.storage in BLOCKS and offset >= shape.size and not is_flexible(shape)
    if suspect.flags & protocol.SITE_NAMES_MEMBER or not is_later or suspect.is_proven_array:
        return None
    is_doubtful = (
        (suspect.object_high - suspect.object_low) % max(shape.size, 1) != 0
        or offset == shape.size
        or trailing_array(shape) is not None
        or not bounds_are_array(evidence, suspect)
    )
    return evidence.excuse(is_doubtful, protocol.RULE_HEADER_AND_PAYLOAD, SCOPE_ROOT)


def tail_in_padding(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """`malloc(offsetof(struct text, letters) + n)` may come to the struct's own size by chance."""
    shape = evidence.shapes[suspect.object_type]
    is_single = (
        suspect.storage == protocol.STORAGE_HEAP and suspect.object_high - suspect.object_low == shape.size
    )
    held = evidence.held_at(suspect, suspect.low) if is_single else []
    if not any(each.part and each.is_last and each.end == suspect.high - suspect.object_low for each in held):
        return None
    _, call, *_ = *_core.stack_addresses(suspect.allocation_stack), 0, 0
    constants = evidence.fact("constants", call, lambda facts, pc: facts.constant_arguments(pc))
    return evidence.excuse(shape.size not in (constants or ()), protocol.RULE_TRAILING_ARRAY, SCOPE_LANDING)


def end_of_unnamed(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """`"abc" + 4` or `(int[]){1, 2} + 2` may be the start of a variable. DWARF lists neither of them."""
    goes_back = suspect.address < suspect.root == suspect.object_low
    if suspect.flags & (protocol.SITE_IS_VARIABLE | protocol.SITE_ROOT_STARTS_VARIABLE) or not goes_back:
        return None
    if suspect.storage == STORAGE_STACK:
        is_unnamed = evidence.fact(
            "temporaries", suspect.frame_pc, lambda facts, pc: facts.may_have_temporaries(pc)
        )
    else:
        is_unnamed = suspect.storage == STORAGE_GLOBAL and is_constant(suspect.address)
    return evidence.excuse(bool(is_unnamed), protocol.RULE_END_OF_UNNAMED, SCOPE_ROOT)


def linker_table(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    is_table = suspect.storage == STORAGE_GLOBAL and evidence.fact(
        "own sections", suspect.object_low, lambda facts, at: facts.is_in_own_section(at)
    )
    scope = protocol.SCOPE_SITE if suspect.flags & protocol.SITE_IS_VARIABLE else SCOPE_ROOT
    return evidence.excuse(bool(is_table), protocol.RULE_LINKER_TABLE, scope)


def shared_slot(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    offset = suspect.frame_offset
    is_shared = suspect.standing == protocol.VARIABLE_MAY_SHARE and not evidence.fact(
        "own places", suspect.frame_pc, lambda facts, pc: facts.has_place_to_itself(pc, offset), offset
    )
    return evidence.excuse(is_shared, protocol.RULE_SHARED_SLOT, SCOPE_VARIABLE)


def moved_scope(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    offset = suspect.frame_offset
    has_ended = evidence.fact("ends", suspect.frame_pc, lambda facts, pc: facts.has_ended(pc, offset), offset)
    return evidence.excuse(not has_ended, protocol.RULE_MOVED_SCOPE, SCOPE_VARIABLE)


def temporary_in_place(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """In `Grid grid; score(make_totals()); fill(&grid);` the result may be built where `grid` will be,
    though DWARF says that `grid` is there already."""
    if suspect.storage != STORAGE_STACK or not _is_unlike_variable(evidence, suspect):
        return None
    offset = suspect.frame_offset
    place = evidence.fact("vacancies", suspect.frame_pc, lambda facts, pc: facts.vacancy(pc, offset), offset)
    is_temporary = place == "in C++" or (place == "in C" and _is_awaiting_struct(evidence, suspect))
    return evidence.excuse(is_temporary, protocol.RULE_TEMPORARY_IN_PLACE, SCOPE_VARIABLE)


def _is_awaiting_struct(evidence: Evidence, suspect: SuspectFacts) -> bool:
    """Whether the variable's frame is in a call whose result is built in memory."""
    stack = list(_core.stack_addresses(suspect.stack))
    callee = stack[stack.index(suspect.frame_pc, 1) - 1] if suspect.frame_pc in stack[1:] else 0
    return bool(evidence.fact("returns struct", callee, lambda facts, pc: facts.returns_struct(pc)))


def _is_unlike_variable(evidence: Evidence, suspect: SuspectFacts) -> bool:
    static = evidence.shapes[suspect.type]
    if suspect.type == protocol.UNTYPED:
        return suspect.root == suspect.object_low
    there = evidence.held_at(suspect, suspect.root)
    return bool(static.parts) and not any(type_relations.is_same(each.shape, static) for each in there)
