"""Words a suspect or a crash as a finding."""

from __future__ import annotations

import dataclasses
import mmap
import signal

from emusan._loader.demangle import demangle
from emusan._report.model import Access, Finding, Kind, MemoryObject
from emusan._report.style import counted
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.protocol import TYPE_STRING, ObjectFacts, SuspectFacts
from emusan._shadow_runtime.shapes import Shape, ShapeTable
from emusan._shadow_runtime.subobjects import Subobject, subobjects_at

from .naming import Namer, path_of
from .stacks import Stacks
from .unset_values import unset_value

KINDS: dict[int, Kind] = {
    protocol.TYPE_CONFUSION: "type-confusion",
    protocol.TYPE_ABUSE: "type-abuse",
    protocol.SUBOBJECT_OVERFLOW: "subobject-overflow",
    protocol.OUT_OF_BOUNDS: "out-of-bounds",
    protocol.USE_AFTER_FREE: "use-after-free",
    protocol.USE_AFTER_RETURN: "use-after-return",
    protocol.USE_AFTER_SCOPE: "use-after-scope",
    protocol.DOUBLE_FREE: "double-free",
    protocol.INVALID_FREE: "invalid-free",
    protocol.MISMATCHED_FREE: "mismatched-free",
    protocol.OVERLAPPING_COPY: "overlapping-copy",
    protocol.FORBIDDEN_ACCESS: "out-of-bounds",
}
_FAMILIES = ("malloc", "new", "new[]", "a custom allocator")
_NULL_PAGES = 1 << 16
_STACK_GUARD = 1 << 16


def _called(target: MemoryObject) -> str:
    size = f"{target.size}-byte"
    if target.storage == "heap":
        return f"a heap block of {counted(target.size, 'byte')}"
    if target.name:
        return f"the {size} {'global' if target.storage == 'global' else 'stack variable'} {target.name}"
    return f"a {'global' if target.storage == 'global' else 'stack object'} of {counted(target.size, 'byte')}"


def _distance(address: int, low: int, high: int) -> str:
    if address < low:
        return f"is {counted(low - address, 'byte')} before the start of"
    return (
        f"is {counted(address - high, 'byte')} past the end of" if address > high else "runs past the end of"
    )


def _has_strayed(suspect: SuspectFacts) -> bool:
    """A cursor has an origin while it is still inside its member, and then there is nothing to tell."""
    is_outside = not suspect.low <= suspect.root < suspect.high
    return bool(suspect.left_at) and (is_outside or suspect.problem == protocol.USE_AFTER_RETURN)


def _overlap(suspect: SuspectFacts, function: str, target: MemoryObject | None) -> str:
    shared = counted(suspect.high - suspect.low, "byte")
    message = f"the source and the destination of {function} share {shared}"
    if not target:
        return message
    source, destination = suspect.root - target.address, suspect.address - target.address
    return f"{message}: they start at offsets {source} and {destination} of {_called(target)}"


def _forbidden(suspect: SuspectFacts, function: str, target: MemoryObject | None) -> str:
    """The suspect's bounds are those of the forbidden bytes that it touches."""
    subject = function or ("a write" if suspect.is_write else "a read")
    place = f"byte {suspect.low - target.address} of {_called(target)}" if target else f"{suspect.low:#x}"
    return f"{subject} reaches {place}, which the program has marked as not to be accessed"


class Wording:
    def __init__(self, shapes: ShapeTable, stacks: Stacks, namer: Namer) -> None:
        self._shapes, self._stacks, self._namer = shapes, stacks, namer

    def of_suspect(self, suspect: SuspectFacts, function: str) -> Finding:
        found = ObjectFacts(
            suspect.storage,
            suspect.object_low,
            suspect.object_high,
            suspect.object_type,
            suspect.frame_pc,
            suspect.frame_offset,
        )
        is_free = protocol.DOUBLE_FREE <= suspect.problem <= protocol.MISMATCHED_FREE
        function = function and demangle(
            self._stacks.called_name(function, _core.stack_addresses(suspect.stack))
        )
        if suspect.problem == protocol.UNINITIALISED_VALUE:
            return unset_value(suspect, function, found, self._stacks, self._namer)
        landing = suspect.address if suspect.address < suspect.low else max(suspect.address, suspect.high)
        near = [suspect.low, landing] if suspect.problem == protocol.SUBOBJECT_OVERFLOW else [suspect.address]
        target = self._namer.describe(found, near)
        access = Access(
            is_write=bool(suspect.is_write), address=suspect.address, size=suspect.size, via=function or None
        )
        finding = Finding(
            kind=KINDS[suspect.problem],
            message="",
            stack=self._stacks.frames(suspect.stack, is_load=not suspect.is_write),
            access=None if is_free else access,
            object=target,
            allocated_at=self._stacks.frames(suspect.allocation_stack),
            freed_at=self._stacks.frames(suspect.free_stack),
            left_at=self._stacks.frames_at(suspect.left_at) if _has_strayed(suspect) else (),
        )
        if is_free:
            return dataclasses.replace(finding, message=self._bad_free(suspect, function, target))
        if suspect.problem == protocol.SUBOBJECT_OVERFLOW:
            return self._overrun(finding, suspect, self._namer.value_in(found, suspect.low, landing), landing)
        if suspect.problem in (protocol.TYPE_CONFUSION, protocol.TYPE_ABUSE):
            return self._mistyped(finding, suspect, self._namer.value_in(found, suspect.root))
        if suspect.problem == protocol.USE_AFTER_RETURN:
            owner = self._stacks.frames_at(suspect.frame_pc)[-1].function if suspect.frame_pc else None
            subject = f"{owner}, which" if owner else "a function that"
            message = f"the address is in the frame of {subject} has returned"
            return dataclasses.replace(finding, message=message)
        if suspect.problem == protocol.USE_AFTER_SCOPE and target:
            ended = (
                f"{_called(target)} is used outside its block"
                if target.name
                else "a temporary is used after its destructor"
            )
            return dataclasses.replace(finding, message=ended)
        if suspect.problem == protocol.OVERLAPPING_COPY:
            return dataclasses.replace(finding, message=_overlap(suspect, function, target))
        if suspect.problem == protocol.FORBIDDEN_ACCESS and (not target or suspect.low < suspect.high):
            return dataclasses.replace(finding, message=_forbidden(suspect, function, target))
        if not target:
            return dataclasses.replace(finding, message="the address is in the heap, but in no block")
        if suspect.problem == protocol.USE_AFTER_FREE:
            expected = self._shapes[suspect.type].name if suspect.type > TYPE_STRING else None
            message = f"{_called(target)} is used after it was freed"
            return dataclasses.replace(finding, message=message, expected_type=expected, actual_type="FREE")
        verb = "writes" if suspect.is_write else "reads"
        subject = (
            f"{function} {verb} {counted(suspect.size, 'byte')}, and that" if function else f"a {verb[:-1]}"
        )
        called = "a string literal" if found.storage == protocol.STORAGE_LITERAL else _called(target)
        message = f"{subject} {_distance(suspect.address, found.low, found.high)} {called}"
        return dataclasses.replace(finding, message=message)

    def _bad_free(self, suspect: SuspectFacts, function: str, target: MemoryObject | None) -> str:
        function = function.partition("(")[0]
        if not target:
            return f"{function} is given {suspect.address:#x}, which no allocation returned"
        if suspect.problem == protocol.DOUBLE_FREE:
            return f"{_called(target)} is freed again"
        if suspect.problem == protocol.INVALID_FREE:
            offset = suspect.address - target.address
            where = f"{counted(abs(offset), 'byte')} {'into' if offset > 0 else 'before'}" if offset else "to"
            return f"{function} is given a pointer {where} {_called(target)}"
        if suspect.family != suspect.type:
            return f"{_called(target)} from {_FAMILIES[suspect.family]} is released with {function}"
        if suspect.size != target.size:
            return f"{_called(target)} is deleted as an object of {counted(suspect.size, 'byte')}"
        return f"{_called(target)} is deleted with another alignment than it was made with"

    def _mistyped(self, finding: Finding, suspect: SuspectFacts, found: ObjectFacts) -> Finding:
        expected, offset = self._shapes[suspect.type].name, suspect.root - found.low
        actual = self._shapes[found.type]
        whole = self._namer.shape_of(found) or actual
        starting = [
            each for each in subobjects_at(whole, offset) if each.start == offset and not each.shape.element
        ]
        if offset and not starting:
            message = f"offset {offset} of {whole.name} is used as {expected}"
        elif offset and starting[0].part:
            actual = starting[0].shape
            member = self._owner(finding, whole) + path_of(starting[0])
            message = f"{member}, of type {actual.name}, is used as {expected}"
        else:
            other = "another type of that name" if expected == whole.name else expected
            message = f"an object of type {whole.name} is used as {other}"
        return dataclasses.replace(finding, message=message, expected_type=expected, actual_type=actual.name)

    @staticmethod
    def _owner(finding: Finding, shape: Shape) -> str:
        return (finding.object and finding.object.name) or shape.innermost.name

    def _overrun(self, finding: Finding, suspect: SuspectFacts, found: ObjectFacts, landing: int) -> Finding:
        shape, origin = self._namer.shape_of(found), found.low
        array = _bounded(shape, suspect.low - origin, suspect.high - origin) if shape else None
        owner = self._owner(finding, shape) if shape else ""
        if not array and suspect.type > TYPE_STRING:
            # The object has no type of its own, so the pointer's must serve.
            shape = self._shapes[suspect.type]
            origin, owner = suspect.low - (suspect.low - suspect.root) % max(shape.size, 1), shape.name
            array = _bounded(shape, suspect.low - origin, suspect.high - origin)
        if not array or not shape:
            return dataclasses.replace(
                finding,
                message=f"the access {_distance(suspect.address, suspect.low, suspect.high)} a member",
            )
        member = owner + path_of(array) + (f"[{array.shape.count or ''}]" if array.shape.element else "")
        there = [each for each in subobjects_at(shape, landing - origin) if each.part and each.part.name]
        reached = None
        if there and not (there[-1].start <= array.start < there[-1].end):
            shared = next(
                (each for each in array.enclosing if each.start <= there[-1].start < each.end), None
            )
            prefix = path_of(shared) if shared else ""
            reached = path_of(there[-1]).removeprefix(prefix).removeprefix(".")
        verb = "underrun" if landing < suspect.low else "overrun"
        message = f"{member} is {verb}, reaching {reached or 'padding'}"
        return dataclasses.replace(finding, message=message, member=member, reached=reached)

    def of_crash(self, number: int, address: int | None, needed: int) -> Finding:
        name = signal.Signals(number).name
        if address is None or number not in (signal.SIGSEGV, signal.SIGBUS):
            cause = {
                "SIGABRT": "an abort",
                "SIGFPE": "an arithmetic error",
                "SIGILL": "an illegal instruction",
            }.get(name)
        else:
            verb = {mmap.PROT_WRITE: "a write to", mmap.PROT_EXEC: "a jump to"}.get(needed, "a read of")
            cause = f"{verb} {address:#x}"
            if address < _NULL_PAGES:
                cause += ", through a null pointer"
            elif abs(address - _core.get_register(protocol.RSP)) < _STACK_GUARD and needed != mmap.PROT_EXEC:
                cause = "a stack overflow"
        message = f"the program is killed by {name}" + (f" after {cause}" if cause else "")
        message = "the program aborts" if number == signal.SIGABRT else message
        return Finding(
            kind="crash", message=message, stack=self._stacks.frames(_core.current_stack()), signal=name
        )


def _bounded(shape: Shape, low: int, high: int) -> Subobject | None:
    """The member that the bounds are those of."""
    here = [each for each in subobjects_at(shape, low) if each.start == low and each.parent]
    arrays = [each for each in here if each.shape.element]
    return next((each for each in (*arrays, *here) if each.end == high), next(iter(arrays or here), None))
