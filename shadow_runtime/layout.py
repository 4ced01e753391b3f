"""Computes the entries of the layout hash table, which the C core looks up."""

from __future__ import annotations

import functools
import marshal
from collections.abc import Callable
from typing import NamedTuple

from . import _core, protocol, type_relations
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
    NO_RULE,
    TYPE_BUFFER,
    TYPE_BYTES,
    TYPE_STRING,
)
from .rule_set import ALL_RULES, RuleSet
from .shapes import Part, Shape, ShapeTable, array_of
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
    """`struct layout`."""

    low: int
    high: int
    shared: int
    flags: int
    rule: int = NO_RULE
    strict_low: int = 0
    strict_high: int = 0


WIDE = Entry(0, ENDLESS, 0, LAYOUT_MATCHES | LAYOUT_IS_WIDE | LAYOUT_IS_OPEN_ENDED)


def match(
    dynamic: Shape,
    offset: int,
    static: Shape,
    is_repeated: bool = False,
    is_backward: bool = False,
    in_force: int = ALL_RULES,
) -> Entry:
    """The bounds of a pointer to `static` at an offset in `dynamic`. Of several, the widest win.

    With `is_backward` the pointer is taken as an end pointer.
    """
    # The core gives all offsets in a large union one entry, so its members cannot be told apart.
    here = [
        each
        for each in subobjects_at(dynamic, offset - is_backward, is_repeated)
        if not any(outer.is_storage and outer.shape.kind == "union" for outer in each.enclosing)
    ]
    found = [
        _bounds(each, is_repeated, RuleSet(in_force))
        for each in here
        if (each.end if is_backward else each.start) == offset and type_relations.is_same(each.shape, static)
    ]
    if found:
        return max(found, key=lambda entry: entry.high - entry.low)
    if here and here[-1].shape.lane and not _is_in_union(here[-1]):
        return _in_packed_numbers(here[-1], offset, static, RuleSet(in_force))
    for each in here:
        if each.is_storage and (each.is_last or is_backward or _holds_all(each, offset, static)):
            return WIDE._replace(flags=WIDE.flags | (0 if each.parent else LAYOUT_IS_UNIFORM))
        if type_relations.has_in_virtual_base(each.shape, static) and RuleSet(in_force).applies(
            protocol.RULE_VIRTUAL_BASE
        ):
            return WIDE._replace(rule=protocol.RULE_VIRTUAL_BASE)
    return _mismatch(dynamic, offset, static, is_repeated, here)


def _mismatch(dynamic: Shape, offset: int, static: Shape, is_repeated: bool, here: list[Subobject]) -> Entry:
    """An entry that does not match. Its flags are the evidence for the core's rules, in dynamic_types.c."""
    base_end = type_relations.downcast_base_end(dynamic, offset, static, is_repeated)
    flags = LAYOUT_IS_DOWNCAST if base_end else 0
    if offset and any(each.shape.element and each.part and each.end == ENDLESS for each in here):
        flags |= LAYOUT_IS_IN_TAIL
    if here and here[0].shape.element and type_relations.may_be_room(dynamic.innermost, offset, static):
        flags |= LAYOUT_MAY_BE_ROOM
    if here and {here[-1].shape.kind, static.kind} == {"integer", "float"} and not _is_in_union(here[-1]):
        flags |= protocol.LAYOUT_KIND_DIFFERS
    if is_repeated and not offset:
        # A library's header may declare `struct reader { long id; }`, and its source a longer one.
        is_fuller = static.name == dynamic.name and static.size > dynamic.size
        flags |= LAYOUT_REFINES * (is_fuller or type_relations.begins_with(static, dynamic))
        flags |= LAYOUT_IS_FREE_LIST * type_relations.is_free_list_link(static)
        flags |= protocol.LAYOUT_DERIVES * any(part.is_base for part in static.parts)
        flags |= protocol.LAYOUT_IS_ON_LINK * type_relations.is_link_to_own_kind(dynamic)
    if base_end:
        return Entry(0, ENDLESS, base_end, flags, protocol.RULE_HOISTED_BASE_READ)
    rule = protocol.RULE_STRUCT_AS_WORDS if static.is_scalar else protocol.RULE_COMMON_PREFIX
    return Entry(0, ENDLESS, type_relations.shared_prefix(dynamic, offset, static, is_repeated), flags, rule)


def _in_packed_numbers(packed: Subobject, offset: int, static: Shape, rules: RuleSet) -> Entry:
    shape = packed.shape
    if rules.applies(protocol.RULE_PACKED_NUMBERS):
        is_uniform = all(each.shape.element for each in packed.enclosing)
        return WIDE._replace(flags=WIDE.flags | LAYOUT_IS_UNIFORM * is_uniform, rule=rules.applied)
    is_lane = static.kind == shape.lane and static.size * (shape.count or 0) == shape.size
    if is_lane and (offset - packed.start) % static.size == 0:
        return Entry(packed.start, packed.end, 0, LAYOUT_MATCHES)
    return Entry(0, ENDLESS, 0, 0)


def _holds_all(storage: Subobject, offset: int, static: Shape) -> bool:
    return storage.shape.kind == "opaque" or (
        not storage.shape.is_scalar and offset + static.size <= storage.end
    )


def _bounds(found: Subobject, is_repeated: bool, rules: RuleSet) -> Entry:
    is_open_ended = (found.is_last and is_repeated) or _is_in_union(found)
    flags = (
        LAYOUT_MATCHES
        | LAYOUT_IS_OPEN_ENDED * is_open_ended
        | protocol.LAYOUT_IS_IN_UNION * _is_in_union(found)
    )
    whole = _array_around(found, rules)
    if not whole.parent:
        flags |= LAYOUT_IS_WIDE | LAYOUT_IS_UNIFORM * bool(whole.shape.element)
        return Entry(0, ENDLESS, 0, flags, rules.applied)
    if whole.shape.element:
        flags |= protocol.LAYOUT_IS_MEMBER_ARRAY * (not _is_in_union(found))
        return Entry(whole.start, _end_of(whole, is_repeated, rules), 0, flags, rules.applied)
    # The member is no array, yet it is indexed: `((int *)s)[i]` for a first member, or `(&s->low)[i]`.
    low, high = whole.start, whole.end
    if whole.part and whole.part.bit_field_size:
        high = max(high, low + whole.shape.size)  # a pointer is to its unit, which it shares with others
    if not (whole.part and whole.part.is_base):
        if (
            (_is_in_union(found) and rules.applies(protocol.RULE_UNION_OVERLAY))
            or (whole.start == whole.parent.start and rules.applies(protocol.RULE_FIRST_MEMBER_AS_STRUCT))
            or (found.shape.kind == "pointer" and rules.applies(protocol.RULE_POINTER_SLOTS))
        ):
            return Entry(0, ENDLESS, 0, flags | LAYOUT_IS_WIDE, rules.applied)
        row = _row_around(whole, found.shape)
        if row != (low, high) and rules.applies(protocol.RULE_ROW_OF_MEMBERS):
            low, high = row
    is_trailing = whole.is_last and is_repeated and rules.applies(protocol.RULE_TRAILING_ARRAY)
    return Entry(low, ENDLESS if is_trailing else high, 0, flags, rules.applied)


def _array_around(found: Subobject, rules: RuleSet) -> Subobject:
    """The largest sub-object that may be indexed through a pointer to this one: for `&m[0][0]`, all `m`."""
    whole = found.parent if found.parent and found.parent.shape.element else found
    while outer := whole.parent:
        if outer.shape.element:
            rule = protocol.RULE_FLAT_MATRIX if whole.shape.element else protocol.RULE_STRUCT_AS_ARRAY
        elif found.shape.is_scalar and _holds_only(outer.shape, found.shape):
            rule = protocol.RULE_STRUCT_AS_ARRAY
        else:
            break
        is_wrapper = outer.end - outer.start == whole.end - whole.start
        if not (is_wrapper or rules.applies(rule)):
            break
        whole = outer
    return whole


def _is_in_union(each: Subobject) -> bool:
    return any(outer.shape.kind == "union" for outer in each.enclosing)


@functools.cache
def _holds_only(shape: Shape, scalar: Shape) -> bool:
    """True for `struct { float x, y; }` and `struct { float v[2]; }`, which are indexed as arrays of floats.
    False for `struct { float a[2], b[2]; }`, where leaving `a` is the very bug that we look for."""
    if len(shape.parts) == 1 and shape.kind == "struct":
        inner = shape.parts[0].shape.innermost
        return type_relations.is_same(inner, scalar) or _holds_only(inner, scalar)
    return bool(shape.parts) and all(
        type_relations.is_same(part.shape, scalar) or _holds_only(part.shape, scalar) for part in shape.parts
    )


@functools.lru_cache(maxsize=1024)
def _placed_parts(whole: Shape) -> list[tuple[int, int, Shape]]:
    return [
        (part.offset, part.offset + part.size, part.shape) for part in whole.parts if part.offset is not None
    ]


def _row_around(member: Subobject, shape: Shape) -> tuple[int, int]:
    def is_alike(other: Shape) -> bool:
        return type_relations.is_same(other.innermost, shape) or _holds_only(other, shape)

    assert member.parent
    origin, parts = member.parent.start, _placed_parts(member.parent.shape)
    low, high = member.start - origin, member.end - origin
    for start, end, other in parts:
        high = end if start == high and is_alike(other) else high
    for start, end, other in reversed(parts):
        low = start if end == low and is_alike(other) else low
    return origin + low, origin + high


def _end_of(array: Subobject, is_repeated: bool, rules: RuleSet) -> int:
    """The core cuts an endless array off where the object ends."""
    ends_struct = array.parent is not None and array.part is last_part(array.parent.shape)
    if ends_struct and has_no_real_length(array.shape):
        return ENDLESS
    is_trailing = array.is_last and is_repeated and rules.applies(protocol.RULE_TRAILING_ARRAY)
    return ENDLESS if is_trailing else array.end


def view(
    dynamic: Shape, offset: int, kind: int, is_repeated: bool = False, in_force: int = ALL_RULES
) -> Entry:
    """The bounds of a pointer to bytes, or of the buffer of a mem* or str* function."""
    here, rules = subobjects_at(dynamic, offset, is_repeated), RuleSet(in_force)
    leaf = here[-1] if here else None
    array = leaf.parent if leaf and leaf.shape.is_scalar and not leaf.part else None
    if not dynamic.innermost.parts and kind != TYPE_STRING:
        return WIDE._replace(flags=WIDE.flags | LAYOUT_IS_UNIFORM)
    if not leaf or not array or not array.parent or _is_in_union(array):
        return WIDE
    # In `char names[4][8]`, `strcpy(names[0], s)` must stay in its row,
    # but `memset(names[0], 0, sizeof names)` need not.
    while kind != TYPE_STRING and array.parent and array.parent.shape.element:
        array = array.parent
    if not array.parent:
        return WIDE
    opens_struct = offset == array.start == array.parent.start and array.part is not None
    is_of_bytes, flags = leaf.shape.kind == "bytes", LAYOUT_MATCHES
    if kind == TYPE_STRING:
        is_text = opens_struct and all(each.shape.kind == "bytes" for each in leaves(array.parent.shape))
        is_held = not (is_text and rules.applies(protocol.RULE_TEXT_RECORD))
    elif opens_struct:
        # `read(fd, s, n)` is also `read(fd, s->magic, n)` for a first member, so the judge must decide.
        is_held = kind == TYPE_BUFFER and is_of_bytes and len(array.parent.shape.parts) > 1
        flags |= LAYOUT_IS_LEADING
    else:
        is_held = kind == TYPE_BUFFER or (is_of_bytes and offset == array.start)
    if not is_held:
        return WIDE._replace(rule=rules.applied)
    flags |= protocol.LAYOUT_IS_MEMBER_ARRAY
    return Entry(array.start, _end_of(array, is_repeated, rules), 0, flags, rules.applied)


class LayoutTable:
    """Answers the core's questions about types."""

    def __init__(
        self,
        shapes: ShapeTable,
        in_force: int = ALL_RULES,
        counts_excuses: bool = False,
        recall: Callable[[str, Callable[[], bytes]], bytes] = lambda _, work_out: work_out(),
    ) -> None:
        """`recall` may keep entries between runs. Their keys hold all that they depend on."""
        self._shapes, self._in_force, self._counts_excuses = shapes, in_force, counts_excuses
        self._recall, self._settings = recall, f"{ALL_RULES ^ in_force:x} {counts_excuses:d}"
        _core.answer(ASK_TYPE, self._describe)
        _core.answer(ASK_LAYOUT, self._entry)
        _core.answer(protocol.ASK_COUNTED_ARRAY, self._counted_array)

    def _counted_array(self, element: int) -> bytes:
        count, elements = Shape("integer", "size_t", 8), array_of(self._shapes[element], None)
        parts = [Part("count", 0, count), Part("elements", count.size, elements)]
        return words(self._shapes.add(Shape("struct", f"new {elements.name}", count.size, parts=parts)))

    def _describe(self, number: int) -> bytes:
        stored = self._recall(self._shapes.key_of(number), lambda: self._new_description(number))
        size, flexible, arrays = marshal.loads(stored)
        fields = [each for *sizes, key in arrays for each in (*sizes, self._shapes.id_within(number, key))]
        return words(size, flexible, len(arrays), *fields)

    def _new_description(self, number: int) -> bytes:
        shape = self._shapes[number]
        arrays = [
            (offset, size, element.size, element.key)
            for offset, size, element in foldable_arrays(shape, 0, is_flexible(shape))
        ]
        return marshal.dumps(
            (max(shape.size, 1), is_flexible(shape), arrays), 2
        )  # the same bytes in every run

    def _entry(self, dynamic: int, is_repeated: int, offset: int, is_backward: int, static: int) -> bytes:
        key_of, place = self._shapes.key_of, (is_repeated, offset, is_backward)
        key = f"{key_of(dynamic)} {key_of(static) or static} {place} {self._settings}"
        return self._recall(key, lambda: self._new_entry(dynamic, *place, static))

    def _new_entry(self, dynamic: int, is_repeated: int, offset: int, is_backward: int, static: int) -> bytes:
        shape = self._shapes[dynamic]

        def under(in_force: int) -> Entry:
            if static > TYPE_STRING:
                return match(
                    shape, offset, self._shapes[static], bool(is_repeated), bool(is_backward), in_force
                )
            is_end = is_backward and static == TYPE_BYTES and shape.innermost.parts
            return WIDE if is_end else view(shape, offset, static, bool(is_repeated), in_force)

        entry = under(self._in_force)
        if self._counts_excuses and entry.rule and entry.flags & LAYOUT_MATCHES:
            strict = under(0)
            # Without the rule the types would not match at all, which the core is told by low > high.
            low, high = strict[:2] if strict.flags & LAYOUT_MATCHES else (2, 1)
            entry = entry._replace(strict_low=low, strict_high=high)
        return words(*entry)
