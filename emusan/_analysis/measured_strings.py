"""The pointers that a function has given to strlen, which shows each to be no end pointer.

That settles `line[strlen(line) - 1]` for an empty line, whose address also belongs to the variable before.
"""

from typing import Final

from emusan._shadow_runtime.protocol import RDI

from .blocks import Block, is_reached_avoiding
from .interpreter import Event
from .roots import Derivation, Roots
from .values import FIXED_PLACES, Symbol

MEASURERS: Final = ("strlen", "wcslen")


class MeasuredStrings:
    def __init__(self, roots: Roots) -> None:
        self._roots = roots
        self._calls: dict[tuple[Symbol | str, int], set[Block]] = {}

    def note(self, call: Event) -> None:
        string = self._roots.derive(call.state[RDI]) if RDI in call.state else None
        if string and string.root and not string.indexes:
            self._calls.setdefault(_key(string.root, string.constant), set()).add(call.block)

    def holds(self, root: Symbol, distance: int, block: Block) -> bool:
        """Whether every way to the block has measured the string at this distance from the root."""
        calls = self._calls.get(_key(root, distance)) if self._calls else None
        if not calls:
            return False
        return block in calls or not is_reached_avoiding(block, calls.__contains__)

    def is_indexed_from_before(self, address: Derivation, size: int, block: Block) -> bool:
        """Whether the address is `string[index - 1]`, with the -1 folded into a variable's address."""
        assert address.root
        is_indexed = address.indexes and not (address.is_walking or address.is_subtracted)
        return bool(is_indexed) and self.holds(address.root, address.constant + size, block)


def _key(root: Symbol, distance: int) -> tuple[Symbol | str, int]:
    return (root.kind, root.place + distance) if root.kind in FIXED_PLACES else (root, distance)
