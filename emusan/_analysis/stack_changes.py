"""The sites that tell where alloca and variable-length arrays lie."""

import itertools

from emusan._shadow_runtime.protocol import EXTEND_STACK, RSP, SitePlan

from .instructions import Instruction, Memory, Register

PROBE_INTERVAL = 4096
_ALIGNMENT = 16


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


def is_stack_probe(instruction: Instruction) -> bool:
    """It touches a word, which may be in no variable, and leaves it as it is."""
    return instruction.operation.mnemonic in ("or", "xor") and instruction.operation.operands[1] == 0


def _is_dynamic_probe(step: Instruction, following: Instruction) -> bool:
    """A prologue's probes, which make the fixed frame, are each followed by a touch of the new top."""
    touched = following.operation.memory
    is_fixed = touched and touched.base == RSP and not touched.displacement
    return step.operation[:2] == ("sub", (Register(RSP, 8), PROBE_INTERVAL)) and not is_fixed


def stack_sites(code: list[Instruction], changes: list[Instruction], is_gcc: bool) -> list[SitePlan]:
    """`changes` lower the stack pointer by a register, or set it to one."""
    lowerings = [each.address for each in changes if each.operation.mnemonic == "sub"]
    room = _argument_room(code, min(lowerings)) if is_gcc and lowerings else 0
    sites = [
        SitePlan(each.address, EXTEND_STACK, displacement=-PROBE_INTERVAL)
        for each, following in itertools.pairwise(code if changes else ())
        if _is_dynamic_probe(each, following)
    ]
    for pc, _, operation in changes:
        source = operation.operands[1]
        assert isinstance(source, Register)
        site = SitePlan(pc, EXTEND_STACK, base=source.number, low=room)
        sites.append(
            site._replace(base=RSP, index_register=source.number) if operation.mnemonic == "sub" else site
        )
    return sites
