"""Abbreviations, each compiled into a few struct layouts so that an entry is read or skipped in one step."""

import functools
import re
import struct
from collections.abc import Callable, Iterable
from typing import Any

from elftools.dwarf.enums import ENUM_DW_AT, ENUM_DW_FORM, ENUM_DW_TAG

from .encoding import U8, U16, U32, block, c_string, counted_block, fixed, sleb, uleb

_Reader = Callable[[memoryview, int], tuple[Any, int]]


def _names(enum: dict[str, Any], prefix: str) -> dict[int, str]:
    return {
        code: name.removeprefix(prefix) for name, code in reversed(enum.items()) if name.startswith(prefix)
    }


# Tags, attributes and forms go by their names in the standard, less the DW_TAG_, DW_AT_ or DW_FORM_.
_TAGS = _names(ENUM_DW_TAG, "DW_TAG_")
_ATTRIBUTES = _names(ENUM_DW_AT, "DW_AT_") | {0x2007: "linkage_name"}
FORMS = _names(ENUM_DW_FORM, "DW_FORM_") | {0x1F01: "addrx", 0x1F02: "strx"}

_FIXED_FORMS = {
    form: code
    for code, forms in {
        "B": "data1 ref1 flag strx1 addrx1",
        "H": "data2 ref2 strx2 addrx2",
        "I": "data4 ref4 strx4 addrx4 ref_sup4",
        "Q": "data8 ref8 addr ref_sig8 ref_sup8",
        "16s": "data16",
    }.items()
    for form in forms.split()
}
_OFFSET_FORMS = {"strp", "line_strp", "sec_offset", "ref_addr", "strp_sup", "GNU_strp_alt", "GNU_ref_alt"}
_VARIABLE_FORMS: dict[str, _Reader] = {
    **dict.fromkeys(("udata", "ref_udata", "strx", "addrx", "loclistx", "rnglistx"), uleb),
    **dict.fromkeys(
        ("strx3", "addrx3"), lambda data, at: (int.from_bytes(data[at : at + 3], "little"), at + 3)
    ),
    "sdata": sleb,
    "string": c_string,
    "exprloc": counted_block,
    "block": counted_block,
    "block1": lambda data, at: block(data, *fixed(U8, data, at)),
    "block2": lambda data, at: block(data, *fixed(U16, data, at)),
    "block4": lambda data, at: block(data, *fixed(U32, data, at)),
}

# A code, then a tag, a children flag and up to 200 (attribute, form) pairs. Form 0x21 carries a constant.
_DECLARATION = re.compile(
    rb"(?!\0)(N)(N[\0\1](?:(?!\0)N(?:\x21N|N)){0,200}+)\0\0".replace(b"N", rb"[\x80-\xff]{0,18}+[\0-\x7f]")
)


class Abbreviation:
    __slots__ = ("_constants", "_steps", "forms", "has_children", "index", "sibling", "size", "tag")

    def __init__(
        self,
        tag: str,
        has_children: bool,
        fields: Iterable[tuple[str, str, int]],
        offset_code: str,
        version: int,
    ) -> None:
        """Each field is (attribute, form, the value if the form is implicit)."""
        self.tag, self.has_children = tag, has_children
        self.forms: dict[str, str] = {}
        self._steps: list[tuple[struct.Struct, _Reader | None]] = []
        constants: dict[str, int] = {}
        stored, layout = [], "<"
        for name, form, constant in fields:
            self.forms[name] = form
            if form in ("implicit_const", "flag_present"):
                constants[name] = constant
                continue
            stored.append(name)
            if form in _FIXED_FORMS:
                layout += _FIXED_FORMS[form]
            elif form in _OFFSET_FORMS:
                layout += "Q" if form == "ref_addr" and version == 2 else offset_code
            elif form in _VARIABLE_FORMS:
                self._steps.append((struct.Struct(layout), _VARIABLE_FORMS[form]))
                layout = "<"
            else:
                raise ValueError(f"unsupported attribute form {form}")
        self.size = None if self._steps else struct.calcsize(layout)
        if layout != "<":
            self._steps.append((struct.Struct(layout), None))
        self._constants = tuple(constants.values())
        self.index = {name: position for position, name in enumerate([*constants, *stored])}
        is_local = self.forms.get("sibling") in ("ref1", "ref2", "ref4", "ref8", "ref_udata")
        self.sibling = self.index["sibling"] if is_local and has_children else None

    def read(self, data: memoryview, at: int) -> tuple[tuple[Any, ...], int]:
        values = self._constants
        for layout, read_variable in self._steps:
            values += layout.unpack_from(data, at)
            at += layout.size
            if read_variable:
                value, at = read_variable(data, at)
                values += (value,)
        return values, at

    def skip(self, data: memoryview, at: int) -> int:
        for layout, read_variable in self._steps:
            at += layout.size
            if read_variable:
                at = read_variable(data, at)[1]
        return at


@functools.lru_cache(maxsize=4096)
def _compile(declaration: bytes, offset_code: str, version: int) -> Abbreviation:
    data = memoryview(declaration)
    tag, at = uleb(data, 0)
    has_children, at = fixed(U8, data, at)
    fields = []
    while at < len(data):
        name, at = uleb(data, at)
        form, at = uleb(data, at)
        constant, at = sleb(data, at) if FORMS.get(form) == "implicit_const" else (1, at)
        fields.append((_ATTRIBUTES.get(name, hex(name)), FORMS.get(form, hex(form)), constant))
    return Abbreviation(_TAGS.get(tag, hex(tag)), bool(has_children), fields, offset_code, version)


class AbbreviationTable(dict[int, Abbreviation]):
    """Abbreviations by code. The table is read only as far as the codes asked for."""

    def __init__(self, data: memoryview, at: int, offset_code: str, version: int) -> None:
        self._data, self._at, self._format = data, at, (offset_code, version)
        self._passed: dict[int, bytes] = {}

    def __missing__(self, code: int) -> Abbreviation:
        while code not in self._passed:
            match = _DECLARATION.match(self._data, self._at)
            if match is None:
                raise ValueError(f"no abbreviation has the code {code}")
            self._passed[uleb(self._data, self._at)[0]] = match[2]
            self._at = match.end()
        self[code] = _compile(self._passed[code], *self._format)
        del self._passed[code]
        return self[code]
