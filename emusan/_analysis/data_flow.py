"""One function's code, and what each register holds in it. The planner and the other analyses start here."""

from __future__ import annotations

from typing import final

from emusan._loader.compiling import Remembers, remembered
from emusan._loader.debug_info import Function

from .accessors import Accessors
from .blocks import Block, call_name, find_blocks, unlink
from .context import FunctionContext
from .frame import Frame
from .instructions import CALL, STOP, Instruction, decode
from .interpreter import Event, Interpreter
from .operands import Memory, Register
from .ranges import covers
from .registers import RegisterVariables
from .roots import Roots
from .slots import Slots


@final
class DataFlow(Remembers):
    def __init__(
        self, context: FunctionContext, frame: Frame, accessors: Accessors, code: list[Instruction]
    ) -> None:
        function = context.function
        self.context, self.frame, self.code, self.entry = context, frame, code, function.ranges[0][0]
        self.call_names: dict[int, str] = {}
        self.tail_calls: dict[int, Instruction] = {}
        # By extent in the frame, for lifetimes.py, which asks about the same ones again and again.
        self.known_uses: dict[tuple[int, int], list[tuple[int, Block | None]]] = {}
        returns = set()
        for each in [each for each in code if each.operation.flow]:
            if each.operation.flow == CALL:
                self.call_names[each.address] = call_name(context, each)
            elif each.operation.mnemonic == "ret":
                returns.add(each.address)
            elif each.operation.flow != STOP and self._leaves(each):
                self.tail_calls[each.address] = each
        self.blocks = find_blocks(context, code, self.call_names)
        slots = Slots(frame, code, function.is_optimized)
        self.variables = RegisterVariables(function, context.complete, bool(self.call_names))
        self.interpreter = Interpreter(
            frame,
            slots,
            self.call_names,
            function.is_optimized,
            {*self.variables.arrivals, *self.tail_calls, *returns},
            accessors.finder(context),
        )
        self.interpreter.run(self.blocks, self.entry)
        self.roots = Roots(context, frame, slots, self.variables)

    @classmethod
    def of(cls, context: FunctionContext, frame: Frame, accessors: Accessors) -> DataFlow | None:
        """None if some of the code cannot be decoded."""
        code = []
        for low, high in context.function.ranges:
            part = decode(context.image.read(low, high - low), low)
            if not part or part[-1].end != high:
                return None
            code += part
        return cls(context, frame, accessors, code)

    def release(self) -> None:
        """Lets it be freed at once, which is far quicker than the garbage collector's search."""
        unlink(self.blocks)
        self.interpreter.release()

    def _leaves(self, jump: Instruction) -> bool:
        target = jump.operation.operands[0]
        if isinstance(target, int):
            return not covers(self.context.function.ranges, target)
        anchor = self.frame.anchor_at(jump.address)
        return anchor is not None and anchor.is_at_entry

    @remembered
    def _events_by_byte(self) -> dict[int, Event]:
        return {
            at: each
            for each in self.interpreter.events
            for at in range(each.instruction.address, each.instruction.end)
        }

    @remembered
    def places_named(self) -> list[tuple[int, int]]:
        """Each frame offset that an instruction accesses or takes the address of, after its own address."""
        found = []
        for instruction in self.code:
            operation = instruction.operation
            anchor = self.frame.anchor_at(instruction.address) if operation.names_frame else None
            if anchor:
                for position, each in enumerate(operation.operands):
                    if isinstance(each, Memory) and each.base == anchor.register:
                        found.append((instruction.address, each.displacement - anchor.offset))
                    elif isinstance(each, Register) and each.number == anchor.register and position:
                        found.append((instruction.address, -anchor.offset))
        return found

    def event_at(self, pc: int) -> Event | None:
        """Of the instruction that holds the address."""
        return self._events_by_byte.get(pc)

    def tail_call_to(self, callee: Function | None) -> Event | None:
        """The one jump that can have led there. None stands for a function of another module."""
        debug = self.context.debug

        def target_of(jump: Instruction) -> Function | None:
            target = jump.operation.operands[0]
            return debug.function_at(target) if isinstance(target, int) else None

        jumps = [pc for pc, each in self.tail_calls.items() if target_of(each) is callee] or list(
            self.tail_calls
        )
        return self.event_at(jumps[0]) if len(jumps) == 1 else None
