"""The sites that tell where alloca and variable-length arrays lie."""

import itertools
from collections.abc import Iterable, Iterator

from emusan._shadow_runtime.protocol import EXTEND_STACK, NOTE_ALLOCA_SIZE, RAX, RSP

from .instructions import CALL, ONWARD, Instruction, Operation
from .operands import STACK_POINTER, Memory, Register
from .sites import Site

PROBE_INTERVAL = 4096
_ALIGNMENT = 16
_FARTHEST_ROUNDING = 24  # instructions


def _argument_room(code: list[Instruction], first_change: int) -> int:
    """gcc may keep room for outgoing arguments at the stack pointer, and then each array lies above that."""
    rooms = []
    for this, following in itertools.pairwise(each.operation for each in code if each.address > first_change):
        source, mask = this.operands[-1:], following.operands[-1:]
        if this.mnemonic == "lea" and isinstance(source[0], Memory) and source[0].base == RSP:
            # An odd displacement has the rounding up to an alignment folded in.
            rounding = (
                ~mask[0] if following.mnemonic == "and" and isinstance(mask[0], int) else _ALIGNMENT - 1
            )
            rooms.append(max(source[0].displacement - source[0].displacement % 2 * abs(rounding), 0))
    return min(rooms, default=0)


def _is_dynamic_probe(step: Instruction, following: Instruction) -> bool:
    """A prologue's probes, which make the fixed frame, are each followed by a touch of the new top."""
    touched = following.operation.memory
    is_fixed = touched and touched.base == RSP and not touched.displacement
    return step.operation.pattern == ("sub", (STACK_POINTER, PROBE_INTERVAL)) and not is_fixed


def _rounded_register(first: Operation, following: list[Operation]) -> int | None:
    """The register that these instructions round down to a multiple of 16."""
    match first.pattern, [each.pattern for each in following]:
        case ("and", (Register(number, _), -16)), _:
            return number
        case ("shr", (Register(number, _), 4)), [("shl", (_, 4)), *_]:
            return number
        case ("div", _), [("imul", (_, _, 16)), *_]:
            return RAX
    return None


def _roundings(code: list[Instruction], positions: Iterable[int]) -> Iterator[tuple[int, int]]:
    for at in positions:
        register = _rounded_register(code[at].operation, [each.operation for each in code[at + 1 : at + 2]])
        if register is not None:
            yield code[at].address, register


def _pads_for_alignment(following: list[Instruction]) -> bool:
    """Whether 15 is added to the new stack pointer, before that changes again."""
    copies = set()
    for instruction in itertools.takewhile(lambda each: each.operation.flow in (ONWARD, CALL), following):
        match instruction.operation.pattern:
            case "sub", (Register(number, _), Register()) if number == RSP:
                break
            case "lea", (Register(number, _), Memory(base=base, displacement=displacement)) if base == RSP:
                if displacement % _ALIGNMENT == _ALIGNMENT - 1:
                    return True
                copies.add(number)
            case "mov", (Register(number, _), Register(source, _)) if source == RSP:
                copies.add(number)
            case "add", (Register(number, 8), amount) if number in copies and amount == _ALIGNMENT - 1:
                return True
    return False


def _size_site(
    code: list[Instruction], changes: list[Instruction], change: Instruction, is_gcc: bool
) -> Site | None:
    """Sees the size that was asked for, just before it is rounded."""
    position = code.index(change)
    nearby = range(position - 1, max(position - _FARTHEST_ROUNDING, 0), -1)
    roundings = list(_roundings(code, itertools.takewhile(lambda at: code[at] not in changes, nearby)))
    # The sizes of two arrays may be worked out side by side.
    if not roundings or (len(roundings) > 1 and change.operation.operands[1] != Register(roundings[0][1], 8)):
        return None
    before = roundings[0]
    # For alloca, gcc adds 8 bytes more and then aligns the address. It does neither for an array.
    is_padded = is_gcc and _pads_for_alignment(code[position + 1 : position + _FARTHEST_ROUNDING])
    site = Site(before[0], NOTE_ALLOCA_SIZE, base=before[1])
    site.low = _ALIGNMENT - 1 + 8 * is_padded
    return site


def stack_sites(code: list[Instruction], changes: list[Instruction], is_gcc: bool) -> list[Site]:
    """`changes` lower the stack pointer by a register, or set it to one."""
    lowerings = [each.address for each in changes if each.operation.mnemonic == "sub"]
    room = _argument_room(code, min(lowerings)) if is_gcc and lowerings else 0
    sites = [
        Site(each.address, EXTEND_STACK)
        for each, following in itertools.pairwise(code)
        if _is_dynamic_probe(each, following)
    ]
    for probe in sites:
        probe.displacement = -PROBE_INTERVAL
    for change in changes:
        source = change.operation.operands[1]
        assert isinstance(source, Register)
        site = Site(change.address, EXTEND_STACK, base=source.number)
        site.low = room
        if change.operation.mnemonic == "sub":
            site.base, site.index_register = RSP, source.number
        sites.append(site)
    return sites + [each for change in changes if (each := _size_site(code, changes, change, is_gcc))]
