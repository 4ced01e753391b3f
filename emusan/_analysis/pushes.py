"""How far the stack pointer is below its resting place, in a function that has realigned its stack.

Any function that keeps a 32-byte vector in its frame does so. Its variables are at offsets from rsp, which
hold only while no arguments are pushed. The unwind rules count from rbp, so they do not say when that is.
"""

from collections.abc import Iterator
from typing import NamedTuple

from emusan._shadow_runtime.protocol import RSP

from .blocks import Block, call_name, find_blocks
from .context import FunctionContext
from .instructions import CALL, Instruction, Operation, decode
from .operands import STACK_POINTER, Memory
from .stack_changes import PROBE_INTERVAL


class _Depth(NamedTuple):
    pushed: int
    is_opening: bool = False  # the room for the variables is still to be made


def _realigns(operation: Operation) -> bool:
    return operation.mnemonic == "and" and operation.operands[0] == STACK_POINTER


def _uses_frame(operation: Operation) -> bool:
    is_addressed = any(isinstance(each, Memory) and each.base == RSP for each in operation.operands)
    return is_addressed or operation.flow == CALL


def _after(operation: Operation, depth: _Depth) -> _Depth | None:
    match operation.pattern:
        case "sub" | "add" as mnemonic, (target, int(amount)) if target == STACK_POINTER:
            amount *= 1 if mnemonic == "sub" else -1
            if depth.is_opening:
                return _Depth(depth.pushed, amount == PROBE_INTERVAL)
            return _Depth(depth.pushed + amount)
        case "push" | "pushfq", _:
            return depth if depth.is_opening else _Depth(depth.pushed + 8)
        case "pop" | "popfq", _:
            return _Depth(depth.pushed - 8)
    if operation.flow == CALL:
        return _Depth(depth.pushed)
    return None if RSP in operation.written else depth


def _depths(blocks: list[Block], entry: int, opening_depth: int) -> Iterator[tuple[Instruction, int]]:
    at_end: dict[Block, _Depth | None] = {}
    for block in blocks:
        known = [at_end[each] for each in block.predecessors if each in at_end]
        depth = known[0] if known else None if block.address == entry else _Depth(0)
        for instruction in block.instructions:
            if depth:
                yield instruction, depth.pushed
                depth = _after(instruction.operation, depth)
            if _realigns(instruction.operation):
                depth = _Depth(opening_depth, is_opening=True)
        at_end[block] = depth


def pushed_bytes(context: FunctionContext) -> dict[int, int]:
    """For each byte of the code that runs while the realigned frame stands, as it is before that runs."""
    ranges, code = context.function.ranges, list[Instruction]()
    for low, high in ranges:
        code += decode(context.image.read(low, high - low), low)
        if not code or code[-1].end != high:
            return {}
    if not any(_realigns(each.operation) for each in code):
        return {}
    names = {each.address: call_name(context, each) for each in code if each.operation.flow == CALL}
    blocks, entry = find_blocks(context, code, names), ranges[0][0]
    # Room for the first call's arguments may be made in one step with the frame. The frame is then later used
    # from above what seemed to be the resting place.
    uses = [pushed for each, pushed in _depths(blocks, entry, 0) if _uses_frame(each.operation)]
    opening_depth = -min([0, *uses])
    return {
        address: pushed
        for each, pushed in _depths(blocks, entry, opening_depth)
        for address in range(each.address, each.end)
    }
