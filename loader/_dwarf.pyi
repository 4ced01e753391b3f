"""The inner loops of the DWARF reader, from native/. Damage raises ValueError."""

from collections.abc import Callable
from typing import Any, final

from .locations import Location, LocationList
from .unit import Unit

class Abbreviations:
    def __new__(cls, section: memoryview, offset: int, offset_size: int, version: int) -> Abbreviations: ...

@final
class Die:
    """One debugging information entry. An attribute is None if it is missing, or of another class."""

    unit: Unit
    offset: int  # from the start of the unit
    end: int  # of the attributes; children follow
    tag: str
    attributes: list[str]
    def __contains__(self, attribute: str, /) -> bool: ...
    def raw(self, attribute: str, /) -> Any: ...
    def form(self, attribute: str, /) -> str: ...
    def constant(self, attribute: str, /) -> int | None: ...
    def expression(self, attribute: str, /) -> bytes | None: ...
    def address(self, attribute: str, /) -> int | None: ...
    def stored_string(self, attribute: str, /) -> bytes | None: ...
    def string(self, attribute: str, /) -> str | None: ...
    def reference(self, attribute: str, /) -> Die | None:
        """The same object each time, so that referenced entries can be keys."""
    def origins(self) -> list[Die]:
        """This entry, then each that it is an instance or a definition of."""
    def children(self, tags: frozenset[str], /) -> list[Die]: ...
    def parent(self) -> Die | None: ...

class Entries:
    """The base of Unit, whose `table`, `foreign_entry`, `is_cxx` and list frames it uses."""

    def __init__(self, data: memoryview, abbreviations: Abbreviations, root: int, /) -> None: ...
    def die_at(self, offset: int, /) -> Die:
        """The same object each time."""
    def path_to(self, offset: int, /) -> list[Die]:
        """The entries from the root down to the one whose bytes include this offset."""
    def indexed_address(self, index: int, /) -> int: ...
    def descendants(
        self, parent: Die, wanted: frozenset[str], entered: frozenset[str], /
    ) -> list[tuple[int, Die]]:
        """(depth, entry), where children have depth 0."""
    def search(
        self,
        wanted: frozenset[str] | None,
        entered: frozenset[str] | None,
        needs_code: bool = False,
        most: int = 0,
        /,
    ) -> list[Die]:
        """The wanted entries under the root, inside entered ones, or met on the way. None is every tag."""
    def read_value(
        self, data: memoryview, at: int, form: int, offset_size: int, is_text: bool, /
    ) -> tuple[Any, int]:
        """A value that is stored outside an entry, and the position after it."""

def holder(origins: list[Die], attribute: str, /) -> Die:
    """The first of an entry's origins to have this attribute, or else the entry itself."""

def code_ranges(die: Die, /) -> list[tuple[int, int]] | None:
    """The code that an entry covers, in the compiler's order. None if it does not say."""

def location_entries(die: Die, attribute: str, /) -> list[tuple[int, int, bytes]]:
    """The (low, high, expression) of an attribute that refers to a location list."""

def decoded_locations(die: Die, decode: Callable[[bytes], Location | None], /) -> tuple[LocationList, int]:
    """The entries of a variable's location list that can be decoded, and the number of all."""

def address_expressions(section: memoryview, /) -> bytes:
    """Of whatever looks like an expression that gives a user-space address: the address and the offset.

    They are pairs of 64-bit words, in order.
    """

def layout_digest(die: Die, /) -> int:
    """Equal for types of one name and layout. Odd if the type holds a class that is only declared."""

def function_digest(
    die: Die, ranges: list[tuple[int, int]], wanted: frozenset[str], entered: frozenset[str], /
) -> int:
    """Of the names, types and places of the wanted entries in a function, wherever its code lies."""

def run_line_program(
    program: memoryview,
    operand_counts: bytes,
    step: int,
    starts_as_statement: bool,
    line_base: int,
    line_range: int,
    /,
) -> tuple[bytes, list[tuple[int, int, int, int]]]:
    """The rows, and (low, high, first row, end row) for each sequence."""

def operations(expression: bytes, offset_size: int = 4, /) -> list[tuple[str, list[Any]]]:
    """The name and the operands of each. Empty if the expression cannot be decoded."""
