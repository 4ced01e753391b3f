"""Which source variables optimised code keeps in which registers."""

from collections.abc import Iterable
from typing import NamedTuple

from emusan._loader.debug_info import Function
from emusan._loader.locations import InRegister, Location, Pieces
from emusan._loader.types import Type
from emusan._loader.variables import Variable
from emusan._shadow_runtime.packing import REGISTER_OF_DWARF

from ._inner_loops import range_search
from .instructions import ARGUMENTS
from .members import Complete, place
from .records import quick

_SCALARS = ("pointer", "integer", "enum", "bool", "float")


@quick
class Residence(NamedTuple):
    low: int
    high: int
    register: int
    type: Type  # of the variable, or of the part of it that is in the register
    variable: Variable


def _leaf_at(declared: Type, offset: int, complete: Complete) -> Type | None:
    if declared.kind in _SCALARS:
        return declared if declared.size == 8 and not offset else None
    return place(declared, offset, set(), 8, complete).leaf


def _residences(variable: Variable, complete: Complete) -> list[Residence]:
    found = []
    for low, high, where in variable.locations:
        if type(where) is InRegister:
            pieces: Iterable[tuple[int, int, Location | None]] = ((0, 8, where),)
        elif type(where) is Pieces:
            pieces = where.pieces
        else:
            continue
        for offset, size, piece in pieces:
            if type(piece) is not InRegister or piece.register >= 16 or size != 8:
                continue
            if declared := _leaf_at(variable.type, offset, complete):
                found.append(Residence(low, high, REGISTER_OF_DWARF[piece.register], declared, variable))
    return found


def _on_arrival(variable: Variable, entry: int, complete: Complete) -> list[Residence]:
    if not variable.is_parameter or variable.inline_depth:
        return []
    return [
        Residence(entry, entry + 1, each.register, each.type, variable)
        for each in _residences(variable, complete)
        if each.low == entry and each.register in ARGUMENTS
    ]


class RegisterVariables:
    def __init__(self, function: Function, complete: Complete, makes_calls: bool) -> None:
        self.arrivals: dict[int, list[Residence]] = {}  # of pointers, by the address at which each begins
        found: list[Residence] = []
        # Where gcc has lost track of a local, it names one register for all of its scope.
        is_vague = function.is_optimized and function.is_gcc
        # In a very large function it tracks nothing, and names the register in which a parameter arrived.
        may_be_untracked = is_vague and (makes_calls or "-fno-var-tracking" in function.producer.split())
        is_untracked = may_be_untracked and all(each.is_single_location for each in function.variables)
        for variable in function.variables:
            if variable.type.kind in _SCALARS and variable.type.size != 8:
                continue
            if is_untracked:
                found += _on_arrival(variable, function.ranges[0][0], complete)
            elif not (is_vague and variable.is_single_location) or variable.is_parameter:
                found += _residences(variable, complete)
        pointers = [each for each in found if each.type.kind == "pointer"]
        for each in pointers:
            if not each.variable.is_parameter:
                self.arrivals.setdefault(each.low, []).append(each)
        self.exist = bool(found)
        self.at, self.pointers_at = range_search(found), range_search(pointers)

    def in_register(self, register: int, pc: int) -> list[Residence]:
        return [each for each in self.at(pc) if each.register == register]
