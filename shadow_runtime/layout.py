"""Computes the entries of the layout hash table, which the C core looks up."""

from __future__ import annotations

import functools
from typing import NamedTuple

from . import _core, type_relations
from .packing import words
from .protocol import (
    ASK_LAYOUT,
    ASK_TYPE,
    LAYOUT_IS_DOWNCAST,
    LAYOUT_IS_FREE_LIST,
    LAYOUT_IS_IN_TAIL,
    LAYOUT_IS_LEADING,
    LAYOUT_IS_OPEN_ENDED,
    LAYOUT_IS_UNIFORM,
    LAYOUT_IS_WIDE,
    LAYOUT_MATCHES,
    LAYOUT_MAY_BE_ROOM,
    LAYOUT_REFINES,
    TYPE_BUFFER,
    TYPE_BYTES,
    TYPE_STRING,
)
from .shapes import Shape, ShapeTable
from .subobjects import (
    ENDLESS,
    Subobject,
    foldable_arrays,
    has_no_real_length,
    is_flexible,
    last_part,
    leaves,
    subobjects_at,
)


class Entry(NamedTuple):
    low: int
    high: int
    shared: int
    flags: int


WIDE = Entry(0, ENDLESS, 0, LAYOUT_MATCHES | LAYOUT_IS_WIDE | LAYOUT_IS_OPEN_ENDED)


def match(
    dynamic: Shape, offset: int, static: Shape, is_repeated: bool = False, is_backward: bool = False
) -> Entry:
    """The bounds of a pointer to `static` at an offset in `dynamic`. Of several, the widest win.

    With `is_backward` the pointer is taken as an end pointer.
    """
    # The core folds the offsets in a large union, so its members cannot be told apart.
    here = [
        each
        for each in subobjects_at(dynamic, offset - is_backward, is_repeated)
        if not any(outer.is_storage and outer.shape.kind == "union" for outer in each.enclosing)
    ]
    found = [
        _bounds(each)
        for each in here
        if (each.end if is_backward else each.start) == offset and type_relations.is_same(each.shape, static)
    ]
    if found:
        return max(found, key=lambda entry: entry.high - entry.low)
    for each in here:
        if each.is_storage and (each.is_last or is_backward or _holds_all(each, offset, static)):
            return WIDE._replace(flags=WIDE.flags | (0 if each.parent else LAYOUT_IS_UNIFORM))
        if type_relations.has_in_virtual_base(each.shape, static):
            return WIDE
    base_end = type_relations.downcast_base_end(dynamic, offset, static, is_repeated)
    flags = LAYOUT_IS_DOWNCAST if base_end else 0
    if offset and any(each.shape.element and each.part and each.end == ENDLESS for each in here):
        flags |= LAYOUT_IS_IN_TAIL
    if here and here[0].shape.element and type_relations.may_be_room(dynamic.innermost, offset, static):
        flags |= LAYOUT_MAY_BE_ROOM
    if is_repeated and not offset:
        # A header may show a stand-in for a struct whose real definition is private.
        is_fuller = static.name == dynamic.name and static.size > dynamic.size
        flags |= LAYOUT_REFINES if is_fuller or type_relations.begins_with(static, dynamic) else 0
        flags |= LAYOUT_IS_FREE_LIST if type_relations.is_free_list_link(static) else 0
    return Entry(
        0, ENDLESS, base_end or type_relations.shared_prefix(dynamic, offset, static, is_repeated), flags
    )


def _holds_all(storage: Subobject, offset: int, static: Shape) -> bool:
    return storage.shape.kind == "opaque" or (
        not storage.shape.is_scalar and offset + static.size <= storage.end
    )


def _bounds(found: Subobject) -> Entry:
    flags = LAYOUT_MATCHES | (LAYOUT_IS_OPEN_ENDED if found.is_last or _is_in_union(found) else 0)
    whole, scalar = found, found.shape if found.shape.is_scalar else None
    while (outer := whole.parent) and (outer.shape.element or (scalar and _holds_only(outer.shape, scalar))):
        whole = outer
    if not whole.parent:
        return Entry(
            0, ENDLESS, 0, flags | LAYOUT_IS_WIDE | (LAYOUT_IS_UNIFORM if whole.shape.element else 0)
        )
    if whole.shape.element:
        return Entry(whole.start, _end_of(whole), 0, flags)
    # What is indexed but is no array may be a view of a whole struct, or the first of a row of members.
    if whole.part and whole.part.is_base:
        return Entry(whole.start, ENDLESS if whole.is_last else whole.end, 0, flags)
    if whole.start == whole.parent.start or found.shape.kind == "pointer" or _is_in_union(found):
        return Entry(0, ENDLESS, 0, flags | LAYOUT_IS_WIDE)
    low, high = _row_around(whole, found.shape)
    return Entry(low, ENDLESS if whole.is_last else high, 0, flags)


def _is_in_union(each: Subobject) -> bool:
    return any(outer.shape.kind == "union" for outer in each.enclosing)


@functools.cache
def _holds_only(shape: Shape, scalar: Shape) -> bool:
    """A struct of members that are all alike is indexed like an array, unless it holds several arrays."""
    if len(shape.parts) == 1 and shape.kind == "struct":
        inner = shape.parts[0].shape.innermost
        return type_relations.is_same(inner, scalar) or _holds_only(inner, scalar)
    return bool(shape.parts) and all(
        type_relations.is_same(part.shape, scalar) or _holds_only(part.shape, scalar) for part in shape.parts
    )


def _row_around(member: Subobject, shape: Shape) -> tuple[int, int]:
    assert member.parent
    origin = member.parent.start
    alike = [
        (origin + part.offset, origin + part.offset + part.size)
        for part in member.parent.shape.parts
        if part.offset is not None
        and (type_relations.is_same(part.shape.innermost, shape) or _holds_only(part.shape, shape))
    ]
    low, high = member.start, member.end
    for start, end in alike:
        high = end if start == high else high
    for start, end in reversed(alike):
        low = start if end == low else low
    return low, high


def _end_of(array: Subobject) -> int:
    """A trailing array is flexible. The core cuts it off where the object ends."""
    ends_struct = array.parent is not None and array.part is last_part(array.parent.shape)
    return ENDLESS if array.is_last or (ends_struct and has_no_real_length(array.shape)) else array.end


def view(dynamic: Shape, offset: int, kind: int, is_repeated: bool = False) -> Entry:
    """The bounds of a pointer to bytes, or of the buffer of a mem* or str* function."""
    here = subobjects_at(dynamic, offset, is_repeated)
    leaf = here[-1] if here else None
    array = leaf.parent if leaf and leaf.shape.is_scalar and not leaf.part else None
    if not dynamic.innermost.parts and kind != TYPE_STRING:
        return WIDE._replace(flags=WIDE.flags | LAYOUT_IS_UNIFORM)
    if not leaf or not array or not array.parent or _is_in_union(array):
        return WIDE
    # A string stays in its row, but memory is copied across the rows of an array.
    while kind != TYPE_STRING and array.parent and array.parent.shape.element:
        array = array.parent
    if not array.parent:
        return WIDE
    opens_struct = offset == array.start == array.parent.start and array.part is not None
    if (
        opens_struct
        and kind == TYPE_BUFFER
        and leaf.shape.kind == "bytes"
        and len(array.parent.shape.parts) > 1
    ):
        return Entry(array.start, _end_of(array), 0, LAYOUT_MATCHES | LAYOUT_IS_LEADING)
    if kind == TYPE_STRING:
        is_held = not opens_struct or not all(
            each.shape.kind == "bytes" for each in leaves(array.parent.shape)
        )
    else:
        is_held = not opens_struct and (
            kind == TYPE_BUFFER or (leaf.shape.kind == "bytes" and offset == array.start)
        )
    return Entry(array.start, _end_of(array), 0, LAYOUT_MATCHES) if is_held else WIDE


class LayoutTable:
    """Answers the core's questions about types."""

    def __init__(self, shapes: ShapeTable) -> None:
        self._shapes = shapes
        _core.answer(ASK_TYPE, self._describe)
        _core.answer(ASK_LAYOUT, self._entry)

    def _describe(self, number: int) -> bytes:
        shape = self._shapes[number]
        arrays = [
            value
            for offset, size, element in foldable_arrays(shape, 0, is_flexible(shape))
            for value in (offset, size, element.size, self._shapes.add(element))
        ]
        return words(max(shape.size, 1), is_flexible(shape), len(arrays) // 4, *arrays)

    def _entry(self, dynamic: int, is_repeated: int, offset: int, is_backward: int, static: int) -> bytes:
        shape = self._shapes[dynamic]
        if static > TYPE_STRING:
            return words(*match(shape, offset, self._shapes[static], bool(is_repeated), bool(is_backward)))
        is_end = is_backward and static == TYPE_BYTES and shape.innermost.parts
        return words(*(WIDE if is_end else view(shape, offset, static, bool(is_repeated))))
