"""Acquits a use as another type where the object may have changed type unseen."""

from emusan._binaries.modules import Modules
from emusan._shadow_runtime import _core, type_relations
from emusan._shadow_runtime.protocol import (
    RSP,
    STORAGE_HEAP,
    VERDICT_DEMOTE,
    VERDICT_IGNORE,
    ObjectFacts,
    SuspectFacts,
)
from emusan._shadow_runtime.shapes import ShapeTable

from .evidence import held_at

_WORD = 8


def _word_at(address: int) -> int | None:
    is_readable = _core.accessible(address, _WORD, 1) == _WORD
    return int.from_bytes(_core.read(address, _WORD), "little") if is_readable else None


class TypeJudge:
    def __init__(self, modules: Modules, shapes: ShapeTable) -> None:
        self._modules, self._shapes = modules, shapes

    def acquittal(self, suspect: SuspectFacts) -> int | None:
        if self._serves_as_stack(suspect):
            return VERDICT_IGNORE
        return VERDICT_DEMOTE if self._has_vtable_of_static(suspect) or self._is_link(suspect) else None

    def _serves_as_stack(self, suspect: SuspectFacts) -> bool:
        """The frames of a coroutine or a signal handler lie in an array of whatever type."""
        sp = _core.get_register(RSP)
        return sp < suspect.object_high and any(
            each.shape.element and each.start < sp - suspect.object_low < each.end
            for each in held_at(self._shapes, suspect, suspect.root)
        )

    def _has_vtable_of_static(self, suspect: SuspectFacts) -> bool:
        """An inlined placement new may leave no other trace."""
        static = self._shapes[suspect.type]
        vtable = _word_at(suspect.root) if static.is_cxx else None
        module = self._modules.at(vtable) if vtable else None
        if not vtable or not module:
            return False
        linked = vtable - module.bias
        owner = module.recall("vtables", linked, lambda facts: facts.class_of_vtable(linked))
        return owner is not None and owner.replace(" ", "") == static.name.replace(" ", "")

    def _is_link(self, suspect: SuspectFacts) -> bool:
        """A block may have been put on a free list by a store that had no type."""
        static = self._shapes[suspect.type]
        is_link = static.size == _WORD and static.parts and type_relations.is_free_list_link(static)
        if not is_link or suspect.storage != STORAGE_HEAP or suspect.root != suspect.object_low:
            return False
        following = _word_at(suspect.root)
        if not following:
            return True
        block = ObjectFacts(*_core.object_at(following))
        return (block.storage, block.low, block.high - block.low) == (
            STORAGE_HEAP,
            following,
            suspect.object_high - suspect.object_low,
        )
