"""The loops that a profile of the analysis names, from native/."""

from collections.abc import Mapping
from typing import Any

from .instructions import Instruction, Operation
from .values import Value

def add(a: Value, b: Value, factor: int = 1, /) -> Value:
    """a + factor * b"""

def expanded(value: Value, /) -> Value:
    """With each symbol that has a definition replaced by it."""

def covers(ranges: list[tuple[int, int]], address: int, /) -> bool: ...
def equip(indexes: dict[str, int], defaults: tuple[Any, ...], record: type, /) -> None:
    """Gives a named tuple a constructor and a `_replace` in C."""

def disassemble(
    cs_disasm_iter: int,
    handle: int,
    code: bytes,
    address: int,
    operations: Mapping[str, Operation],
    record: type[Instruction],
    /,
) -> list[Instruction]:
    """`operations` is asked for each instruction's mnemonic and operands, with a tab between them."""
