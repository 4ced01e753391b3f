"""A function that has code: its signature, variables, inlined calls and call sites."""

import functools
import re
from collections.abc import Iterator
from typing import Final

from ._dwarf import Die, code_ranges, function_digest, holder
from .compiling import Remembers
from .lazy import lazy
from .locations import Indirect, InMemory, InRegister, Range, ValueOf
from .names import enclosing_scope, linkage_name, own_name, qualified_name
from .type_reader import TypeReader
from .types import Type
from .unit import LanguageFamily
from .variables import Variable, VariableReader
from .vocabulary import CLASS_TAGS

_PACK: Final = frozenset({"GNU_formal_parameter_pack"})
_BLOCKS: Final = _PACK | {"lexical_block", "inlined_subroutine", "try_block", "catch_block"}
_VARIABLES: Final = frozenset({"variable", "formal_parameter"})
_CALL_SITES: Final = frozenset({"call_site", "GNU_call_site"})
_SIGNATURE: Final = frozenset({"formal_parameter", "unspecified_parameters"})
_levels_in = functools.lru_cache(maxsize=64)(re.compile(r"(?<!\S)-O(\w*)").findall)
_INHERITING_CONSTRUCTOR: Final = re.compile(r"CI[1-5][N\dS]")
_LANG_ASSEMBLER: Final = 0x8001
_RSP: Final = 7
_IN_MEMORY: Final = (InMemory, Indirect)


class _Subprogram(Remembers):
    """What a function and an inlined copy of one have in common."""

    def __init__(self, die: Die, ranges: list[Range], types: TypeReader) -> None:
        self.die, self._types = die, types
        self.ranges = ranges  # for a function, the part with the entry point comes first

    @lazy
    def entry(self) -> int:
        start = self.ranges[0][0] if self.ranges else 0
        return self.die.address("entry_pc") or start + (self.die.constant("entry_pc") or 0)

    @lazy
    def origins(self) -> list[Die]:
        return self.die.origins()

    @lazy
    def name(self) -> str:
        """Qualified in C++, and without parameters."""
        return qualified_name(self.origins[-1]) or own_name(self.origins) or self.linkage_name

    @lazy
    def bare_name(self) -> str:
        """Without scopes or template arguments."""
        return (own_name(self.origins) or "").partition("<")[0]

    @lazy
    def line(self) -> int:
        return holder(self.origins, "decl_line").constant("decl_line") or 0

    @lazy
    def linkage_name(self) -> str:
        """The plain name where DWARF records no other."""
        return linkage_name(self.origins) or own_name(self.origins) or ""

    @lazy
    def is_cxx(self) -> bool:
        return self.origins[-1].unit.is_cxx

    @lazy
    def language_family(self) -> LanguageFamily:
        return self.origins[-1].unit.language_family

    @lazy
    def result(self) -> Type:
        return self._types.type_of(holder(self.origins, "type"))

    @lazy
    def parameter_types(self) -> list[Type]:
        declared = (
            die for die in _signature(_last_abstract_origin(self.die)) if die.tag == "formal_parameter"
        )
        return [self._types.type_of(holder(die.origins(), "type")) for die in declared]

    @lazy
    def _class(self) -> Die | None:
        scope = enclosing_scope(self.origins[-1])
        return scope if scope and scope.tag in CLASS_TAGS else None

    @lazy
    def is_method(self) -> bool:
        return self._class is not None

    @lazy
    def constructs(self) -> Type | None:
        if self._class is None:
            return None
        class_name = own_name((self._class.reference("signature") or self._class).origins()) or ""
        name = self.bare_name
        is_named_so = bool(name) and name == class_name.partition("<")[0]
        is_inherited = (
            holder(self.origins, "artificial").raw("artificial")
            and name.isidentifier()
            and _INHERITING_CONSTRUCTOR.search(self.linkage_name)
        )
        return self._types.type_at(self._class) if is_named_so or is_inherited else None

    @lazy
    def destroys(self) -> Type | None:
        is_destructor = (own_name(self.origins) or "").startswith("~")
        return self._types.type_at(self._class) if is_destructor and self._class else None


class InlinedCall(_Subprogram):
    def __init__(self, die: Die, ranges: list[Range], types: TypeReader, depth: int) -> None:
        super().__init__(die, ranges, types)
        self.depth = depth  # 1 if inlined directly into the function
        self.variables: list[Variable] = []  # its own, not those of calls inlined into it


class _Body:
    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.parameters: list[tuple[Die, Variable]] = []
        self.inlined_calls: list[InlinedCall] = []
        self.has_nested_function = False


class Function(_Subprogram):
    """Attributes are read on first use, so any of them may raise DebugInfoError."""

    @lazy
    def producer(self) -> str:
        return self.die.unit.root.string("producer") or self.die.unit.skeleton.root.string("producer") or ""

    @lazy
    def unit_name(self) -> str:
        return self.origins[-1].unit.name

    @lazy
    def digest(self) -> int:
        """The same in another build if its variables, inlined calls and call sites are."""
        return function_digest(
            self.die, self.ranges, _BLOCKS | _VARIABLES | _CALL_SITES | {"subprogram"}, _BLOCKS
        )

    @lazy
    def is_gcc(self) -> bool:
        return self.producer.startswith("GNU")

    @lazy
    def _reader(self) -> VariableReader:
        return VariableReader(self.die, self.ranges, self._types)

    @lazy
    def frame_base(self) -> list[tuple[int, int, ValueOf]]:
        """Clang names rsp or rbp for the whole function, and means its value after the prologue."""
        return self._reader.frame_base

    @lazy
    def _body(self) -> _Body:
        body = _Body()
        # At each depth: the scope, the innermost inlined call, and whether parameters are the function's.
        levels: list[tuple[list[Range], InlinedCall | None, bool]] = [(self.ranges, None, True)]
        for depth, die in self.die.unit.descendants(self.die, _BLOCKS | _VARIABLES | {"subprogram"}, _BLOCKS):
            if die.tag == "subprogram":
                body.has_nested_function |= not die.raw("declaration") and not self.is_cxx
                continue
            del levels[depth + 1 :]
            scope, call, is_outermost = levels[depth]
            inline_depth = call.depth if call else 0
            if die.tag in _VARIABLES:
                is_own_parameter = is_outermost and die.tag == "formal_parameter"
                is_wanted = is_own_parameter or "const_value" in die  # which may be an array's bound
                if not (is_wanted or "location" in die or "location" in holder(die.origins(), "location")):
                    continue
                variable = self._reader.read(die, scope, inline_depth)
                if is_own_parameter:
                    body.parameters.append((die, variable))
                if variable.locations:
                    body.variables.append(variable)
                    if call:
                        call.variables.append(variable)
                continue
            ranges = code_ranges(die)
            if die.tag == "inlined_subroutine":
                ranges = ranges or []
                call = InlinedCall(die, ranges, self._types, inline_depth + 1)
                if ranges:
                    body.inlined_calls.append(call)
            levels.append((scope if ranges is None else ranges, call, is_outermost and die.tag in _PACK))
        return body

    @lazy
    def variables(self) -> list[Variable]:
        """Every parameter and local that has a location, through all blocks and inlined calls."""
        return self._body.variables

    @lazy
    def inlined_calls(self) -> list[InlinedCall]:
        """Each before those inlined into it."""
        return self._body.inlined_calls

    @lazy
    def has_nested_function(self) -> bool:
        """GNU C's kind. gcc then keeps the locals that it shares in one struct, which DWARF does not show."""
        return self._body.has_nested_function

    def inlined_calls_at(self, address: int) -> list[InlinedCall]:
        """The calls in progress at an address, outermost first."""
        chain: list[InlinedCall] = []
        for call in self.inlined_calls:
            if chain and call.depth <= chain[-1].depth:
                break
            for low, high in call.ranges:
                if low <= address < high:
                    chain.append(call)
                    break
        return chain

    @lazy
    def parameters(self) -> list[Variable]:
        """In the source's order, with or without locations. A compiler's clone may take fewer."""
        concrete = self._body.parameters
        abstract = _last_abstract_origin(self.die)
        if abstract is self.die:
            return [variable for _, variable in concrete]
        declared = [die for die in _signature(abstract) if die.tag == "formal_parameter"]
        by_origin = {_last_abstract_origin(die): variable for die, variable in concrete}
        if not by_origin.keys() <= set(declared):
            return [variable for _, variable in concrete]
        parameters = [by_origin.get(die) or self._reader.read(die, self.ranges, 0) for die in declared]
        # gcc declares hidden parameters for every variant of a constructor, and each takes only some.
        return [
            variable
            for die, variable in zip(declared, parameters, strict=True)
            if die in by_origin or not variable.is_artificial or variable.name == "this"
        ]

    @lazy
    def is_variadic(self) -> bool:
        return any(
            die.tag == "unspecified_parameters" for origin in self.origins for die in _signature(origin)
        )

    @lazy
    def call_sites(self) -> dict[int, Type]:
        """The declared result type of each direct call, by return address. Optimised code only."""
        results = {}
        for _, die in self.die.unit.descendants(self.die, _CALL_SITES, _BLOCKS):
            if die.raw("call_tail_call") or die.raw("GNU_tail_call"):
                continue
            address = die.address("call_return_pc") or die.address("low_pc")
            callee = die.reference("call_origin") or die.reference("abstract_origin")
            if address and callee and (result := declared_result(callee, self._types)):
                results[address] = result
        return results

    @lazy
    def is_optimized(self) -> bool:
        levels = _levels_in(self.producer)
        if (levels and levels[-1] != "0") or self.die.unit.language == _LANG_ASSEMBLER:
            return True
        is_gcc = self.is_gcc
        # gcc claims to describe all calls at -O0 too. Clang does so only when it optimises.
        if not is_gcc and ("call_all_calls" in self.die or "GNU_all_call_sites" in self.die):
            return True
        for variable in self.variables:
            in_memory = all(isinstance(place, _IN_MEMORY) for _, _, place in variable.locations)
            if not variable.is_single_location and (is_gcc or not (in_memory or variable.is_artificial)):
                return True
        if levels or (is_gcc and " -" in self.producer):
            return bool(self.call_sites)
        # No flags were recorded. Unoptimised code keeps a frame pointer, and its parameters in memory.
        places = [place for variable in self.parameters for _, _, place in variable.locations]
        return (
            bool(self.call_sites)
            or any(isinstance(place, InRegister) for place in places)
            or (not is_gcc and any(base.register == _RSP for _, _, base in self.frame_base))
        )


def declared_result(callee: Die, types: TypeReader) -> Type | None:
    origins = callee.origins()
    typed = holder(origins, "type")
    # gcc's declarations of built-in functions give no type, though most return something.
    is_untyped_builtin = "type" not in typed and (own_name(origins) or "").startswith("__builtin_")
    return types.type_of(typed) if callee.tag == "subprogram" and not is_untyped_builtin else None


def _last_abstract_origin(die: Die) -> Die:
    return next(each for each in die.origins() if "abstract_origin" not in each)


def _signature(function: Die) -> Iterator[Die]:
    unit = function.unit
    return (unit.die_at(die.offset) for _, die in unit.descendants(function, _SIGNATURE, _PACK))
