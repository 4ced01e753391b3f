"""Names objects and the members in them, as the source does."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Literal

from emusan._binaries.modules import Modules
from emusan._loader.demangle import demangle
from emusan._loader.errors import DebugInfoError
from emusan._loader.variables import Variable
from emusan._report.model import Field, MemoryObject
from emusan._shadow_runtime import protocol
from emusan._shadow_runtime.protocol import UNTYPED, ObjectFacts
from emusan._shadow_runtime.shapes import Shape, ShapeTable, array_of
from emusan._shadow_runtime.subobjects import Subobject, is_flexible, last_part, subobjects_at

_STORAGE: dict[int, Literal["heap", "stack", "global"]] = {
    protocol.STORAGE_HEAP: "heap",
    protocol.STORAGE_CUSTOM: "heap",
    protocol.STORAGE_STACK: "stack",
    protocol.STORAGE_GLOBAL: "global",
    protocol.STORAGE_LITERAL: "global",
}
_MOST_FIELDS = 64


def path_of(inner: Subobject, outer: Subobject | None = None) -> str:
    """As in ".t.a[2]", from `outer` or the whole object."""
    path = ""
    for each in (inner, *inner.enclosing):
        if each is outer or not each.parent:
            break
        if not each.part:
            path = f"[{(each.start - each.parent.start) // max(each.shape.size, 1)}]{path}"
        elif each.part.name:
            path = f".{each.part.name}{path}"
    return path


class Namer:
    def __init__(self, modules: Modules, shapes: ShapeTable) -> None:
        self._modules, self._shapes = modules, shapes

    def is_block(self, found: ObjectFacts) -> bool:
        return _STORAGE.get(found.storage) == "heap"

    def shape_of(self, found: ObjectFacts) -> Shape | None:
        """A heap block that holds several of its type is an array."""
        if found.type == UNTYPED or (found.type == protocol.TYPE_BYTES and not self.is_block(found)):
            return None
        shape, size = self._shapes[found.type], found.high - found.low
        if shape.element and shape.count is None and shape.element.size:
            return array_of(shape.element, size // shape.element.size)
        is_array = self.is_block(found) and size >= 2 * shape.size > 0 and not is_flexible(shape)
        return array_of(shape, size // shape.size) if is_array else shape

    def value_in(self, found: ObjectFacts, *addresses: int) -> ObjectFacts:
        """For the node of a `std::list<T>` or `std::map`, the `T` in it, if that holds the addresses."""
        shape = self._shapes[found.type]
        is_node = self.is_block(found) and shape.name.startswith("std::")
        for each in subobjects_at(shape, addresses[0] - found.low) if is_node else ():
            low, high = found.low + each.start, found.low + each.end
            if each.part and each.part.name == "_M_storage" and all(low <= at < high for at in addresses):
                return found._replace(low=low, high=high, type=self._shapes.add(each.shape))
        return found

    def describe(
        self, found: ObjectFacts, near: Sequence[int] = (), shape: Shape | None = None
    ) -> MemoryObject | None:
        """The fields are those around the addresses in `near`."""
        if found.storage not in _STORAGE:
            return None
        shape, size = self.shape_of(found) or shape, found.high - found.low
        name = function = None
        with contextlib.suppress(DebugInfoError, RecursionError):
            name, function = self._variable(found)
        offsets = [min(max(each - found.low, 0), max(size - 1, 0)) for each in near]
        return MemoryObject(
            storage=_STORAGE[found.storage],
            address=found.low,
            size=size,
            name=name,
            function=function,
            type=shape.name if shape else None,
            fields=tuple(_fields(shape, size, offsets or [0])) if shape else (),
        )

    def _variable(self, found: ObjectFacts) -> tuple[str | None, str | None]:
        if found.storage == protocol.STORAGE_GLOBAL and found.frame_offset:
            binary = next(each.facts.binary for each in self._modules if each.image.is_program)
            own = binary.thread_local_at(found.frame_offset - (1 << 32)) if binary else None
            return demangle(own.name) if own else None, None
        module = self._modules.at(found.frame_pc if found.storage == protocol.STORAGE_STACK else found.low)
        if not module or not module.facts.binary or found.storage == protocol.STORAGE_LITERAL:
            return None, None
        if found.storage == protocol.STORAGE_GLOBAL:
            variable = module.facts.binary.global_at(found.low - module.bias)
            return demangle(variable.name) if variable else None, None
        function, local = module.facts.function_at(found.frame_pc - module.bias), self._local(found)
        return local.name if local else None, function.name if function else None

    def _local(self, found: ObjectFacts) -> Variable | None:
        module = self._modules.at(found.frame_pc)
        visible = module.facts.locals_at(found.frame_pc - module.bias) if module else ()
        return next(
            (
                each.variable
                for each in visible
                if each.type and each.offset % (1 << 32) == found.frame_offset
            ),
            None,
        )

    def variable_over(self, found: ObjectFacts, offset: int) -> tuple[ObjectFacts, Variable | None]:
        """The stack variable that holds a byte of `found`, which may be a shared place or a whole frame."""
        module = self._modules.at(found.frame_pc) if found.frame_pc else None
        if not module or not module.facts.binary:
            return found, None
        with contextlib.suppress(DebugInfoError, RecursionError):
            is_frame = found.storage != protocol.STORAGE_STACK
            if not is_frame and (variable := self._local(found)):
                return found, variable
            holders = [
                (inside, each)
                for each in module.facts.locals_in_scope(found.frame_pc - module.bias)
                if not each.is_indirect and (each.base == protocol.FRAME_CFA or not is_frame)
                if (inside := (found.frame_offset + offset - each.offset) % (1 << 32)) < each.size
            ]
            if len(holders) == 1 and (declared := holders[0][1].type):
                from emusan._analysis.shaping import Shaper

                inside, local = holders[0]
                low, shape = found.low + offset - inside, Shaper(lambda each: each).shape_of(declared)
                return found._replace(
                    storage=protocol.STORAGE_STACK,
                    low=low,
                    high=low + local.size,
                    type=self._shapes.add(shape),
                ), local.variable
        return found, None


def _fields(shape: Shape, size: int, offsets: list[int]) -> list[Field]:
    """The members of the innermost struct that holds all the offsets, or else the elements at them."""
    chains = [subobjects_at(shape, offset) for offset in offsets]
    common = [
        each
        for each in chains[0]
        if each.shape.parts and all(each.start <= offset < each.end for offset in offsets)
    ]
    if common:
        holder = common[-1]
        prefix, last = path_of(holder), last_part(holder.shape)
        fields = []
        for part in holder.shape.parts:
            start = holder.start + (part.offset or 0)
            is_open = part is last and holder.is_last and is_flexible(holder.shape)
            if part.offset is not None:
                name = f"{prefix}.{part.name or part.shape.name}".removeprefix(".")
                fields.append(
                    Field(
                        name=name,
                        type=part.shape.name,
                        offset=start,
                        size=size - start if is_open else part.size,
                    )
                )
        fields.sort(key=lambda field: min(abs(field.offset - offset) for offset in offsets))
        return sorted(fields[:_MOST_FIELDS], key=lambda field: field.offset)
    element = shape.element
    if not element or not element.size:
        return []
    indexes = sorted({0, *(offset // element.size for offset in offsets)})
    return [
        Field(name=f"[{index}]", type=element.name, offset=index * element.size, size=element.size)
        for index in indexes
    ]
