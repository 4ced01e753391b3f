"""Chooses the static type of an access, and the member that it is held to."""

import itertools
from typing import NamedTuple

from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import (
    NO_REGISTER,
    SITE_CONSTRUCTS,
    SITE_INDEXES_TYPE,
    SITE_IS_FLEXIBLE,
    SITE_IS_GUESS,
    SITE_IS_TRAILING,
    SITE_IS_WALKING,
    SITE_MAY_VIEW_BYTES,
    SITE_NAMES_MEMBER,
    SITE_TYPE_IS_GUESS,
)

from .context import FunctionContext
from .frame import covers
from .instructions import Memory
from .interpreter import Event
from .members import Array, Placement, begins_with, element_of, is_bytes, place
from .registers import RegisterVariables
from .roots import Derivation, Roots

_SCALARS = ("integer", "float", "bool", "enum", "pointer")
_BYTE = Type("integer", "char", 1)


class Typing(NamedTuple):
    type: Type | None = None
    flags: int = 0
    shift: int = 0  # the typed pointer is this far from the root
    array: Array | None = None
    leaf: Type | None = None


class StaticTypes:
    def __init__(self, context: FunctionContext, roots: Roots, variables: RegisterVariables) -> None:
        function = context.function
        self._context, self._roots, self._variables = context, roots, variables
        self._is_optimized = function.is_optimized
        # gcc -O0 indexes a member in the operand, but adds to a pointer that was cast.
        self._shows_casts = not self._is_optimized and function.is_gcc
        self._built = function.constructs if function.is_cxx else None
        calls = function.inlined_calls if function.is_cxx else []
        self._constructors = [(call.ranges, call.constructs) for call in calls if call.constructs]

    def narrowing(self, placement: Placement, address: Derivation, memory: Memory) -> int:
        """The flags that hold an access to the placement's array, or 0 if that is not safe."""
        array = placement.array
        if not array or address.is_subtracted or any(symbol.is_irregular for symbol, _ in address.indexes):
            return 0
        # A stride that leaves the array at once is the distance between two members, of which the index picks
        # one, or the sum of the strides of one index that is used at two levels.
        is_stepping = address.is_walking and array.step == array.element_size
        if array.step >= array.room and not (array.is_flexible or is_stepping):
            return 0
        flags = (
            SITE_NAMES_MEMBER | SITE_IS_TRAILING * array.is_trailing | SITE_IS_FLEXIBLE * array.is_flexible
        )
        if array.may_be_byte_view and not (self._shows_casts and memory.index_register != NO_REGISTER):
            flags |= SITE_MAY_VIEW_BYTES
        if self._is_optimized or not array.is_exact or any(symbol.is_biased for symbol, _ in address.indexes):
            flags |= SITE_IS_GUESS | SITE_IS_WALKING * address.is_walking
        return flags

    def of_access(self, event: Event, address: Derivation, memory: Memory) -> Typing:
        if self._context.is_folded:
            return Typing()
        typing, built = self._chosen(event, address, memory), self._built
        # A constructor's entry binds a heap block. Its stores are what show a variable being rebuilt.
        if built and typing.type and typing.type.name == built.name and event.instruction.operation.stores:
            return typing._replace(flags=typing.flags | SITE_CONSTRUCTS)
        return typing

    def _chosen(self, event: Event, address: Derivation, memory: Memory) -> Typing:
        assert address.root
        if not self._is_optimized:
            pointee = self._roots.pointee(address.root)
            return (pointee and self._through(pointee, address, memory)) or Typing()
        pc = event.instruction.address
        stores = event.instruction.operation.stores
        built = [each for ranges, each in self._constructors if covers(ranges, pc)] if stores else []
        tiers = self._candidates(event, address)
        for tier in tiers:
            typings = [
                typing._replace(shift=shift)
                for pointee, shift in dict.fromkeys(tier)
                if (
                    typing := self._through(
                        pointee, address._replace(constant=address.constant - shift), memory
                    )
                )
            ]
            for each in built:
                for typing in typings:
                    if typing.type and typing.type.name == each.name:
                        return typing._replace(flags=typing.flags | SITE_CONSTRUCTS)
            if typings:
                safest = self._safest(typings)
                if any(self._may_name_neighbour(safest, *each, address) for each in itertools.chain(*tiers)):
                    return safest._replace(flags=safest.flags & ~SITE_INDEXES_TYPE)
                return safest
        if built and (guess := self._through(built[0], address, memory)):
            return Typing(guess.type, SITE_CONSTRUCTS | SITE_TYPE_IS_GUESS)
        return Typing()

    def _safest(self, typings: list[Typing]) -> Typing:
        """Any of the variables that hold the pointer may be in use. The smallest type claims least."""
        smallest = min(typings, key=lambda each: (each.type.size or 0) if each.type else 0)
        is_in_all = all(
            each.type
            and smallest.type
            and begins_with(each.type, smallest.shift - each.shift, smallest.type, self._context.complete)
            for each in typings
        )
        return smallest if is_in_all or len(typings) == 1 else Typing()

    def _may_name_neighbour(self, typing: Typing, outer: Type, shift: int, address: Derivation) -> bool:
        """A pointer into one member shares a register with its struct's, which may be reaching another."""
        outer, size = self._context.complete(outer), typing.type.size if typing.type else None
        start, offset = typing.shift - shift, address.constant - shift
        if not size or not outer.members or start < 0 or not start + size <= offset < (outer.size or 0):
            return False
        array = place(outer, start, {size}, 1, self._context.complete).array
        return not array or offset >= array.high

    def _candidates(self, event: Event, address: Derivation) -> list[list[tuple[Type, int]]]:
        """Pointees and shifts: of the root itself, of pointers that walk from it, and of its members."""
        assert address.root
        pc, roots = event.instruction.address, self._roots
        own = [(pointee, 0)] if (pointee := roots.pointee(address.root)) else []
        walking, shifted = [], []
        held = [(each, address.root.value) for each in roots.named_at_birth(address.root)]
        held += [
            (each, event.state[each.register])
            for each in self._variables.at(pc)
            if each.register in event.state
        ]
        for residence, value in held:
            target = residence.type.target if residence.type.kind == "pointer" else None
            if (
                not target
                or not covers(residence.variable.scope, pc)
                or (other := roots.derive(value)).root is not address.root
            ):
                continue
            pointee = self._context.complete(element_of(target))
            if not other.indexes and not other.constant:
                own.append((pointee, 0))
            elif not other.indexes:
                shifted.append((pointee, other.constant))
            elif (
                pointee.size
                and all(stride % pointee.size == 0 for stride in other.strides)
                and not other.constant
            ):
                walking.append((pointee, 0))
        return [own, walking, shifted]

    def _through(self, pointee: Type, address: Derivation, memory: Memory) -> Typing | None:
        """None if the access is not one that a pointer to this type would make."""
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
        flags = self.narrowing(placement, address, memory) | SITE_INDEXES_TYPE * bool(own and size > 1)
        return Typing(
            pointee, flags, 0, placement.array if flags & SITE_NAMES_MEMBER else None, placement.leaf
        )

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
        # A constant step back from a scalar is as likely to reach its container's header.
        if address.constant < 0 and not address.indexes:
            return None
        # Nor is a constant step forward sure to reach one more of the same.
        is_sure = is_whole and (address.indexes or not address.constant)
        return Typing(pointee, SITE_INDEXES_TYPE, leaf=pointee if is_sure else None)
