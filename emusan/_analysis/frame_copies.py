"""Finds the vector stores by which the address of a local may leave its frame.

A lambda that captures by reference is built in the frame, and then copied into a `std::function`.
"""

from typing import Final

from emusan._shadow_runtime.protocol import NOTE_COPY

from .data_flow import DataFlow
from .escapes import stored_register
from .interpreter import Event
from .sites import Site
from .values import Value

_VECTOR_MOVES: Final = {prefix + "mov" + how for prefix in ("", "v") for how in ("aps", "ups", "dqa", "dqu")}


def copy_sites(flow: DataFlow) -> list[Site]:
    stores = [each for each in flow.interpreter.events if each.address and each.instruction.operation.stores]
    copies = [
        each
        for each in stores
        if each.instruction.operation.mnemonic in _VECTOR_MOVES and not _is_in_frame(each.address)
    ]
    if not copies or not any(_keeps_frame_address(each) for each in stores):
        return []
    return [
        Site(each.instruction.address, NOTE_COPY, size=memory.size).addressed(each.instruction)
        for each in copies
        if (memory := each.instruction.operation.memory)
    ]


def _is_in_frame(value: Value | None) -> bool:
    return bool(value and any(symbol.kind == "frame" for symbol, _ in value.terms))


def _keeps_frame_address(store: Event) -> bool:
    register = stored_register(store)
    return register is not None and _is_in_frame(store.state.get(register)) and _is_in_frame(store.address)
