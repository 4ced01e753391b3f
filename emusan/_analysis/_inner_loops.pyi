"""The loops that a profile of the analysis names, from native/."""

from collections.abc import Callable, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")

def range_search(ranges: list[tuple[int, int, _Item]], /) -> Callable[[int], list[_Item]]:
    """Finds the items whose bounds hold an address, in their order."""

def narrowed(record: Sequence[int], /) -> bytes:
    """A list or a tuple, as 32-bit words. Empty if one does not fit."""

def squeezed(words: bytes, /) -> bytes:
    """A shorter form of 32-bit words that are mostly zero or small."""

def unsqueezed(packed: bytes, /) -> bytes: ...
def disassemble(
    cs_disasm_iter: int, handle: int, code: bytes, address: int, /
) -> list[tuple[int, str, tuple[int, ...]]]:
    """The size of each instruction, its form, and its numbers.

    A form is the mnemonic, a tab and the operands, with 9000, 9001 and so on in place of the numbers.
    """
