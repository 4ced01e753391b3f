"""Analyses one function, and packs its sites."""

import re
from typing import Final, final

from emusan._loader.demangle import demangle
from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import (
    CHECK_ACCESS,
    CODE_PLANNED,
    CONSTRUCT_TYPE,
    DECLARE_TYPE,
    RDI,
    ROOT_IN_ADDRESS,
    ROOT_IS_LOCAL,
    SITE_HAS_RED_ZONE,
    SITE_IS_OPTIMIZED,
    SITE_ONLY_TESTS_TYPE,
    SITE_TESTS_DOWNCAST,
    SITE_TYPE_IS_FROM_USE,
    SITE_WRITES,
)
from emusan._shadow_runtime.shapes import Record

from .access_sites import AccessSites
from .casts import is_polymorphic_subclass, number_accessed
from .data_flow import DataFlow
from .escapes import Escapes
from .frame_copies import copy_sites
from .instructions import CALL
from .interpreter import Event
from .measured_strings import MEASURERS
from .members import element_of, is_empty
from .operands import Register
from .packing import packed_passings, packed_sites
from .plan import FunctionPlan
from .ranges import covers
from .roots import Derivation
from .shaping import Shaper, TypeIndexes
from .sites import Site
from .stack_changes import stack_sites
from .static_types import StaticTypes
from .temporaries import temporaries
from .values import Symbol, bare_symbol, expanded

# Passing a pointer as `void *` says nothing of its object, which may have been rebuilt as another class.
_TAKES_ANY_POINTER: Final = re.compile(r"\(void( const)?\*")
_CONSTRUCTOR: Final = re.compile(r"_ZN.*C[12][EI]")


@final
class Planner:
    def __init__(self, flow: DataFlow, shaper: Shaper, records: dict[str, Record]) -> None:
        """The shapes that the plan names are added to `records`."""
        self._flow, self._context, self._roots = flow, flow.context, flow.roots
        self._types = TypeIndexes(shaper, records, flow.context.has_c_types)
        self._is_optimized = flow.context.function.is_optimized
        self._positions: dict[int, int] = {}
        self._sites: list[Site] = []
        self._declarations: dict[Symbol, dict[int, Site]] = {}
        self._groups: dict[tuple[object, ...], list[int]] = {}

        types = StaticTypes(flow.context, flow.roots, flow.variables)
        flags = SITE_IS_OPTIMIZED * flow.context.function.is_optimized | SITE_HAS_RED_ZONE * (
            not flow.call_names
        )
        joins = {block.address for block in flow.blocks}
        self._accesses = AccessSites(flow.context, flow.frame, flow.roots, types, self._types, joins, flags)

        self._escapes = Escapes(flow, self._accesses)

    def run(self) -> FunctionPlan:
        self._note_constructor()
        if changes := self._flow.interpreter.stack_changes:
            self._sites += stack_sites(self._flow.code, changes, self._context.function.is_gcc)
        for variable in self._flow.interpreter.assignments:
            if (assigned := variable.inputs[0]) and variable.type:
                # The loop that initialises a new[] leaves a merge of the call's result with itself.
                self._declare(bare_symbol(expanded(assigned)), variable.pc, variable.register, variable.type)
        groups: list[list[int]] = []
        block, arrivals = None, self._flow.variables.arrivals
        for event in self._flow.interpreter.events:
            if event.block is not block:
                block = event.block
                if self._groups:
                    groups += self._groups.values()
                    self._groups = {}
            if event.instruction.address in arrivals:
                self._note_arrivals(event)
            leaf = None
            if event.address and not event.instruction.operation.is_stack_probe:
                leaf = self._note_access(event, self._roots.derive(event.address))
            self._escapes.note(event, leaf)
            if event.instruction.operation.flow == CALL:
                self._note_call(event)
                block = None
        self._escapes.finish()
        self._sites += copy_sites(self._flow)
        return self._packed([*groups, *self._groups.values()])

    def _note_constructor(self) -> None:
        if self._context.is_folded:
            return
        function = self._context.function
        built, entry = function.constructs if function.is_cxx else None, function.ranges[0][0]
        symbol = self._context.symbols.function_at(entry) if built else None
        # A compiler's clone may take its arguments in any way.
        if built and symbol and "." not in symbol.name and not is_empty(self._context.complete(built)):
            self._sites.append(Site(entry, CONSTRUCT_TYPE, base=RDI).typed(self._types.index_of(built)))

    def _declare(self, value: Symbol | None, pc: int, register: int, pointer: Type) -> None:
        """A fresh heap block takes the type of the variable that the call's result is stored in."""
        if not value or value.kind != "call" or self._context.is_folded:
            return
        if pointer.kind == "pointer" and pointer.target:
            index = self._types.index_of(element_of(pointer.target))
            if index:
                self._declarations.setdefault(value, {}).setdefault(
                    index, Site(pc, DECLARE_TYPE, base=register).typed(index)
                )

    def _note_arrivals(self, event: Event) -> None:
        pc = event.instruction.address
        for each in self._flow.variables.arrivals[pc]:
            value = bare_symbol(event.state.get(each.register))
            if (
                value
                and value.kind == "call"
                and (not each.variable.inline_depth or covers(each.variable.scope, pc))
            ):
                self._declare(value, pc, each.register, each.type)

    def _note_access(self, event: Event, address: Derivation) -> Type | None:
        """Returns the type of the scalar that is accessed."""
        site, leaf = self._accesses.site_for(event, address)
        operation = event.instruction.operation
        if event.loaded:
            event.loaded.type = leaf
            self._roots.note_load(event.loaded, address)
            # A word of the frame that is in no variable is one that the compiler has spilled.
            if not leaf and address.root and address.root.kind == "frame" and not address.indexes:
                event.loaded.kind = "unknown"
        elif (
            leaf
            and operation.stores
            and operation.mnemonic == "mov"
            and isinstance(source := operation.operands[1], Register)
        ):
            value = bare_symbol(event.state.get(source.number))
            self._declare(value, event.instruction.address, source.number, leaf)
        if site and site.action == CHECK_ACCESS and site.root == ROOT_IN_ADDRESS:
            shift = site.root_constant + address.constant
            key = (
                address.root,
                shift,
                site.type,
                site.flags & ~SITE_WRITES,
                site.drops,
                address.constant < shift,
            )
            self._groups.setdefault(key, []).append(len(self._sites))
        if site:
            self._sites.append(site)
        if self._is_optimized:
            return leaf
        is_checked = site and site.action == CHECK_ACCESS
        if site and is_checked and site.root < ROOT_IS_LOCAL:
            if not site.type:
                self._note_cast(event, None)
        elif leaf and (is_checked or self._accesses.scalar_behind_cast(event, address)):
            self._note_cast(event, leaf)
        return leaf

    def _note_cast(self, event: Event, declared: Type | None) -> None:
        """`declared` is what a variable holds at the address, if it is known to be in one."""
        pc, operation = event.instruction.address, event.instruction.operation
        assert operation.memory
        if not self._positions:
            self._positions = {each.address: position for position, each in enumerate(self._flow.code)}
        used = (
            None
            if operation.memory.is_thread_local
            else number_accessed(self._flow.code, self._positions[pc])
        )
        if not used or (declared and {declared.kind, used.kind} != {"integer", "float"}):
            return
        if index := self._types.index_of(used):
            flags = SITE_WRITES * operation.stores | SITE_ONLY_TESTS_TYPE | SITE_TYPE_IS_FROM_USE
            self._sites.append(
                Site(pc, CHECK_ACCESS, flags, used.size or 0).typed(index).addressed(event.instruction)
            )

    def _note_downcast(self, call: Event) -> None:
        """`derived->method_of_base()` may be all that is done with the pointer, and touches nothing of it."""
        this = self._roots.derive(call.state[RDI]) if RDI in call.state else None
        if (
            not this
            or not this.root
            or this.indexes
            or this.root.kind != "variable"
            or self._context.is_folded
        ):
            return
        pointee = self._roots.pointee(this.root)
        if (
            pointee
            and is_polymorphic_subclass(pointee, self._context)
            and not _TAKES_ANY_POINTER.search(demangle(self._flow.call_names[call.instruction.address]))
            and (index := self._types.index_of(pointee))
        ):
            flags = SITE_ONLY_TESTS_TYPE | SITE_TESTS_DOWNCAST
            site = Site(call.instruction.address, CHECK_ACCESS, flags, 1, RDI).typed(index)
            site.displacement = -this.constant
            self._sites.append(site)

    def _forget_type(self, call: Event) -> None:
        """Placement new makes a pointer one to another class, with no cast and no new variable."""
        this = bare_symbol(self._roots.simplified(call.state[RDI])) if RDI in call.state else None
        if this and this.kind != "call":
            this.type = None

    def _note_call(self, event: Event) -> None:
        name = self._flow.call_names[event.instruction.address]
        if name in MEASURERS:
            self._accesses.measured.note(event)
        if not name.startswith("_Z"):
            return
        function = self._context.function
        if _CONSTRUCTOR.match(name):
            if not function.constructs:
                self._forget_type(event)
        elif not (function.constructs or function.destroys):
            self._note_downcast(event)

    def _packed(self, groups: list[list[int]]) -> FunctionPlan:
        ranges = self._context.function.ranges
        origin = ranges[0][0]
        # Optimised code may hold one result in variables of several types, of which only one is meant.
        declarations = [
            site
            for each in self._declarations.values()
            if len(each) == 1 or not self._is_optimized
            for site in each.values()
        ]
        sites = [*self._sites, *self._escapes.sites, *declarations, *self._accesses.saves.values()]
        return FunctionPlan(
            CODE_PLANNED,
            ranges,
            list(self._types.keys),
            packed_sites(sites, groups, origin),
            packed_passings(self._escapes.passings),
            language_family=self._context.function.language_family,
            temporaries=[
                (offset, size, [(low - origin, high - origin) for low, high in dead])
                for offset, size, dead in temporaries(self._flow)
            ],
        )
