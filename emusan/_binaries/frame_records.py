"""Unwind rules and the sizes of variable-length arrays, as the numbers that the core reads."""

import bisect
import operator
from collections.abc import Iterator

from emusan._analysis.frame import Local
from emusan._loader.formula import Formula
from emusan._loader.locations import CFA
from emusan._loader.unwind import RETURN_ADDRESS, UnwindRow, UnwindTable
from emusan._shadow_runtime import protocol
from emusan._shadow_runtime.packing import REGISTER_OF_DWARF
from emusan._shadow_runtime.protocol import FRAME_CFA, NO_REGISTER

_DWARF_RBP = 6
_LOW = operator.attrgetter("low")
_OPERATORS = {"plus": protocol.FORMULA_PLUS, "minus": protocol.FORMULA_MINUS, "mul": protocol.FORMULA_TIMES}


def _register(number: int | None) -> int:
    return (
        FRAME_CFA
        if number == CFA
        else NO_REGISTER
        if number is None or number > 15
        else REGISTER_OF_DWARF[number]
    )


def _postfix(formula: Formula) -> Iterator[int]:
    """Raises KeyError for an operator that the core lacks."""
    if isinstance(formula, int):
        yield from (protocol.FORMULA_CONSTANT, formula)
    elif formula[0] == "register":
        yield from (protocol.FORMULA_REGISTER, _register(formula[1]))
    elif formula[0] == "load":
        yield from (*_postfix(formula[1]), protocol.FORMULA_LOAD, min(max(formula[2], 1), 8))
    else:
        yield from (*_postfix(formula[1]), *_postfix(formula[2]), _OPERATORS[formula[0]], 0)


def size_code(local: Local, pc: int) -> list[int] | None:
    formulas = [each for low, high, each in local.variable.byte_size_expression or () if low <= pc < high]
    try:
        code = [*_postfix(formulas[0]), protocol.FORMULA_END, 0]
    except (IndexError, KeyError):
        return None
    return code if len(code) <= 2 * protocol.FORMULA_LENGTH else None


def frame_rules(unwind: UnwindTable, low: int, high: int) -> list[tuple[int, int, list[int]]]:
    """The bounds and rule of each row that overlaps the range."""
    rules: list[tuple[int, int, list[int]]] = []
    while low < high:
        rows = unwind.rows(low)
        for row in rows[max(bisect.bisect_right(rows, low, key=_LOW) - 1, 0) :]:
            if row.low >= high:
                break
            if row.high > low:
                rules.append((row.low, row.high, _frame_rule(row)))
        low = max(rows[-1].high if rows else 0, low + 1)
    return rules


def _frame_rule(row: UnwindRow) -> list[int]:
    rbp_offset = row.saved_from_rbp.get(_DWARF_RBP, row.saved.get(_DWARF_RBP, 0))
    return [
        _register(row.cfa_register),
        row.cfa_offset,
        row.cfa_is_indirect,
        row.is_outermost,
        row.is_signal_frame,
        rbp_offset,
        _DWARF_RBP in row.saved_from_rbp,
        _register(row.saved_in_register.get(RETURN_ADDRESS)),
    ]
