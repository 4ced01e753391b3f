"""A function's stack frame: how it is addressed, and which variables are in it."""

from __future__ import annotations

import bisect
from typing import Final, final

from emusan._loader.compiling import Remembers, remembered
from emusan._loader.locations import CFA, Indirect, InMemory, Location
from emusan._loader.types import Type
from emusan._loader.variables import Variable
from emusan._shadow_runtime.packing import REGISTER_OF_DWARF
from emusan._shadow_runtime.protocol import (
    FRAME_CFA,
    RBP,
    RSP,
    VARIABLE_HAS_ENDED,
    VARIABLE_IS_ALIVE,
    VARIABLE_MAY_HAVE_ENDED,
    VARIABLE_MAY_SHARE,
)

from .context import FunctionContext
from .members import is_empty
from .pushes import pushed_bytes
from .ranges import covers

# gcc -O0 gives each variable smaller than this a place of its own.
_SMALLEST_SHARED: Final = 32
_DWARF_RSP: Final = 7


@final
class Anchor:
    """The frame's origin is this register plus this offset."""

    def __init__(self, register: int, offset: int) -> None:
        self.register = register
        self.offset = offset

    @property
    def is_at_entry(self) -> bool:
        """As when the function has just been called, or is about to leave."""
        return self.register == RSP and self.offset == 8


@final
class Local:
    """It never changes once it has been returned."""

    def __init__(self, base: int, offset: int, size: int, declared: Type | None, variable: Variable) -> None:
        self.base = base  # FRAME_CFA or a register
        self.offset = offset
        self.size = size
        self.type = declared  # None where variables that share a place cannot be told apart
        self.variable = variable
        self.is_indirect = False  # the place holds the address of a variable-length array
        self.standing = VARIABLE_IS_ALIVE
        self.is_lasting = True  # if not, the place may be a spill slot, or part of something unnamed

    def with_standing(self, standing: int) -> Local:
        copy = Local(self.base, self.offset, self.size, self.type, self.variable)
        copy.is_indirect, copy.standing, copy.is_lasting = self.is_indirect, standing, self.is_lasting
        return copy


def _extent_of(local: Local) -> tuple[int, int, int]:
    return local.base, local.offset, local.size


def _start_of(group: list[Local]) -> tuple[int, int]:
    return group[0].base, group[0].offset


def _size_of(local: Local) -> int:
    return local.size


def _longest_standing(lengths: dict[tuple[int, int], int]) -> Anchor:
    best, most = Anchor(RSP, 8), -1
    has_rbp = any(register == RBP for register, _ in lengths)
    for (register, offset), length in lengths.items():
        if length > most and (register == RBP or not has_rbp):
            best, most = Anchor(register, offset), length
    return best


def _is_at_rsp(variable: Variable) -> bool:
    return variable.is_single_location and all(
        isinstance(place, InMemory) and place.register == _DWARF_RSP for _, _, place in variable.locations
    )


@final
class Frame(Remembers):
    def __init__(self, context: FunctionContext) -> None:
        self._context = context
        rows = sorted(context.unwind.rows_in(context.function.ranges))
        self._starts = [row.low for row in rows]
        self._anchors: list[Anchor | None] = []
        self._lines: dict[int, list[int]] = {}
        self._groups_at: dict[int, list[Local]] = {}
        # In a function that realigns its stack, the CFA is only to be had from memory, so rbp is the origin.
        self.origin = RBP if any(row.cfa_is_indirect for row in rows) else FRAME_CFA
        lengths: dict[tuple[int, int], int] = {}
        for row in rows:
            register = REGISTER_OF_DWARF[row.cfa_register] if row.cfa_register in (6, 7) else None
            is_usable = register is not None and row.cfa_is_indirect == (self.origin == RBP)
            anchor = (
                Anchor(register, 0 if row.cfa_is_indirect else row.cfa_offset)
                if register and is_usable
                else None
            )
            self._anchors.append(anchor)
            if anchor and not anchor.is_at_entry:
                key = anchor.register, anchor.offset
                lengths[key] = lengths.get(key, 0) + row.high - row.low
        # Clang's frame base is a register as it stands after the prologue.
        self._body = body = _longest_standing(lengths)
        self._pushed: dict[int, int] = {}
        # Or it leaves a gap of unknown size below rbp, and reaches its variables from rsp.
        if (
            self.origin == FRAME_CFA
            and self._body.register == RBP
            and any(_is_at_rsp(each) for each in context.function.variables)
        ):
            self.origin, self._pushed = RSP, pushed_bytes(context)
            self._anchors = [
                Anchor(RSP, 0)
                if each and each.register == body.register and each.offset == body.offset
                else None
                for each in self._anchors
            ]

    def anchor_around(self, pc: int) -> tuple[int, int, Anchor | None]:
        """Also from where, and up to where, it holds."""
        index, starts = bisect.bisect_right(self._starts, pc), self._starts
        end = starts[index] if index < len(starts) else 1 << 64
        return (starts[index - 1], end, self._anchors[index - 1]) if index else (0, end, None)

    @property
    def key_offset(self) -> int:
        """From the origin to an address that names this frame alone: rsp is also a callee's CFA."""
        return 8 if self.origin == RSP else 0

    def pushed_at(self, pc: int) -> int:
        """What to add to an offset from the origin, to have one from the variable's base register."""
        return self._pushed.get(pc, 0)

    def anchor_at(self, pc: int) -> Anchor | None:
        if self._pushed:
            return Anchor(RSP, self._pushed[pc]) if pc in self._pushed else None
        index = bisect.bisect_right(self._starts, pc)
        return self._anchors[index - 1] if index else None

    @remembered
    def _has_moving_base(self) -> bool:
        """DWARF 2 cannot name the CFA, and gives a frame base for each state of the stack pointer instead."""
        return len({base for _, _, base in self._context.function.frame_base}) > 1

    def _in_frame(self, pc: int, place: Location) -> tuple[int, int, bool] | None:
        """The base, the offset, and whether the place holds the variable's address."""
        if not isinstance(place, (InMemory, Indirect)) or place.register not in (CFA, 6, 7):
            return None
        base, offset = FRAME_CFA if place.register == CFA else REGISTER_OF_DWARF[place.register], place.offset
        anchor = self.anchor_at(pc) if self._has_moving_base else self._body
        if anchor and base == anchor.register and self.origin == FRAME_CFA:
            base, offset = FRAME_CFA, offset - anchor.offset
        return base, offset, isinstance(place, Indirect)

    @remembered
    def locals(self) -> list[Local]:
        """By offset."""
        found, function = [], self._context.function
        for variable in [] if function.has_nested_function else function.variables:
            if not any(isinstance(place, (InMemory, Indirect)) for _, _, place in variable.locations):
                continue
            places = dict.fromkeys(self._in_frame(low, place) for low, _, place in variable.locations)
            for base, offset, is_indirect in filter(None, places):
                declared = self._context.complete(variable.type)
                if is_empty(declared):  # it needs no room, so it may be given the place of something else
                    continue
                is_lasting = len(places) == 1 and (variable.is_single_location or declared.kind == "array")
                size = 8 * is_lasting if is_indirect else declared.size
                if size:
                    local = Local(base, offset, size, declared, variable)
                    local.is_indirect, local.is_lasting = is_indirect, is_lasting
                    found.append(local)
        return sorted(found, key=_extent_of)

    @remembered
    def _overlapping(self) -> list[list[Local]]:
        groups: list[list[Local]] = []
        end = (0, 0)
        for local in self.locals:
            if not groups or (local.base, local.offset) >= end:
                groups.append([])
            groups[-1].append(local)
            end = (
                max(end, (local.base, local.offset + local.size))
                if len(groups[-1]) > 1
                else (local.base, local.offset + local.size)
            )
        return groups

    def _may_share(self, local: Local) -> bool:
        function = self._context.function
        is_large = local.size >= _SMALLEST_SHARED and function.is_gcc
        return (function.is_optimized or is_large) and not local.variable.is_parameter

    def _placed(self, local: Local, pc: int) -> Local:
        """With its offset from its base register as that stands at `pc`."""
        if local.base == RSP:
            local = local.with_standing(local.standing)
            local.offset += self.pushed_at(pc)
        return local

    def sharers_at(self, offset: int, pc: int) -> list[Variable]:
        """The variables alive in a place, unless one has it to itself."""
        alive = [each for each in self.group_placed_at(offset, pc) if self._is_alive(each, pc)]
        return [each.variable for each in alive] if all(map(self._may_share, alive)) else []

    def _has_moved_in(self, local: Local, pc: int) -> bool:
        """For `int n = 0; scan(&n);` clang gives first the constant and then the variable's own place.

        gcc may give any place that happens to hold the same value.
        """
        variable = local.variable
        if self._context.function.is_gcc or variable.is_parameter or variable.inline_depth:
            return False
        in_memory = [each for each in variable.locations if isinstance(each[2], (InMemory, Indirect))]
        is_one_place = len({place for _, _, place in in_memory}) == 1
        return is_one_place and any(low <= pc < high for low, high, _ in in_memory)

    def _is_alive(self, local: Local, pc: int) -> bool:
        variable, function = local.variable, self._context.function
        if not covers(variable.scope, pc) or not (local.is_lasting or self._has_moved_in(local, pc)):
            return False
        has_temporaries = function.is_cxx or bool(function.inlined_calls)
        if not (has_temporaries and self._may_share(local)):
            return True
        # Its scope is the whole block, but until its declaration a temporary may have its place.
        if pc not in self._lines:
            self._lines[pc] = self._context.debug.line_numbers_at(function, pc)
        lines = self._lines[pc]
        line = lines[variable.inline_depth] if variable.inline_depth < len(lines) else 0
        return line > variable.line or (
            line == variable.line and not (function.is_cxx and function.is_optimized)
        )

    def _visible(self, group: list[Local], pc: int) -> Local | None:
        alive = [local for local in group if self._is_alive(local, pc)]
        if len(group) == 1 or not alive:
            return alive[0] if alive else None
        # An optimiser moves and merges code across scopes, so any of the group may be meant.
        rivals = group if self._context.function.is_optimized else alive
        first = alive[0]
        if all(
            each.offset == first.offset and each.size == first.size and each.type is first.type
            for each in rivals
        ):
            return first
        low, high = min([each.offset for each in rivals]), max([each.offset + each.size for each in rivals])
        whole = Local(first.base, low, high - low, None, first.variable)
        whole.is_lasting = first.is_lasting
        return whole

    def _as_told(self, group: list[Local], pc: int) -> list[Local]:
        """The first that holds an address is meant, unless a rule has since hidden it."""
        visible = self._visible(group, pc)
        in_scope = [each for each in group if covers(each.variable.scope, pc)]
        is_lasting = all(each.is_lasting and not each.is_indirect for each in group)
        if visible and not visible.type and len(in_scope) == 1 and is_lasting:
            return [in_scope[0].with_standing(VARIABLE_MAY_SHARE), visible]
        if in_scope or not is_lasting:
            return [visible] if visible else []
        # The largest covers the rest. A parameter's place on the stack is its caller's to use.
        largest = max(group, key=_size_of)
        standing = VARIABLE_MAY_HAVE_ENDED if self._context.function.is_optimized else VARIABLE_HAS_ENDED
        return [largest.with_standing(standing)] if largest.base != FRAME_CFA or largest.offset < 0 else []

    def group_at(self, offset: int) -> list[Local]:
        """The variables that have the place at an offset from the origin, at one time or another."""
        group = self._groups_at.get(offset)
        if group is None:
            groups = self._overlapping
            index = bisect.bisect_right(groups, (self.origin, offset), key=_start_of)
            group = groups[index - 1] if index else []
            is_there = any(each.base == self.origin and offset < each.offset + each.size for each in group)
            group = self._groups_at[offset] = group if is_there else []
        return group

    def group_placed_at(self, offset: int, pc: int) -> list[Local]:
        """Likewise, by the offset that the core knows one of them by, which counts modulo 2**32."""
        for group in self._overlapping:
            if any((self._placed(each, pc).offset - offset) % (1 << 32) == 0 for each in group):
                return group
        return []

    def visible_at(self, pc: int) -> list[Local]:
        """As DWARF tells it. lifetimes.py has better evidence, for when an access fails its check."""
        found = [local for group in self._overlapping for local in self._as_told(group, pc)]
        is_standing = not self._pushed or pc in self._pushed
        return [self._placed(local, pc) for local in found if is_standing or local.base != RSP]

    def local_at(self, offset: int, pc: int) -> Local | None:
        """The variable at an offset from the origin."""
        local = self._visible(self.group_at(offset), pc)
        return local if local and local.offset <= offset < local.offset + local.size else None
