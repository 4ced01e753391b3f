"""A value that the running program decides, such as the size of a variable-length array.

A formula is one of:

    7                       a constant
    ("register", r)         the value of DWARF register r, or of the pseudo-register CFA
    ("load", a, size)       the unsigned value of `size` bytes at the address that formula a gives
    (operator, a, b)        one of OPERATORS, on two formulas

Arithmetic wraps at 64 bits.
"""

import operator
from collections.abc import Callable
from typing import Any

from .encoding import signed64

Formula = int | tuple[Any, ...]

OPERATORS: dict[str, Callable[[int, int], int]] = {
    "plus": operator.add,
    "minus": operator.sub,
    "mul": operator.mul,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "shl": lambda value, count: value << min(count % (1 << 64), 64),
    "shr": lambda value, count: value % (1 << 64) >> min(count % (1 << 64), 64),
    "shra": lambda value, count: signed64(value) >> min(count % (1 << 64), 64),
}


def combine(name: str, left: Formula, right: Formula) -> Formula:
    """Applies an operator, and folds constants so that a sum has at most one, on its right."""
    if not isinstance(right, int):
        return combine(name, right, left) if name == "plus" and isinstance(left, int) else (name, left, right)
    if isinstance(left, int):
        return signed64(OPERATORS[name](left, right))
    if name == "minus":
        return combine("plus", left, -right)
    if name == "plus" and left[0] == "plus" and isinstance(left[2], int):
        return combine("plus", left[1], left[2] + right)
    return left if (name, right) in (("plus", 0), ("mul", 1)) else (name, left, signed64(right))


def evaluate(formula: Formula, register: Callable[[int], int], load: Callable[[int, int], int]) -> int:
    """The formula's unsigned value, given register(number) and load(address, size)."""
    if isinstance(formula, int):
        value = formula
    elif formula[0] == "register":
        value = register(formula[1])
    elif formula[0] == "load":
        value = load(evaluate(formula[1], register, load), formula[2])
    else:
        value = OPERATORS[formula[0]](*(evaluate(operand, register, load) for operand in formula[1:]))
    return value % (1 << 64)
