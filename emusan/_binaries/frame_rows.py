"""Unwind rules, as the records that the core reads."""

import bisect
import operator
from collections.abc import Iterable, Iterator
from typing import Final

from emusan._analysis._inner_loops import narrowed, squeezed
from emusan._loader.locations import CFA, Range
from emusan._loader.unwind import RETURN_ADDRESS, UnwindRow, UnwindTable
from emusan._shadow_runtime.packing import REGISTER_OF_DWARF
from emusan._shadow_runtime.protocol import FRAME_CFA, NO_REGISTER

_DWARF_RBP: Final = 6
_LOW: Final = operator.attrgetter("low")
_REGISTERS: Final[dict[int | None, int]] = {CFA: FRAME_CFA, **dict(enumerate(REGISTER_OF_DWARF))}


def core_register(dwarf_number: int | None) -> int:
    return _REGISTERS.get(dwarf_number, NO_REGISTER)


def rows_of_function(unwind: UnwindTable, ranges: list[Range]) -> bytes:
    return _packed(unwind.rows_in(ranges), ranges[0][0])


def rows_between(unwind: UnwindTable, low: int, high: int) -> bytes:
    """Those that overlap the range, counted from its start."""
    return _packed(_overlapping(unwind, low, high), low)


def _overlapping(unwind: UnwindTable, low: int, high: int) -> Iterator[UnwindRow]:
    while low < high:
        rows = unwind.rows(low)
        for row in rows[max(bisect.bisect_right(rows, low, key=_LOW) - 1, 0) :]:
            if row.low >= high:
                break
            if row.high > low:
                yield row
        low = max(rows[-1].high if rows else 0, low + 1)


def _packed(rows: Iterable[UnwindRow], origin: int) -> bytes:
    return squeezed(b"".join([narrowed(_frame_row(row, origin)) for row in rows]))


def _frame_row(row: UnwindRow, origin: int) -> tuple[int, ...]:
    """The fields of `struct frame_row`."""
    low, high, register, offset, is_indirect, saved, from_rbp, is_outermost, is_signal_frame, moved = row
    return (
        low - origin,
        high - low,
        _REGISTERS.get(register, NO_REGISTER),
        offset,
        is_indirect,
        is_outermost,
        is_signal_frame,
        (from_rbp if _DWARF_RBP in from_rbp else saved).get(_DWARF_RBP, 0),
        _DWARF_RBP in from_rbp,
        _REGISTERS.get(moved.get(RETURN_ADDRESS), NO_REGISTER),
    )
