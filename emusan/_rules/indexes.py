"""The rules for an index that seems to leave its array, where the code may have meant another."""

from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.protocol import (
    RULE_FOLDED_OFFSET,
    RULE_HIDDEN_ELEMENT_INDEX,
    RULE_SHARED_REGISTER,
    RULE_STRIDED_MEMBER,
    SCOPE_LANDING,
    SCOPE_ROOT,
    SCOPE_SITE,
    SITE_HAS_PASSED,
    SITE_IS_GUESS,
    SITE_IS_OPTIMIZED,
    SITE_IS_VARIABLE,
    SITE_NAMES_MEMBER,
    ObjectFacts,
    SuspectFacts,
)
from emusan._shadow_runtime.subobjects import Subobject, subobjects_at

from .evidence import Evidence, Excuse, innermost_member, member_name, pc_of
from .statements import indexes, mentions


def folded_into_member(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """`s->b[i - 4]` compiles as `s->a[i]` does. Had `a` been meant, some access would have been in it."""
    if not suspect.flags & SITE_IS_GUESS:
        return None
    meant, reached = (_member_arrays(evidence, suspect, at) for at in (suspect.low, suspect.address))
    if suspect.flags & SITE_IS_OPTIMIZED and meant and reached and meant[-1].part is reached[-1].part:
        member, there = meant[-1].part, evidence.held_at(suspect, suspect.address)
        is_that_member = suspect.object_type <= protocol.TYPE_BYTES or any(
            each.part and member and each.part[:2] == member[:2] for each in there
        )
        return evidence.excuse(is_that_member, RULE_HIDDEN_ELEMENT_INDEX, SCOPE_SITE)
    is_other_array = bool(reached) and all(reached[-1].part is not each.part for each in meant)
    is_folded = (
        is_other_array
        and not suspect.flags & SITE_HAS_PASSED
        and not _indexes_only(evidence, suspect, member_name(meant), member_name(reached))
    )
    return evidence.excuse(is_folded, RULE_FOLDED_OFFSET, SCOPE_SITE)


def _member_arrays(evidence: Evidence, suspect: SuspectFacts, address: int) -> list[Subobject]:
    """Those that the pointer's own type has at the address."""
    static, offset = evidence.shapes[suspect.type], address - suspect.root
    is_repeated = not suspect.flags & SITE_IS_VARIABLE
    if offset < 0 and is_repeated:
        offset %= static.size or 1
    return [each for each in subobjects_at(static, offset, is_repeated) if each.shape.element and each.part]


def folded_into_variable(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """Likewise `second[i - 8]` compiles as `first[i]` does, if the two variables are neighbours."""
    wanted = SITE_IS_VARIABLE | SITE_IS_GUESS
    if suspect.flags & (wanted | SITE_HAS_PASSED) != wanted:
        return None
    is_global = suspect.storage == protocol.STORAGE_GLOBAL
    if is_global:
        names = (
            evidence.fact("globals' names", at, lambda facts, linked: facts.name_of_global(linked))
            for at in (suspect.object_low, suspect.address)
        )
        if _indexes_only(evidence, suspect, *names):
            return None
    landing = ObjectFacts(*_core.object_at(suspect.address))
    shape = evidence.shapes[landing.type]
    if suspect.flags & protocol.SITE_IS_WALKING:
        is_folded = True
    elif landing.storage == protocol.STORAGE_UNKNOWN:
        is_folded = is_global and is_constant(suspect.address)
    else:
        there = subobjects_at(shape, suspect.address - landing.low)
        is_folded = shape.kind == "bytes" or any(each.shape.element for each in there)
    return evidence.excuse(is_folded, RULE_FOLDED_OFFSET, SCOPE_SITE)


def is_constant(address: int) -> bool:
    return not _core.accessible(address, 1, 2)


def _indexes_only(evidence: Evidence, suspect: SuspectFacts, meant: str | None, reached: str | None) -> bool:
    statement = evidence.statements.innermost_at(pc_of(suspect))
    return bool(meant and reached and indexes(statement, meant) and not mentions(statement, reached))


def shared_register(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """`struct base *b = &d->base; d->extra[i]` may show only `b`, which is no array, being indexed."""
    if suspect.flags & (SITE_NAMES_MEMBER | SITE_IS_OPTIMIZED) != SITE_IS_OPTIMIZED:
        return None
    is_struct = bool(evidence.shapes[suspect.type].parts)
    return evidence.excuse(
        is_struct and not bounds_are_array(evidence, suspect), RULE_SHARED_REGISTER, SCOPE_ROOT
    )


def bounds_are_array(evidence: Evidence, suspect: SuspectFacts) -> bool:
    return any(
        each.parent and each.shape.element and suspect.object_low + each.start == suspect.low
        for each in evidence.held_at(suspect, suspect.low)
    )


def strided_member(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    if suspect.flags & SITE_NAMES_MEMBER or suspect.low <= suspect.address < suspect.high:
        return None
    meant, reached = (
        innermost_member(evidence.held_at(suspect, at)) for at in (suspect.root, suspect.address)
    )
    is_strided = meant and reached and meant.part is reached.part and meant.start != reached.start
    return evidence.excuse(bool(is_strided), RULE_STRIDED_MEMBER, SCOPE_LANDING)
