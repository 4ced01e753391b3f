"""Acquits the suspects that an innocent reading explains. A false alarm costs more than a miss."""

import re

from emusan._binaries.answers import CodeAnswers
from emusan._binaries.modules import Modules
from emusan._report.sources import Sources
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.protocol import (
    OUT_OF_BOUNDS,
    SITE_HAS_PASSED,
    SITE_INDEXES_TYPE,
    SITE_IS_GUESS,
    SITE_IS_OPTIMIZED,
    SITE_IS_VARIABLE,
    SITE_IS_WALKING,
    SITE_MAY_VIEW_BYTES,
    SITE_NAMES_MEMBER,
    STORAGE_CUSTOM,
    STORAGE_GLOBAL,
    STORAGE_STACK,
    STORAGE_UNKNOWN,
    SUBOBJECT_OVERFLOW,
    TYPE_ABUSE,
    TYPE_BYTES,
    TYPE_CONFUSION,
    VERDICT_DEMOTE,
    VERDICT_IGNORE,
    ObjectFacts,
    SuspectFacts,
)
from emusan._shadow_runtime.shapes import ShapeTable
from emusan._shadow_runtime.subobjects import subobjects_at

from .call_judge import CallJudge
from .evidence import held_at, held_by_static, innermost_member, is_presumed, member_name
from .levels import Levels
from .spelling import Spelling, code_of
from .temporaries import Temporaries
from .type_judge import TypeJudge
from .views import Views
from .word_routines import is_in_word_routine

_LARGEST_HEADER = 64


class Judge:
    def __init__(self, modules: Modules, shapes: ShapeTable, answers: CodeAnswers, sources: Sources) -> None:
        self._spelling = Spelling(modules, sources)
        self._calls = CallJudge(shapes, answers, self._spelling)
        self._temporaries = Temporaries(modules, shapes, self._spelling)
        self._types = TypeJudge(modules, shapes)
        self._levels = Levels(modules, sources)
        self._views = Views(shapes, self._levels)
        self._modules, self._shapes = modules, shapes

    def acquittal(self, suspect: SuspectFacts, function: str) -> int | None:
        """`function` is the library function or system call, if any, that made the access."""
        verdict = self._calls.acquittal(suspect, function) if function else self._of_access(suspect)
        is_access = suspect.problem in (TYPE_CONFUSION, TYPE_ABUSE, SUBOBJECT_OVERFLOW, OUT_OF_BOUNDS)
        if verdict is None and is_access and self._temporaries.may_explain(suspect):
            return VERDICT_IGNORE
        if verdict is None and suspect.problem == SUBOBJECT_OVERFLOW:
            return self._views.acquittal(suspect, function)
        return verdict

    def is_deliberate(self, suspect: SuspectFacts) -> bool:
        """Whether a type confusion is only type abuse."""
        return is_in_word_routine(suspect, self._shapes, self._levels)

    def _of_access(self, suspect: SuspectFacts) -> int | None:
        if suspect.problem in (SUBOBJECT_OVERFLOW, OUT_OF_BOUNDS) and self._masks_excess(suspect):
            return VERDICT_IGNORE
        if suspect.problem in (TYPE_CONFUSION, TYPE_ABUSE):
            return self._types.acquittal(suspect)
        if suspect.problem == SUBOBJECT_OVERFLOW:
            is_innocent = (
                self._is_misread(suspect)
                or self._is_loosely_bounded(suspect)
                or self._views_bytes(suspect)
                or self._strides(suspect)
            )
            return VERDICT_DEMOTE if is_innocent else None
        if suspect.problem == OUT_OF_BOUNDS and suspect.storage in (STORAGE_STACK, STORAGE_GLOBAL):
            is_innocent = (
                self._is_misread(suspect)
                if suspect.flags & SITE_IS_VARIABLE
                else self._may_end_unnamed(suspect)
            )
            return VERDICT_DEMOTE if is_innocent else None
        if suspect.problem == OUT_OF_BOUNDS and suspect.storage == STORAGE_CUSTOM:
            return VERDICT_DEMOTE if self._reads_header(suspect) else None
        return None

    def _masks_excess(self, suspect: SuspectFacts) -> bool:
        """Hash functions read the aligned word that holds a key's last bytes, and clear the rest."""
        room = suspect.high - suspect.address
        if suspect.is_write or suspect.address < suspect.low or not 0 < room < suspect.size:
            return False
        pc = _core.stack_addresses(suspect.stack)[0]
        module = self._modules.at(pc)
        if not module or suspect.address % suspect.size:
            return False
        kept = module.recall("kept", pc - module.bias, lambda facts: facts.bytes_kept(pc - module.bias))
        return kept is not None and kept <= room

    @staticmethod
    def _reads_header(suspect: SuspectFacts) -> bool:
        """An allocator has more functions than are named, such as one that tells an object's size."""
        is_just_before = suspect.size <= suspect.object_low - suspect.address <= _LARGEST_HEADER
        is_unowned = ObjectFacts(*_core.object_at(suspect.address)).storage != STORAGE_CUSTOM
        return not suspect.is_write and is_just_before and is_unowned

    def _is_misread(self, suspect: SuspectFacts) -> bool:
        """`b[i - 4]` compiles as `a[i]` does. Had `a` been meant, some access would have been in it."""
        if not suspect.flags & SITE_IS_GUESS:
            return False
        static, offset = self._shapes[suspect.type], suspect.address - suspect.root
        if suspect.problem == SUBOBJECT_OVERFLOW:
            is_repeated = not suspect.flags & SITE_IS_VARIABLE
            meant, reached = (
                [
                    each
                    for each in subobjects_at(
                        static, at % (static.size or 1) if at < 0 and is_repeated else at, is_repeated
                    )
                    if each.shape.element and each.part
                ]
                for at in (suspect.low - suspect.root, offset)
            )
            # An index whose making was not seen may hide the multiplication that selects another element.
            if suspect.flags & SITE_IS_OPTIMIZED and meant and reached and meant[-1].part is reached[-1].part:
                there = held_at(self._shapes, suspect, suspect.address)
                return suspect.object_type <= TYPE_BYTES or any(
                    each.part and each.part[:2] == meant[-1].part[:2] for each in there if meant[-1].part
                )
            is_other_array = bool(reached) and all(reached[-1].part is not each.part for each in meant)
            if not is_other_array or suspect.flags & SITE_HAS_PASSED:
                return False
            return not self._indexes_only(suspect, member_name(meant), member_name(reached))
        if suspect.flags & SITE_HAS_PASSED:
            return False
        if suspect.storage == STORAGE_GLOBAL and self._indexes_only(
            suspect, self._global_name(suspect.object_low), self._global_name(suspect.address)
        ):
            return False
        if suspect.flags & SITE_IS_WALKING:
            return True
        landing = ObjectFacts(*_core.object_at(suspect.address))
        if landing.storage == STORAGE_UNKNOWN:
            return suspect.storage == STORAGE_GLOBAL and self._is_constant(suspect.address)
        shape = self._shapes[landing.type]
        return shape.kind == "bytes" or any(
            each.shape.element for each in subobjects_at(shape, suspect.address - landing.low)
        )

    def _global_name(self, address: int) -> str | None:
        module = self._modules.at(address)
        if not module:
            return None
        linked = address - module.bias
        return module.recall("globals' names", linked, lambda facts: facts.name_of_global(linked))

    def _indexes_only(self, suspect: SuspectFacts, meant: str | None, reached: str | None) -> bool:
        """Whether the line indexes the one array, and no function at this address names the other."""
        pc = _core.stack_addresses(suspect.stack)[0]
        if not meant or not reached or not self._spelling.indexes(pc, meant):
            return False
        texts = (code_of([*each.before, *each.onward]) for each in self._levels.at(pc))
        return not any(re.search(rf"\b{re.escape(reached)}\b", text) for text in texts)

    def _views_bytes(self, suspect: SuspectFacts) -> bool:
        """`s->name[i]` and `((char *)s)[i]` compile alike if `name` comes first. Only the source can tell."""
        if not suspect.flags & SITE_MAY_VIEW_BYTES:
            return False
        name = member_name(held_by_static(self._shapes, suspect))
        return not name or not self._spelling.indexes(_core.stack_addresses(suspect.stack)[0], name)

    def _is_loosely_bounded(self, suspect: SuspectFacts) -> bool:
        if suspect.flags & SITE_NAMES_MEMBER or not suspect.flags & SITE_INDEXES_TYPE:
            return False
        if is_presumed(self._shapes, suspect):
            return True
        is_array = any(
            each.shape.element and suspect.object_low + each.start == suspect.low
            for each in held_at(self._shapes, suspect, suspect.low)
            if each.parent
        )
        is_in_later_element = suspect.root - suspect.object_low >= self._shapes[suspect.object_type].size
        return not is_array and (is_in_later_element or bool(suspect.flags & SITE_IS_OPTIMIZED))

    def _strides(self, suspect: SuspectFacts) -> bool:
        """A pointer to one element's member, and the elements' size, serve to reach that member in all."""
        if suspect.flags & SITE_NAMES_MEMBER:
            return False
        meant, reached = (
            innermost_member(held_at(self._shapes, suspect, at)) for at in (suspect.root, suspect.address)
        )
        return meant is not None and meant is reached and not suspect.low <= suspect.address < suspect.high

    def _is_constant(self, address: int) -> bool:
        return not _core.accessible(address, 1, 2)

    def _may_end_unnamed(self, suspect: SuspectFacts) -> bool:
        """The start of a variable may be the end of a literal or a temporary, which DWARF does not list."""
        if suspect.root != suspect.object_low or suspect.address >= suspect.root:
            return False
        if suspect.storage == STORAGE_GLOBAL:
            return self._is_constant(suspect.address)
        module = self._modules.at(suspect.frame_pc)
        if not module:
            return True
        pc = suspect.frame_pc - module.bias
        return bool(module.recall("temporaries", pc, lambda facts: facts.may_have_temporaries(pc)))
