"""Says where a function got the pointer that it uses or passes on. Asked only about suspects."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from emusan._loader.types import Type
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS

from .data_flow import DataFlow
from .interpreter import Event
from .members import Complete, element_of, is_array, member_at
from .roots import Derivation
from .values import FIXED_PLACES, Value, add


class PointerSource(NamedTuple):
    # "struct": it is a struct's address plus an offset. "cursor": a loop has moved it from who knows where.
    kind: Literal["struct", "parameter", "cursor", "unknown"]
    register: int = 0  # in which the parameter came
    array_sizes: tuple[int, ...] = ()  # of the member arrays that the offset lies in


def source_of(flow: DataFlow, event: Event, register: int | None) -> PointerSource:
    """Of the pointer in the register, or else of the address that the instruction accesses."""
    value = event.address if register is None else event.state.get(register)
    pointer = flow.roots.derive(value) if value else None
    if not pointer or not pointer.root:
        return PointerSource("unknown")
    while not (holder := _struct_and_offset(flow, pointer, event)):
        # Unoptimised code makes a new root of what it assigns to a `char *`.
        assigned = pointer.root.inputs[0] if pointer.root and pointer.root.kind == "variable" else None
        earlier = (
            flow.roots.derive(add(assigned, Value(pointer.constant, pointer.indexes))) if assigned else None
        )
        if not earlier or not earlier.root:
            break
        pointer = earlier
    if holder:
        return PointerSource("struct", array_sizes=tuple(_arrays_at(*holder, flow.context.complete)))
    root = pointer.root
    assert root
    if root.kind == "argument" and root.pc == flow.entry:
        return PointerSource("parameter", root.register)
    is_moved = root.kind in ("merge", "unknown") or any(each.kind == "offset" for each, _ in pointer.indexes)
    return PointerSource("cursor" if is_moved else "unknown")


def _arrays_at(declared: Type, offset: int, complete: Complete) -> Iterator[int]:
    """The size of each array that holds the offset, or 0 for one that ends a struct and so may be longer."""
    declared = complete(declared)
    if is_array(declared) and declared.target:
        yield declared.size or 0
        yield from _arrays_at(declared.target, offset % (complete(declared.target).size or 1), complete)
    elif declared.kind == "union":
        for each in declared.members:
            yield from _arrays_at(each.type, offset, complete)
    elif declared.kind == "struct" and (found := member_at(declared, offset, complete)):
        member, is_last = found
        yield from [0] if is_last and is_array(member.type) else []
        yield from _arrays_at(member.type, offset - (member.offset or 0), complete)


def _struct_and_offset(flow: DataFlow, pointer: Derivation, event: Event) -> tuple[Type, int] | None:
    for declared, offset in _declarations(flow, pointer, event):
        struct = flow.context.complete(element_of(declared)) if declared else None
        if struct and struct.members and struct.size:
            return struct, offset % struct.size
    return None


def _declarations(flow: DataFlow, pointer: Derivation, event: Event) -> Iterator[tuple[Type | None, int]]:
    """What variables say that the pointer points into, and at which offset."""
    roots, root, pc = flow.roots, pointer.root, event.instruction.address
    assert root
    if root.kind in FIXED_PLACES:
        if variable := roots.variable_at(root, root.place + pointer.constant, pc):
            yield variable.type, root.place + pointer.constant - variable.start
        return
    yield roots.pointee(root), pointer.constant
    for each in roots.named_at_birth(root):
        yield each.type.target, pointer.constant
    for each in flow.variables.at(pc):
        held = roots.derive(event.state[each.register]) if each.register in event.state else None
        if held and held.root is root and not held.indexes and held.constant <= pointer.constant:
            yield each.type.target, pointer.constant - held.constant


def constant_arguments(flow: DataFlow, call: Event) -> list[int]:
    values = (flow.roots.simplified(call.state[each]) for each in ARGUMENT_REGISTERS if each in call.state)
    return [each.constant for each in values if not each.terms]
