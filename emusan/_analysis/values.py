"""Values as linear forms: a constant plus multiples of symbols, each made by one instruction or merge."""

from __future__ import annotations

import itertools
from typing import Literal

from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import NO_REGISTER

from ._inner_loops import add as add
from ._inner_loops import expanded as expanded

Kind = Literal[
    "argument",
    "load",
    "call",
    "number",  # no pointer: it came of 32-bit or non-linear arithmetic
    "computed",  # perhaps a pointer, such as one that was aligned
    "unknown",  # whatever a register held
    "merge",  # a phi
    "offset",  # how far a merge is from what its inputs have in common
    "variable",  # what unoptimised code has assigned to a pointer variable
    "frame",  # the address `place` in the frame
    "image",  # the address `place` in the image
    "thread",  # the thread pointer, below which the program's thread-local variables lie
]
# The kinds that are a variable's address once a constant is added.
FIXED_PLACES = ("frame", "image", "thread")

_numbers = itertools.count()


class Symbol:
    """It is in `register` before the instruction at `pc`, or after it if `after` is the next address."""

    __slots__ = (
        "after", "definition", "inputs", "is_biased", "is_irregular", "is_loop", "kind", "number", "pc",
        "place", "register", "slot", "stride", "type", "value",
    )  # fmt: skip

    def __init__(
        self, kind: Kind, pc: int = 0, register: int = NO_REGISTER, after: int = 0, place: int = 0
    ) -> None:
        self.kind, self.pc, self.register, self.after, self.place = kind, pc, register, after, place
        self.number = next(_numbers)
        self.value: Value = (0, ((self, 1),))
        self.type: Type | None = None  # as the source declares it
        self.slot: int | None = None  # a stack slot that has held it
        self.inputs: list[Value | None] = []  # of a merge or a variable
        self.definition: Value | None = None  # of a merge that turned out to be no new value
        self.stride = 1  # it is a multiple of this
        self.is_loop = False
        self.is_irregular = False  # it may stand for a choice between members
        self.is_biased = False  # a constant was taken from it, which may since have been folded away

    def __repr__(self) -> str:
        return f"{self.kind}@{self.pc or self.place:x}"


Terms = tuple[tuple[Symbol, int], ...]
Value = tuple[int, Terms]
ZERO: Value = (0, ())


def bare_symbol(value: Value | None) -> Symbol | None:
    return value[1][0][0] if value and not value[0] and len(value[1]) == 1 and value[1][0][1] == 1 else None
