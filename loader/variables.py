"""Parameters and locals, and where each is at each address."""

from collections.abc import Callable, Iterator
from typing import Final, NamedTuple, TypeVar, final

from ._dwarf import Die, decoded_locations, holder, location_entries
from .compiling import recursive
from .errors import reports_damage
from .expressions import decode_location, decode_value, decode_variable_value, location_decoder
from .formula import Formula, combine
from .locations import AtAddress, InMemory, InRegister, LocationList, Range, ThreadLocal, ValueOf
from .names import own_name
from .type_reader import DwarfType, TypeReader, first_index
from .types import Type
from .unit import LanguageFamily

_T = TypeVar("_T")
FormulaList = list[tuple[int, int, Formula]]
# Far above any real function. It bounds the work where damaged entries share one huge list.
_MAX_LIST_ENTRIES: Final = 2_000_000
_checked_name = reports_damage("DWARF")(own_name)


@final
class Variable:
    def __init__(
        self,
        origins: list[Die],
        declared: Type,
        inline_depth: int,
        scope: list[Range],
        locations: LocationList,
    ) -> None:
        self.origins = origins
        self.type = declared
        self.is_parameter = origins[0].tag == "formal_parameter"
        self.inline_depth = inline_depth  # 0 in the function itself
        self.scope = scope  # of its innermost block
        self.locations = locations  # a list's ranges are the compiler's, and may reach outside the scope
        self.is_single_location = False  # one expression, given here for each range of the scope
        self.byte_size_expression: FormulaList | None = None  # a variable-length array's, by range of code

    @property
    def name(self) -> str | None:
        return _checked_name(self.origins)

    @property
    def is_artificial(self) -> bool:
        return bool(holder(self.origins, "artificial").raw("artificial"))

    @property
    def line(self) -> int:
        """Of its declaration."""
        return holder(self.origins, "decl_line").constant("decl_line") or 0


class GlobalVariable(NamedTuple):
    name: str
    address: int
    type: Type
    language_family: LanguageFamily = "C"


class VariableReader:
    """Reads the variables of one function, against its frame base."""

    def __init__(self, function: Die, ranges: list[Range], types: TypeReader) -> None:
        self._types = types
        self._budget = _MAX_LIST_ENTRIES
        self.instances: dict[Die, Die] = {}  # the latest concrete entry for each abstract one
        self.frame_base: list[tuple[int, int, ValueOf]] = []
        for low, high, expression in self._expressions(function, "frame_base", ranges):
            match decode_location(expression, function.unit):
                case InRegister(register):
                    self.frame_base.append((low, high, ValueOf(register, 0)))
                case InMemory(register, offset):
                    self.frame_base.append((low, high, ValueOf(register, offset)))
        is_fixed = function.expression("frame_base") is not None
        self._fixed_base = self.frame_base[0][2] if is_fixed and self.frame_base else None
        self._unit, self._decode = function.unit, location_decoder(function.unit, self._fixed_base)

    def _spend(self, amount: int) -> None:
        self._budget -= amount
        if self._budget < 0:
            raise ValueError("a function's location lists are implausibly long")

    def _expressions(self, die: Die, attribute: str, scope: list[Range]) -> list[tuple[int, int, bytes]]:
        if attribute not in die:
            return []
        single = die.expression(attribute)
        entries = location_entries(die, attribute) if single is None else [(*each, single) for each in scope]
        self._spend(len(entries))
        return entries

    def _decoded(
        self,
        die: Die,
        attribute: str,
        scope: list[Range],
        decode: Callable[[bytes, ValueOf | None], _T | None],
    ) -> list[tuple[int, int, _T]]:
        found = []
        for low, high, expression in self._expressions(die, attribute, scope):
            if (value := decode(expression, self._fixed_base)) is not None:
                found.append((low, high, value))
            elif not self._fixed_base:
                for start, end, base in self._overlaps(low, high, self.frame_base):
                    if (value := decode(expression, base)) is not None:
                        found.append((start, end, value))
        return found

    def _overlaps(
        self, low: int, high: int, entries: list[tuple[int, int, _T]]
    ) -> Iterator[tuple[int, int, _T]]:
        self._spend(len(entries))
        return (
            (max(low, start), min(high, end), value)
            for start, end, value in entries
            if start < high and low < end
        )

    def _locations(self, die: Die, scope: list[Range]) -> LocationList:
        return self._decoded(die, "location", scope, lambda code, base: decode_location(code, die.unit, base))

    def read(self, die: Die, scope: list[Range], inline_depth: int) -> Variable:
        origins = die.origins()
        located = holder(origins, "location")
        variable_type = self._types.type_of(holder(origins, "type"))
        single = located.expression("location")
        is_single = single is not None
        locations: LocationList = []
        if "location" not in located:
            pass
        elif located is die and self._fixed_base and die.unit is self._unit:
            if single is None:
                locations, length = decoded_locations(die, self._decode)
            else:
                place, length = self._decode(single), len(scope)
                locations = [(low, high, place) for low, high in scope] if place else []
            self._spend(length)
        elif located is die or is_single:
            locations = self._locations(located, scope)
        if located is not die:
            # Only a static has the same place in every copy of a function.
            locations = [each for each in locations if isinstance(each[2], AtAddress | ThreadLocal)]
        if len(origins) > 1:
            for origin in origins[1:]:
                self.instances[origin] = die
        variable = Variable(origins, variable_type, inline_depth, scope, locations)
        variable.is_single_location = is_single
        if variable_type.kind == "array" and variable_type.size is None:
            variable.byte_size_expression = self._byte_size(variable_type, scope) or None
        return variable

    @recursive
    def _byte_size(self, array: Type | None, scope: list[Range]) -> FormulaList:
        if array is not None and array.size is not None:
            return [(low, high, array.size) for low, high in scope]
        if not isinstance(array, DwarfType) or array.kind != "array" or not array.dimensions:
            return []
        element_sizes = self._byte_size(array.target, scope)
        return [
            (start, end, combine("mul", count, size))
            for low, high, count in self._counts(array, scope)
            for start, end, size in self._overlaps(low, high, element_sizes)
        ]

    def _counts(self, array: DwarfType, scope: list[Range]) -> FormulaList:
        if array.count is not None:
            return [(low, high, array.count) for low, high in scope]
        subrange = array.dimensions[0]
        if "count" in subrange:
            return self._bound(subrange, "count", scope)
        extra = 1 - first_index(subrange)
        bounds = self._bound(subrange, "upper_bound", scope)
        return [(low, high, combine("plus", bound, extra)) for low, high, bound in bounds]

    def _bound(self, subrange: Die, attribute: str, scope: list[Range]) -> FormulaList:
        if subrange.expression(attribute) is not None:
            return self._decoded(
                subrange, attribute, scope, lambda code, base: decode_value(code, subrange.unit, base)
            )
        declared = subrange.reference(attribute) if "ref" in subrange.form(attribute) else None
        if declared is None:
            return []
        die = declared if "location" in declared else self.instances.get(declared, declared)
        if (constant := die.constant("const_value")) is not None:
            return [(low, high, constant) for low, high in scope]
        size = min(self._types.type_of(holder(die.origins(), "type")).size or 8, 8)
        return self._decoded(
            die, "location", scope, lambda code, base: decode_variable_value(code, die.unit, base, size)
        )
