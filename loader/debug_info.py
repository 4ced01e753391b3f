"""What DWARF says about an image. Addresses are link-time addresses.

Work is in proportion to what is asked: a unit is indexed, and a function or type decoded, on first use.
"""

from __future__ import annotations

import collections
import contextlib
import functools
import weakref
from collections.abc import Iterable
from typing import Final, NamedTuple

from ._dwarf import Die, code_ranges, holder
from .debug_search import SearchPath, StrPath
from .definitions import Definitions
from .dwarf_file import DwarfFile
from .errors import DebugInfoError, reports_damage
from .function import Function, InlinedCall
from .global_map import GlobalMap
from .image import ElfImage
from .line_table import LineTable
from .minimal_units import is_minimal
from .names import qualified_name
from .struct_finder import StructFinder
from .symbols import SymbolTable
from .type_reader import TypeReader
from .types import Type
from .unit import Unit
from .unit_map import UnitMap
from .variables import GlobalVariable, Variable

__all__ = ["DebugInfo", "Function", "GlobalVariable", "InlinedCall", "SourcePlace", "Variable"]

_SUBPROGRAMS: Final = frozenset({"subprogram"})
_SAMPLED_UNITS: Final = 32
_RECENT_FUNCTIONS: Final = 40
_RECENT_LINE_TABLES: Final = 6


class SourcePlace(NamedTuple):
    function: str | None  # qualified; None for code that has lines but no function, such as assembly
    linkage_name: str | None
    file: str | None  # absolute, where the compiler recorded its folder
    line: int  # 0 if unknown
    column: int  # 0 if unknown


class DebugInfo:
    def __init__(self, image: ElfImage, file: DwarfFile, symbols: SymbolTable | None = None) -> None:
        self.path = file.elf.path
        self.symbols = symbols or SymbolTable(image, self.path)
        self._file = file
        self._types = TypeReader()
        self._units = UnitMap(image, file)
        self._globals = GlobalMap(self._units)
        self._structs = StructFinder(self._units)
        self._definitions = Definitions(self._units, self._types)
        # A function's variables take much memory, and most are needed only once.
        self._functions = weakref.WeakValueDictionary[Die, Function]()
        self._recent_functions = collections.deque[Function](maxlen=_RECENT_FUNCTIONS)
        self._variables: dict[int, GlobalVariable | None] = {}
        self._line_tables: dict[Unit, LineTable] = {}  # those that reports have needed
        self._recent_line_table = functools.lru_cache(maxsize=_RECENT_LINE_TABLES)(self._read_line_table)

    @classmethod
    def find(
        cls,
        image: ElfImage,
        debug_dirs: Iterable[StrPath] = (),
        sysroot: StrPath | None = None,
        symbols: SymbolTable | None = None,
    ) -> DebugInfo | None:
        """Reads no DWARF yet. Pass the image's symbols, if at hand, to save reading them again."""
        search = SearchPath(debug_dirs, sysroot)
        elf = search.debug_file_of(image)
        return cls(image, DwarfFile(elf, search), symbols) if elf else None

    @reports_damage("DWARF")
    def function_at(self, address: int) -> Function | None:
        die = self._units.function_at(address)
        if die is None:
            return None
        function = self._functions.get(die)
        if function is None:
            function = self._functions[die] = Function(die, self._units.live(code_ranges(die)), self._types)
            self._recent_functions.append(function)
        return function

    @reports_damage("DWARF")
    def functions_named(self, name: str) -> list[Function]:
        """By symbol, or by qualified C++ name, which gives every overload."""
        entries = [each.address for each in self.symbols.named(name) if each.kind == "function"]
        if entries:
            return list(dict.fromkeys(filter(None, map(self.function_at, entries))))
        last = name.partition("<")[0].rpartition("::")[2].lstrip("~")
        mangled = f"{len(last)}{last}"
        entries = [
            each.address for each in self.symbols.functions if mangled in each.name and "." not in each.name
        ]
        if not entries and not self.symbols.has_local_symbols:
            dies = (die for unit in self._definitions.cheap_units() for die in unit.all_entries(_SUBPROGRAMS))
            entries = [low for die in dies for low, _ in self._units.live(code_ranges(die))[:1]]
        functions = dict.fromkeys(filter(None, map(self.function_at, entries)))
        return [each for each in functions if name in (each.name, each.linkage_name)]

    @reports_damage("DWARF")
    def global_at(self, address: int, start: int | None = None) -> GlobalVariable | None:
        """The static variable that contains an address. `start` is where its ELF symbol starts."""
        if start is None and (symbol := self.symbols.object_at(address)):
            start = symbol.address
        if start is not None:
            return self._global_starting_at(start)
        for variable in filter(None, map(self._global_starting_at, self._globals.possible_starts(address))):
            return variable if address - variable.address < (variable.type.size or 1) else None
        return None

    def _global_starting_at(self, start: int) -> GlobalVariable | None:
        if start not in self._variables:
            found = None
            for die in self._globals.variables_at(start):
                origins = die.origins()
                if "name" not in holder(origins, "name"):  # clang describes string literals too
                    continue
                found = GlobalVariable(
                    qualified_name(die),
                    start,
                    self._types.type_of(holder(origins, "type")),
                    origins[-1].unit.language_family,
                )
                if found.type.size != 0:  # an empty variable shares its address with the next
                    break
            self._variables[start] = found
        return self._variables[start]

    @reports_damage("DWARF")
    def complete(self, declared: Type) -> Type:
        """The definition of a declared struct, if that is cheap to find. Otherwise the same type."""
        return self._definitions.complete(declared)

    @reports_damage("DWARF")
    def has_struct(self, unit_name: str, name: str, digest: int) -> bool:
        """Whether a struct of another build, given by its `whereabouts`, is the same in this one."""
        return self._structs.has(unit_name, name, digest)

    @reports_damage("DWARF")
    def type_named(self, text: str) -> Type | None:
        """By a name such as `struct point`, `point_t` or `ns::Point`. May have to read every unit."""
        return self._definitions.type_named(text)

    @reports_damage("DWARF")
    def result_type_of(self, linkage_name: str, near: Function) -> Type | None:
        """What a function returns, if the unit of `near` declares it."""
        units = dict.fromkeys(die.unit for die in near.origins)
        return next(filter(None, (self._definitions.result_type(linkage_name, unit) for unit in units)), None)

    @reports_damage("DWARF")
    def has_line_tables_only(self) -> bool:
        """Whether some of the code was built with -g1 or the like. Only a sample of the units is read."""
        offsets = self._file.unit_offsets
        units = [self._file.unit_at(offset) for offset in offsets[:: len(offsets) // _SAMPLED_UNITS + 1]]
        for main in self.symbols.named("main"):
            with contextlib.suppress(DebugInfoError):  # a missing .dwo file is reported when it is needed
                units += map(self._units.full_unit, self._units.units_at(main.address))
        return any(map(is_minimal, units))

    def _read_line_table(self, unit: Unit) -> LineTable | None:
        return LineTable(unit, self._units.code_start) if "stmt_list" in unit.root else None

    def _line_table(self, unit: Unit) -> LineTable | None:
        if unit not in self._line_tables and (table := self._recent_line_table(unit)):
            self._line_tables[unit] = table
        return self._line_tables.get(unit)

    @reports_damage("DWARF")
    def md5_of(self, function: Function, file: str | None) -> str | None:
        """Of a source file as it was when the function was compiled. Clang records that in DWARF 5."""
        table = self._line_table(function.die.unit.skeleton)
        return table.md5_of(file) if table and file else None

    @reports_damage("DWARF")
    def line_numbers_at(self, function: Function, address: int) -> list[int]:
        """The line that the function has reached, then that of each call inlined there. 0 if unknown."""
        unit = function.die.unit.skeleton
        table = self._line_tables.get(unit) or self._recent_line_table(unit)
        calls = function.inlined_calls_at(address)
        return [
            *(each.die.constant("call_line") or 0 for each in calls),
            table.line_at(address) if table else 0,
        ]

    @reports_damage("DWARF")
    def lines_at(self, address: int, is_load: bool = False) -> list[SourcePlace]:
        """The source of an instruction: the innermost inlined call first, and the function itself last."""
        try:
            function = self.function_at(address)
        except DebugInfoError:
            function = None  # the lines are still there when a .dwo file is not
        units = [function.die.unit.skeleton] if function else self._units.units_at(address)
        table = self._line_table(units[0]) if units else None
        is_fusible = is_load and function is not None and function.is_gcc
        place = table.place_at(address, is_fusible) if table else None
        if function is None:
            return [SourcePlace(None, None, *place)] if place else []
        places = []
        place = place or (None, 0, 0)
        for call in reversed(function.inlined_calls_at(address)):
            places.append(SourcePlace(call.name, call.linkage_name, *place))
            file = table.file_name(call.die.constant("call_file")) if table else None
            place = file, call.die.constant("call_line") or 0, call.die.constant("call_column") or 0
        return [*places, SourcePlace(function.name, function.linkage_name, *place)]
