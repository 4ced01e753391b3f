"""Values as linear forms: a constant plus multiples of symbols, each made by one instruction or merge."""

from __future__ import annotations

from typing import Literal

from ._inner_loops import Symbol as Symbol
from ._inner_loops import add as add
from ._inner_loops import all_expanded as all_expanded
from ._inner_loops import bare_symbol as bare_symbol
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

Terms = tuple[tuple[Symbol, int], ...]
Value = tuple[int, Terms]
ZERO: Value = (0, ())
