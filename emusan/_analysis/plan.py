"""What the analysis of one function gives, in a form that the cache can store."""

import binascii
import zlib
from collections.abc import Sequence
from typing import NamedTuple

# The places of unnamed objects: the offset, the size, and the code in which each is dead, from the entry on.
Temporaries = Sequence[tuple[int, int, list[tuple[int, int]]]]


class FunctionPlan(NamedTuple):
    mode: int
    ranges: list[tuple[int, int]]
    types: list[str]  # the keys of shapes
    sites: str  # from pack_sites. Their addresses count from the start of the first range.
    language_family: str = "C"
    passings: str = ""  # likewise
    temporaries: Temporaries = ()


def pack_sites(records: bytes) -> str:
    """They are mostly zeros, and stay in memory for the whole run."""
    return binascii.b2a_base64(zlib.compress(records, 1), newline=False).decode() if records else ""


def unpack_sites(text: str) -> bytes:
    return zlib.decompress(binascii.a2b_base64(text)) if text else b""
