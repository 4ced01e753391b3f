"""Knows the routines that go through any memory a word at a time: hashes, checksums, swaps and ciphers."""

import itertools
import re

from emusan._shadow_runtime.protocol import TYPE_CONFUSION, SuspectFacts
from emusan._shadow_runtime.shapes import ShapeTable

from .levels import Level, Levels
from .spelling import code_of

# The word is often fetched by a helper.
_DEPTH = 2
_RAW = {"void *", "bytes *"}
_COUNTS_DOWN = re.compile(r"-=\s*(?:sizeof|(?:2|4|8|16|32)\b)")
_DIVIDES = re.compile(r"(?:[/%]=?|>=)\s*(?:sizeof|(?:4|8|16)\b)|>>=?\s*[23]\b")


def is_word_routine(level: Level) -> bool:
    """It counts down in words, or takes a pointer and a length that is in bytes."""
    kinds = set(level.parameters)
    if not level.onward:
        return "integer" in kinds and bool(kinds & _RAW) and "integer *" not in kinds
    text = code_of([*level.before, *level.onward])
    takes_buffer = "integer" in kinds and bool(kinds & {*_RAW, "integer *"})
    # The two may come in a struct, as they do in a list of pieces.
    return bool(_COUNTS_DOWN.search(text) or (takes_buffer and _DIVIDES.search(text)))


def is_in_word_routine(suspect: SuspectFacts, shapes: ShapeTable, levels: Levels) -> bool:
    """Such a routine breaks the aliasing rules on purpose."""
    return (
        suspect.problem == TYPE_CONFUSION
        and shapes[suspect.type].kind == "integer"
        and any(map(is_word_routine, itertools.islice(levels.of(suspect.stack), _DEPTH)))
    )
