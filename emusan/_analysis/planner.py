"""Analyses one function, and packs its sites."""

import binascii
import itertools
import re

from emusan._loader.types import Type
from emusan._shadow_runtime.packing import SITE_FORMAT
from emusan._shadow_runtime.protocol import (
    CHECK_ACCESS,
    CHECK_ADDRESS,
    CODE_PLANNED,
    CODE_UNPLANNED,
    CONSTRUCT_TYPE,
    DECLARE_TYPE,
    RDI,
    RDX,
    ROOT_IN_ADDRESS,
    RSI,
    SITE_HAS_RED_ZONE,
    SITE_IS_FOLLOWER,
    SITE_IS_OPTIMIZED,
    SITE_WRITES,
    SitePlan,
)
from emusan._shadow_runtime.shapes import BYTES, Record

from . import plan
from .access_sites import AccessSites
from .accessors import Accessors
from .blocks import call_name, find_blocks
from .context import FunctionContext
from .frame import Frame, covers
from .instructions import CALL, Instruction, Register, decode
from .interpreter import Event, Interpreter
from .members import element_of, is_bytes, is_empty
from .registers import RegisterVariables
from .roots import Derivation, Roots
from .shaping import Shaper
from .slots import Slots
from .stack_changes import is_stack_probe, stack_sites
from .static_types import StaticTypes
from .values import Symbol, bare_symbol, expanded

_CONSTRUCTOR = re.compile(r"_ZN.*C[12][EI]")


def plan_function(
    context: FunctionContext, frame: Frame, shaper: Shaper, accessors: Accessors, records: dict[str, Record]
) -> plan.FunctionPlan:
    """The shapes that the plan names are added to `records`."""
    ranges, code = context.function.ranges, []
    for low, high in ranges:
        part = decode(context.image.read(low, high - low), low)
        if not part or part[-1].end != high:
            return plan.FunctionPlan(CODE_UNPLANNED, ranges, [], "", [])
        code += part
    return _Planner(context, frame, shaper, accessors, records, code).run()


class _Planner:
    def __init__(
        self,
        context: FunctionContext,
        frame: Frame,
        shaper: Shaper,
        accessors: Accessors,
        records: dict[str, Record],
        code: list[Instruction],
    ) -> None:
        function = context.function
        self._context, self._shaper, self._records, self._code = context, shaper, records, code
        self._keys = {"": 0}
        self._sites: list[SitePlan] = []
        self._hints: list[tuple[int, int]] = []
        self._declarations: dict[Symbol, dict[int, SitePlan]] = {}
        self._groups: dict[tuple[object, ...], list[int]] = {}

        self._names = {each.address: call_name(context, each) for each in code if each.operation.flow == CALL}
        blocks = find_blocks(context, code, self._names)
        slots = Slots(frame, code, function.is_optimized)
        self._variables = RegisterVariables(function, context.complete)
        self._interpreter = Interpreter(
            frame,
            slots,
            self._names,
            function.is_optimized,
            self._variables.arrivals,
            accessors.finder(context),
        )
        self._interpreter.run(blocks, function.ranges[0][0])
        self._roots = Roots(context, frame, slots, self._variables)
        types = StaticTypes(context, self._roots, self._variables)
        flags = SITE_IS_OPTIMIZED * function.is_optimized | SITE_HAS_RED_ZONE * (not self._names)
        joins = {block.address for block in blocks}
        self._accesses = AccessSites(context, frame, self._roots, types, self._type_index, joins, flags)

    def _type_index(self, declared: Type | None) -> int:
        shape = self._shaper.shape_of(declared) if declared else None
        if not shape or not shape.size or shape.kind == "opaque":
            return 0
        return self._keys.setdefault(
            BYTES.key if shape.kind == "bytes" else shape.store(self._records), len(self._keys)
        )

    def run(self) -> plan.FunctionPlan:
        self._note_constructor()
        self._sites += stack_sites(self._code, self._interpreter.stack_changes, self._context.function.is_gcc)
        for variable in self._interpreter.assignments:
            if (assigned := variable.inputs[0]) and variable.type:
                # The loop that initialises a new[] leaves a merge of the call's result with itself.
                self._declare(bare_symbol(expanded(assigned)), variable.pc, variable.register, variable.type)
        groups: list[list[int]] = []
        block = None
        for event in self._interpreter.events:
            if event.block is not block:
                groups += self._groups.values()
                block, self._groups = event.block, {}
            self._note_arrivals(event)
            if event.address and not is_stack_probe(event.instruction):
                self._note_access(event, self._roots.derive(event.address))
            if event.instruction.operation.flow == CALL:
                self._note_call(event)
                block = None
        return self._packed([*groups, *self._groups.values()])

    def _note_constructor(self) -> None:
        if self._context.is_folded:
            return
        function = self._context.function
        built, entry = function.constructs if function.is_cxx else None, function.ranges[0][0]
        symbol = self._context.symbols.function_at(entry) if built else None
        # A compiler's clone may take its arguments in any way.
        if built and symbol and "." not in symbol.name and not is_empty(self._context.complete(built)):
            self._sites.append(SitePlan(entry, CONSTRUCT_TYPE, base=RDI, type=self._type_index(built)))

    def _declare(self, value: Symbol | None, pc: int, register: int, pointer: Type) -> None:
        """A fresh heap block takes the type of the variable that the call's result is stored in."""
        if self._context.is_folded:
            return
        if value and value.kind == "call" and pointer.kind == "pointer" and pointer.target:
            index = self._type_index(element_of(pointer.target))
            if index:
                self._declarations.setdefault(value, {}).setdefault(
                    index, SitePlan(pc, DECLARE_TYPE, base=register, type=index)
                )

    def _note_arrivals(self, event: Event) -> None:
        pc = event.instruction.address
        for each in self._variables.arrivals.get(pc, ()):
            value = bare_symbol(event.state.get(each.register))
            if value and (not each.variable.inline_depth or covers(each.variable.scope, pc)):
                self._declare(value, pc, each.register, each.type)

    def _note_access(self, event: Event, address: Derivation) -> None:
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
            key = (address.root, shift, site.type, site.flags & ~SITE_WRITES, address.constant < shift)
            self._groups.setdefault(key, []).append(len(self._sites))
        if site:
            self._sites.append(site)

    def _forget_type(self, call: Event) -> None:
        """Placement new makes a pointer one to another class, with no cast and no new variable."""
        this = bare_symbol(self._roots.simplified(call.state[RDI])) if RDI in call.state else None
        if this and this.kind != "call":
            this.type = None

    def _note_call(self, event: Event) -> None:
        name = self._names[event.instruction.address]
        if _CONSTRUCTOR.match(name) and not self._context.function.constructs:
            self._forget_type(event)
        if name.startswith("_Z"):
            return
        hint = 0
        for position, register in enumerate((RDI, RSI)):
            address = self._roots.derive(event.state[register]) if register in event.state else None
            if address and address.root:
                pointee = self._roots.pointee(address.root)
                is_member = address.root.kind in ("frame", "image") or (
                    pointee is not None and bool(pointee.members)
                )
                walks = address.root.kind in ("merge", "unknown") or any(
                    each.kind == "offset" for each, _ in address.indexes
                )
                is_byte_offset = bool(address.indexes) and (
                    not address.constant or (pointee is not None and is_bytes(pointee))
                )
                bits = (
                    plan.WALKS
                    if (walks and not is_member) or is_byte_offset
                    else plan.NAMES_MEMBER * is_member
                )
                hint |= bits << position * plan.HINT_BITS
        if RDX in event.state and not self._roots.simplified(event.state[RDX])[1]:
            hint |= plan.HAS_CONSTANT_LENGTH | plan.IS_OPTIMIZED * self._context.function.is_optimized
        if hint:
            self._hints.append((event.instruction.end, hint))

    def _packed(self, groups: list[list[int]]) -> plan.FunctionPlan:
        ranges = self._context.function.ranges
        origin = ranges[0][0]
        is_optimized = self._context.function.is_optimized
        # Optimised code may hold one result in variables of several types, of which only one is meant.
        declarations = [
            site
            for each in self._declarations.values()
            if len(each) == 1 or not is_optimized
            for site in each.values()
        ]
        sites = [
            site._replace(pc=site.pc - origin)
            for site in (*self._sites, *declarations, *self._accesses.saves.values())
        ]
        is_narrow = [min(site) >= -(1 << 31) and max(site) < 1 << 31 for site in sites]
        # Roots are saved, and types declared, before the same instruction's access is checked.
        order = sorted(
            range(len(sites)), key=lambda index: (sites[index].pc, sites[index].action == CHECK_ACCESS)
        )
        position = {index: place for place, index in enumerate(order)}
        for group in groups:
            group = [index for index in group if is_narrow[index]]
            for index, following in itertools.pairwise(group):
                sites[index] = sites[index]._replace(follower=position[following] - position[index])
                sites[following] = sites[following]._replace(flags=sites[following].flags | SITE_IS_FOLLOWER)
        packed = b"".join(
            SITE_FORMAT.pack(
                *(sites[index] if is_narrow[index] else SitePlan(sites[index].pc, CHECK_ADDRESS))
            )
            for index in order
        )
        return plan.FunctionPlan(
            CODE_PLANNED, ranges, list(self._keys), binascii.b2a_base64(packed).decode(), self._hints
        )
