"""Finds, in one build, the structs of another."""

from ._dwarf import Die, layout_digest
from .lazy import lazy
from .names import own_name
from .unit import Unit
from .unit_map import UnitMap
from .vocabulary import CLASS_TAGS


class StructFinder:
    def __init__(self, units: UnitMap) -> None:
        self._units = units
        self._offsets: dict[Unit, dict[str, list[int]]] = {}
        self._answers: dict[tuple[str, str, int], bool] = {}

    @lazy
    def _units_by_name(self) -> dict[str, list[Unit]]:
        found: dict[str, list[Unit]] = {}
        for unit in self._units.file.units():
            found.setdefault(unit.name, []).append(unit)
        return found

    def _named(self, unit: Unit, name: str) -> list[Die]:
        if unit not in self._offsets:
            offsets = self._offsets[unit] = {}
            for die in unit.all_entries(CLASS_TAGS):
                if "byte_size" in die:
                    offsets.setdefault(own_name(die.origins()) or "", []).append(die.offset)
        return [unit.die_at(offset) for offset in self._offsets[unit].get(name, ())]

    def has(self, unit_name: str, name: str, digest: int) -> bool:
        key = unit_name, name, digest
        if key not in self._answers:
            # Type units, and the partial units of dwz, have no names, and are too many to search.
            units = map(self._units.full_unit, self._units_by_name.get(unit_name, ()) if unit_name else ())
            self._answers[key] = any(
                layout_digest(die) == digest for unit in units for die in self._named(unit, name)
            )
        return self._answers[key]
