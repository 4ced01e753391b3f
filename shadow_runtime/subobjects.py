"""The layout function: the sub-objects of a type that hold a given byte."""

from __future__ import annotations

import bisect
import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from .shapes import BYTES, Part, Shape

ENDLESS = 1 << 60
# A larger union is taken as storage, since each offset in it would need an entry of its own.
LARGEST_TYPED_UNION = 256
_MOST_SUBOBJECTS = 2000


class Subobject(NamedTuple):
    shape: Shape
    start: int
    end: int
    parent: Subobject | None = None
    part: Part | None = None  # None for an element, or the whole object
    is_last: bool = True  # nothing follows it in the whole object, or in its element of a heap block

    @property
    def enclosing(self) -> Iterator[Subobject]:
        """Its parent, that one's parent, and so on."""
        each = self.parent
        while each:
            yield each
            each = each.parent

    @property
    def is_storage(self) -> bool:
        """Whether an object of any type may be kept in it, as in `char room[64]`."""
        shape = self.shape
        return shape.innermost.kind in ("bytes", "opaque") or (
            shape.kind == "union" and shape.size > LARGEST_TYPED_UNION
        )


def has_no_real_length(shape: Shape) -> bool:
    return shape.kind == "array" and (shape.count or 0) <= 1


@functools.cache
def last_part(shape: Shape) -> Part | None:
    placed = [part for part in shape.parts if part.offset is not None]
    return (
        max(reversed(placed), key=lambda part: part.offset or 0)
        if placed and shape.kind == "struct"
        else None
    )


@functools.cache
def trailing_array(shape: Shape) -> Shape | None:
    part = last_part(shape)
    return part and (part.shape if part.shape.kind == "array" else trailing_array(part.shape))


def is_flexible(shape: Shape) -> bool:
    """Whether it ends in `tail[]`, `tail[0]` or `tail[1]`. A heap block of it is then one long object."""
    tail = trailing_array(shape)
    return tail is not None and has_no_real_length(tail)


@functools.lru_cache(maxsize=1024)
def subobjects_at(shape: Shape, position: int, is_repeated: bool = False) -> list[Subobject]:
    """Each comes before those inside it. A heap block, `is_repeated`, is an endless array of its type."""
    if is_repeated and not is_flexible(shape):
        block = Subobject(Shape("array", shape.name, 0, shape, key="block"), 0, ENDLESS)
        start = position - position % max(shape.size, 1)
        found, pending = [block], [Subobject(shape, start, start + shape.size, block)]
    else:
        found, pending = [], [Subobject(shape, 0, ENDLESS if is_flexible(shape) else shape.size)]
    while pending and len(found) < _MOST_SUBOBJECTS:
        each = pending.pop()
        if each.start <= position < each.end:
            found.append(each)
            pending += _inside(each, position)
    return found


@functools.cache
def _extents(shape: Shape) -> tuple[list[int], list[int]]:
    """For each part: the lowest start from it on, and the highest end up to it. Both lists are sorted."""
    last = last_part(shape)
    starts = [ENDLESS if part.offset is None else part.offset for part in shape.parts]
    ends = [ENDLESS if part is last else (part.offset or 0) + part.size for part in shape.parts]
    return list(itertools.accumulate(reversed(starts), min))[::-1], list(itertools.accumulate(ends, max))


def _parts_near(shape: Shape, offset: int) -> tuple[Part, ...]:
    """All that may hold the byte. Some structs have a thousand members."""
    starts, ends = _extents(shape)
    return shape.parts[bisect.bisect_right(ends, offset) : bisect.bisect_right(starts, offset)]


def _inside(outer: Subobject, position: int) -> Iterator[Subobject]:
    shape = outer.shape
    if shape.element and shape.element.size:
        start = position - (position - outer.start) % shape.element.size
        yield Subobject(shape.element, start, start + shape.element.size, outer, None, False)
    last = last_part(shape)
    for part in _parts_near(shape, position - outer.start) if shape.parts else ():
        if part.offset is not None:
            start = outer.start + part.offset
            end = ENDLESS if part is last and outer.end == ENDLESS else start + part.size
            if start <= position < end:
                is_last = outer.is_last and (part is last or shape.kind == "union")
                yield Subobject(part.shape, start, end, outer, part, is_last)


def leaves(shape: Shape, start: int = 0) -> Iterator[Subobject]:
    """The scalars and unions, in order. Of an array's elements, only the first and the last."""
    if shape.element:
        for index in sorted({0, max((shape.count or 0) - 1, 0)}) if shape.count else ():
            yield from leaves(shape.element, start + index * shape.element.size)
    elif shape.kind != "struct":
        yield Subobject(shape, start, start + shape.size)
    else:
        for part in sorted(
            (part for part in shape.parts if part.offset is not None), key=lambda part: part.offset or 0
        ):
            offset = start + (part.offset or 0)
            if part.bit_field_size:
                yield Subobject(part.shape, offset, offset + part.size, None, part)
            else:
                yield from leaves(part.shape, offset)


def foldable_arrays(
    shape: Shape, start: int = 0, is_endless: bool = False
) -> Iterator[tuple[int, int, Shape]]:
    """The offset, size and element of each array that is not inside another, or in a union."""
    if shape.element and shape.element.size and (is_endless or shape.count):
        yield start, ENDLESS if is_endless else shape.size, shape.element
    elif shape.size > LARGEST_TYPED_UNION and shape.kind in ("union", "opaque"):
        yield start, shape.size, BYTES
    elif shape.kind == "struct":
        last = last_part(shape)
        for part in shape.parts:
            if part.offset is not None and not part.shape.is_scalar:
                yield from foldable_arrays(part.shape, start + part.offset, is_endless and part is last)
