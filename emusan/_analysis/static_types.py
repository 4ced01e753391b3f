"""Chooses the static type of an access, and the member that it is held to."""

import itertools
from typing import NamedTuple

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

from ._inner_loops import holders, range_search
from .callees import callee_name
from .context import FunctionContext
from .frame import covers
from .instructions import Memory
from .interpreter import Event
from .members import Array, Placement, begins_with, element_of, is_bytes, place
from .records import quick
from .registers import RegisterVariables, Residence
from .roots import Derivation, Roots
from .values import Symbol, Value, bare_symbol, expanded

_SCALARS = ("integer", "float", "bool", "enum", "pointer")
_BYTE = Type("integer", "char", 1)
_MOST_REMEMBERED = 1 << 13
_Tiers = tuple[list[tuple[Type, int]], ...]


@quick
class Typing(NamedTuple):
    type: Type | None = None
    flags: int = 0
    shift: int = 0  # the typed pointer is this far from the root
    array: Array | None = None
    leaf: Type | None = None
    rule: int = NO_RULE  # takes away what `drops` says
    drops: int = 0


# Of accesses with no index. A program reaches the same members through the same types again and again.
_choices: dict[tuple[object, ...], Typing] = {}
_UNTYPED = Typing()


def _without_type(typing: Typing, rule: int) -> Typing:
    flags = typing.flags & ~SITE_CONSTRUCTS | SITE_ONLY_TESTS_TYPE
    return typing._replace(flags=flags, leaf=None, rule=rule, drops=DROPS_TYPE) if typing.type else typing


class StaticTypes:
    def __init__(self, context: FunctionContext, roots: Roots, variables: RegisterVariables) -> None:
        function = context.function
        self._context, self._roots, self._variables = context, roots, variables
        self._is_optimized, self._is_folded = function.is_optimized, context.is_folded
        # gcc -O0 indexes a member in the operand, but adds to a pointer that was cast.
        self._shows_casts = not self._is_optimized and function.is_gcc
        self._built = function.constructs if function.is_cxx else None
        calls = function.inlined_calls if function.is_cxx else []
        self._calls_at = range_search([(*bounds, call) for call in calls for bounds in call.ranges])

    def narrowing(self, placement: Placement, address: Derivation, memory: Memory) -> Typing:
        """What holds an access to the placement's array."""
        array = placement.array
        if not array or not self._context.has_c_types:
            return Typing()
        flags = (
            SITE_NAMES_MEMBER | SITE_IS_TRAILING * array.is_trailing | SITE_IS_FLEXIBLE * array.is_flexible
        )
        # `c ? s->b : s->a[1]` may compile as `s->a[1 + c]`, whose first step leaves the array.
        is_stepping = address.is_walking and array.step == array.element_size
        leaves_at_once = array.step >= array.room and not (array.is_flexible or is_stepping)
        if leaves_at_once or address.is_subtracted or any(each.is_irregular for each, _ in address.indexes):
            return Typing(flags=flags, array=array, rule=RULE_PICKED_MEMBER, drops=DROPS_NAMED_MEMBER)
        if array.may_be_byte_view and not (self._shows_casts and memory.index_register != NO_REGISTER):
            flags |= SITE_MAY_VIEW_BYTES
        if self._is_optimized or not array.is_exact or any(symbol.is_biased for symbol, _ in address.indexes):
            flags |= SITE_IS_GUESS | SITE_IS_WALKING * address.is_walking
        return Typing(flags=flags, array=array)

    def of_access(self, event: Event, address: Derivation, memory: Memory) -> Typing:
        typing, built = self._chosen(event, address, memory), self._built
        if self._is_folded or (typing.flags & SITE_CONSTRUCTS and self._joins_new_objects(address.root)):
            return _without_type(typing, RULE_FOLDED_FUNCTION)
        # A constructor's entry binds a heap block. Its stores are what show a variable being rebuilt.
        if built and typing.type and typing.type.name == built.name and event.instruction.operation.stores:
            return typing._replace(flags=typing.flags | SITE_CONSTRUCTS)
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
            return (pointee and self._through(pointee, address, memory)) or _UNTYPED
        calls = self._calls_at(event.instruction.address) if event.instruction.operation.stores else None
        built = [call.constructs for _, _, call in calls if call.constructs] if calls else []
        own, walking, shifted = tiers = self._candidates(event, address.root, pointee)
        if not (built or own or walking or shifted):
            return _UNTYPED
        if built or address.indexes:
            return self._best(tiers, built, address, memory)
        key = (address.constant, memory.size, *own, None, *walking, None, *shifted)
        typing = _choices.get(key)
        if typing is None:
            typing = self._best(tiers, built, address, memory)
            if len(_choices) > _MOST_REMEMBERED:
                _choices.clear()
            # A class that is only declared may yet be completed.
            if all(each.is_self_contained or each.kind == "void" for each, _ in itertools.chain(*tiers)):
                _choices[key] = typing
        return typing

    def _best(self, tiers: _Tiers, built: list[Type], address: Derivation, memory: Memory) -> Typing:
        """`built` are the classes whose inlined constructors are at work."""
        excused = _UNTYPED
        for tier in filter(None, tiers):
            typings = [
                typing._replace(shift=shift) if shift else typing
                for pointee, shift in dict.fromkeys(tier)
                if (
                    typing := self._through(
                        pointee,
                        address._replace(constant=address.constant - shift) if shift else address,
                        memory,
                    )
                )
            ]
            excused = next((each for each in typings if each.drops & DROPS_TYPE), excused)
            typings = [each for each in typings if not each.drops & DROPS_TYPE]
            for each in built:
                for typing in typings:
                    if typing.type and typing.type.name == each.name:
                        return typing._replace(flags=typing.flags | SITE_CONSTRUCTS)
            if typings:
                safest = self._safest(typings)
                if any(self._may_name_neighbour(safest, *each, address) for each in itertools.chain(*tiers)):
                    return safest._replace(
                        rule=RULE_SHARED_REGISTER, drops=safest.drops | DROPS_INDEXED_MEMBER
                    )
                return safest
        if built and (guess := self._through(built[0], address, memory)):
            return Typing(guess.type, SITE_CONSTRUCTS | SITE_TYPE_IS_GUESS)
        return excused

    def _safest(self, typings: list[Typing]) -> Typing:
        """Any of the variables that hold the pointer may be in use. The smallest type claims least."""
        if len(typings) == 1:
            return typings[0]
        smallest = min(typings, key=lambda each: (each.type.size or 0) if each.type else 0)
        is_in_all = all(
            each.type
            and smallest.type
            and begins_with(each.type, smallest.shift - each.shift, smallest.type, self._context.complete)
            for each in typings
        )
        return smallest if is_in_all else _UNTYPED

    def _may_name_neighbour(self, typing: Typing, outer: Type, shift: int, address: Derivation) -> bool:
        """A pointer into one member shares a register with its struct's, which may be reaching another."""
        outer, size = self._context.complete(outer), typing.type.size if typing.type else None
        start, offset = typing.shift - shift, address.constant - shift
        if not size or not outer.members or start < 0 or not start + size <= offset < (outer.size or 0):
            return False
        array = place(outer, start, {size}, 1, self._context.complete).array
        return not array or offset >= array.high

    def _candidates(self, event: Event, root: Symbol, declared: Type | None) -> _Tiers:
        """Pointees and shifts: of the root itself, of pointers that walk from it, and of its members."""
        own = [(declared, 0)] if declared else []
        walking: list[tuple[Type, int]] = []
        shifted: list[tuple[Type, int]] = []
        pc, state = event.instruction.address, event.state
        held: list[tuple[Residence, Value | None]] = []
        for residence in self._roots.named_at_birth(root):
            if residence.type.kind == "pointer":
                held.append((residence, None))
        held += holders(self._variables.pointers_at(pc), state, root)
        for residence, value in held:
            target = residence.type.target
            if not target or not covers(residence.variable.scope, pc):
                continue
            other = self._roots.derive(value) if value else None
            if other and other.root is not root:
                continue
            self._roots.pointees[target] = None
            pointee = (
                target
                if target.kind != "array" and target.is_complete
                else self._context.complete(element_of(target))
            )
            if not other or not (other.indexes or other.constant):
                own.append((pointee, 0))
            elif not other.indexes:
                shifted.append((pointee, other.constant))
            elif (
                pointee.size
                and all(stride % pointee.size == 0 for stride in other.strides)
                and not other.constant
            ):
                walking.append((pointee, 0))
        return own, walking, shifted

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
        flags = typing.flags | SITE_INDEXES_TYPE * bool(own and size > 1)
        return typing._replace(type=pointee, flags=flags, leaf=placement.leaf)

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
