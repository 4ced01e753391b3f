"""Recognises a unit that was built with -g1 or -gline-tables-only, and so describes no type."""

import re

from .unit import Unit

_MOST_ENTRIES = 200
_ASSEMBLY = 0x8001


def is_minimal(unit: Unit) -> bool:
    """A lack of types is not enough: with -g, `void f() {}` has none either."""
    producer = unit.root.string("producer") or ""
    is_skeleton = unit.signature is not None and not unit.is_split
    if is_skeleton or not re.search(r"^GNU (C|GIMPLE)|clang", producer):
        return False
    if (
        not ("low_pc" in unit.skeleton.root or "ranges" in unit.skeleton.root)
        or unit.language == _ASSEMBLY
        or unit.language_family == "other"
    ):
        return False
    entries = unit.search(None, None, False, _MOST_ENTRIES)
    # With -g, a C++ unit may open with hundreds of the standard headers' using-declarations.
    if any("type" in each or each.tag.endswith("_type") or "imported_" in each.tag for each in entries):
        return False
    if "clang" in producer:
        return not any("frame_base" in each for each in entries)
    levels = re.findall(r" -g(?:gdb)?([1-3]?)(?= |$)", producer)
    return "1" in levels or any(each.string("name") == "main" for each in entries)
