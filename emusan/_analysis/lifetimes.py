"""When a place in the frame holds what: after a variable's block, and where variables share it.

DWARF's scopes say so only roughly, so the code's own uses of the place are the evidence.
"""

from collections.abc import Iterator

from emusan._loader.locations import Range
from emusan._loader.variables import Variable
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS

from .blocks import Block, is_reached_avoiding, reachable_from
from .data_flow import DataFlow
from .frame import Local
from .instructions import CALL, Operation
from .interpreter import Event
from .operands import Memory, Operand, Register
from .ranges import covers
from .values import Symbol, Value

_RETURNED_IN_PLACE = ("struct", "union", "other")


def _uses(flow: DataFlow, low: int, high: int) -> list[int]:
    return list(dict.fromkeys(pc for pc, at in flow.places_named if low <= at < high))


def _uses_and_blocks(flow: DataFlow, extent: Range) -> list[tuple[int, Block | None]]:
    known, function = flow.known_uses, flow.context.function
    if extent not in known:
        uses = _uses(flow, *extent)
        # An optimiser takes the address once, for a variable and for a later temporary in its place.
        if function.is_optimized and function.is_cxx:
            uses += list(_uses_of_copies(flow, uses))
        known[extent] = [(use, _block_at(flow, use)) for use in set(uses)]
    return known[extent]


def _reads(operation: Operation, holder: Operand) -> bool:
    sources = operation.operands[1:] if operation.mnemonic in ("mov", "lea", "pop") else operation.operands
    addressing = [
        number for each in operation.operands if isinstance(each, Memory) for number in each.registers
    ]
    return holder in sources or (isinstance(holder, Register) and holder.number in addressing)


def _overwrites(operation: Operation, holder: Operand) -> bool:
    if isinstance(holder, Register):
        return holder.number in operation.written
    return operation.stores and operation.memory == holder


def _uses_of_copies(flow: DataFlow, uses: list[int]) -> Iterator[int]:
    """Where the addresses that these instructions take are used again, from a register or a spill slot."""
    starts = set(uses)
    pending: list[tuple[Block, int, Operand]] = [
        (block, position + 1, each.operation.operands[0])
        for block in flow.blocks
        for position, each in enumerate(block.instructions)
        if each.address in starts and each.operation.mnemonic in ("lea", "mov") and not each.operation.memory
    ]
    seen = set(pending)
    while pending:
        block, first, holder = pending.pop()
        onward = []
        for position, instruction in enumerate(block.instructions[first:], first):
            operation = instruction.operation
            if _reads(operation, holder):
                yield instruction.address
                if operation.mnemonic == "mov" and operation.operands[1] == holder:
                    onward.append((block, position + 1, operation.operands[0]))
            if _overwrites(operation, holder):
                break
        else:
            onward += [(each, 0, holder) for each in block.successors]
        pending += [each for each in onward if each not in seen]
        seen.update(onward)


def _extent(group: list[Local]) -> Range:
    return min(each.offset for each in group), max(each.offset + each.size for each in group)


def _block_at(flow: DataFlow, pc: int) -> Block | None:
    holding = (
        each for each in flow.blocks if each.instructions and each.address <= pc < each.instructions[-1].end
    )
    return next(holding, None)


def _touches(block: Block, scope: list[Range]) -> bool:
    return any(covers(scope, each.address) for each in block.instructions)


def _frame_places(value: Value | None, seen: set[Symbol]) -> Iterator[int]:
    """Those that the value may be, whichever way the code came."""
    for symbol, _ in value.terms if value else ():
        if symbol.kind == "frame":
            yield symbol.place
        elif symbol.kind == "merge" and symbol not in seen:
            seen.add(symbol)
            for each in symbol.inputs:
                yield from _frame_places(each, seen)


def has_ended(flow: DataFlow, group: list[Local], pc: int) -> bool:
    """Whether nothing can be alive at `pc` in the place of these variables, none of which is in scope."""
    block, event = _block_at(flow, pc), flow.event_at(pc)
    entry = _block_at(flow, flow.entry)
    if not block or not entry or (block is not entry and block not in reachable_from([entry])):
        return False  # what runs after an exception belongs to no block
    scope = [each for local in group for each in local.variable.scope]
    before = reachable_from([block], is_backward=True)
    # A use outside their blocks is a temporary's, or shows that the blocks are not drawn exactly.
    function = flow.context.function
    for use, holder in _uses_and_blocks(flow, _extent(group)):
        if not covers(scope, use) and (holder in before or (holder is block and use <= pc)):
            return False
    call = event if event and event.instruction.operation.flow == CALL else None
    is_given = call and _is_given_ended_variable(
        flow, [call.state.get(each) for each in ARGUMENT_REGISTERS], pc
    )
    # Clang puts the destructors of a block's variables just outside it, and they may use each other.
    if is_given and (function.is_cxx or function.is_gcc):
        return False
    if not function.is_optimized:
        return True
    # An optimiser moves accesses across blocks, and may keep one copy of a call that ends two branches.
    lines = flow.context.debug.line_numbers_at(function, pc)
    if not call or not all(lines):
        return False
    # Clang gives such a call no line, unless both branches are on one.
    is_later = all(each.variable.inline_depth == 0 and lines[0] > each.variable.line for each in group)
    return (is_later and not function.is_gcc) or not _is_reached_around(block, scope, pc)


def _is_given_ended_variable(flow: DataFlow, arguments: list[Value | None], pc: int) -> bool:
    groups = (flow.frame.group_at(place) for each in arguments for place in _frame_places(each, set()))
    return any(group and not any(covers(each.variable.scope, pc) for each in group) for group in groups)


def _is_reached_around(goal: Block, scope: list[Range], pc: int) -> bool:
    """Whether a path from the function's entry gets to `pc` without entering the scope."""
    if any(covers(scope, each.address) for each in goal.instructions if each.address < pc):
        return False
    return is_reached_avoiding(goal, lambda block: _touches(block, scope))


def has_place_to_itself(flow: DataFlow, group: list[Local], pc: int) -> bool:
    """Whether the call at `pc` serves only the one of these variables that is in scope there."""
    block, event = _block_at(flow, pc), flow.event_at(pc)
    own = [each for local in group if covers(local.variable.scope, pc) for each in local.variable.scope]
    rivals = [
        each for local in group if not covers(local.variable.scope, pc) for each in local.variable.scope
    ]
    lines = flow.context.debug.line_numbers_at(flow.context.function, pc)
    if not block or not event or event.instruction.operation.flow != CALL or not all(lines):
        return False
    # `if (c) { char a[4]; f(a); } else { char b[9]; f(b); }` may have one call, which the first jumps to.
    seen, pending = {block}, [block]
    while pending:
        earlier = pending.pop().predecessors
        inside = [each for each in earlier if _touches(each, own)]
        if inside and any(_touches(each, rivals) for each in earlier if each not in inside):
            return False
        pending += set(inside) - seen
        seen.update(inside)
    return True


def is_filled_by_declaration(flow: DataFlow, variable: Variable, pc: int) -> bool:
    """If so, it has its place from then on, and no temporary can be there during the call at `pc`."""
    event, function = flow.event_at(pc), flow.context.function
    local = next((each for each in flow.frame.locals if each.variable is variable), None)
    if not local or not event or event.instruction.operation.flow != CALL:
        return False
    uses = (use for use in _uses(flow, *_extent([local])) if covers(variable.scope, use))
    depth = variable.inline_depth
    fillers = [
        (use, use + 1)
        for use in uses
        if flow.context.debug.line_numbers_at(function, use)[depth : depth + 1] == [variable.line]
    ]
    # The line of an optimised call may be any, so only the way there shows that it comes later.
    block = _block_at(flow, pc)
    return block is not None and bool(fillers) and not _is_reached_around(block, fillers, pc)


def is_passed_by_name(flow: DataFlow, group: list[Local], pc: int) -> bool:
    """Whether unoptimised code gives the place to the call at `pc`, and has not just made anything there.

    A temporary has no name, so the one use of its address comes straight after whatever makes it.
    """
    call, (low, high) = flow.event_at(pc), _extent(group)
    if flow.context.function.is_optimized or not call:
        return False
    readers = [_plain_call_taking(flow, use, low, high) for use in _uses(flow, low, high) if use < pc]
    earlier = [each for each in readers if each is not call]
    return bool(readers) and readers[-1] is call and (not earlier or earlier[-1] is not None)


def _plain_call_taking(flow: DataFlow, use: int, low: int, high: int) -> Event | None:
    """The call that the instruction takes the place's address for, unless that may make an object there."""
    onward = (each for each in flow.code if each.address >= use and each.operation.mnemonic != "push")
    stop = next((each for each in onward if each.operation.flow or each.operation.stores), None)
    call = flow.event_at(stop.address) if stop and stop.operation.flow == CALL else None
    target = call.instruction.operation.operands[0] if call else None
    callee = flow.context.debug.function_at(target) if isinstance(target, int) else None
    if (
        not call
        or not callee
        or callee.constructs
        or callee.destroys
        or callee.result.kind in _RETURNED_IN_PLACE
    ):
        return None
    places = (place for each in ARGUMENT_REGISTERS for place in _frame_places(call.state.get(each), set()))
    return call if any(low <= place < high for place in places) else None
