"""Recognises hashes, checksums and swaps: loops that take words, but whose length is counted in bytes.

`for (i = 0; i < count; i++) sum += values[i];` knows what its elements are. These do not:

    for (; length >= 4; length -= 4) mix(*words++);
    for (i = 0; i < length / 4; i++) mix(words[i]);
    for (end = (char *)words + length; words < end;) mix(*words++);
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS
from emusan._shadow_runtime.protocol import NO_REGISTER, RAX, RBP, RSP

from .blocks import Block, reachable_from
from .data_flow import DataFlow
from .instructions import Operation
from .operands import Memory, Operand, Register

# A register's number, or a frame slot's base and displacement.
_Place = int | tuple[int, int]
# By place, the multiple of an integer parameter that it holds, give or take a constant.
_Lengths = dict[_Place, Fraction]
_MOVES = ("mov", "movsxd", "movzx", "movsx", "cmov")
_MOST_WORDS_A_ROUND = 32


def counts_bytes(flow: DataFlow, word_size: int) -> bool:
    loops = loops_in(flow.blocks)
    steps = [list(_steps(loop)) for loop in loops]
    sizes = range(word_size, _MOST_WORDS_A_ROUND * word_size + 1, word_size)
    if any(_moves_by_what_it_counts(each, sizes) for each in steps):
        return True
    strides = {place for each in steps for place, step in each if step in sizes}
    return bool(loops) and _LengthUses(flow, word_size, strides).are_in_bytes


def loops_in(blocks: list[Block]) -> list[set[Block]]:
    """The outermost ones."""
    loops: list[set[Block]] = []
    order = {block: index for index, block in enumerate(blocks)}
    for head in blocks:
        is_head = any(order[each] >= order[head] for each in head.predecessors)
        if is_head and not any(head in loop for loop in loops):
            loops.append(reachable_from([head]) & reachable_from([head], is_backward=True))
    return loops


def _place(operand: Operand) -> _Place | None:
    if isinstance(operand, Register):
        return operand.number if operand.number != NO_REGISTER else None
    is_slot = isinstance(operand, Memory) and operand.registers in ((RBP, NO_REGISTER), (RSP, NO_REGISTER))
    return (operand.base, operand.displacement) if isinstance(operand, Memory) and is_slot else None


def _steps(loop: Iterable[Block]) -> Iterator[tuple[_Place | None, int]]:
    """Each addition of a constant."""
    for block in loop:
        for instruction in block.instructions:
            match instruction.operation.pattern:
                case "add" | "sub" as mnemonic, (target, int(step)) if _place(target) != RSP:
                    yield _place(target), step if mnemonic == "add" else -step
                case "lea", (target, Memory(index_register=index) as source) if index == NO_REGISTER:
                    if source.base != RSP:
                        yield _place(target), source.displacement


def _moves_by_what_it_counts(steps: list[tuple[_Place | None, int]], sizes: range) -> bool:
    amounts = {step for _, step in steps}
    return any(step in sizes and -step in amounts for step in amounts)


def _divisor(block: Block, index: int) -> int:
    """Unoptimised clang keeps the division in `length / 4`, by a register. 0 if that holds no constant."""
    divisor = _place(block.instructions[index].operation.operands[-1])
    for instruction in reversed(block.instructions[:index]):
        match instruction.operation.pattern:
            case "mov", (target, int(value)) if _place(target) == divisor:
                return value if value & (value - 1) == 0 else 0
        if divisor in instruction.operation.written:
            break
    return 0


class _LengthUses:
    """Follows the integer parameters through the function once, and notes how they are scaled."""

    def __init__(self, flow: DataFlow, word_size: int, strides: set[_Place | None]) -> None:
        self._word_size, self._strides = word_size, strides
        self._is_taken_as_bytes = self._is_multiplied = False
        states: dict[Block, _Lengths] = {}
        for block in flow.blocks:
            lengths = _integer_parameters(flow) if block.address == flow.entry else {}
            for each in block.predecessors:
                lengths |= states.get(each, {})
            accessed = (each.operation.memory for each in block.instructions)
            self._indexes = {each.index_register for each in accessed if each and each.scale == word_size}
            for index, instruction in enumerate(block.instructions):
                if instruction.operation.mnemonic in ("div", "idiv") and lengths.get(RAX) == 1:
                    self._is_taken_as_bytes |= _divisor(block, index) >= word_size
                self._step(instruction.operation, lengths)
            states[block] = lengths

    @property
    def are_in_bytes(self) -> bool:
        # A vectorised loop divides its count of elements too, but then multiplies it by their size,
        # or compares it with an index that is so multiplied.
        return self._is_taken_as_bytes and not self._is_multiplied

    def _step(self, operation: Operation, lengths: _Lengths) -> None:
        mnemonic, operands = operation.pattern
        places = [_place(each) for each in operands]
        held = [lengths.get(each) if each is not None else None for each in places]
        result = self._result(mnemonic, operands, held, lengths) if len(operands) == 2 else None
        if mnemonic == "cmp" and 1 in held and any(each in self._strides for each in places):
            self._is_taken_as_bytes |= not isinstance(operands[1], int) and None in held
        if mnemonic == "cmp" and 1 in held:
            self._is_multiplied |= not self._indexes.isdisjoint(places)
        for place in (*operation.written, *places[: operation.stores]):
            if place is not None and mnemonic != "cdqe":
                lengths.pop(place, None)
        if result and places[0] is not None and (operation.written or operation.stores):
            lengths[places[0]] = result
            self._is_multiplied |= result > 1

    def _result(
        self, mnemonic: str, operands: tuple[Operand, ...], held: list[Fraction | None], lengths: _Lengths
    ) -> Fraction | None:
        target, source = held
        last = operands[1]
        if mnemonic.startswith(_MOVES):
            return source
        if mnemonic == "lea" and isinstance(last, Memory):
            base, index = lengths.get(last.base), lengths.get(last.index_register)
            is_end_pointer = last.index_register != NO_REGISTER and last.base != NO_REGISTER
            self._is_taken_as_bytes |= is_end_pointer and last.scale == 1 and {base, index} == {1, None}
            return Fraction((base or 0) + (index or 0) * last.scale) or None
        if target and isinstance(last, int):
            if mnemonic in ("shr", "sar"):
                self._is_taken_as_bytes |= 1 << last % 64 >= self._word_size
                return target / (1 << last % 64)
            return target * (1 << last % 64) if mnemonic in ("shl", "sal") else target
        if mnemonic == "add" and isinstance(last, Register | Memory) and last.size == 8:
            self._is_taken_as_bytes |= {target, source} == {1, None}
        return (target or source) if mnemonic in ("add", "sub") else None


def _integer_parameters(flow: DataFlow) -> _Lengths:
    parameters = flow.context.function.parameters
    in_registers = [each for each in parameters if each.type.kind in ("integer", "pointer", "enum", "bool")]
    lengths: _Lengths = {
        register: Fraction(1)
        for register, each in zip(ARGUMENT_REGISTERS, in_registers, strict=False)
        if each.type.kind == "integer"
    }
    return lengths
