"""How two types are related: whether they are the same, and what they share if not."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator

from .shapes import Shape
from .subobjects import Subobject, leaves, subobjects_at

_MOST_LEAVES = 400
_ANONYMOUS = re.compile(r"\(anonymous (struct|union)\)$")
_WORDS = ("integer", "pointer")


@functools.cache
def is_same(a: Shape, b: Shape) -> bool:
    """Signedness, qualifiers and what a pointer points to never matter."""
    if a.key == b.key:
        return True
    if (a.kind, a.size) != (b.kind, b.size):
        return False
    if a.element and b.element:
        return is_same(a.element, b.element)
    if a.is_scalar or a.name == b.name:
        return True
    if _ANONYMOUS.search(a.name) and _ANONYMOUS.search(b.name):
        return _members(a) == _members(b)
    # Compilers spell template arguments differently, and pair<const K, V> stands in for pair<K, V>.
    return (
        a.name.partition("<")[0] == b.name.partition("<")[0]
        and len(a.parts) == len(b.parts)
        and all(x[:2] == y[:2] and is_same(x.shape, y.shape) for x, y in zip(a.parts, b.parts, strict=True))
    )


def _members(shape: Shape) -> set[tuple[int | None, str]]:
    return {(each.offset, each.shape.key) for each in shape.parts}


def bases(shape: Shape, start: int = 0) -> Iterator[tuple[int, Shape]]:
    """The offset and shape of each base, however remote, that is neither virtual nor empty."""
    for part in shape.parts:
        if part.is_base and part.offset is not None and next(leaves(part.shape), None):
            yield start + part.offset, part.shape
            yield from bases(part.shape, start + part.offset)


@functools.cache
def holds(shape: Shape, wanted: Shape) -> bool:
    """Whether the wanted type could be anywhere in the shape."""
    inner = [part.shape for part in shape.parts] + ([shape.element] if shape.element else [])
    return (
        shape.kind in ("bytes", "opaque")
        or is_same(shape, wanted)
        or any(holds(each, wanted) for each in inner)
    )


def has_in_virtual_base(shape: Shape, wanted: Shape) -> bool:
    """Only the vtable knows where a virtual base is, so it is accepted anywhere in its object."""
    return any(
        holds(part.shape, wanted) if part.offset is None else has_in_virtual_base(part.shape, wanted)
        for part in shape.parts
        if part.is_base
    )


def _is_bit_field(each: Subobject) -> bool:
    return bool(each.part and each.part.bit_field_size)


def _is_twin(leaf: Subobject, position: int, there: Subobject) -> bool:
    if _is_bit_field(leaf) or _is_bit_field(there):
        return leaf.shape.kind in ("integer", "bytes") and there.shape.kind in ("integer", "bytes")
    return there.start == position and (leaf.shape.kind == "union" or is_same(leaf.shape, there.shape))


def _may_stand_for(leaf: Subobject, position: int, there: Subobject) -> bool:
    """Whether a member of the pointer's type may lie where the object has this.

    An array of integers or pointers may hold others. `long room[8]`, `long double room[4]` and a member
    `void *room[3]` are commonly declared as aligned room for anything.
    """
    if element := there.shape.element:
        is_most_aligned = (element.kind, element.size) in (("integer", 8), ("integer", 16), ("float", 16))
        is_inline_room = element.kind == "pointer" and there.part is not None
        if is_most_aligned or is_inline_room or (element.kind in _WORDS and leaf.shape.kind in _WORDS):
            return True
    return there.is_storage or there.shape.kind == "union" or _is_twin(leaf, position, there)


def _may_be_read_as_word(there: Subobject, offset: int, word: Shape) -> bool:
    """As in `*(uintptr_t *)&pointer`, or `((int *)&key)[i]` to copy or hash a struct a word at a time."""
    shape = there.shape
    if shape.kind in _WORDS:
        return shape.size == word.size or _is_bit_field(there)
    is_word_array = shape.innermost.kind in _WORDS and there.part is not None
    return is_word_array or shape.kind == "union" or (shape.kind == "struct" and there.start == offset)


def shared_prefix(dynamic: Shape, offset: int, static: Shape, is_repeated: bool) -> int:
    """How many leading bytes of the static type mean the same in the dynamic one at that offset."""
    here = subobjects_at(dynamic, offset, is_repeated)
    if static.kind in _WORDS:
        last = subobjects_at(dynamic, offset + static.size - 1, is_repeated)[-1:]
        # As in `*(int *)&s->low = 0`, for `short low, high;`.
        is_pair = any(each.end == offset + static.size for each in last) and all(
            each.part and each.shape.kind in ("integer", "bytes") for each in (*here[-1:], *last)
        )
        is_padding = not any(each.shape.is_scalar for each in here)
        is_pun = is_pair or is_padding or any(_may_be_read_as_word(each, offset, static) for each in here)
        return static.size if is_pun else 0
    if (
        static.is_scalar
        and dynamic.innermost.is_scalar
        and not is_repeated
        and static.size <= dynamic.innermost.size
    ):
        return 0  # `long counts[4]` read as doubles. If it is written so, it may be room.
    end = offset - offset % max(dynamic.size, 1) + dynamic.size if dynamic.parts else None
    for leaf in itertools.islice(leaves(static), _MOST_LEAVES):
        position = offset + leaf.start
        there = subobjects_at(dynamic, position, is_repeated and (end is None or position < end))
        is_shared = any(_may_stand_for(leaf, position, each) for each in there)
        if not (is_shared or leaf.is_storage) or (static.is_scalar and not is_shared):
            return leaf.start
    return static.size


def begins_with(larger: Shape, first: Shape) -> bool:
    """Whether a block first seen as `first` may really be a `larger`."""
    if not larger.parts or larger.size < first.size:
        return False
    for each in subobjects_at(larger, 0):
        if is_same(each.shape, first) or (larger.is_cxx and each.is_storage and each.end >= first.size):
            return True
    if has_in_virtual_base(larger, first):
        return True
    if any(part.is_base for part in first.parts) or not (
        own := list(itertools.islice(leaves(first), _MOST_LEAVES))
    ):
        return False
    has_more = any(leaf.start >= own[-1].end for leaf in leaves(larger)) or larger.size > first.size
    return has_more and all(
        any(_is_twin(leaf, leaf.start, each) for each in subobjects_at(larger, leaf.start)) for leaf in own
    )


def downcast_base_end(dynamic: Shape, offset: int, static: Shape, is_repeated: bool) -> int:
    """Where that base of the static class ends which is there in an object of another class, or 0.

    In `static_cast<Circle *>(square)` that is the end of their `Shape`. But in `struct List { Link head; }`,
    `static_cast<Node *>(&list.head)` is a sentinel that is passed as a node on purpose, and gives 0.
    """
    for start, base in bases(static) if not static.name.startswith(("std::", "__gnu_cxx::")) else ():
        for each in subobjects_at(dynamic, offset + start, is_repeated):
            if each.start == offset + start and is_same(each.shape, base):
                is_in_member = any(outer.part and not outer.part.is_base for outer in (each, *each.enclosing))
                return 0 if is_in_member else start + max(leaf.end for leaf in leaves(base))
    return 0


def may_be_room(element: Shape, offset: int, static: Shape) -> bool:
    """Whether programs declare arrays of this element only to get aligned room for the static type."""
    if (static.parts or offset or element.kind == "integer") and element.is_scalar and element.size >= 8:
        return True
    return element.kind in _WORDS and static.kind in _WORDS


def is_free_list_link(shape: Shape) -> bool:
    return 0 < shape.size <= 16 and all(leaf.shape.kind == "pointer" for leaf in leaves(shape))


def is_link_to_own_kind(shape: Shape) -> bool:
    """As in `struct cell { struct cell *next; }`."""
    return len(shape.parts) == 1 and shape.parts[0].shape.name == f"{shape.name} *"
