"""The sizes of variable-length arrays, as the code that the core evaluates."""

from collections.abc import Iterator

from emusan._analysis.frame import Local
from emusan._loader.formula import Formula
from emusan._shadow_runtime import protocol

from .frame_rows import core_register

_OPERATORS = {"plus": protocol.FORMULA_PLUS, "minus": protocol.FORMULA_MINUS, "mul": protocol.FORMULA_TIMES}


def _postfix(formula: Formula) -> Iterator[int]:
    """Raises KeyError for an operator that the core lacks."""
    if isinstance(formula, int):
        yield from (protocol.FORMULA_CONSTANT, formula)
    elif formula[0] == "register":
        yield from (protocol.FORMULA_REGISTER, core_register(formula[1]))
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
