"""Follows a suspect's pointer up the stack, by the machine code, to the instruction that formed it."""

from typing import Literal, NamedTuple

from emusan._shadow_runtime import _core
from emusan._shadow_runtime.protocol import SuspectFacts

from .evidence import Evidence


class Formation(NamedTuple):
    # "member" is `s->name` or `(char *)s + 4`, which compile alike. "struct" is `s` plus any other offset,
    # which a callee has moved further. "cursor" is `at += n` in a loop, from who knows where.
    kind: Literal["member", "struct", "cursor", "unknown"]
    pc: int = 0
    depth: int = 0  # how many frames up


def formation_of(evidence: Evidence, suspect: SuspectFacts, depth: int, register: int | None) -> Formation:
    """Starts in the frame at `depth`: at the argument in the register, or else at the access."""
    stack = _core.stack_addresses(suspect.stack)
    for position in range(depth, len(stack)):
        module = evidence.modules.at(stack[position])
        is_here = position and module and evidence.modules.at(stack[position - 1]) is module
        callee = stack[position - 1] - module.bias if module and is_here else 0
        source = evidence.fact(
            "pointers",
            stack[position],
            lambda facts, pc: facts.pointer_source(pc, register, callee),  # noqa: B023
            (register, callee),
        )
        if not source or not module:
            break
        pc, (kind, register, sizes) = source
        if kind == "struct":
            # `char tail[]` has no size to compare.
            is_member = any(size == suspect.high - suspect.low or not size for size in sizes)
            return Formation("member" if is_member else "struct", module.bias + pc, position)
        if kind != "parameter":
            return Formation(kind, module.bias + pc, position)
    return Formation("unknown", depth=len(stack))
