"""A function's basic blocks and the edges between them.

A missing edge would make the analysis believe what is false, so edges are added whenever in doubt.
"""

from collections.abc import Callable, Container
from typing import Final, final

from emusan._shadow_runtime.protocol import NO_REGISTER, RIP

from . import callees
from .context import FunctionContext
from .instructions import BRANCH, CALL, JUMP, Instruction
from .operands import Memory

_LONGEST_TABLE: Final = 4096
_LONGEST_GAP: Final = 64
_INSTRUCTIONS_BEFORE_SWITCH: Final = 5


@final
class Block:
    def __init__(self, address: int, instructions: list[Instruction]) -> None:
        self.address, self.instructions = address, instructions
        self.predecessors: list[Block] = []
        self.successors: list[Block] = []
        self.is_entered_from_outside = False
        self.visits = 0  # by the walk that puts blocks in order: one on arriving, and one for each successor

    def lead_to(self, other: "Block") -> None:
        if other not in self.successors:
            self.successors.append(other)
            other.predecessors.append(self)


def _addresses_in(context: FunctionContext, instruction: Instruction) -> list[int]:
    found = []
    for operand in instruction.operation.operands:
        if isinstance(operand, Memory):
            if operand.base == RIP:
                found.append(instruction.end + operand.displacement)
            elif context.is_absolute_address(operand.displacement):
                found.append(operand.displacement)
        elif (
            isinstance(operand, int)
            and instruction.operation.mnemonic == "mov"
            and context.is_absolute_address(operand)
        ):
            found.append(operand)
    return found


def table_targets(
    context: FunctionContext, table: int, starts: Container[int], most_strays: int = _LONGEST_GAP
) -> set[int]:
    """Reads the data as a table of offsets and as one of addresses, for as long as each makes sense.

    A gap in a table may hold `most_strays` different entries.
    """
    section = context.image.section_at(table)
    data = context.image.view_from(table)[: section and section.address + section.size - table][
        : 8 * _LONGEST_TABLE
    ]
    data = data[: len(data) & ~7] if len(data) >= 8 else memoryview(bytes(data).ljust(8, b"\0"))
    relocated = context.symbols.relocated_pointers if context.image.is_position_independent else {}
    targets: set[int] = set()
    for words in [data.cast("i"), data.cast("Q")]:
        # A case that cannot happen may point at the function's end, and a table of labels may have gaps.
        misses, are_offsets, strays = 0, words.itemsize == 4, set[int]()
        for index, word in enumerate(words):
            entry = table + word if are_offsets else word or relocated.get(table + 8 * index, 0)
            if entry in starts:
                targets.add(entry)
                misses = 0
                strays.clear()
                continue
            misses += 1
            strays.add(entry)
            if misses > (_LONGEST_GAP if targets else 4) or len(strays) > most_strays:
                break
    return targets


def _indirect_targets(
    context: FunctionContext, code: list[Instruction], starts: Container[int], jumps: list[int]
) -> tuple[dict[int, set[int]], set[int]]:
    """The targets of each jump whose table is named just before it, and the targets of the other jumps."""
    tables: dict[int, set[int]] = {}

    def targets_at(address: int) -> set[int]:
        if address not in tables:
            tables[address] = {address} if address in starts else table_targets(context, address, starts)
        return tables[address]

    def named_by(instructions: list[Instruction]) -> set[int]:
        return {
            address
            for each in instructions
            if not each.operation.flow or each.operation.memory
            for address in _addresses_in(context, each)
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
        own = [address for address in named_by(nearby) if len(targets_at(address)) > 1]
        if len(own) == 1:
            known[position] = tables[own[0]]
    return known, set().union(*map(targets_at, named_by(code))) if len(known) < len(jumps) else set()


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
    positions = {each.address: position for position, each in enumerate(code)}
    leaders, ends, jumps = entries | {low for low, _ in ranges}, set(), []
    for each in [each for each in code if each.operation.flow]:
        flow = each.operation.flow
        if flow in (JUMP, BRANCH):
            target = each.operation.operands[0]
            if isinstance(target, int):
                leaders.add(target)
            elif flow == JUMP:
                jumps.append(positions[each.address])
        if flow != CALL or callees.never_returns(names[each.address]):
            leaders.add(each.end)
            if flow != BRANCH:
                ends.add(each.address)
    tables, any_label = _indirect_targets(context, code, positions, jumps) if jumps else ({}, set())
    leaders.update(any_label, *tables.values())

    cuts = sorted([positions[each] for each in leaders if each in positions])
    blocks = {
        code[start].address: Block(code[start].address, code[start:end])
        for start, end in zip(cuts, [*cuts[1:], len(code)], strict=False)
    }
    # Jumps with no known table all go by way of one empty block, which spares a square number of edges.
    hub = Block(0, [])
    for label in sorted(any_label):
        hub.lead_to(blocks[label])
    for block in blocks.values():
        last = block.instructions[-1]
        if last.address not in ends and last.end in blocks:
            block.lead_to(blocks[last.end])
        if last.operation.flow in (JUMP, BRANCH):
            target = last.operation.operands[0]
            if isinstance(target, int):
                if target in blocks:
                    block.lead_to(blocks[target])
            elif positions[last.address] in tables:
                for label in sorted(tables[positions[last.address]]):
                    block.lead_to(blocks[label])
            else:
                block.lead_to(hub)
    outer = [block for block in blocks.values() if block.address in entries]
    for block in outer:
        block.is_entered_from_outside = True
    return _in_order([*outer, *blocks.values()])


def _in_order(blocks: list[Block]) -> list[Block]:
    order: list[Block] = []
    for root in blocks:
        if root.visits:
            continue
        # The padding before a label is never run, and would hide all that is known at the label.
        if not (root.is_entered_from_outside or root.predecessors) and all(
            each.operation.mnemonic in ("nop", "xchg", "int3") for each in root.instructions
        ):
            continue
        root.is_entered_from_outside, root.visits = True, 1
        path = [root]
        while path:
            block = path[-1]
            if block.visits > len(block.successors):
                order.append(path.pop())
                continue
            following = block.successors[block.visits - 1]
            block.visits += 1
            if not following.visits:
                following.visits = 1
                path.append(following)
    for padding in blocks:
        if not padding.visits:
            for following in padding.successors:
                following.predecessors.remove(padding)
    order.reverse()
    return order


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


def is_reached_avoiding(goal: Block, is_avoided: Callable[[Block], bool]) -> bool:
    """Whether a path from outside the function gets to the goal through none of those blocks."""
    seen, pending = {goal}, [goal]
    while pending:
        block = pending.pop()
        if block.is_entered_from_outside:
            return True
        fresh = [each for each in block.predecessors if each not in seen and not is_avoided(each)]
        seen.update(fresh)
        pending += fresh
    return False
