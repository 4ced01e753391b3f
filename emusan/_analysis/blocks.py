"""A function's basic blocks and the edges between them.

A missing edge would make the analysis believe what is false, so edges are added whenever in doubt.
"""

import itertools
from collections.abc import Container, Iterator

from emusan._shadow_runtime.protocol import NO_REGISTER

from . import callees
from .context import FunctionContext
from .instructions import BRANCH, CALL, JUMP, RIP, STOP, Instruction, Memory

_LONGEST_TABLE = 4096
_INSTRUCTIONS_BEFORE_SWITCH = 5


class Block:
    __slots__ = ("address", "instructions", "is_entered_from_outside", "predecessors", "successors")

    def __init__(self, address: int, instructions: list[Instruction]) -> None:
        self.address, self.instructions = address, instructions
        self.predecessors: list[Block] = []
        self.successors: list[Block] = []
        self.is_entered_from_outside = False

    def lead_to(self, other: "Block") -> None:
        if other not in self.successors:
            self.successors.append(other)
            other.predecessors.append(self)


def _addresses_in(context: FunctionContext, instruction: Instruction) -> Iterator[int]:
    for operand in instruction.operation.operands:
        if isinstance(operand, Memory):
            if operand.base == RIP:
                yield instruction.end + operand.displacement
            elif context.is_absolute_address(operand.displacement):
                yield operand.displacement
        elif (
            isinstance(operand, int)
            and instruction.operation.mnemonic == "mov"
            and context.is_absolute_address(operand)
        ):
            yield operand


def table_targets(context: FunctionContext, table: int, starts: Container[int]) -> set[int]:
    """Reads the data as a table of offsets and as one of addresses, for as long as each makes sense."""
    section = context.image.section_at(table)
    data = context.image.view_from(table)[: section and section.address + section.size - table][
        : 8 * _LONGEST_TABLE
    ]
    data = data[: len(data) & ~7] if len(data) >= 8 else memoryview(bytes(data).ljust(8, b"\0"))
    offsets = (table + offset for offset in data.cast("i"))
    relocated = context.symbols.relocated_pointers if context.image.is_position_independent else {}
    addresses = (
        address or relocated.get(table + 8 * index, 0) for index, address in enumerate(data.cast("Q"))
    )
    targets: set[int] = set()
    for entries in offsets, addresses:
        # A case that cannot happen may point at the function's end, and a table of labels may have gaps.
        misses = 0
        for entry in entries:
            if entry in starts:
                targets.add(entry)
            misses = 0 if entry in starts else misses + 1
            if misses > (64 if targets else 4):
                break
    return targets


def _indirect_targets(
    context: FunctionContext, code: list[Instruction], jumps: list[int]
) -> tuple[dict[int, set[int]], set[int]]:
    """The targets of each jump whose table is named just before it, and the targets of the other jumps."""
    starts = {each.address for each in code}
    named = {
        address
        for each in code
        if not each.operation.flow or each.operation.memory
        for address in _addresses_in(context, each)
    }
    tables = {
        address: {address} if address in starts else table_targets(context, address, starts)
        for address in named
    }
    known = {}
    for position in jumps:
        nearby = [code[position]]
        while (
            len(nearby) < _INSTRUCTIONS_BEFORE_SWITCH
            and position - len(nearby) >= 0
            and not code[position - len(nearby)].operation.flow
        ):
            nearby.append(code[position - len(nearby)])
        own = {
            address
            for each in nearby
            for address in _addresses_in(context, each)
            if len(tables.get(address, ())) > 1
        }
        if len(own) == 1:
            known[position] = tables[own.pop()]
    return known, set().union(*tables.values()) if len(known) < len(jumps) else set()


def call_name(context: FunctionContext, instruction: Instruction) -> str:
    target = instruction.operation.operands[0]
    if isinstance(target, int):
        return callees.callee_name(context.image, context.symbols, target)
    is_through_got = (
        isinstance(target, Memory) and target.base == RIP and target.index_register == NO_REGISTER
    )
    return (
        callees.slot_name(context.symbols, instruction.end + target.displacement)
        if isinstance(target, Memory) and is_through_got
        else ""
    )


def find_blocks(context: FunctionContext, code: list[Instruction], names: dict[int, str]) -> list[Block]:
    """In reverse postorder. `names` has what each call calls, by its address."""
    ranges = context.function.ranges
    entries = {ranges[0][0], *(pad for low, _ in ranges for pad in context.unwind.landing_pads(low))}
    jumps = [
        position
        for position, each in enumerate(code)
        if each.operation.flow == JUMP and not isinstance(each.operation.operands[0], int)
    ]
    tables, any_label = _indirect_targets(context, code, jumps) if jumps else ({}, set())
    leaders = entries.union(any_label, *tables.values(), (low for low, _ in ranges))
    ends = set()
    for address, end, operation in code:
        if operation.flow in (JUMP, BRANCH) and isinstance(operation.operands[0], int):
            leaders.add(operation.operands[0])
        if operation.flow in (JUMP, STOP) or (
            operation.flow == CALL and callees.never_returns(names[address])
        ):
            ends.add(address)
        if operation.flow == BRANCH or address in ends:
            leaders.add(end)

    cuts = [position for position, each in enumerate(code) if each.address in leaders] + [len(code)]
    blocks = {
        code[start].address: Block(code[start].address, code[start:end])
        for start, end in itertools.pairwise(cuts)
    }
    # Jumps with no known table all go by way of one empty block, which spares a square number of edges.
    hub = Block(0, [])
    for label in sorted(any_label):
        hub.lead_to(blocks[label])
    for block, after in zip(blocks.values(), cuts[1:], strict=True):
        address, end, operation = block.instructions[-1]
        targets = [] if address in ends else [end]
        if operation.flow in (JUMP, BRANCH):
            if isinstance(operation.operands[0], int):
                targets.append(operation.operands[0])
            elif after - 1 in tables:
                targets += sorted(tables[after - 1])
            else:
                block.lead_to(hub)
        for target in targets:
            if target in blocks:
                block.lead_to(blocks[target])
        block.is_entered_from_outside = block.address in entries
    return _in_order([blocks[ranges[0][0]], *blocks.values()])


def _in_order(blocks: list[Block]) -> list[Block]:
    seen: set[Block] = set()
    order: list[Block] = []
    for root in sorted(blocks, key=lambda block: not block.is_entered_from_outside):
        # The padding before a label is never run, and would hide all that is known at the label.
        is_padding = not root.is_entered_from_outside and all(
            each.operation.mnemonic in ("nop", "xchg", "int3") for each in root.instructions
        )
        if root in seen or (is_padding and not root.predecessors):
            continue
        root.is_entered_from_outside = True
        seen.add(root)
        path = [(root, iter(root.successors))]
        while path:
            following = next((each for each in path[-1][1] if each not in seen), None)
            if following:
                seen.add(following)
                path.append((following, iter(following.successors)))
            else:
                order.append(path.pop()[0])
    for block in order:
        block.predecessors = [each for each in block.predecessors if each in seen]
    return order[::-1]


def unlink(blocks: list[Block]) -> None:
    """Lets them be freed at once, which is far quicker than the garbage collector's search."""
    for block in blocks:
        block.predecessors.clear()
        block.successors.clear()


def reachable_from(starts: list[Block], is_backward: bool = False) -> set[Block]:
    """By at least one edge."""
    reached: set[Block] = set()
    pending = list(starts)
    while pending:
        block = pending.pop()
        fresh = set(block.predecessors if is_backward else block.successors) - reached
        reached |= fresh
        pending += fresh
    return reached
