"""Which source variables optimised code keeps in which registers."""

from collections.abc import Iterator
from typing import NamedTuple

from emusan._loader.debug_info import Function
from emusan._loader.locations import InRegister, Pieces
from emusan._loader.types import Type
from emusan._loader.variables import Variable
from emusan._shadow_runtime.packing import REGISTER_OF_DWARF

from .members import Complete, place

_BUCKET_BITS = 6


class Residence(NamedTuple):
    low: int
    high: int
    register: int
    type: Type  # of the variable, or of the part of it that is in the register
    variable: Variable


def _residences(variable: Variable, complete: Complete) -> Iterator[Residence]:
    for low, high, where in variable.locations:
        pieces = where.pieces if isinstance(where, Pieces) else ((0, 8, where),)
        for offset, size, piece in pieces:
            if isinstance(piece, InRegister) and piece.register < 16 and size == 8:
                declared = place(variable.type, offset, set(), 8, complete).leaf
                if declared:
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
        return [each for each in self._buckets.get(pc >> _BUCKET_BITS, ()) if each.low <= pc < each.high]
