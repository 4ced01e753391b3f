"""Runs a function once over symbols, and notes what each register holds at the instructions that matter."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final, NamedTuple, final

from emusan._loader.types import VOID, Type
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS
from emusan._shadow_runtime.protocol import NO_REGISTER, RAX, RDI, RIP, RSP

from . import callees
from .blocks import Block
from .frame import Anchor, Frame
from .instructions import (
    CALL,
    COPIES_REGISTER,
    HAS_NO_EFFECT,
    HAS_OTHER_EFFECT,
    MAKES_NUMBER,
    Instruction,
)
from .merges import resolve_merges
from .operands import STACK_POINTER, Memory, Operand, Register
from .slots import Slots
from .values import ZERO, Kind, Symbol, Value, add, bare_symbol

# Registers by number, and private stack slots by their offset plus SLOT.
State = dict[int, Value]
SLOT: Final = 1 << 40
_ANY_POINTER: Final = Type("pointer", "void *", 8, target=VOID)
_MOST_TERMS: Final = 8
_LARGEST_STORE: Final = 832  # xsave
_NUMERIC: Final[tuple[str, ...]] = (
    "movsxd",
    "movzx",
    "movsx",
    "cdqe",
    "cqo",
    "sar",
    "shr",
    "div",
    "idiv",
    "mul",
    "imul",
    "cvt",
    "vcvt",
    "bs",
)


@final
class Event:
    """An instruction that accesses memory, calls, or was asked about."""

    def __init__(
        self,
        instruction: Instruction,
        block: Block,
        anchor: Anchor | None,
        state: State,
        address: Value | None,
        loaded: Symbol | None,
    ) -> None:
        self.instruction = instruction
        self.block = block
        self.anchor = anchor
        self.state = state  # before it
        self.address = address
        self.loaded = loaded


class Accessor(NamedTuple):
    """A function that returns its first argument plus this offset, and multiples of these strides."""

    offset: int
    strides: list[int]


def _fixed_place(known: dict[int, Value], kind: Kind, place: int) -> Value:
    value = known.get(place)
    if value is None:
        value = known[place] = Symbol(kind, place=place).value
    return value


@final
class Interpreter:
    def __init__(
        self,
        frame: Frame,
        slots: Slots,
        names: dict[int, str],
        is_optimized: bool,
        wanted: set[int],
        accessor_at: Callable[[int], Accessor | None] | None,
    ) -> None:
        self.events: list[Event] = []
        self.assignments: list[Symbol] = []
        self.stack_changes: list[Instruction] = []
        self._frame, self._slots, self._names = frame, slots, names
        self._is_optimized, self._wanted, self._accessor_at = is_optimized, wanted, accessor_at
        self._in_frame: dict[int, Value] = {}
        self._in_image: dict[int, Value] = {}
        self._in_thread_storage: dict[int, Value] = {}
        self._merges: list[tuple[Block, dict[int, Symbol]]] = []
        self._state: State = {}
        self._anchor: Anchor | None = None
        self._pc = self._next = self._anchor_low = self._anchor_high = 0
        self._pushed: Operand | None = None  # by the last instruction
        self._replaced: Value | None = None  # what the last store to a slot overwrote

    def run(self, blocks: list[Block], entry: int) -> None:
        states: dict[Block, State] = {}
        for block in blocks:
            states[block] = self._state = self._enter(block, states, entry)
            self._run_block(block)
        merges: list[Symbol] = []
        for block, by_location in self._merges:
            arrived = [states[each] for each in block.predecessors]
            for location, merge in by_location.items():
                merge.inputs = [each.get(location) for each in arrived]
            merges += by_location.values()
        resolve_merges(merges)

    def _run_block(self, block: Block) -> None:
        state, wanted = self._state, self._wanted
        for instruction in block.instructions:
            operation, pc = instruction.operation, instruction.address
            effect = HAS_OTHER_EFFECT if pc in wanted else operation.effect
            if effect == HAS_NO_EFFECT:
                self._pushed = None
                continue
            target, result = operation.target, None
            # Most instructions need neither the frame nor a call.
            if effect == MAKES_NUMBER:
                result = Symbol("number").value
            elif effect == COPIES_REGISTER and isinstance(source := operation.operands[1], Register):
                result = state.get(source.number)
            if not result or len(result.terms) > _MOST_TERMS:
                self._pc, self._next = pc, instruction.end
                if not self._anchor_low <= pc < self._anchor_high:
                    self._anchor_low, self._anchor_high, self._anchor = self._frame.anchor_around(pc)
                if effect == HAS_OTHER_EFFECT or not target:
                    self._step(instruction, block, pc in wanted)
                    continue
                result = self._result(operation.mnemonic, target, operation.operands, None)
            if target:
                state.pop(target.number, None)  # the newest come last
                state[target.number], self._pushed = result, None

    def release(self) -> None:
        for _, by_location in self._merges:
            for merge in by_location.values():
                merge.release()

    def _enter(self, block: Block, states: dict[Block, State], entry: int) -> State:
        predecessors = block.predecessors
        if block.is_entered_from_outside:
            is_called = block.address == entry and not predecessors
            return {each: Symbol("argument", entry, each).value for each in ARGUMENT_REGISTERS if is_called}
        if len(predecessors) == 1:
            return states[predecessors[0]].copy()
        arrived = [states[each] for each in predecessors if each in states]
        is_loop = len(arrived) < len(predecessors)
        state, merges = {}, {}
        for location, value in arrived[0].items():
            differs = is_loop
            for other in arrived:
                brought = other.get(location)
                if brought is None:
                    break
                differs = differs or not value.equals(brought)
            else:
                if differs:
                    is_register = location < RIP and len(block.instructions) > 0
                    merge = Symbol("merge", block.address, location if is_register else NO_REGISTER)
                    merge.is_loop, merge.slot = is_loop, location - SLOT if location >= RIP else None
                    merges[location], value = merge, merge.value
                state[location] = value
        if merges:
            self._merges.append((block, merges))
        return state

    def _frame_place(self, place: int) -> Value:
        return _fixed_place(self._in_frame, "frame", place)

    def _thread_place(self) -> Value:
        return _fixed_place(self._in_thread_storage, "thread", 0)

    def _register(self, number: int) -> Value:
        if self._anchor and number == self._anchor.register:
            return self._frame_place(-self._anchor.offset)
        if number == RSP:
            return Symbol("unknown", self._pc, RSP).value
        value = self._state.get(number)
        if value is None:
            value = self._state[number] = Symbol("unknown", self._pc, number).value
        return value

    def _address(self, memory: Memory) -> Value:
        if memory.base == RIP:
            value = _fixed_place(self._in_image, "image", self._next + memory.displacement)
        elif self._anchor and memory.base == self._anchor.register:
            value = self._frame_place(memory.displacement - self._anchor.offset)
        elif (
            self.stack_changes
            and memory.base == RSP
            and memory.index_register != NO_REGISTER
            and not memory.displacement
        ):
            value = self._new_room(RSP, 0)
        else:
            base = ZERO if memory.base == NO_REGISTER else self._register(memory.base)
            value = base.plus(memory.displacement)
        if memory.lane_stride:
            lane = Symbol("number")
            lane.is_irregular = memory.is_gathered  # a stride may have been multiplied into the vector
            value = add(value, lane.value, memory.lane_stride)
        if memory.index_register == NO_REGISTER:
            return value
        return add(value, self._register(memory.index_register), memory.scale)

    def _slot_of(self, memory: Memory) -> int | None:
        is_direct = (
            self._anchor and memory.base == self._anchor.register and memory.index_register == NO_REGISTER
        )
        return (
            memory.displacement - self._anchor.offset
            if self._anchor and is_direct and memory.is_plain and not memory.lane_stride
            else None
        )

    def _step(self, instruction: Instruction, block: Block, is_wanted: bool) -> None:
        operation, state = instruction.operation, self._state
        mnemonic, memory, target = operation.mnemonic, operation.memory, operation.target
        operands, is_call = operation.operands, operation.flow == CALL
        address = slot = loaded = symbol = None
        is_private = False
        if memory:
            address = self._address(memory) if memory.is_plain else None
            if memory.is_thread_local:
                address, loaded = self._in_thread(memory)
            if operation.names_frame and (slot := self._slot_of(memory)) is not None:
                is_private = self._slots.is_private(slot)
            if not loaded and memory.size == 8 and target and target.size == 8:
                loaded = self._load(
                    slot if is_private else None, target.number if mnemonic == "mov" else NO_REGISTER
                )
                symbol = None if is_private else bare_symbol(loaded)
        if (address and not is_private) or is_call or is_wanted:
            self.events.append(Event(instruction, block, self._anchor, state.copy(), address, symbol))

        result = self._result(mnemonic, target, operands, loaded) if target else None
        # Code that is optimised for size loads a small constant by way of the stack.
        if mnemonic == "pop" and target and isinstance(self._pushed, int):
            result = Value(self._pushed)
        self._pushed = operands[0] if mnemonic == "push" else None
        if slot is not None and memory and operation.stores:
            self._store(slot, memory.size, operands[1] if mnemonic == "mov" and is_private else None)
        elif mnemonic == "push" and self._anchor and self._anchor.register == RSP:
            self._store(-self._anchor.offset - 8, 8, None)
        first_argument = state.get(RDI) if is_call else None
        for number in operation.written:
            if number in state:
                del state[number]
        if is_call:
            self._return_from_call(operands[0], first_argument)
        elif target and target.number == RSP:
            self._change_stack(instruction)
        elif target and result:
            state[target.number] = result
        elif operation.written and mnemonic in _NUMERIC:
            for number in operation.written:
                state[number] = Symbol("number").value
        if (
            is_private
            and slot is not None
            and memory
            and memory.size == 8
            and operation.stores
            and mnemonic in ("add", "sub")
        ):
            self._update(slot, mnemonic, operands[1])

    def _in_thread(self, memory: Memory) -> tuple[Value | None, Value | None]:
        """The address, unless it is the C library's; and what is there, if that is the thread pointer."""
        # At and above the thread pointer lies the C library's own record, which starts with its address.
        if memory.registers == (NO_REGISTER, NO_REGISTER) and memory.displacement >= 0:
            return None, None if memory.displacement else self._thread_place()
        return add(self._thread_place(), self._address(memory)), None

    def _load(self, slot: int | None, register: int) -> Value:
        if slot is not None and slot + SLOT in self._state:
            return self._state[slot + SLOT]
        symbol = Symbol(
            "load" if slot is None or not self._is_optimized else "unknown", self._pc, register, self._next
        )
        if slot is not None:
            symbol.slot, symbol.type = slot, self._slots.declared_type(slot, self._pc)
            self._state[slot + SLOT] = symbol.value
        return symbol.value

    def _operand(self, operand: Operand, loaded: Value | None) -> Value | None:
        if isinstance(operand, Register):
            return self._register(operand.number) if operand.size == 8 and operand.number < RIP else None
        return Value(operand) if isinstance(operand, int) else loaded

    def _result(
        self, mnemonic: str, target: Register, operands: tuple[Operand, ...], loaded: Value | None
    ) -> Value:
        last = operands[-1]
        if target.size >= 4:
            if isinstance(last, int) and mnemonic in ("mov", "movabs"):
                return Value(last if target.size == 8 else last % (1 << 32))
            if mnemonic == "xor" and last == target:
                return ZERO
        if target.size < 8:
            return Symbol("number").value
        if self.stack_changes and self._is_new_room(mnemonic, target.number, last):
            return self._new_room(target.number, self._next)
        result = (
            self._operand(last, loaded)
            if mnemonic == "mov"
            else self._linear(mnemonic, target.number, operands, loaded)
        )
        if result and len(result.terms) <= _MOST_TERMS:
            return result
        is_number = mnemonic.startswith(_NUMERIC) or (
            mnemonic == "and" and isinstance(last, int) and 0 <= last < 1 << 32
        )
        symbol = Symbol("number" if is_number else "computed", self._pc, target.number, self._next)
        if mnemonic.startswith("cmov"):
            symbol.kind, symbol.inputs = "merge", [self._register(target.number), self._operand(last, loaded)]
        return symbol.value

    def _new_room(self, register: int, after: int) -> Value:
        room = Symbol("argument", self._pc, register, after)
        room.type = _ANY_POINTER
        return room.value

    def _is_new_room(self, mnemonic: str, target: int, source: Operand) -> bool:
        """Whether this gives the address of an alloca or a variable-length array: rsp, perhaps aligned."""
        if mnemonic == "mov":
            return source == STACK_POINTER and not (self._anchor and self._anchor.register == RSP)
        terms = self._state.get(target, ZERO).terms
        return mnemonic == "and" and source == -16 and len(terms) == 1 and terms[0][0].register == RSP

    def _linear(
        self, mnemonic: str, target: int, operands: tuple[Operand, ...], loaded: Value | None
    ) -> Value | None:
        last = operands[-1]
        if mnemonic == "lea" and isinstance(last, Memory) and last.is_plain:
            return self._noting_bias(self._address(last), last.displacement)
        if mnemonic in ("add", "sub") and (other := self._operand(last, loaded)):
            factor = 1 if mnemonic == "add" else -1
            return self._noting_bias(add(self._register(target), other, factor), factor * other.constant)
        if mnemonic in ("inc", "dec"):
            step = 1 if mnemonic == "inc" else -1
            return self._noting_bias(self._register(target).plus(step), step)
        if mnemonic == "neg":
            return add(ZERO, self._register(target), -1)
        if mnemonic in ("shl", "sal") and isinstance(last, int):
            return add(ZERO, self._register(target), 1 << last % 64)
        if mnemonic == "imul" and isinstance(last, int) and (other := self._operand(operands[1], loaded)):
            return add(ZERO, other, last)
        return None

    @staticmethod
    def _noting_bias(value: Value, constant: int) -> Value:
        if constant < 0:
            for symbol, _ in value.terms:
                symbol.is_biased = True
        return value

    def _store(self, slot: int, size: int, source: Operand | None) -> None:
        self._replaced = self._state.get(slot + SLOT)
        value = self._operand(source, None) if source is not None and size == 8 else None
        for offset in range(slot & -8, slot + (size or _LARGEST_STORE), 8):
            self._state.pop(offset + SLOT, None)
        if not value:
            return
        declared = None if self._is_optimized else self._slots.declared_type(slot, self._pc)
        if (
            declared
            and declared.kind == "pointer"
            and isinstance(source, Register)
            and not self._is_step(value)
        ):
            variable = Symbol("variable", self._pc, source.number)
            variable.type, variable.inputs = declared, [value]
            self.assignments.append(variable)
            value = variable.value
        if symbol := bare_symbol(value):
            symbol.slot = slot if symbol.slot is None else symbol.slot
            symbol.type = symbol.type or declared
        self._state[slot + SLOT] = value

    def _is_step(self, value: Value) -> bool:
        """Whether it is what the slot held, with something added."""
        terms = (self._replaced or ZERO).terms
        return len(terms) > 0 and all(value.coefficient_of(symbol) == factor for symbol, factor in terms)

    def _update(self, slot: int, mnemonic: str, operand: Operand) -> None:
        """`add` or `sub` on a slot, which `_store` has just emptied."""
        if self._replaced and (other := self._operand(operand, None)):
            self._state[slot + SLOT] = add(self._replaced, other, 1 if mnemonic == "add" else -1)

    def _return_from_call(self, target: Operand, first_argument: Value | None) -> None:
        if callees.returns_twice(self._names[self._pc]):
            self._state.clear()
        entry = target if isinstance(target, int) else 0
        if entry and first_argument and self._accessor_at and (accessor := self._accessor_at(entry)):
            indexes = tuple([(Symbol("number"), stride) for stride in accessor.strides])
            self._state[RAX] = add(first_argument, Value(accessor.offset, indexes))
        else:
            self._state[RAX] = Symbol("call", self._pc, RAX, self._next, entry).value

    def _change_stack(self, instruction: Instruction) -> None:
        source = instruction.operation.operands[-1]
        if (
            instruction.operation.mnemonic in ("sub", "mov")
            and isinstance(source, Register)
            and source.number < RIP
        ):
            self.stack_changes.append(instruction)
            if instruction.operation.mnemonic == "mov":
                self._state[source.number] = Symbol("argument", self._pc, source.number).value
