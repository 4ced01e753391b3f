"""The loops that a profile of the analysis names, from native/."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, final

from emusan._loader.types import Type

from .instructions import Instruction, Operation
from .registers import Residence
from .values import Kind, Value

_Range = TypeVar("_Range", bound=tuple[Any, ...])

@final
class Symbol:
    """It is in `register` before the instruction at `pc`, or after it if `after` is the next address."""

    kind: Kind
    pc: int
    register: int
    after: int
    place: int
    type: Type | None  # as the source declares it
    slot: int | None  # a stack slot that has held it
    inputs: Sequence[Value | None]  # of a merge or a variable
    definition: Value | None  # of a merge that turned out to be no new value
    stride: int  # it is a multiple of this
    is_loop: bool
    is_irregular: bool  # it may stand for a choice between members
    is_biased: bool  # a constant was taken from it, which may since have been folded away
    def __new__(
        cls, kind: Kind, pc: int = 0, register: int = ..., after: int = 0, place: int = 0, /
    ) -> Symbol: ...
    @property
    def number(self) -> int: ...
    @property
    def value(self) -> Value: ...

def add(a: Value, b: Value, factor: int = 1, /) -> Value:
    """a + factor * b"""

def expanded(value: Value, /) -> Value:
    """With each symbol that has a definition replaced by it."""

def all_expanded(values: list[Value], /) -> list[Value]:
    """The same list if there is nothing to replace."""

def bare_symbol(value: Value | None, /) -> Symbol | None:
    """If the value is just that."""

def are_unrelated(values: list[Value], symbol: Symbol, /) -> bool:
    """Whether there are several, none has the symbol, and no other symbol is in them all."""

def holders(
    residences: list[Residence], state: dict[int, Value], symbol: Symbol, /
) -> list[tuple[Residence, Value]]:
    """Those whose register's value has the symbol once, when it is expanded. Each comes with that value."""

def in_common(states: list[dict[int, Value]], /) -> tuple[dict[int, Value], list[int]]:
    """The first's entries for the keys that all have, and those of the keys whose values differ."""

def gathered(states: list[dict[int, Value]], key: int, /) -> list[Value | None]: ...
def distinct(values: Sequence[Value | None], /) -> list[Value]:
    """In their order, and without None."""

def covers(ranges: list[tuple[int, int]], address: int, /) -> bool: ...
def range_search(ranges: Sequence[_Range], /) -> Callable[[int], list[_Range]]:
    """Finds those that hold an address, in their order. Each begins with its bounds."""

def narrowed(record: tuple[int, ...], origin: int, /) -> bytes:
    """As 32-bit words, of which the first counts from the origin. Empty if one does not fit."""

def squeezed(words: bytes, /) -> bytes:
    """A shorter form of 32-bit words that are mostly zero or small."""

def unsqueezed(packed: bytes, /) -> bytes: ...
def equip(indexes: dict[str, int], defaults: tuple[Any, ...], record: type, /) -> None:
    """Gives a named tuple a constructor, a `_replace` and getters in C."""

def disassemble(
    cs_disasm_iter: int,
    handle: int,
    code: bytes,
    address: int,
    operations: Mapping[str, Operation],
    record: type[Instruction],
    /,
) -> list[Instruction]:
    """`operations` is asked for each instruction's mnemonic and operands, with a tab between them.

    Their numbers are placeholders, which the answer may hold but must not depend on.
    """
