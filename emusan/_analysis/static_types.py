"""Chooses the static type of an access, and the member that it is held to."""

from __future__ import annotations

from typing import Final, final

from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import (
    DROPS_INDEXED_MEMBER,
    DROPS_NAMED_MEMBER,
    DROPS_TYPE,
    NO_REGISTER,
    NO_RULE,
    RULE_FOLDED_FUNCTION,
    RULE_HEADER_BEFORE_POINTER,
    RULE_PICKED_MEMBER,
    RULE_SHARED_REGISTER,
    SITE_CONSTRUCTS,
    SITE_INDEXES_TYPE,
    SITE_IS_FLEXIBLE,
    SITE_IS_GUESS,
    SITE_IS_TRAILING,
    SITE_IS_WALKING,
    SITE_MAY_VIEW_BYTES,
    SITE_NAMES_MEMBER,
    SITE_ONLY_TESTS_TYPE,
    SITE_TYPE_IS_GUESS,
)

from .callees import callee_name
from .context import FunctionContext
from .interpreter import Event
from .members import Array, Placement, begins_with, element_of, is_bytes, place
from .operands import Memory
from .ranges import covers, range_search
from .registers import RegisterVariables
from .roots import Derivation, Roots
from .values import Symbol, bare_symbol, expanded

_SCALARS: Final = ("integer", "float", "bool", "enum", "pointer")
_BYTE: Final = Type("integer", "char", 1)
_MOST_REMEMBERED: Final = 1 << 13
_Tier = list[tuple[Type, int]]  # pointees, each with how far its pointer is from the root


@final
class Typing:
    """It never changes once it has been returned."""

    def __init__(self, declared: Type | None = None, flags: int = 0, leaf: Type | None = None) -> None:
        self.type = declared
        self.flags = flags
        self.leaf = leaf
        self.shift = 0  # the typed pointer is this far from the root
        self.array: Array | None = None
        self.rule = NO_RULE  # takes away what `drops` says
        self.drops = 0

    def with_flags(self, flags: int) -> Typing:
        copy = Typing(self.type, self.flags | flags, self.leaf)
        copy.shift, copy.array, copy.rule, copy.drops = self.shift, self.array, self.rule, self.drops
        return copy

    def excused(self, rule: int, drops: int) -> Typing:
        copy = self.with_flags(0)
        copy.rule, copy.drops = rule, drops
        return copy


# Of accesses with no index. A program reaches the same members through the same types again and again.
_choices: Final[dict[tuple[object, ...], Typing]] = {}
UNTYPED: Final = Typing()


def _size_of(typing: Typing) -> int:
    return (typing.type.size or 0) if typing.type else 0


def _without_type(typing: Typing, rule: int) -> Typing:
    if not typing.type:
        return typing
    typing = typing.excused(rule, DROPS_TYPE)
    typing.flags, typing.leaf = typing.flags & ~SITE_CONSTRUCTS | SITE_ONLY_TESTS_TYPE, None
    return typing


@final
class StaticTypes:
    def __init__(self, context: FunctionContext, roots: Roots, variables: RegisterVariables) -> None:
        function = context.function
        self._context, self._roots, self._variables = context, roots, variables
        self._is_optimized, self._is_folded = function.is_optimized, context.is_folded
        # gcc -O0 indexes a member in the operand, but adds to a pointer that was cast.
        self._shows_casts = not self._is_optimized and function.is_gcc
        self._built = function.constructs if function.is_cxx else None
        calls = function.inlined_calls if function.is_cxx else []
        self._calls_at = range_search([(low, high, call) for call in calls for low, high in call.ranges])

    def narrowing(self, placement: Placement, address: Derivation, memory: Memory) -> Typing:
        """What holds an access to the placement's array."""
        array, typing = placement.array, Typing()
        if not array or not self._context.has_c_types:
            return typing
        typing.array = array
        typing.flags = (
            SITE_NAMES_MEMBER | SITE_IS_TRAILING * array.is_trailing | SITE_IS_FLEXIBLE * array.is_flexible
        )
        # `c ? s->b : s->a[1]` may compile as `s->a[1 + c]`, whose first step leaves the array.
        is_stepping = address.is_walking and array.step == array.element_size
        leaves_at_once = array.step >= array.room and not (array.is_flexible or is_stepping)
        if leaves_at_once or address.is_subtracted or any(each.is_irregular for each, _ in address.indexes):
            return typing.excused(RULE_PICKED_MEMBER, DROPS_NAMED_MEMBER)
        if array.may_be_byte_view and not (self._shows_casts and memory.index_register != NO_REGISTER):
            typing.flags |= SITE_MAY_VIEW_BYTES
        if self._is_optimized or not array.is_exact or any(symbol.is_biased for symbol, _ in address.indexes):
            typing.flags |= SITE_IS_GUESS | SITE_IS_WALKING * address.is_walking
        return typing

    def of_access(self, event: Event, address: Derivation, memory: Memory) -> Typing:
        typing, built = self._chosen(event, address, memory), self._built
        if self._is_folded or (typing.flags & SITE_CONSTRUCTS and self._joins_new_objects(address.root)):
            return _without_type(typing, RULE_FOLDED_FUNCTION)
        # A constructor's entry binds a heap block. Its stores are what show a variable being rebuilt.
        if built and typing.type and typing.type.name == built.name and event.instruction.operation.stores:
            return typing.with_flags(SITE_CONSTRUCTS)
        return typing

    def _joins_new_objects(self, root: Symbol | None) -> bool:
        """As when `new Data(a, b)` and `new Index(a, b)` share stores, which DWARF gives to one class."""
        sources, pending = {root}, [root]
        while pending:
            symbol = pending.pop()
            inputs = {bare_symbol(expanded(each)) for each in symbol.inputs if each} if symbol else set()
            pending += inputs - sources
            sources |= inputs
        callees = [each.place for each in sources if each and each.kind == "call" and each.place]
        image, symbols = self._context.image, self._context.symbols
        return len(callees) > 1 and all(
            callee_name(image, symbols, each).startswith("_Znw") for each in callees
        )

    def _chosen(self, event: Event, address: Derivation, memory: Memory) -> Typing:
        assert address.root
        pointee = self._roots.pointee(address.root)
        if not self._is_optimized:
            return (pointee and self._through(pointee, address, memory)) or UNTYPED
        calls = self._calls_at(event.instruction.address) if event.instruction.operation.stores else None
        built = [each for call in calls if (each := call.constructs)] if calls else []
        own, walking, shifted = self._candidates(event, address.root, pointee)
        if not (built or own or walking or shifted):
            return UNTYPED
        if built or address.indexes:
            return self._best([own, walking, shifted], built, address, memory)
        key = (address.constant, memory.size, *own, None, *walking, None, *shifted)
        typing = _choices.get(key)
        if typing is None:
            typing = self._best([own, walking, shifted], built, address, memory)
            if len(_choices) > _MOST_REMEMBERED:
                _choices.clear()
            # A class that is only declared may yet be completed.
            if all(each.is_self_contained or each.kind == "void" for each, _ in own + walking + shifted):
                _choices[key] = typing
        return typing

    def _best(self, tiers: list[_Tier], built: list[Type], address: Derivation, memory: Memory) -> Typing:
        """`built` are the classes whose inlined constructors are at work."""
        excused = UNTYPED
        for tier in tiers:
            typings = []
            for pointee, shift in tier if len(tier) < 2 else list(dict.fromkeys(tier)):
                moved = Derivation(address.root, address.constant - shift, address.indexes)
                if typing := self._through(pointee, moved, memory):
                    typing.shift = shift
                    typings.append(typing)
            excused = next((each for each in typings if each.drops & DROPS_TYPE), excused)
            typings = [each for each in typings if not each.drops & DROPS_TYPE]
            for constructed in built:
                for each in typings:
                    if each.type and each.type.name == constructed.name:
                        return each.with_flags(SITE_CONSTRUCTS)
            if typings:
                safest = self._safest(typings)
                if any(
                    self._may_name_neighbour(safest, outer, shift, address)
                    for rivals in tiers
                    for outer, shift in rivals
                ):
                    return safest.excused(RULE_SHARED_REGISTER, safest.drops | DROPS_INDEXED_MEMBER)
                return safest
        if built and (guess := self._through(built[0], address, memory)):
            return Typing(guess.type, SITE_CONSTRUCTS | SITE_TYPE_IS_GUESS)
        return excused

    def _safest(self, typings: list[Typing]) -> Typing:
        """Any of the variables that hold the pointer may be in use. The smallest type claims least."""
        if len(typings) == 1:
            return typings[0]
        smallest = min(typings, key=_size_of)
        is_in_all = all(
            each.type
            and smallest.type
            and begins_with(each.type, smallest.shift - each.shift, smallest.type, self._context.complete)
            for each in typings
        )
        return smallest if is_in_all else UNTYPED

    def _may_name_neighbour(self, typing: Typing, outer: Type, shift: int, address: Derivation) -> bool:
        """A pointer into one member shares a register with its struct's, which may be reaching another."""
        outer, size = self._context.complete(outer), typing.type.size if typing.type else None
        start, offset = typing.shift - shift, address.constant - shift
        if not size or not outer.members or start < 0 or not start + size <= offset < (outer.size or 0):
            return False
        array = place(outer, start, {size}, 1, self._context.complete).array
        return not array or offset >= array.high

    def _candidates(self, event: Event, root: Symbol, declared: Type | None) -> tuple[_Tier, _Tier, _Tier]:
        """Those of the root itself, of pointers that walk from it, and of its members."""
        own: _Tier = [(declared, 0)] if declared else []
        walking: _Tier = []
        shifted: _Tier = []
        pc, state = event.instruction.address, event.state
        for each in self._roots.named_at_birth(root):
            target = each.type.target if each.type.kind == "pointer" else None
            if target and covers(each.variable.scope, pc):
                own.append((self._pointee(target), 0))
        for each in self._variables.pointers_at(pc):
            value = state.get(each.register)
            if not value or expanded(value).coefficient_of(root) != 1:
                continue
            target = each.type.target
            if not target or not covers(each.variable.scope, pc):
                continue
            other = self._roots.derive(value)
            if other.root is not root:
                continue
            pointee = self._pointee(target)
            if not other.indexes:
                (shifted if other.constant else own).append((pointee, other.constant))
            elif (
                (size := pointee.size)
                and not other.constant
                and all(step % size == 0 for step in other.strides)
            ):
                walking.append((pointee, 0))
        return own, walking, shifted

    def _pointee(self, target: Type) -> Type:
        self._roots.pointees[target] = None
        return self._context.complete(element_of(target))

    def _through(self, pointee: Type, address: Derivation, memory: Memory) -> Typing | None:
        """None if the access is not one that a pointer to this type would make."""
        # C cannot look into a struct that its unit only declares, so the pointer was cast. C++ declares many.
        if not (pointee.is_complete or pointee.is_cxx) and pointee.kind != "enum":
            return None
        complete = self._context.complete
        pointee, constant, strides = complete(pointee), address.constant, address.strides
        if pointee.kind == "void" and memory.size == 1 and address.indexes:
            pointee = _BYTE
        size = pointee.size
        if not size:
            return None
        own = {stride for stride in strides if stride % size == 0}
        if pointee.kind in _SCALARS:
            return (
                self._through_scalar(pointee, address, memory)
                if strides == own and constant % size == 0
                else None
            )
        if pointee.kind not in ("struct", "union") or constant < 0:
            return None
        placement = place(pointee, constant, strides, memory.size, complete)
        if own and not (placement.array and placement.array.is_flexible):
            placement = place(pointee, constant, strides - own, memory.size, complete, size)
        else:
            own = set()
        if not placement.fits or (
            strides - own and any(symbol.is_irregular for symbol, _ in address.indexes)
        ):
            return None
        typing = self.narrowing(placement, address, memory)
        typing.flags |= SITE_INDEXES_TYPE * bool(own and size > 1)
        typing.type, typing.leaf = pointee, placement.leaf
        return typing

    def _through_scalar(self, pointee: Type, address: Derivation, memory: Memory) -> Typing | None:
        assert address.root and pointee.size
        is_whole = memory.size == pointee.size
        if is_bytes(pointee):
            is_named = address.root.kind in ("argument", "load", "variable")
            return (
                Typing(pointee, SITE_INDEXES_TYPE * bool(is_named and address.indexes)) if is_whole else None
            )
        if not (is_whole or (self._is_optimized and memory.size % pointee.size == 0 and address.indexes)):
            return None
        if address.constant < 0 and not address.indexes:
            return _without_type(Typing(pointee, SITE_INDEXES_TYPE), RULE_HEADER_BEFORE_POINTER)
        # `p[1]` may be a cast pointer's next member, so what it loads is not known to be one more of these.
        is_sure = is_whole and (address.indexes or not address.constant)
        return Typing(pointee, SITE_INDEXES_TYPE, leaf=pointee if is_sure else None)
