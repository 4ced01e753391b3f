"""A compilation, partial, type or split unit, whose entries are decoded only when asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

from ._dwarf import Die, Entries
from .encoding import U8, U16, U64, fixed, initial_length
from .lazy import lazy

if TYPE_CHECKING:
    from .dwarf_file import DwarfFile

_UT_TYPE, _UT_SKELETON, _UT_SPLIT_COMPILE, _UT_SPLIT_TYPE = 2, 4, 5, 6
_CXX_LANGUAGES = frozenset({0x04, 0x11, 0x19, 0x1A, 0x21, 0x2A, 0x2B, 0x3A})
# C, Objective-C and assembly, and a unit that names no language.
_C_LANGUAGES = frozenset({None, 0x01, 0x02, 0x0C, 0x10, 0x1D, 0x2C, 0x3E, 0x31, 0x8001})
_FORTRAN_LANGUAGES = frozenset({0x07, 0x08, 0x0E, 0x22, 0x23, 0x2D, 0x3F})
LanguageFamily = Literal["C", "Fortran", "other"]
_NAMESPACES = frozenset({"namespace", "module"})


class ListFrame(NamedTuple):
    """What it takes to read a unit's range lists or location lists."""

    base_address: int
    index_at: int  # the table of offsets that the indexed forms use
    start: int  # added to each offset
    is_tagged: bool  # as against pairs of addresses


class Unit(Entries):
    def __init__(
        self, file: DwarfFile, section: memoryview, offset: int, in_debug_types: bool = False
    ) -> None:
        self.file = file
        self.word, at, end = initial_length(section, offset)
        data = section[offset:end]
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
        super().__init__(data, file.abbreviations(abbreviations_at, self.word.size, self.version), at)
        self.qualified_names: dict[int, str] = {}
        self.root = root = self.die_at(at)
        if "GNU_dwo_id" in root:
            self.signature = root.constant("GNU_dwo_id")
        self.language = root.constant("language")
        self.skeleton = self  # the unit in the program's own file, which has the addresses and lines
        self.address_table: int | None = root.raw("addr_base" if "addr_base" in root else "GNU_addr_base")

    @lazy
    def name(self) -> str:
        """That of its source file, or for a split unit of its .dwo file."""
        root = self.skeleton.root
        return root.string("name") or root.string("dwo_name") or root.string("GNU_dwo_name") or ""

    @property
    def is_cxx(self) -> bool:
        return self.language in _CXX_LANGUAGES

    @property
    def language_family(self) -> LanguageFamily:
        if self.language in _FORTRAN_LANGUAGES:
            return "Fortran"
        return "C" if self.is_cxx or self.language in _C_LANGUAGES else "other"

    @property
    def is_split(self) -> bool:
        return self.skeleton is not self

    def table(self, name: str) -> memoryview:
        """The bytes that the attributes of one kind point into."""
        if name == "shared_str":
            return self.file.supplement.section("str")
        if name == "str_offsets":
            # A split unit names no base: its offsets follow the header of the section.
            base = self.root.raw("str_offsets_base") or 2 * self.word.size * (self.version == 5)
            return self.file.section(name)[base:]
        if name == "addr":
            if self.skeleton.address_table is None:
                raise ValueError("a unit uses an address table and has none")
            return self.skeleton.file.section(name)[self.skeleton.address_table :]
        if name == "locations":
            return self.file.section("loclists" if self.version == 5 else "loc")
        if name == "ranges" and self.version == 5:
            return self.file.section("rnglists")
        return (self.skeleton if name == "ranges" else self).file.section(name)

    def _list_frame(self, base_attribute: str, start: int, is_tagged: bool) -> ListFrame:
        # A split unit names no base: its table follows the header of the section.
        index_at = self.root.raw(base_attribute) or 2 * self.word.size + 4
        return ListFrame(self.skeleton.root.address("low_pc") or 0, index_at, start, is_tagged)

    @lazy
    def location_frame(self) -> ListFrame:
        return self._list_frame("loclists_base", 0, self.version == 5 or self.is_split)

    @lazy
    def range_frame(self) -> ListFrame:
        start = self.skeleton.root.raw("GNU_ranges_base") if self.version < 5 and self.is_split else 0
        return self._list_frame("rnglists_base", start or 0, self.version == 5)

    def foreign_entry(self, form: str, value: int) -> Die:
        """What a reference to another unit leads to."""
        if form == "ref_addr":
            target = self.file.die_at(value)
        elif form == "ref_sig8":
            target = self.file.type_with_signature(value)
        elif form in ("GNU_ref_alt", "ref_sup4", "ref_sup8"):
            target = self.file.supplement.die_at(value)
        else:
            raise ValueError(f"a reference has the form {form}")
        # The partial units that dwz makes name no language.
        target.unit.language = target.unit.language or self.language
        return target

    def outer_entries(
        self, wanted: frozenset[str], entered: frozenset[str] = frozenset(), needs_code: bool = False
    ) -> list[Die]:
        """The wanted entries at file or namespace scope or inside entered ones, and any met on the way."""
        return self.search(wanted, entered | _NAMESPACES, needs_code)

    def all_entries(self, wanted: frozenset[str] | None, needs_code: bool = False) -> list[Die]:
        return self.search(wanted, None, needs_code)
