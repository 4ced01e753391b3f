"""Finds the entry of the variable at an address, without decoding the units that do not hold it.

DWARF has no index of data. But a variable's address is stored either in its entry, after a fixed two bytes,
or in its unit's part of .debug_addr, so a byte search gives the few places worth decoding.
"""

import bisect
import re
import struct
from collections.abc import Iterator

from ._dwarf import Die, address_expressions
from .expressions import decode_location
from .lazy import lazy
from .locations import AtAddress
from .unit import Unit
from .unit_map import UnitMap

_AFTER_REGISTER = re.compile(rb"\x01[\x50-\x5f]")
_VARIABLES = frozenset({"variable"})
_MAX_GUESSES = 16


def _address_of(die: Die) -> int | None:
    expression = die.expression("location") if die.tag == "variable" else None
    # Most variables are locals, so check the first operation before decoding: addr, addrx or GNU_addr_index.
    if not expression or expression[0] not in (0x03, 0xA1, 0xFB):
        return None
    place = decode_location(expression, die.unit)
    return place.address if isinstance(place, AtAddress) else None


class GlobalMap:
    def __init__(self, units: UnitMap) -> None:
        self._units, self._file = units, units.file
        self._unit_variables: dict[Unit, dict[int | None, list[int]]] = {}

    @lazy
    def _in_entries(self) -> tuple[memoryview, memoryview]:
        """The addresses in .debug_info, in order, and where each stands."""
        pairs = memoryview(address_expressions(self._file.section("info"))).cast("Q")
        self._file.elf.release_pages()
        return pairs[::2], pairs[1::2]

    @lazy
    def _in_tables(self) -> dict[int, list[Unit]]:
        """The units whose address tables hold each address that is not of code."""
        data = self._file.section("addr")
        units = map(self._file.unit_at, self._file.unit_offsets if data else ())
        owners = {unit.address_table: unit for unit in units if unit.address_table is not None}
        starts = sorted(owners)
        places: dict[int, list[Unit]] = {}
        for start, end in zip(starts, [*starts[1:], len(data)], strict=False):
            table = data[start:end]
            for (address,) in struct.iter_unpack("<Q", table[: len(table) & ~7]):
                if address and not self._units.code_start <= address < self._units.code_end:
                    places.setdefault(address, []).append(owners[start])
        return places

    @lazy
    def _addresses(self) -> list[int]:
        return sorted({*self._in_entries[0], *self._in_tables})

    def possible_starts(self, address: int) -> list[int]:
        """The nearest addresses at or below this one at which a variable may start."""
        end = bisect.bisect_right(self._addresses, address)
        return self._addresses[max(end - _MAX_GUESSES, 0) : end][::-1]

    def variables_at(self, start: int) -> Iterator[Die]:
        info, (addresses, offsets) = self._file.section("info"), self._in_entries
        places = offsets[bisect.bisect_left(addresses, start) : bisect.bisect_right(addresses, start)]
        # Call sites give an argument's value in the same form, just after its register. Try those last.
        for offset in sorted(places, key=lambda at: bool(_AFTER_REGISTER.match(info, at - 2))):
            unit, offset = self._file.unit_containing(offset)
            die = unit.path_to(offset)[-1]
            if _address_of(die) == start:
                yield die
        for unit in map(self._units.full_unit, self._in_tables.get(start, ())):
            if unit not in self._unit_variables:
                by_address: dict[int | None, list[int]] = {}
                for die in unit.all_entries(_VARIABLES):
                    if address := _address_of(die):
                        by_address.setdefault(address, []).append(die.offset)
                self._unit_variables[unit] = by_address
            yield from map(unit.die_at, self._unit_variables[unit].get(start, ()))
