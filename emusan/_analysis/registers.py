"""Which source variables optimised code keeps in which registers."""

from typing import Final, final

from emusan._loader.debug_info import Function
from emusan._loader.locations import InRegister, Pieces
from emusan._loader.types import Type
from emusan._loader.variables import Variable
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS, REGISTER_OF_DWARF

from .members import Complete, place
from .ranges import range_search

_SCALARS: Final = ("pointer", "integer", "enum", "bool", "float")


@final
class Residence:
    def __init__(self, low: int, high: int, register: int, declared: Type, variable: Variable) -> None:
        self.low = low
        self.high = high
        self.register = register
        self.type = declared  # of the variable, or of the part of it that is in the register
        self.variable = variable


def _leaf_at(declared: Type, offset: int, complete: Complete) -> Type | None:
    if declared.kind in _SCALARS:
        return declared if declared.size == 8 and not offset else None
    return place(declared, offset, set(), 8, complete).leaf


def _residences(variable: Variable, complete: Complete) -> list[Residence]:
    found, whole = [], None
    for low, high, where in variable.locations:
        if isinstance(where, InRegister):
            if where.register < 16 and (whole := whole or _leaf_at(variable.type, 0, complete)):
                found.append(Residence(low, high, REGISTER_OF_DWARF[where.register], whole, variable))
        elif isinstance(where, Pieces):
            for offset, size, piece in where.pieces:
                if not isinstance(piece, InRegister) or piece.register >= 16 or size != 8:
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
        if each.low == entry and each.register in ARGUMENT_REGISTERS
    ]


@final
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
        self.at = range_search([(each.low, each.high, each) for each in found])
        self.pointers_at = range_search([(each.low, each.high, each) for each in pointers])

    def in_register(self, register: int, pc: int) -> list[Residence]:
        return [each for each in self.at(pc) if each.register == register]
