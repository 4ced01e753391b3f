"""Finds the casts that no variable records, as in `*(int *)p + 1`, from how the code uses the value.

Only unoptimised code says anything. Optimised, the same load is what C's lawful `memcpy` punning becomes.
"""

import itertools
import re
from typing import Final

from emusan._loader.compiling import recursive
from emusan._loader.types import Type

from .context import FunctionContext
from .instructions import Instruction
from .operands import Memory, Register

_FLOATING: Final = re.compile(r"v?(mov|add|sub|mul|div|sqrt|u?comi|cvtt?)s[sd](2s[sdi])?")
# Not the bitwise ones, with which compilers negate floats and programs hash anything.
_ARITHMETIC: Final = re.compile(r"add|sub|imul|i?div|neg|inc|dec|cmp|v?cvtsi2s[sd]")
_FARTHEST_USE: Final = 4
_NUMBERS: Final = {
    ("float", 4): Type("float", "float", 4),
    ("float", 8): Type("float", "double", 8),
    ("integer", 4): Type("integer", "int", 4),
    ("integer", 8): Type("integer", "long", 8),
}


def number_accessed(code: list[Instruction], position: int) -> Type | None:
    """The kind of number that the instruction, or the next to use what it loads, takes memory for."""
    operation = code[position].operation
    assert operation.memory
    if _FLOATING.fullmatch(operation.mnemonic):
        return _NUMBERS.get(("float", operation.memory.size))
    is_counted = bool(_ARITHMETIC.fullmatch(operation.mnemonic))
    if operation.mnemonic in ("mov", "movsxd") and operation.written:
        is_counted = _is_counted_next(code[position + 1 : position + 2 + _FARTHEST_USE], operation.written[0])
    return _NUMBERS.get(("integer", operation.memory.size)) if is_counted else None


def _is_counted_next(code: list[Instruction], register: int) -> bool:
    for operation, following in itertools.pairwise(each.operation for each in code):
        is_operand = any(
            isinstance(each, Register) and each.number == register for each in operation.operands
        )
        is_address = any(
            isinstance(each, Memory) and register in each.registers for each in operation.operands
        )
        if operation.flow or is_operand or is_address or register in operation.written:
            # That is what clang makes of a short `memcmp`. It compares numbers with `cmp`.
            compares_bytes = (operation.mnemonic, following.mnemonic) == ("sub", "setne")
            return is_operand and not compares_bytes and bool(_ARITHMETIC.fullmatch(operation.mnemonic))
    return False


def is_polymorphic_subclass(declared: Type, context: FunctionContext) -> bool:
    """Whether a pointer to it may come of a downcast that the object's constructor can refute."""
    return any(
        each.is_base and _has_vtable(each.type, context) for each in context.complete(declared).members
    )


@recursive
def _has_vtable(declared: Type, context: FunctionContext) -> bool:
    members = context.complete(declared).members
    return any(each.is_artificial or (each.is_base and _has_vtable(each.type, context)) for each in members)
