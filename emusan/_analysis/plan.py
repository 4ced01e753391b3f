"""What the analysis of one function gives, in a form that the cache can store."""

from typing import NamedTuple

# What is known of a call's arguments. The first two are shifted by HINT_BITS for the second argument.
NAMES_MEMBER, WALKS, HINT_BITS = 1, 2, 2
HAS_CONSTANT_LENGTH, IS_OPTIMIZED = 16, 32


class FunctionPlan(NamedTuple):
    mode: int
    ranges: list[tuple[int, int]]
    types: list[str]  # the keys of shapes
    sites: str  # packed, in base 64. Their addresses count from the start of the first range.
    hints: list[tuple[int, int]]  # by return address
