"""Answers the core's questions about code, frames and globals, from the cache or from a module's files."""

from __future__ import annotations

import itertools
import os
import time
from collections.abc import Callable, Sequence

from emusan._analysis._inner_loops import unsqueezed
from emusan._analysis.plan import FunctionPlan
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.packing import words
from emusan._shadow_runtime.protocol import CODE_RUNTIME, CODE_UNPLANNED
from emusan._shadow_runtime.shapes import ShapeTable

from .modules import Module, Modules
from .shortfalls import Shortfalls

_PAGE, _STRETCH = 4096, 64
_SECONDS_BEFORE_PROGRESS = 1.0


def code_answer(plan: FunctionPlan, bias: int = 0, types: Sequence[int] = ()) -> bytes:
    """`types` are the ids of the plan's."""
    passings, rows = unsqueezed(plan.passings), unsqueezed(plan.frame_rows)
    header = protocol.CodeHeader(
        plan.mode, bias, plan.ranges[0][0], len(plan.ranges), len(types), len(passings), len(rows)
    )
    bounds = itertools.chain.from_iterable(plan.ranges)
    return b"".join([words(*header, *bounds, *types), passings, rows, unsqueezed(plan.sites)])


class CodeAnswers:
    def __init__(
        self,
        modules: Modules,
        shapes: ShapeTable,
        shortfalls: Shortfalls,
        progress: Callable[[str | None], None],
    ) -> None:
        self._modules, self._shapes, self._progress = modules, shapes, progress
        self._shortfalls = shortfalls
        self._seconds, self._functions = 0.0, 0
        self._shows_progress = False
        _core.answer(protocol.ASK_CODE, self._code)
        _core.answer(protocol.ASK_FRAME, self._frame)
        _core.answer(protocol.ASK_VARIABLES, self._variables)
        _core.answer(protocol.ASK_GLOBAL, self._global)
        _core.answer(protocol.ASK_LITERAL, self._literal)
        _core.answer(protocol.ASK_THREAD_LOCAL, self._thread_local)

    def clear_progress(self) -> None:
        if self._shows_progress:
            self._progress(None)
            self._shows_progress = False

    def _code(self, address: int) -> bytes:
        module = self._modules.at(address)
        if module is None:
            low, high = self._modules.gap_around(address, _core.GUEST_LIMIT)
            page = max(low, address & -_PAGE), min(high, (address | _PAGE - 1) + 1)
            return code_answer(FunctionPlan(CODE_UNPLANNED, [page]))
        mode = CODE_RUNTIME if module.is_runtime or module.has_static_libc else CODE_UNPLANNED
        if not module.is_analysed:
            return code_answer(FunctionPlan(mode, [(module.low, module.high)]))
        plan = self._plan(module, address - module.bias, mode)
        if plan.language_family != "C":
            self._shortfalls.other_language(module, plan.language_family)
        # Damage must not make a function reach into another module.
        low, high = module.low - module.bias, module.high - module.bias
        if not all(low <= start <= end <= high for start, end in plan.ranges):
            inside = [(min(max(start, low), high), min(max(end, low), high)) for start, end in plan.ranges]
            plan = plan._replace(ranges=inside)
        shapes, id_of = module.shapes, self._shapes.id_of
        return code_answer(plan, module.bias, [id_of(key, shapes) for key in plan.types])

    def _plan(self, module: Module, address: int, mode: int) -> FunctionPlan:
        if stored := module.stored("plans", address):
            return FunctionPlan(*stored)
        started = time.monotonic()
        plan = (
            None
            if module.is_damaged
            else module.recall("plans", address, lambda facts: tuple(facts.plan(address, mode)))
        )
        self._seconds += time.monotonic() - started
        self._functions += 1
        if self._seconds > _SECONDS_BEFORE_PROGRESS:
            self._progress(f"analysing function {self._functions:,}, in {os.path.basename(module.path)}")
            self._shows_progress = True
        if plan:
            return FunctionPlan._make(plan)
        # Functions that were planned before the damage showed must keep their ranges.
        symbol = module.symbols.function_at(address)
        return FunctionPlan(
            mode,
            [
                (symbol.address, symbol.address + symbol.size)
                if symbol and symbol.size
                else (address, address + 1)
            ],
        )

    def _frame(self, pc: int) -> bytes | None:
        module = self._modules.at(pc)
        if not module:
            return None
        # Which instructions ask differs from run to run, so rules are cached by the stretch.
        start = pc - module.bias & -_STRETCH
        return words(module.bias + start) + unsqueezed(module.frame_rows(start, start + _STRETCH) or b"")

    def _variables(self, pc: int) -> bytes | None:
        module = self._modules.at(pc)
        if not module or not module.is_analysed or module.is_damaged:
            return None
        address = pc - module.bias
        found = module.recall("variables", address, lambda facts: facts.variables(address))
        function, is_optimized, variables = found or (0, True, [])
        items, formulas = [], list[int]()
        for base, offset, size, key, standing in variables:
            is_indirect = isinstance(size, list)
            items += [
                base,
                offset,
                len(formulas) if is_indirect else size,
                self._shapes.id_of(key, module.shapes),
                is_indirect,
                standing,
            ]
            formulas += size if is_indirect else []
        return words(function and module.bias + function, len(variables), not is_optimized, *items, *formulas)

    def _global(self, address: int) -> bytes:
        module = self._modules.at(address)
        if module is None:
            return words(*self._modules.gap_around(address, _core.HEAP_START), protocol.GAP)
        linked = address - module.bias
        is_known = module.is_analysed and not module.is_damaged
        found = module.recall("globals", linked, lambda facts: facts.global_at(linked)) if is_known else None
        if not found:
            return words(module.low, module.high, protocol.GAP)
        low, high, key = found
        high = min(module.bias + high, module.high)
        return words(
            module.bias + low, high, key if isinstance(key, int) else self._shapes.id_of(key, module.shapes)
        )

    def _literal(self, start: int, limit: int) -> bytes | None:
        module = self._modules.at(start)
        if not module:
            return None
        asked = start - module.bias, limit - module.bias
        end = module.recall("literals", asked, lambda facts: facts.literals.end_of(*asked))
        return words(module.bias + end) if end else None

    def _thread_local(self, offset: int) -> bytes | None:
        program = next((each for each in self._modules if each.image.is_program), None)
        size = program.image.thread_storage_size if program and program.is_analysed else 0
        if not program or not size:
            return None
        bounds = program.recall("thread-locals", offset, lambda facts: facts.thread_local_at(offset))
        return words(*bounds, True, size) if bounds else words(offset, offset + 1, False, size)
