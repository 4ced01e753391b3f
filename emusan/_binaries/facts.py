"""Reads a module for the facts that the checks need. All that it returns can be stored in the cache.

Only a run that misses something in the cache imports this, and with it the DWARF readers.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, Literal

from emusan._analysis import callees
from emusan._analysis.context import Binary, FunctionContext
from emusan._analysis.frame import Frame, Local
from emusan._analysis.plan import FunctionPlan, Temporaries
from emusan._analysis.ranges import covers
from emusan._analysis.shaping import Shaper
from emusan._loader.debug_info import Function
from emusan._loader.demangle import demangle
from emusan._loader.types import Type
from emusan._shadow_runtime import protocol
from emusan._shadow_runtime.shapes import BYTES

from .files import LIBC_START, ModuleFiles
from .frame_rows import rows_of_function
from .garbage import hold_collections
from .size_formulas import size_code

if TYPE_CHECKING:
    from emusan._analysis.accessors import Accessors
    from emusan._analysis.data_flow import DataFlow
    from emusan._analysis.literals import Literals
    from emusan._analysis.pointer_sources import PointerSource

    from .reuse import EarlierBuild

_FLOWS_KEPT = 8


class Facts:
    def __init__(self, module: ModuleFiles) -> None:
        self.module = module
        hold_collections()
        self._frames = functools.lru_cache(maxsize=40)(lambda function: Frame(self._context(function)))
        self._flows: dict[Function, DataFlow | None] = {}  # the longest unused first
        self._temporaries: dict[int, Temporaries] = {}  # by the function's address

    @functools.cached_property
    def binary(self) -> Binary | None:
        module = self.module
        debug = module.debug if module.is_analysed else None
        return Binary(module.image, module.symbols, module.unwind, debug) if debug else None

    @functools.cached_property
    def _shaper(self) -> Shaper:
        assert self.binary
        return Shaper(self.binary.complete)

    @functools.cached_property
    def _accessors(self) -> Accessors:
        from emusan._analysis.accessors import Accessors

        return Accessors()

    def _context(self, function: Function) -> FunctionContext:
        assert self.binary
        return FunctionContext(self.binary, function)

    def _key_of(self, declared: Type | None) -> str:
        shape = self._shaper.shape_of(declared) if declared else BYTES
        return shape.store(self.module.shapes) if shape.size and shape is not BYTES else BYTES.key

    def function_at(self, address: int) -> Function | None:
        function = self.binary.debug.function_at(address) if self.binary else None
        return function if function and covers(function.ranges, address) else None

    @functools.cached_property
    def _libc_folder(self) -> str | None:
        starts = [self.function_at(each.address) for each in self.module.symbols.named(LIBC_START)]
        return starts[0].die.unit.root.string("comp_dir") if starts and starts[0] else None

    def is_own_code(self, address: int) -> bool:
        function = self.function_at(address)
        return function is not None and self._is_own(function)

    def _is_own(self, function: Function) -> bool:
        """A static libc may have debug info too, and then it was all compiled in one folder."""
        folder = self._libc_folder
        return folder is None or folder != function.die.unit.root.string("comp_dir")

    def statements_at(self, pc: int) -> list[tuple[str, str | None, int, bool]]:
        """Innermost first: the file, its MD5 if DWARF has one, the line, and whether that is a method's."""
        function = self.function_at(pc)
        if not function or not self.binary:
            return []
        debug, levels = self.binary.debug, [*reversed(function.inlined_calls_at(pc)), function]
        return [
            (place.file or "", debug.md5_of(function, place.file), place.line, level.is_method)
            for level, place in zip(levels, debug.lines_at(pc), strict=False)
        ]

    def is_optimized(self, pc: int) -> bool:
        function = self.function_at(pc)
        return bool(function and function.is_optimized)

    def is_in_own_section(self, address: int) -> bool:
        return bool(self.binary and self.binary.is_in_own_section(address))

    def _flow_at(self, pc: int) -> DataFlow | None:
        function = self.function_at(pc)
        if not function or not self._is_own(function):
            return None
        flow = self._flows.pop(function) if function in self._flows else self._follow(function)
        self._flows[function] = flow
        if len(self._flows) > _FLOWS_KEPT and (oldest := self._flows.pop(next(iter(self._flows)))):
            oldest.release()
        return flow

    def _follow(self, function: Function) -> DataFlow | None:
        """The planner is what gives loaded pointers their types."""
        from emusan._analysis.data_flow import DataFlow
        from emusan._analysis.planner import Planner

        flow = DataFlow.of(self._context(function), self._frames(function), self._accessors)
        if flow:
            Planner(flow, self._shaper, {}).run()
        return flow

    def pointer_source(self, pc: int, register: int | None, callee: int) -> tuple[int, PointerSource] | None:
        """Of an access's pointer or a call's argument, and the instruction that used it.

        `callee` is where the call has got to, if that is in this module. A tail call may lie between.
        """
        from emusan._analysis.pointer_sources import source_of

        flow = self._flow_at(pc)
        event = flow.event_at(pc) if flow else None
        if not flow or not event:
            return None
        target = event.instruction.operation.operands[0] if register is not None else None
        between = self._flow_at(target) if isinstance(target, int) else None
        reached = self.function_at(callee) if callee else None
        if between and between.context.function is not reached:
            jump = between.tail_call_to(reached)
            source = source_of(between, jump, register) if jump else None
            if not jump or not source or source.kind != "parameter":
                return (jump.instruction.address, source) if jump and source else None
            register = source.register
        return pc, source_of(flow, event, register)

    @functools.cached_property
    def literals(self) -> Literals:
        from emusan._analysis.literals import Literals

        assert self.binary
        return Literals(self.binary)

    def has_ended(self, pc: int, offset: int) -> bool:
        """Whether the code bears DWARF out: nothing is alive in the place of the variable at this offset."""
        from emusan._analysis.lifetimes import has_ended

        flow = self._flow_at(pc)
        group = flow.frame.group_placed_at(offset, pc) if flow else []
        # A place without a variable is a temporary's, whose end was found in the code to begin with.
        return bool(flow and (not group or has_ended(flow, group, pc)))

    def has_place_to_itself(self, pc: int, offset: int) -> bool:
        from emusan._analysis.lifetimes import has_place_to_itself

        flow = self._flow_at(pc)
        return bool(flow and has_place_to_itself(flow, flow.frame.group_placed_at(offset, pc), pc))

    def constant_arguments(self, pc: int) -> list[int]:
        from emusan._analysis.pointer_sources import constant_arguments

        flow = self._flow_at(pc)
        call = flow.event_at(pc) if flow else None
        return constant_arguments(flow, call) if flow and call else []

    def word_loop_role(self, pc: int, word_size: int) -> Literal["routine", "helper"] | None:
        """Whether the function counts in bytes, or else has no loop, so that its caller may."""
        from emusan._analysis.word_loops import counts_bytes, loops_in

        flow = self._flow_at(pc)
        if flow and not loops_in(flow.blocks):
            return "helper"
        return "routine" if flow and counts_bytes(flow, word_size) else None

    def name_of_global(self, address: int) -> str | None:
        found = self.binary.global_at(address) if self.binary else None
        return demangle(found.name).rpartition("::")[2] if found else None

    def class_of_vtable(self, address: int) -> str | None:
        symbol = self.module.symbols.object_at(address)
        is_vtable = symbol and symbol.name.startswith("_ZTV")
        return demangle(symbol.name).removeprefix("vtable for ") if symbol and is_vtable else None

    def bytes_kept(self, pc: int) -> int | None:
        from emusan._analysis.masks import bytes_kept

        return bytes_kept(self.module.image, pc)

    def returns_struct(self, pc: int) -> bool:
        function = self.function_at(pc)
        return bool(function and function.result and function.result.kind in ("struct", "union"))

    def vacancy(self, pc: int, offset: int) -> Literal["in C", "in C++"] | None:
        """Whether a temporary may have the place of the variables at this frame offset, and the language."""
        from emusan._analysis.lifetimes import is_filled_by_declaration, is_passed_by_name

        function = self.function_at(pc)
        sharers = self._frames(function).sharers_at(offset, pc) if function else []
        if not function or not sharers:
            return None
        if (flow := self._flow_at(pc)) and (
            all(is_filled_by_declaration(flow, each, pc) for each in sharers)
            or is_passed_by_name(flow, flow.frame.group_placed_at(offset, pc), pc)
        ):
            return None
        return "in C++" if function.is_cxx else "in C"

    def may_have_temporaries(self, pc: int) -> bool:
        function = self.function_at(pc)
        return not function or function.is_cxx or function.is_optimized

    @functools.cached_property
    def _earlier_build(self) -> EarlierBuild | None:
        from .reuse import EarlierBuild

        store, binary = self.module.last_build, self.binary
        return EarlierBuild(store, binary, self._accessors, self.module.shapes) if store and binary else None

    def _fresh_plan(self, context: FunctionContext) -> FunctionPlan:
        from emusan._analysis.data_flow import DataFlow
        from emusan._analysis.planner import Planner

        flow = DataFlow.of(context, self._frames(context.function), self._accessors)
        if not flow:
            return FunctionPlan(protocol.CODE_UNPLANNED, context.function.ranges)
        self._shaper.asked.clear()
        plan = Planner(flow, self._shaper, self.module.shapes).run()
        plan = plan._replace(frame_rows=rows_of_function(context.unwind, context.function.ranges))
        if self._earlier_build:
            self._earlier_build.note(context, flow.code, plan, self._shaper.asked | flow.roots.pointees)
        flow.release()
        return plan

    def _plan_of(self, function: Function) -> FunctionPlan:
        context, earlier = self._context(function), self._earlier_build
        plan = (earlier and earlier.plan_of(context)) or self._fresh_plan(context)
        self._temporaries[function.ranges[0][0]] = plan.temporaries
        return plan

    def plan(self, address: int, mode_without_plan: int) -> FunctionPlan:
        if (function := self.function_at(address)) and self._is_own(function):
            # Nothing tells how Rust, Go or Ada lay out their objects and move their pointers.
            if function.language_family == "other":
                return FunctionPlan(protocol.CODE_UNPLANNED, function.ranges, language_family="other")
            return self._plan_of(function)
        symbol = self.module.symbols.function_at(address)
        extent = (symbol.address, symbol.address + max(symbol.size, 1)) if symbol else None
        return FunctionPlan(
            mode_without_plan,
            [extent or self.module.unwind.function_range(address) or (address, address + 1)],
        )

    def locals_at(self, pc: int) -> list[Local]:
        function = self.function_at(pc)
        return (
            self._frames(function).visible_at(pc) if function and function.language_family != "other" else []
        )

    def locals_in_scope(self, pc: int) -> list[Local]:
        """With those that share their place, or have it only at times."""
        function = self.function_at(pc)
        found = self._frames(function).locals if function else []
        return [each for each in found if covers(each.variable.scope, pc)]

    def _dead_temporaries(self, function: Function, pc: int) -> list[list[Any]]:
        entry = function.ranges[0][0]
        if not function.is_cxx or function.is_optimized or not self._is_own(function):
            return []
        found = (
            self._temporaries[entry] if entry in self._temporaries else self._plan_of(function).temporaries
        )
        return [
            [self._frames(function).origin, offset, size, BYTES.key, protocol.VARIABLE_HAS_ENDED]
            for offset, size, dead in found
            if covers(dead, pc - entry)
        ]

    def variables(self, pc: int) -> tuple[int, bool, list[list[Any]]]:
        """The function's address, whether it is optimised, and each `struct variable` of its frame."""
        function, earlier = self.function_at(pc), self._earlier_build
        if not function:
            return 0, True, []
        read = functools.partial(self._named_variables, function, pc)
        found = earlier.variables_at(function.ranges, pc, read) if earlier else read()[0]
        return function.ranges[0][0], function.is_optimized, found + self._dead_temporaries(function, pc)

    def _named_variables(self, function: Function, pc: int) -> tuple[list[list[Any]], bool]:
        """Also whether they rest on nothing but the function's own debug info."""
        found: list[list[Any]] = []
        visible, has_c_types = self.locals_at(pc), function.language_family == "C"
        for local in visible:
            if not local.is_indirect:
                shape = self._key_of(local.type if has_c_types else None)
                found.append([local.base, local.offset, local.size, shape, local.standing])
            elif (code := size_code(local, pc)) and local.type and has_c_types:
                element = local.type.target
                array = Type("array", local.type.name, None, target=element, count=None)
                shape = self._key_of(array if element and element.size else None)
                found.append([local.base, local.offset, code, shape, local.standing])
        in_frame = self._frames(function).locals if visible else []
        return found, all(each.variable.type.is_self_contained and not each.is_indirect for each in in_frame)

    def thread_local_at(self, offset: int) -> tuple[int, int] | None:
        symbol = self.module.symbols.thread_local_at(offset)
        return (symbol.address, symbol.address + symbol.size) if symbol and symbol.size else None

    def name_called_before(self, return_address: int) -> str:
        return callees.name_called_before(self.module.image, self.module.symbols, return_address)

    def name_of_slot(self, address: int) -> str:
        return callees.slot_name(self.module.symbols, address)

    def global_at(self, address: int) -> tuple[int, int, str | int]:
        """Its bounds and type, or the bounds of the gap that the address is in and its kind."""
        if self.binary and (found := self.binary.global_at(address)):
            return found.start, found.start + found.size, self._key_of(found.type)
        objects = self.module.symbols.objects
        if not self.module.symbols.has_local_symbols:
            return address, address + 1, protocol.GAP
        index = self.module.symbols.objects_up_to(address)
        low = max((each.address + each.size for each in objects[max(index - 16, 0) : index]), default=0)
        high = objects[index].address if index < len(objects) else self.module.high - self.module.bias
        if low > address:
            return objects[index - 1].address, min(low, high), protocol.GAP
        low = max(low, self.module.low - self.module.bias)
        constants = next((each for each in self.module.image.sections if each.name == ".rodata"), None)
        start, end = (constants.address, constants.address + constants.size) if constants else (0, 0)
        if start <= address < end:
            return max(low, start), min(high, end), protocol.GAP_OF_CONSTANTS
        return (
            (low, min(high, start), protocol.GAP) if address < start else (max(low, end), high, protocol.GAP)
        )
