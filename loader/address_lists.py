"""Range lists and location lists, in the encodings of DWARF 2 to 4, DWARF 5 and GNU split DWARF."""

import struct
from collections.abc import Iterator

from .die import Die
from .encoding import U16, U64, block, counted_block, fixed, uleb
from .locations import Range
from .unit import Unit

_Entry = tuple[int, int, bytes]
_PAIR = struct.Struct("<QQ")
_GNU_LENGTH = struct.Struct("<i")  # gcc makes some lengths two bytes short, and so -1
_BASE_SELECTION = (1 << 64) - 1
# DW_LLE_ codes. DW_RLE_ codes are the same but for lacking _DEFAULT.
_END, _BASE_X, _START_X_END_X, _START_X_LENGTH, _OFFSET_PAIR = range(5)
_DEFAULT, _BASE, _START_END, _START_LENGTH, _GNU_VIEW_PAIR = range(5, 10)


def code_ranges(die: Die) -> list[Range] | None:
    """The code that an entry covers, in the compiler's order. None if it does not say."""
    if "ranges" in die:
        return [(low, high) for low, high, _ in _list_entries(die, "ranges", False) if low < high]
    low = die.address("low_pc")
    if low is None or "high_pc" not in die:
        return None
    size = die.constant("high_pc")
    high = die.address("high_pc") or 0 if size is None else low + size
    return [(low, high)] if low < high else []


def location_entries(die: Die, attribute: str) -> list[_Entry]:
    """The (low, high, expression) of an attribute that refers to a location list."""
    return [entry for entry in _list_entries(die, attribute, True) if entry[0] < entry[1]]


def _list_entries(die: Die, attribute: str, is_location: bool) -> Iterator[_Entry]:
    unit, at = die.unit, die.raw(attribute)
    base = unit.skeleton.root.address("low_pc") or 0
    if at < 0:
        raise ValueError("a list has a negative offset")
    if unit.version >= 5:
        name = "loclists" if is_location else "rnglists"
        data = unit.file.section(name)
        if die.form(attribute) in ("loclistx", "rnglistx"):
            # A split unit names no base: its table follows the header of the section.
            table = unit.root.raw(f"{name}_base") or 2 * unit.word.size + 4
            at = table + fixed(unit.word, data, table + at * unit.word.size)[0]
        return _tagged_entries(unit, data, at, base, is_location)
    if is_location and unit.is_split:
        return _tagged_entries(unit, unit.file.section("loc"), at, base, True)
    if unit.is_split:
        at += unit.skeleton.root.raw("GNU_ranges_base") or 0
    return _paired_entries(
        unit.skeleton.file.section("loc" if is_location else "ranges"), at, base, is_location
    )


def _paired_entries(data: memoryview, at: int, base: int, is_location: bool) -> Iterator[_Entry]:
    expression = b""
    while True:
        low, high = _PAIR.unpack_from(data, at)
        at += _PAIR.size
        if low == _BASE_SELECTION:
            base = high
        elif low or high:
            if is_location:
                expression, at = block(data, *fixed(U16, data, at))
            yield base + low, base + high, expression
        else:
            return


def _tagged_entries(unit: Unit, data: memoryview, at: int, base: int, is_location: bool) -> Iterator[_Entry]:
    is_gnu, expression = unit.version < 5, b""
    while (kind := data[at]) != _END:
        at += 1
        if kind >= _DEFAULT and not is_location:
            kind += 1
        if kind == _OFFSET_PAIR:
            low, at = uleb(data, at)
            high, at = uleb(data, at)
            low, high = base + low, base + high
        elif kind == _BASE:
            base, at = fixed(U64, data, at)
            continue
        elif kind == _BASE_X:
            index, at = uleb(data, at)
            base = unit.indexed_address(index)
            continue
        elif kind in (_START_X_END_X, _START_X_LENGTH):
            index, at = uleb(data, at)
            second, at = (
                fixed(_GNU_LENGTH, data, at) if is_gnu and kind == _START_X_LENGTH else uleb(data, at)
            )
            low = unit.indexed_address(index)
            high = low + second if kind == _START_X_LENGTH else unit.indexed_address(second)
        elif kind in (_START_END, _START_LENGTH):
            low, at = fixed(U64, data, at)
            second, at = uleb(data, at) if kind == _START_LENGTH else fixed(U64, data, at)
            high = low + second if kind == _START_LENGTH else second
        elif kind == _DEFAULT:
            low = high = 0
        elif kind == _GNU_VIEW_PAIR:
            at = uleb(data, uleb(data, at)[1])[1]
            continue
        else:
            raise ValueError(f"unknown kind {kind} of list entry")
        if is_location:
            expression, at = block(data, *fixed(U16, data, at)) if is_gnu else counted_block(data, at)
        yield low, high, expression
