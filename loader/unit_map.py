"""Finds the unit, and the function's entry in it, for an address of code."""

import functools
import struct
from collections.abc import Iterable
from typing import Final

from ._dwarf import Die, code_ranges
from .compiling import Remembers
from .dwarf_file import DwarfFile
from .encoding import fixed, initial_length
from .image import ElfImage
from .lazy import lazy
from .locations import Range
from .range_index import RangeIndex
from .split_dwarf import SplitUnits
from .unit import Unit

_SUBPROGRAMS: Final = frozenset({"subprogram"})


class UnitMap(Remembers):
    def __init__(self, image: ElfImage, file: DwarfFile) -> None:
        self.file = file
        self.code_start, self.code_end = image.code_span
        self.visited: dict[Unit, None] = {}  # the units whose entries have been needed, in order
        self._split = SplitUnits(image, file)
        self._functions: dict[tuple[Unit, bool], RangeIndex] = {}
        self.function_at = functools.lru_cache(maxsize=1 << 12)(self._function_at)

    def full_unit(self, unit: Unit) -> Unit:
        full = self._split.full_unit(unit)
        self.visited[full] = None
        return full

    def live(self, ranges: Iterable[Range] | None) -> list[Range]:
        """Leaves out the code that the linker discarded, which it places at or near 0, or at -1."""
        return [(low, high) for low, high in ranges or () if self.code_start <= low < high <= self.code_end]

    @lazy
    def _aranges(self) -> tuple[RangeIndex, set[int]]:
        data, at = self.file.section("aranges"), 0
        entries, listed = [], set()
        while at < len(data):
            word, start, end = initial_length(data, at)
            if start == end:
                break
            unit_offset, header_end = fixed(word, data, start + 2)
            pairs = data[at + (header_end + 2 - at + 15 & ~15) : end]
            ranges = self.live((low, low + size) for low, size in struct.iter_unpack("<QQ", pairs))
            entries += [(low, high, unit_offset) for low, high in ranges]
            listed.add(unit_offset)
            at = end
        return RangeIndex(entries), listed

    @lazy
    def _unlisted(self) -> RangeIndex:
        """The units that .debug_aranges leaves out, as it does all of clang's."""
        entries = []
        for offset in self.file.unit_offsets:
            if offset in self._aranges[1]:
                continue
            unit = self.file.unit_at(offset)
            ranges = code_ranges(unit.root)
            if ranges is None and unit.version < 4 and unit.root.tag == "compile_unit":
                # Strict DWARF 2 cannot describe a unit whose code is in several sections.
                ranges = [each for die in unit.all_entries(_SUBPROGRAMS) for each in code_ranges(die) or ()]
            entries += [(low, high, offset) for low, high in self.live(ranges)]
        return RangeIndex(entries)

    def units_at(self, address: int) -> list[Unit]:
        """In the program's own file. Several may claim an inline function; the linker kept the first."""
        if not self.code_start <= address < self.code_end:
            return []
        offsets = self._aranges[0].keys_at(address) or self._unlisted.keys_at(address)
        return [self.file.unit_at(offset) for offset in offsets]

    def _function_at(self, address: int) -> Die | None:
        for unit in map(self.full_unit, self.units_at(address)):
            # Only nested functions, and gcc's lambdas and local classes, need the search of every entry.
            for is_thorough in (False, True):
                for offset in self._function_index(unit, is_thorough).keys_at(address):
                    return unit.die_at(offset)
        return None

    def _function_index(self, unit: Unit, is_thorough: bool) -> RangeIndex:
        if (unit, is_thorough) not in self._functions:
            dies = (unit.all_entries if is_thorough else unit.outer_entries)(_SUBPROGRAMS, needs_code=True)
            self._functions[unit, is_thorough] = RangeIndex(
                (low, high, die.offset) for die in dies for low, high in self.live(code_ranges(die))
            )
        return self._functions[unit, is_thorough]
