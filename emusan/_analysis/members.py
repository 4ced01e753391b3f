"""Finds the member of a static type that a constant offset and some strides name."""

import functools
from collections.abc import Callable
from typing import Final, NamedTuple

from emusan._loader.compiling import recursive
from emusan._loader.types import Member, Type

_MOST_REMEMBERED: Final = 1 << 13
Complete = Callable[[Type], Type]


class Array(NamedTuple):
    low: int
    high: int
    period: int  # the size of the indexed elements that hold it, or 0
    element_size: int
    step: int  # the largest stride
    room: int  # from the offset to its end
    is_trailing: bool
    is_flexible: bool
    is_exact: bool  # the offset is in its first element
    may_be_byte_view: bool  # it is of bytes and opens a struct, so the whole struct may be meant
    outer: tuple[int, int] = (
        0,
        0,
    )  # the bounds of the member array whose elements hold it, if that is indexed too


class Placement(NamedTuple):
    fits: bool = False  # the type explains every stride, and the access covers whole scalars
    leaf: Type | None = None  # the scalar, if the access is of just one
    array: Array | None = None  # the innermost that is indexed
    is_exact: bool = True  # in every array that is indexed


def is_array(declared: Type) -> bool:
    return declared.kind == "array" and not declared.is_vector


def element_of(declared: Type) -> Type:
    while is_array(declared) and declared.target:
        declared = declared.target
    return declared


def is_bytes(declared: Type) -> bool:
    return declared.size == 1 and declared.kind in ("integer", "enum")


def _size_of(member: Member, complete: Complete) -> int:
    return (
        (member.bit_offset + member.bit_size + 7) // 8 if member.bit_size else complete(member.type).size or 0
    )


@functools.lru_cache(maxsize=_MOST_REMEMBERED)
def is_empty(declared: Type) -> bool:
    return (
        declared.kind == "struct"
        and declared.is_complete
        and all(is_empty(each.type) for each in declared.members)
    )


@functools.lru_cache(maxsize=_MOST_REMEMBERED)
def _placed_members(struct: Type) -> tuple[list[Member], Member | None]:
    """Backwards, and the one at the greatest offset."""
    placed = [each for each in reversed(struct.members) if each.offset is not None]
    return placed, max(placed, key=lambda each: each.offset or 0, default=None)


def member_at(struct: Type, offset: int, complete: Complete) -> tuple[Member, bool] | None:
    """The member, and whether it is the last. A base's tail padding may hold later members."""
    placed, last = _placed_members(struct)
    for member in placed:
        start = member.offset or 0
        if start > offset:
            continue
        is_open = member is last and is_array(member.type) and not member.type.count
        if (is_open or offset < start + _size_of(member, complete)) and not is_empty(member.type):
            return member, member is last
    return None


_placements: dict[tuple[object, ...], Placement] = {}


def place(
    declared: Type, offset: int, strides: set[int], size: int, complete: Complete, period: int = 0
) -> Placement:
    """`period` is given if the type is itself an element that an index selects."""
    key = (declared, offset, size, period, *strides)
    found = _placements.get(key)
    if found is None:
        if len(_placements) > _MOST_REMEMBERED:
            _placements.clear()
        found = _place(declared, offset, strides, size, complete, period)
        # A class that is only declared may yet be completed.
        if declared.is_self_contained:
            _placements[key] = found
    return found


def _outer_bounds(array: Array) -> tuple[int, int]:
    is_fixed = not (array.period or array.is_flexible or array.is_trailing) and array.step < array.room
    return (array.low, array.high) if is_fixed else array.outer


@recursive
def _place(
    declared: Type, offset: int, strides: set[int], size: int, complete: Complete, period: int
) -> Placement:
    whole, start, is_last, ends_struct, is_exact = declared, 0, not period, False, True
    array, is_periodic, opens_struct = None, True, False
    while True:
        declared = complete(declared)
        if is_array(declared):
            element = complete(element_of(declared))
            if not element.size:
                return Placement()
            index = (offset - start) // element.size
            if own := {stride for stride in strides if stride % element.size == 0}:
                strides, step = strides - own, max(own)
                is_flexible = (ends_struct and (declared.count or 0) <= 1) or not declared.size
                outer = _outer_bounds(array) if array else (0, 0)
                array = Array(
                    start,
                    start + (declared.size or 0),
                    period,
                    element.size,
                    step,
                    start + (declared.size or 0) - offset,
                    is_last,
                    is_flexible,
                    not index,
                    opens_struct and element.size == 1,
                    outer,
                )
                array = array if is_periodic and not (period and is_flexible) else None
                is_periodic &= not period % element.size
                period, is_exact = element.size, is_exact and not index
            declared, start, is_last, ends_struct = element, start + index * element.size, False, False
        elif declared.kind == "struct" and (found := member_at(declared, offset - start, complete)):
            member, ends_struct = found
            opens_struct = not member.offset and len(declared.members) > 1
            if member.bit_size:
                return Placement(not strides, None, None if strides else array, is_exact)
            declared, start, is_last = member.type, start + (member.offset or 0), is_last and ends_struct
        elif declared.kind == "union":
            inner = [
                place(each.type, offset - start, strides, size, complete)
                for each in declared.members
                if offset - start < (complete(each.type).size or 0)
            ]
            # Its members overlap on purpose, so an index into one is held to the union as a whole.
            arrays = [each.array for each in inner if each.fits and each.array]
            if strides:
                array = None
                if (
                    arrays
                    and not period
                    and not any(each.is_flexible for each in arrays)
                    and not ends_struct
                    and start
                ):
                    end = start + (declared.size or 0)
                    array = arrays[0]._replace(
                        low=start, high=end, period=0, room=end - offset, is_trailing=False
                    )
            return Placement(any(each.fits for each in inner), None, array, is_exact)
        elif strides:
            return Placement()
        else:
            is_scalar = declared.kind != "struct" and start == offset
            if is_scalar and declared.size == size:
                return Placement(True, declared, array, is_exact)
            is_merged = is_scalar and (declared.size or size) < size <= (complete(whole).size or 0) - offset
            # A wider access that starts in an array's last elements may be meant to reach the next member.
            is_inside = array is not None and (array.is_flexible or offset + size <= array.high)
            return Placement(is_merged, None, array if is_inside else None, is_exact)


@recursive
def begins_with(outer: Type, offset: int, inner: Type, complete: Complete) -> bool:
    """Whether a sub-object of the inner type starts at this offset, as far as names and sizes tell."""
    outer, inner = complete(element_of(outer)), complete(element_of(inner))
    if outer.size:
        offset %= outer.size
    if (
        not offset
        and (outer.kind, outer.size) == (inner.kind, inner.size)
        and (not outer.members or outer.name == inner.name)
    ):
        return True
    found = member_at(outer, offset, complete) if outer.kind == "struct" else None
    return found is not None and begins_with(found[0].type, offset - (found[0].offset or 0), inner, complete)
