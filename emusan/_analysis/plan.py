"""What the analysis of one function gives, in a form that the cache can store."""

from typing import NamedTuple


class FunctionPlan(NamedTuple):
    mode: int
    ranges: list[tuple[int, int]]
    types: list[str]  # the keys of shapes
    sites: str  # packed, in base 64. Their addresses count from the start of the first range.
    language_family: str = "C"
