"""The rules for a use as another type: the object may have changed type unseen, or the use is deliberate."""

from emusan._shadow_runtime import _core, protocol, type_relations
from emusan._shadow_runtime.protocol import (
    SCOPE_CALLERS,
    SCOPE_LANDING,
    SCOPE_OBJECT,
    SCOPE_ROOT,
    SCOPE_SITE,
    STORAGE_HEAP,
    ObjectFacts,
    SuspectFacts,
)
from emusan._shadow_runtime.subobjects import subobjects_at

from .evidence import Evidence, Excuse

_WORD = 8


def _word_at(address: int) -> int | None:
    is_readable = _core.accessible(address, _WORD, 1) == _WORD
    return int.from_bytes(_core.read(address, _WORD), "little") if is_readable else None


def stack_in_array(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """The frames of a coroutine or a signal handler lie in an array of whatever type."""
    sp = _core.get_register(protocol.RSP)
    is_stack = sp < suspect.object_high and any(
        each.shape.element and each.start < sp - suspect.object_low < each.end
        for each in evidence.held_at(suspect, suspect.root)
    )
    return evidence.excuse(is_stack, protocol.RULE_STACK_IN_ARRAY, SCOPE_ROOT)


def inlined_placement_new(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """Once its constructor is inlined, `new (state) Busy` may only store a pointer to Busy's vtable."""
    static = evidence.shapes[suspect.type]
    vtable = _word_at(suspect.root) if static.is_cxx else None
    module = evidence.modules.at(vtable) if vtable else None
    if not vtable or not module:
        return None
    linked = vtable - module.bias
    owner = module.recall("vtables", linked, lambda facts: facts.class_of_vtable(linked))
    is_rebuilt = owner is not None and owner.replace(" ", "") == static.name.replace(" ", "")
    return evidence.excuse(is_rebuilt, protocol.RULE_PLACEMENT_NEW, SCOPE_OBJECT)


def free_list(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """`*(void **)p = spares` has no type, so the first sign of a free list may be a read of `s->next`."""
    static = evidence.shapes[suspect.type]
    is_link = static.size == _WORD and static.parts and type_relations.is_free_list_link(static)
    if not is_link or suspect.storage != STORAGE_HEAP or suspect.root != suspect.object_low:
        return None
    following = _word_at(suspect.root) or 0
    block = ObjectFacts(*_core.object_at(following))
    is_alike = block[:3] == (STORAGE_HEAP, following, following + suspect.object_high - suspect.object_low)
    return evidence.excuse(not following or is_alike, protocol.RULE_FREE_LIST, SCOPE_OBJECT)


def agreed_member(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    static, offset = evidence.shapes[suspect.type], suspect.address - suspect.root
    wanted = [each for each in subobjects_at(static, offset) if each.part and each.part.name]
    start = suspect.root - suspect.object_low
    # `static_cast<Circle *>(square)->size` is a wrong downcast, even if a Square has a `size` there too.
    is_agreed = (
        bool(wanted)
        and not any(part.is_base for part in static.parts)
        and any(
            each.part
            and wanted[0].part
            and (each.part.name, each.start - start) == (wanted[0].part.name, wanted[0].start)
            and each.parent
            and each.parent.start == start
            and type_relations.is_same(each.shape, wanted[0].shape)
            for each in evidence.held_at(suspect, suspect.address)
        )
    )
    return evidence.excuse(is_agreed, protocol.RULE_AGREED_MEMBER, SCOPE_LANDING, is_abuse=True)


def word_routine(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """Hashes, checksums and swaps break the aliasing rules on purpose. The access may be in a helper with no
    loop, as in `for (; n >= 4; n -= 4, p += 4) hash ^= read32(p);`."""
    static = evidence.shapes[suspect.type]
    if static.kind != "integer":
        return None
    for pc, scope in zip(_core.stack_addresses(suspect.stack), (SCOPE_SITE, SCOPE_CALLERS), strict=False):
        role = evidence.fact(
            "word loops", pc, lambda facts, at: facts.word_loop_role(at, static.size), static.size
        )
        if role != "helper":
            return evidence.excuse(
                role == "routine",
                protocol.RULE_WORD_ROUTINE,
                scope,
                2 * (scope == SCOPE_CALLERS),
                is_abuse=True,
            )
    return None
