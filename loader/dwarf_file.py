"""The DWARF sections of one file, and the units in them."""

from __future__ import annotations

import bisect
from collections.abc import Iterator

from ._dwarf import Abbreviations, Die
from .debug_search import SearchPath
from .elf_file import ElfFile
from .encoding import initial_length
from .lazy import lazy
from .unit import Unit


def _unit_offsets(section: memoryview) -> Iterator[int]:
    at = 0
    while at < len(section):
        _, start, end = initial_length(section, at)
        if start == end:  # padding
            return
        yield at
        at = end


class DwarfFile:
    def __init__(self, elf: ElfFile, search: SearchPath, suffix: str = "") -> None:
        self.elf, self.search, self._suffix = elf, search, suffix
        self.opened_units: dict[int, Unit] = {}
        self._sections: dict[str, memoryview] = {}
        self._abbreviations: dict[tuple[int, int, int], Abbreviations] = {}

    def section(self, name: str) -> memoryview:
        """The content of .debug_NAME."""
        if name not in self._sections:
            self._sections[name] = self.elf.content(f".debug_{name}{self._suffix}")
        return self._sections[name]

    def abbreviations(self, offset: int, offset_size: int, version: int) -> Abbreviations:
        key = offset, offset_size, version
        if key not in self._abbreviations:
            self._abbreviations[key] = Abbreviations(self.section("abbrev"), *key)
        return self._abbreviations[key]

    @lazy
    def unit_offsets(self) -> list[int]:
        return list(_unit_offsets(self.section("info")))

    def unit_at(self, offset: int) -> Unit:
        if offset not in self.opened_units:
            self.opened_units[offset] = Unit(self, self.section("info"), offset)
        return self.opened_units[offset]

    def unit_containing(self, offset: int) -> tuple[Unit, int]:
        """The unit that holds an offset in .debug_info, and the offset within that unit."""
        start = self.unit_offsets[bisect.bisect_right(self.unit_offsets, offset) - 1]
        return self.unit_at(start), offset - start

    def die_at(self, offset: int) -> Die:
        unit, offset = self.unit_containing(offset)
        return unit.die_at(offset)

    def units(self) -> Iterator[Unit]:
        """Every unit, type units included."""
        yield from map(self.unit_at, self.unit_offsets)
        yield from self._further_units

    @lazy
    def _further_units(self) -> list[Unit]:
        """Those outside the first .debug_info. No linker has merged the sections of a .dwo file."""
        main = self.elf.section(f".debug_info{self._suffix}")
        units = []
        for section in self.elf.sections:
            name = section.name.replace(".zdebug", ".debug").removesuffix(self._suffix)
            if name in (".debug_info", ".debug_types") and section is not main:
                data = self.elf.unpacked_bytes(section)
                units += [Unit(self, data, at, name == ".debug_types") for at in _unit_offsets(data)]
        return units

    @lazy
    def _type_units(self) -> dict[int | None, Unit]:
        return {unit.signature: unit for unit in self.units() if unit.type_offset is not None}

    def _type_unit(self, signature: int) -> Unit | None:
        return self._type_units.get(signature)

    def type_with_signature(self, signature: int) -> Die:
        unit = self._type_unit(signature)
        if unit is None or unit.type_offset is None:
            raise ValueError(f"no type unit has the signature {signature:#x}")
        return unit.die_at(unit.type_offset)

    @lazy
    def supplement(self) -> DwarfFile:
        """The file into which dwz moved what several programs share."""
        return DwarfFile(self.search.supplement_of(self.elf), self.search)
