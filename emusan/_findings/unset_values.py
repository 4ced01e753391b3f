"""Words the use of a value that was never set."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

from emusan._loader.variables import Variable
from emusan._report.model import Access, Finding, Frame, MemoryObject, Use
from emusan._report.style import counted
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.protocol import ObjectFacts, SuspectFacts
from emusan._shadow_runtime.shapes import Shape
from emusan._shadow_runtime.subobjects import Subobject, subobjects_at

from .naming import Namer, path_of
from .stacks import Stacks

_BY_INSTRUCTION: dict[int, tuple[Use, str]] = {
    protocol.DECIDES_BRANCH: ("branch", "decides a branch"),
    protocol.FORMS_ADDRESS: ("address", "is used to form an address"),
    protocol.IS_JUMPED_TO: ("address", "is used as the address of a jump or call"),
}
_ORDINALS = dict(
    zip(
        (protocol.RDI, protocol.RSI, protocol.RDX, protocol.RCX, 10, 8, 9), (1, 2, 3, 4, 4, 5, 6), strict=True
    )
)


class _Part(NamedTuple):
    """What was never set, within its object."""

    name: str | None
    offset: int
    size: int
    is_padding: bool = False


def _bare(type_name: str) -> str:
    return type_name.removeprefix("struct ").removeprefix("class ").removeprefix("union ")


def _holds(inner: Subobject, offset: int, bit: int) -> bool:
    mask = inner.part.bit_mask if inner.part else 0
    return not mask or bool(mask >> 8 * (offset - inner.start) + bit & 1)


def _part_at(shape: Shape | None, variable: str | None, offset: int, bit: int) -> _Part:
    """A member is named after its struct, and an element or a scalar after its variable."""
    chain = [each for each in subobjects_at(shape, offset) if _holds(each, offset, bit)] if shape else []
    if not shape or not chain:
        return _Part(None, offset, 1)
    inner = next((each for each in chain if not each.shape.parts and not each.shape.element), chain[-1])
    outermost = next((each for each in chain if each.shape.parts), None)
    if outermost is None:
        return _Part(variable and variable + path_of(inner), inner.start, inner.end - inner.start)
    is_named = outermost.shape.name and "anonymous" not in outermost.shape.name
    owner = _bare(outermost.shape.name) if is_named else (variable or "")
    name = (owner + path_of(inner, outermost)).removeprefix(".")
    if inner.shape.parts:
        return _Part(name, offset, 1, is_padding=True)
    return _Part(name, inner.start, inner.end - inner.start)


def _called(target: MemoryObject) -> str:
    if target.storage == "heap":
        return f"a heap block of {counted(target.size, 'byte')}"
    if target.storage == "global":
        return f"the global {target.name}" if target.name else "a global"
    noun = f"the variable {target.name}" if target.name else "a stack object"
    return f"{noun} of {target.function}" if target.function else noun


def _subject(part: _Part, target: MemoryObject | None, made_at: tuple[Frame, ...]) -> str:
    if not target:
        if made_at and made_at[0].function:
            return f"a value from the stack frame of {made_at[0].function}"
        return "a value from the stack" if made_at else "a value"
    if part.is_padding:
        return f"the padding at byte {part.offset} of {part.name}, in {_called(target)},"
    if part.name:
        return _called(target) if part.name == target.name else f"{part.name}, in {_called(target)},"
    return _called(target) if part.size == target.size else f"byte {part.offset} of {_called(target)}"


def _use(suspect: SuspectFacts, function: str) -> tuple[Use, str]:
    if suspect.flags in _BY_INSTRUCTION:
        return _BY_INSTRUCTION[suspect.flags]
    is_system_call = _core.stack_addresses(suspect.stack)[0] == _core.get_register(_core.RIP) - 1
    callee = f"the system call {function}" if is_system_call else function
    if suspect.flags == protocol.IS_ARGUMENT:
        action = f"is argument {_ORDINALS[suspect.low]} of {callee}"
    else:
        action = f"is byte {suspect.low - suspect.address} of what {callee} reads"
    return "system-call" if is_system_call else "library-call", action


def unset_value(
    suspect: SuspectFacts, function: str, found: ObjectFacts, stacks: Stacks, namer: Namer
) -> Finding:
    """`found` is the object in which the value was made."""
    offset, bit = divmod(suspect.root, 8)
    address = found.low + offset
    if address >= found.high:
        # A wide load took in the next variable too, and only the first is known.
        found, address = ObjectFacts(low=found.low, high=found.high, frame_pc=found.frame_pc), found.low
        variable = None
    else:
        found, variable = namer.variable_over(found, offset)
    target = namer.describe(found, [address])
    if target and variable:
        target = dataclasses.replace(target, name=variable.name)
    shape = namer.shape_of(found) if target else None
    part = _part_at(shape, target.name if target else None, address - found.low, bit)
    if target and target.storage == "heap":
        made_at = stacks.frames(suspect.allocation_stack)
    else:
        made_at = _at_declaration(stacks.frames_at(found.frame_pc), variable) if found.frame_pc else ()
    use, action = _use(suspect, function)
    return Finding(
        kind="uninitialised-value",
        message=f"{_subject(part, target, made_at)} was never set, and {action}",
        stack=stacks.frames(suspect.stack),
        access=Access(is_write=False, address=found.low + part.offset, size=part.size, via=function or None),
        object=target,
        member=None if part.is_padding else part.name,
        allocated_at=made_at,
        use=use,
    )


def _at_declaration(frames: tuple[Frame, ...], variable: Variable | None) -> tuple[Frame, ...]:
    """`frames` are those of one instruction, with what is inlined there. Without a variable, only the
    function is known."""
    first, *outer = frames[-1 - variable.inline_depth :] if variable else frames[-1:]
    return dataclasses.replace(first, line=variable.line or None if variable else None, column=None), *outer
