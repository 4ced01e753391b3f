"""Which source variables optimised code keeps in which registers."""

from collections.abc import Iterator
from typing import NamedTuple

from emusan._loader.debug_info import Function
from emusan._loader.locations import InRegister, Pieces
from emusan._loader.types import Type
from emusan._loader.variables import Variable
from emusan._shadow_runtime.packing import REGISTER_OF_DWARF

from .members import Complete, place
from .records import quick

_BUCKET_BITS = 6


@quick
class Residence(NamedTuple):
    low: int
    high: int
    register: int
    type: Type  # of the variable, or of the part of it that is in the register
    variable: Variable


def _residences(variable: Variable, complete: Complete) -> Iterator[Residence]:
    leaves: dict[int, Type | None] = {}
    for low, high, where in variable.locations:
        if not isinstance(where, InRegister | Pieces):
            continue
        for offset, size, piece in where.pieces if isinstance(where, Pieces) else ((0, 8, where),):
            if isinstance(piece, InRegister) and piece.register < 16 and size == 8:
                if offset not in leaves:
                    leaves[offset] = place(variable.type, offset, set(), 8, complete).leaf
                if declared := leaves[offset]:
                    yield Residence(low, high, REGISTER_OF_DWARF[piece.register], declared, variable)


class RegisterVariables:
    def __init__(self, function: Function, complete: Complete) -> None:
        self.arrivals: dict[int, list[Residence]] = {}  # of pointers, by the address at which each begins
        self._buckets: dict[int, list[Residence]] = {}
        start, end = min(low for low, _ in function.ranges), max(high for _, high in function.ranges)
        # Where gcc has lost track of a local, it names one register for all of its scope.
        is_vague = function.is_optimized and function.is_gcc
        for variable in function.variables:
            if is_vague and variable.is_single_location and not variable.is_parameter:
                continue
            for each in _residences(variable, complete):
                for bucket in range(
                    max(each.low, start) >> _BUCKET_BITS, (min(each.high, end) >> _BUCKET_BITS) + 1
                ):
                    self._buckets.setdefault(bucket, []).append(each)
                if each.type.kind == "pointer" and not variable.is_parameter:
                    self.arrivals.setdefault(each.low, []).append(each)

    def at(self, pc: int) -> list[Residence]:
        return [each for each in self._buckets.get(pc >> _BUCKET_BITS, ()) if each[0] <= pc < each[1]]

    def pointers_at(self, pc: int) -> list[Residence]:
        nearby = self._buckets.get(pc >> _BUCKET_BITS, ())
        return [each for each in nearby if each[0] <= pc < each[1] and each.type.kind == "pointer"]

    def in_register(self, register: int, pc: int) -> list[Residence]:
        nearby = self._buckets.get(pc >> _BUCKET_BITS, ())
        return [each for each in nearby if each[2] == register and each[0] <= pc < each[1]]
