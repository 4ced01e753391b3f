"""Knows the routines that go through any memory a word at a time: hashes, checksums, swaps and ciphers."""

import itertools
import re

from emusan._shadow_runtime.protocol import TYPE_CONFUSION, Suspect
from emusan._shadow_runtime.shapes import ShapeTable

from .levels import Level, Levels
from .spelling import code_of

# The word is often fetched by a helper.
_DEPTH = 2
_BYTES_TO_WORDS = re.compile(r"(?:[/%]=?|[->]=)\s*(?:sizeof|(?:4|8|16)\b)|-=\s*2\b|>>=?\s*[23]\b")


def is_word_routine(level: Level) -> bool:
    """It takes a pointer and a length, and the length is in bytes."""
    kinds = set(level.parameters)
    if "integer" not in kinds or not kinds & {"void *", "bytes *", "integer *"}:
        return False
    if not level.onward:
        return "integer *" not in kinds
    return bool(_BYTES_TO_WORDS.search(code_of([*level.before, *level.onward])))


def is_in_word_routine(suspect: Suspect, shapes: ShapeTable, levels: Levels) -> bool:
    """Such a routine breaks the aliasing rules on purpose."""
    return (
        suspect.problem == TYPE_CONFUSION
        and shapes[suspect.type].kind == "integer"
        and any(map(is_word_routine, itertools.islice(levels.of(suspect.stack), _DEPTH)))
    )
