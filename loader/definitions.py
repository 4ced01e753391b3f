"""Finds by name what one unit only declares: a struct's definition, or a function's result type."""

import contextlib
from typing import Any, Final

from ._dwarf import Die
from .errors import DebugInfoError
from .function import declared_result
from .names import own_name, qualified_name
from .type_reader import DwarfType, TypeReader
from .types import Type
from .unit import Unit
from .unit_map import UnitMap
from .vocabulary import CLASS_TAGS

_SUBPROGRAMS: Final = frozenset({"subprogram"})
_NAMED_TYPES: Final = CLASS_TAGS | {"typedef", "enumeration_type", "base_type"}
_TAGS_BY_KEYWORD: Final = {
    **dict.fromkeys(("struct", "class", "union"), CLASS_TAGS),
    "enum": frozenset({"enumeration_type"}),
}
_SMALL_FILE: Final = 2 << 20
_FEW_SPLIT_UNITS: Final = 32


class Definitions:
    def __init__(self, units: UnitMap, types: TypeReader) -> None:
        self._units, self._types = units, types
        self._indexed: set[Unit] = set()
        # Each unit and an offset in it, by turns. Every unit repeats its headers' structs, so pairs add up.
        self._structs: dict[str | None, list[Any]] = {}
        self._completed: dict[Type, Type] = {}
        self._functions: dict[Unit, dict[str | None, int]] = {}
        self._has_visited_all = False

    def cheap_units(self) -> list[Unit]:
        """Every unit of a small file, and otherwise those already in use."""
        file = self._units.file
        if not self._has_visited_all and len(file.section("info")) <= _SMALL_FILE:
            units = list(file.units())
            if (
                sum(unit.signature is not None and unit.type_offset is None for unit in units)
                <= _FEW_SPLIT_UNITS
            ):
                for unit in units:
                    with contextlib.suppress(DebugInfoError):  # a missing .dwo matters when its code runs
                        self._units.full_unit(unit)
            self._has_visited_all = True
        return list(self._units.visited)

    def complete(self, declared: Type) -> Type:
        if declared.is_complete or not isinstance(declared, DwarfType):
            return declared
        if declared in self._completed:
            return self._completed[declared]
        for unit in (declared.die.unit, *self.cheap_units()):
            if unit not in self._indexed:
                self._indexed.add(unit)
                for die in unit.outer_entries(CLASS_TAGS, _nested_scopes(unit)):
                    if "byte_size" in die:
                        self._structs.setdefault(own_name(die.origins()), []).extend((unit, die.offset))
        is_private = "(anonymous namespace)" in declared.name
        places = self._structs.get(own_name(declared.die.origins()), [])
        candidates = (
            self._types.type_at(unit.die_at(offset))
            for unit, offset in zip(places[::2], places[1::2], strict=True)
            if unit is declared.die.unit or not is_private
        )
        found = [
            each
            for each in candidates
            if each.is_complete and (each.kind, each.name) == (declared.kind, declared.name)
        ]
        # C lets each unit have its own struct of one name. Then there is no telling which was meant.
        if len({_shape(each) for each in found}) != 1:
            return declared
        self._completed[declared] = found[0]
        return found[0]

    def type_named(self, text: str) -> Type | None:
        keyword, _, name = text.partition(" ")
        tags, name = (
            (_TAGS_BY_KEYWORD[keyword], name) if keyword in _TAGS_BY_KEYWORD else (_NAMED_TYPES, text)
        )
        declared = None
        for skeleton in self._units.file.units():
            unit = self._units.full_unit(skeleton)
            dies = unit.outer_entries(tags, _nested_scopes(unit))
            named = [
                die
                for die in dies
                if name.endswith(die.string("name") or "?") and qualified_name(die) == name
            ]
            for die in sorted(
                named, key=lambda die: die.tag != "typedef"
            ):  # in C, a bare name is a typedef's
                if (found := self.complete(self._types.type_at(die))).is_complete:
                    return found
                declared = found
        return declared

    def result_type(self, name: str, unit: Unit) -> Type | None:
        if unit not in self._functions:
            self._functions[unit] = {
                _symbol_name(die): die.offset
                for die in unit.outer_entries(_SUBPROGRAMS, _nested_scopes(unit))
            }
        offset = self._functions[unit].get(name)
        return None if offset is None else declared_result(unit.die_at(offset), self._types)


def _nested_scopes(unit: Unit) -> frozenset[str]:
    return CLASS_TAGS if unit.is_cxx else frozenset()


def _shape(definition: Type) -> object:
    return definition.size, () if definition.is_cxx else tuple(
        (each.name, each.offset) for each in definition.members
    )


def _symbol_name(die: Die) -> str | None:
    if "linkage_name" in die or not die.unit.is_cxx:
        return die.string("linkage_name") or die.string("name")
    # A C++ function with no linkage name is extern "C" only if it is external.
    return die.string("name") if die.raw("external") and "object_pointer" not in die else None
