"""Finds the unnamed objects that unoptimised C++ makes and destroys by calls."""

import re
from typing import Final

from emusan._loader.locations import Range
from emusan._shadow_runtime.protocol import RDI

from .blocks import Block
from .data_flow import DataFlow
from .values import bare_symbol

_DESTRUCTOR: Final = re.compile(r"_ZN.*D[12]Ev")


def temporaries(flow: DataFlow) -> list[tuple[int, int, list[Range]]]:
    """The offset and size of each, and the code in which it has been destroyed, or not yet made."""
    function = flow.context.function
    if function.is_optimized or not function.is_cxx:
        return []
    made: set[int] = set()
    destroyed: dict[int, set[int]] = {}
    for event in flow.interpreter.events:
        name = flow.call_names.get(event.instruction.address)
        this = bare_symbol(event.state.get(RDI)) if name is not None else None
        if this and this.kind == "frame" and not flow.frame.group_at(this.place):
            if _DESTRUCTOR.fullmatch(name or ""):
                destroyed.setdefault(this.place, set()).add(event.instruction.address)
            else:
                made.add(this.place)
    if made.isdisjoint(destroyed):
        return []
    starts = {at for _, at in flow.places_named} | {each.offset for each in flow.frame.locals}
    found = []
    for offset in sorted(made & destroyed.keys()):
        if end := min((each for each in starts if each > offset), default=None):
            uses = {pc for pc, at in flow.places_named if at == offset}
            found.append((offset, end - offset, _dead_ranges(flow, uses, destroyed[offset])))
    return found


def _dead_ranges(flow: DataFlow, uses: set[int], destructions: set[int]) -> list[Range]:
    """Where every path has passed a destructor since it last named the place."""
    alive = {each for each in flow.blocks if each.is_entered_from_outside and each.address != flow.entry}
    dead: dict[Block, list[Range]] = {}
    pending = flow.blocks[::-1]
    while pending:
        block = pending.pop()
        is_alive, start, dead[block] = block in alive, block.address, []
        for instruction in block.instructions:
            pc = instruction.address
            if pc in uses and not is_alive:
                is_alive = True
                dead[block].append((start, pc))
            elif pc in destructions:
                is_alive, start = False, instruction.end
        if is_alive:
            pending += [each for each in block.successors if each not in alive]
            alive.update(block.successors)
        elif block.instructions:
            dead[block].append((start, block.instructions[-1].end))
    return [each for ranges in dead.values() for each in ranges if each[0] < each[1]]
