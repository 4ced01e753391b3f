"""Turns DWARF expressions into locations and formulas. What has no such form is None."""

import functools
from collections.abc import Callable
from typing import Any

from ._dwarf import operations
from .encoding import U64, signed64, uleb
from .formula import OPERATORS, Formula, combine
from .locations import CFA, AtAddress, Indirect, InMemory, InRegister, Location, Pieces, ThreadLocal, ValueOf
from .unit import Unit

Operation = tuple[str, list[Any]]  # the name, less DW_OP_, and the operands

_OP_ADDR = b"\x03"
_INDEXED = (b"\xa1", b"\xa2", b"\xfb", b"\xfc")  # addrx, constx and their GNU forerunners
_MAX_BYTES, _MAX_OPERATIONS, _MAX_COPIES, _MAX_REMEMBERED = 512, 40, 4, 1 << 14


def _with_address(expression: bytes, unit: Unit) -> bytes:
    if not expression.startswith(_INDEXED):
        return expression
    index, end = uleb(memoryview(expression), 1)
    return _OP_ADDR + U64.pack(unit.indexed_address(index)) + expression[end:]


def _register_named(steps: list[Operation]) -> int | None:
    if len(steps) == 1:
        name, operands = steps[0]
        if name == "regx" or (name.startswith("reg") and name[3:].isdigit()):
            return int(operands[0] if operands else name[3:])
    return None


def _run(steps: list[Operation], frame_base: ValueOf | None) -> Formula | None:
    """Runs the stack machine on formulas rather than numbers."""
    if len(steps) > _MAX_OPERATIONS or sum(name in ("dup", "over") for name, _ in steps) > _MAX_COPIES:
        return None
    stack: list[Formula] = []
    for name, operands in steps:
        if name == "addr" or (name.startswith("const") and name not in ("const_type", "constx")):
            stack.append(signed64(operands[0]))
        elif name.startswith("lit"):
            stack.append(int(name[3:]))
        elif name.startswith("breg"):
            register = operands[0] if name == "bregx" else int(name[4:])
            stack.append(combine("plus", ("register", register), operands[-1]))
        elif name == "fbreg" and frame_base:
            stack.append(combine("plus", ("register", frame_base.register), frame_base.offset + operands[0]))
        elif name == "call_frame_cfa":
            stack.append(("register", CFA))
        elif not stack or not _transform(stack, name, operands):
            return None
    return stack[-1] if stack else None


def _transform(stack: list[Formula], name: str, operands: list[Any]) -> bool:
    if name == "deref" or (name == "deref_size" and 1 <= operands[0] <= 8):
        stack[-1] = ("load", stack[-1], operands[0] if operands else 8)
    elif name == "plus_uconst":
        stack[-1] = combine("plus", stack[-1], operands[0])
    elif name in ("neg", "not"):
        stack[-1] = combine("mul" if name == "neg" else "xor", stack[-1], -1)
    elif name == "dup":
        stack.append(stack[-1])
    elif name == "drop":
        stack.pop()
    elif len(stack) < 2:
        return False
    elif name == "over":
        stack.append(stack[-2])
    elif name == "swap":
        stack[-2:] = stack[-1], stack[-2]
    elif name in OPERATORS:
        stack[-2:] = [combine(name, stack[-2], stack[-1])]
    else:
        return False
    return True


def _simple_location(steps: list[Operation], frame_base: ValueOf | None) -> Location | None:
    if (register := _register_named(steps)) is not None:
        return InRegister(register)
    last = steps[-1][0] if steps else ""
    if last in ("form_tls_address", "GNU_push_tls_address"):
        offset = _run(steps[:-1], frame_base)
        return ThreadLocal(offset) if isinstance(offset, int) else None
    is_value = last == "stack_value"
    result = _run(steps[:-1] if is_value else steps, frame_base)
    if isinstance(result, int):
        # A linker leaves 0 or -1 as the address of what it discards.
        return AtAddress(result) if result > 0 and not is_value else None
    is_loaded = result is not None and result[0] == "load" and result[2] == 8
    match result[1] if result and is_loaded else result:
        case ("register", int(register)):
            offset = 0
        case ("plus", ("register", int(register)), int(offset)):
            pass
        case _:
            return None
    if is_value:
        return InMemory(register, offset) if is_loaded else ValueOf(register, offset)
    return Indirect(register, offset) if is_loaded else InMemory(register, offset)


def _location(expression: bytes, offset_size: int, frame_base: ValueOf | None) -> Location | None:
    steps = operations(expression, offset_size) if len(expression) <= _MAX_BYTES else []
    pieces: list[tuple[int, int, Location | None]] = []
    start = bit = 0
    for index, (name, operands) in enumerate(steps):
        if name in ("piece", "bit_piece"):
            bits, skipped = (8 * operands[0], 0) if name == "piece" else operands
            if not (bit % 8 or bits % 8 or skipped):
                pieces.append((bit // 8, bits // 8, _simple_location(steps[start:index], frame_base)))
            start, bit = index + 1, bit + bits
    if not start:
        return _simple_location(steps, frame_base)
    return Pieces(tuple(pieces)) if any(place for _, _, place in pieces) else None


class _Locations(dict[bytes, Location | None]):
    """What expressions mean under one frame base. The same few recur all through a program."""

    def __init__(self, offset_size: int, frame_base: ValueOf | None) -> None:
        self._context = offset_size, frame_base

    def __missing__(self, expression: bytes) -> Location | None:
        if len(self) > _MAX_REMEMBERED:
            self.clear()
        found = self[expression] = _location(expression, *self._context)
        return found


_locations_under = functools.lru_cache(maxsize=16)(_Locations)


def decode_location(expression: bytes, unit: Unit, frame_base: ValueOf | None = None) -> Location | None:
    return _locations_under(unit.word.size, frame_base)[_with_address(expression, unit)]


def location_decoder(unit: Unit, frame_base: ValueOf | None) -> Callable[[bytes], Location | None]:
    """decode_location, for many expressions."""
    known = _locations_under(unit.word.size, frame_base)
    if unit.skeleton.address_table is None:
        return known.__getitem__
    return lambda expression: known[_with_address(expression, unit)]


def decode_value(expression: bytes, unit: Unit, frame_base: ValueOf | None) -> Formula | None:
    """What an expression computes, as for an array's bound."""
    return _run(operations(_with_address(expression, unit), unit.word.size), frame_base)


def decode_variable_value(
    expression: bytes, unit: Unit, frame_base: ValueOf | None, size: int
) -> Formula | None:
    """The value of the integer variable, `size` bytes long, whose location the expression gives."""
    steps = operations(_with_address(expression, unit), unit.word.size)
    if (register := _register_named(steps)) is not None:
        value: Formula | None = ("register", register)
    elif steps and steps[-1][0] == "stack_value":
        value = _run(steps[:-1], frame_base)
    else:
        address = _run(steps, frame_base)
        return None if address is None else ("load", address, size)
    return value if value is None or size == 8 else combine("and", value, (1 << 8 * size) - 1)
