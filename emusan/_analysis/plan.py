"""What the analysis of one function gives, in a form that the cache can store."""

from collections.abc import Sequence
from typing import NamedTuple

# The places of unnamed objects: the offset, the size, and the code in which each is dead, from the entry on.
Temporaries = Sequence[tuple[int, int, list[tuple[int, int]]]]


class FunctionPlan(NamedTuple):
    mode: int
    ranges: list[tuple[int, int]]
    types: Sequence[str] = ()  # the keys of shapes
    # These three are squeezed records. Their addresses count from the start of the first range.
    sites: bytes = b""
    passings: bytes = b""
    frame_rows: bytes = b""
    language_family: str = "C"
    temporaries: Temporaries = ()
