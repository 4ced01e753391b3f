"""A compilation, partial, type or split unit, whose entries are decoded only when asked for."""

from __future__ import annotations

import bisect
from array import array
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .die import Die
from .encoding import U8, U16, U64, c_string, fixed, initial_length, uleb

if TYPE_CHECKING:
    from .dwarf_file import DwarfFile

_UT_TYPE, _UT_SKELETON, _UT_SPLIT_COMPILE, _UT_SPLIT_TYPE = 2, 4, 5, 6
_CXX_LANGUAGES = frozenset({0x04, 0x11, 0x19, 0x1A, 0x21, 0x2A, 0x2B, 0x3A})
_NAMESPACES = frozenset({"namespace", "module"})
_MAX_DEPTH = 1000


class Unit:
    def __init__(
        self, file: DwarfFile, section: memoryview, offset: int, in_debug_types: bool = False
    ) -> None:
        self.file = file
        self.word, at, end = initial_length(section, offset)
        self.data = data = section[offset:end]
        self.version, at = fixed(U16, data, at - offset)
        if not 2 <= self.version <= 5:
            raise ValueError(f"unknown DWARF version {self.version}")
        if self.version == 5:
            kind, address_size = data[at : at + 2]
            abbreviations_at, at = fixed(self.word, data, at + 2)
        else:
            kind = _UT_TYPE if in_debug_types else 0
            abbreviations_at, at = fixed(self.word, data, at)
            address_size, at = fixed(U8, data, at)
        if address_size != 8:
            raise ValueError(f"a unit has {address_size}-byte addresses")
        self.signature: int | None = None  # of a type unit, or of a skeleton and its split unit
        self.type_offset: int | None = None
        if kind in (_UT_TYPE, _UT_SPLIT_TYPE, _UT_SKELETON, _UT_SPLIT_COMPILE):
            self.signature, at = fixed(U64, data, at)
        if kind in (_UT_TYPE, _UT_SPLIT_TYPE):
            self.type_offset, at = fixed(self.word, data, at)
        self._abbreviations = file.abbreviations(abbreviations_at, self.word.format[-1], self.version)
        self._referenced: dict[int, Die] = {}
        self._child_offsets: dict[int, array[int]] = {}
        self.qualified_names: dict[int, str] = {}
        self.root = root = self.die_at(at)
        if "GNU_dwo_id" in root:
            self.signature = root.constant("GNU_dwo_id")
        self.language = root.constant("language")
        self.skeleton = self  # the unit in the program's own file, which has the addresses and lines
        self.address_table: int | None = root.raw("addr_base" if "addr_base" in root else "GNU_addr_base")
        # A split unit names no base: its offsets follow the header of the section.
        self._string_table = root.raw("str_offsets_base") or 2 * self.word.size * (self.version == 5)

    @property
    def is_cxx(self) -> bool:
        return self.language in _CXX_LANGUAGES

    @property
    def is_split(self) -> bool:
        return self.skeleton is not self

    def string(self, form: str, value: Any) -> bytes:
        if form == "string":
            return bytes(value)
        if form == "strp":
            section = self.file.section("str")
        elif form.startswith("strx"):
            section = self.file.section("str")
            value = fixed(
                self.word, self.file.section("str_offsets"), self._string_table + value * self.word.size
            )[0]
        elif form == "line_strp":
            section = self.file.section("line_str")
        elif form in ("GNU_strp_alt", "strp_sup"):
            section = self.file.supplement.section("str")
        else:
            raise ValueError("a name is not a string")
        return c_string(section, value)[0]

    def indexed_address(self, index: int) -> int:
        if self.skeleton.address_table is None:
            raise ValueError("a unit uses an address table and has none")
        return fixed(U64, self.skeleton.file.section("addr"), self.skeleton.address_table + 8 * index)[0]

    def read(self, offset: int) -> Die:
        code, at = uleb(self.data, offset)
        abbreviation = self._abbreviations[code]
        return Die(self, offset, abbreviation, *abbreviation.read(self.data, at))

    def die_at(self, offset: int) -> Die:
        """Like read, but gives the same object each time."""
        die = self._referenced.get(offset)
        if die is None:
            die = self._referenced[offset] = self.read(offset)
        return die

    def _walk(
        self,
        parent: Die,
        wanted: frozenset[str] | None,
        entered: frozenset[str] | None,
        also_unskippable: bool,
    ) -> Iterator[tuple[int, int]]:
        """Yields (depth, offset) of wanted entries, looking inside entered ones. None is every tag.

        Entries with no DW_AT_sibling must be stepped through anyway; also_unskippable enters those too.
        """
        if not parent.abbreviation.has_children:
            return
        data, abbreviations, at, end = self.data, self._abbreviations, parent.end, len(self.data)
        depth = hidden = 0  # `hidden` counts the innermost levels that are only being stepped through
        while at < end:
            start, code = at, data[at]
            at += 1
            if not code:
                if hidden:
                    hidden -= 1
                elif depth:
                    depth -= 1
                else:
                    return
                continue
            if code > 0x7F:
                code, at = uleb(data, start)
            abbreviation = abbreviations[code]
            if not hidden and (wanted is None or abbreviation.tag in wanted):
                yield depth, start
            if abbreviation.has_children:
                if not hidden and (entered is None or abbreviation.tag in entered):
                    depth += 1
                elif abbreviation.sibling is not None:
                    at = abbreviation.read(data, at)[0][abbreviation.sibling]
                    if at <= start:
                        raise ValueError("a sibling link points backwards")
                    continue
                elif also_unskippable:
                    depth += 1
                else:
                    hidden += 1
            size = abbreviation.size
            at = abbreviation.skip(data, at) if size is None else at + size

    def descendants(
        self, parent: Die, wanted: frozenset[str], entered: frozenset[str]
    ) -> Iterator[tuple[int, Die]]:
        """Yields (depth, entry), where children have depth 0."""
        for depth, offset in self._walk(parent, wanted, entered, False):
            if depth > _MAX_DEPTH:
                raise ValueError("entries are nested too deeply")
            yield depth, self.read(offset)

    def outer_entries(self, wanted: frozenset[str], entered: frozenset[str] = frozenset()) -> Iterator[Die]:
        """The wanted entries at file or namespace scope or inside entered ones, and any met on the way."""
        return (self.read(offset) for _, offset in self._walk(self.root, wanted, entered | _NAMESPACES, True))

    def all_entries(self, wanted: frozenset[str] | None) -> Iterator[Die]:
        return (self.read(offset) for _, offset in self._walk(self.root, wanted, None, True))

    def path_to(self, offset: int) -> list[Die]:
        """The entries from the root down to the one whose bytes include this offset."""
        path = [self.root]
        while offset >= (die := path[-1]).end:
            children = self._child_offsets.get(die.offset)
            if children is None:
                children = array("Q", [at for _, at in self._walk(die, None, frozenset(), False)])
                self._child_offsets[die.offset] = children
            index = bisect.bisect_right(children, offset)
            if not index:
                break
            if len(path) > _MAX_DEPTH:
                raise ValueError("entries are nested too deeply")
            path.append(self.die_at(children[index - 1]))
        return path
