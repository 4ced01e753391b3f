"""Finds the unit that -gsplit-dwarf left in a .dwo file, or that dwp put in a package."""

from __future__ import annotations

import os
import struct

from .debug_search import SearchPath, open_files
from .dwarf_file import DwarfFile
from .elf_file import EMPTY, ElfFile
from .errors import DebugInfoError
from .lazy import lazy
from .unit import Unit

# The sections that the columns of a package's index stand for, by the index's version.
_COLUMNS = {
    2: {1: "info", 2: "types", 3: "abbrev", 5: "loc", 6: "str_offsets"},
    5: {1: "info", 3: "abbrev", 5: "loclists", 6: "str_offsets", 8: "rnglists"},
}


class _Package:
    def __init__(self, elf: ElfFile, search: SearchPath) -> None:
        self.elf, self.search = elf, search
        self._units: dict[tuple[str, int], Unit | None] = {}

    def unit(self, index: str, signature: int) -> Unit | None:
        if (index, signature) not in self._units:
            parts, unit = self._contributions(self.elf.content(index), signature), None
            if parts:
                section = parts.get("types") or parts["info"]
                unit = Unit(_PackagedFile(self, parts), section, 0, bool(parts.get("types")))
            self._units[index, signature] = unit
        return self._units[index, signature]

    def _contributions(self, index: memoryview, signature: int) -> dict[str, memoryview]:
        if not index:
            return {}
        version, columns, rows, slots = struct.unpack_from("<H2xIII", index)
        signatures = 16
        row_numbers = signatures + 8 * slots
        headings = row_numbers + 4 * slots
        if headings > len(index) or columns > 16:
            raise ValueError("the index of a .dwp file is too large")
        for probe in range(slots):
            slot = (signature + probe * (signature >> 32 | 1)) & (slots - 1)
            (row,) = struct.unpack_from("<I", index, row_numbers + 4 * slot)
            if not row:
                break
            if struct.unpack_from("<Q", index, signatures + 8 * slot) == (signature,):
                kinds, offsets, sizes = (
                    struct.unpack_from(f"<{columns}I", index, headings + 4 * columns * each)
                    for each in (0, row, rows + row)
                )
                return {
                    name: self.elf.content(f".debug_{name}.dwo")[offset : offset + size]
                    for kind, offset, size in zip(kinds, offsets, sizes, strict=True)
                    if (name := _COLUMNS[version].get(kind))
                }
        return {}


class _PackagedFile(DwarfFile):
    """One unit's share of a package, which reads like the .dwo file that it came from."""

    def __init__(self, package: _Package, parts: dict[str, memoryview]) -> None:
        super().__init__(package.elf, package.search, ".dwo")
        self._package, self._parts = package, parts

    def section(self, name: str) -> memoryview:
        return super().section(name) if name == "str" else self._parts.get(name, EMPTY)

    def _type_unit(self, signature: int) -> Unit | None:
        return self._package.unit(".debug_tu_index", signature)


class SplitUnits:
    def __init__(self, image: ElfFile, main: DwarfFile) -> None:
        self._search = main.search
        self._neighbours = list(dict.fromkeys((image.path, image.real_path, main.elf.real_path)))
        self._found: dict[Unit, Unit] = {}

    def full_unit(self, unit: Unit) -> Unit:
        """The split unit if this is a skeleton, and otherwise the unit itself."""
        stored_name = unit.root.stored_string("dwo_name") or unit.root.stored_string("GNU_dwo_name")
        if not stored_name:
            return unit
        if unit not in self._found:
            self._found[unit] = self._find(unit, os.fsdecode(stored_name))
            self._found[unit].skeleton = unit
        return self._found[unit]

    @lazy
    def _packages(self) -> list[_Package]:
        paths = [f"{path.removesuffix('.debug')}.dwp" for path in self._neighbours]
        paths += [
            os.path.join(folder, os.path.basename(path)) for folder in self._search.folders for path in paths
        ]
        return [_Package(elf, self._search) for elf in open_files(paths)]

    def _find(self, skeleton: Unit, name: str) -> Unit:
        for package in self._packages:
            if unit := package.unit(".debug_cu_index", skeleton.signature or 0):
                return unit
        built_at = os.path.join(os.fsdecode(skeleton.root.stored_string("comp_dir") or b""), name)
        folders = [*map(os.path.dirname, self._neighbours), *self._search.folders]
        paths = [
            os.path.join(folder, each)
            for folder in folders
            for each in (built_at, name, os.path.basename(name))
        ]
        problem = "is missing"
        for elf in open_files([*paths, *self._search.in_sysroot(built_at)]):
            problem = "is from another build"
            for unit in DwarfFile(elf, self._search, ".dwo").units():
                if unit.type_offset is None and unit.signature == skeleton.signature:
                    return unit
        raise DebugInfoError(f"the split debug file {built_at} {problem}")
