"""Tells whether a function is the same in two builds of a program, though everything has moved.

Its code is compared with the references to other places left out. What each of those reaches is compared by
name and type instead, and so are its variables.
"""

import functools
import hashlib
import struct
from collections.abc import Iterator
from typing import Final, NamedTuple

from emusan._analysis.accessors import LONGEST_ACCESSOR
from emusan._analysis.blocks import table_targets
from emusan._analysis.callees import callee_name
from emusan._analysis.context import Binary, FunctionContext, Global
from emusan._analysis.instructions import JUMP, Instruction
from emusan._analysis.operands import Memory
from emusan._analysis.ranges import covers
from emusan._loader.compiling import Remembers, remembered
from emusan._loader.locations import Range
from emusan._shadow_runtime.protocol import RIP

from .cache import frozen

# A table's own entries that lie outside its function are nulls, or the end of a part. Data that follows a
# table soon gives more, and any of it that happened to lead inside would differ from build to build.
_MOST_STRAYS: Final = 3


class Outline(NamedTuple):
    """What decoding a function has shown, so that the next build need not decode it."""

    sizes: list[int]  # of its parts
    # For each reference: its part, and there the offset of its field, the field's size, and the offset that
    # it counts from.
    references: list[tuple[int, int, int, int]]
    has_indirect_jump: bool
    is_optimized: bool


def outline_of(context: FunctionContext, code: list[Instruction]) -> Outline | None:
    """None if a reference is not where it is expected."""
    ranges, references, has_indirect_jump = context.function.ranges, [], False
    for instruction in [each for each in code if each.operation.flow or each.operation.names_rip]:
        address, end, operation = instruction.address, instruction.end, instruction.operation
        part, offset = (
            (0, address - ranges[0][0]) if len(ranges) == 1 else place_in(ranges, address) or (0, 0)
        )
        origin = offset + end - address
        if operation.flow and operation.operands and isinstance(target := operation.operands[0], int):
            if not ranges[part][0] <= target < ranges[part][1]:
                size = 4 if end - address > 4 else 1
                references.append((part, origin - size, size, origin))
            continue
        has_indirect_jump |= operation.flow == JUMP
        for operand in operation.operands:
            if isinstance(operand, Memory) and operand.base == RIP:
                stored = context.image.read(address, end - address)
                field = struct.pack("<i", operand.displacement)
                if stored.find(field) != stored.rfind(field):
                    return None
                references.append((part, offset + stored.index(field), 4, origin))
    sizes = [high - low for low, high in ranges]
    return Outline(sizes, references, has_indirect_jump, context.function.is_optimized)


def place_in(ranges: list[Range], address: int) -> tuple[int, int] | None:
    """The part of a function that holds an address, and the offset there."""
    for part, (low, high) in enumerate(ranges):
        if low <= address < high:
            return part, address - low
    return None


class _Inside:
    def __init__(self, ranges: list[Range]) -> None:
        self._ranges = ranges

    def __contains__(self, address: object) -> bool:
        return isinstance(address, int) and covers(self._ranges, address)


class Fingerprints(Remembers):
    def __init__(self, binary: Binary) -> None:
        self._binary = binary
        self.global_at = functools.cache(binary.global_at)
        self._describe = functools.cache(self._description)

    @remembered
    def _thread_storage(self) -> str:
        image, tls = self._binary.image, self._binary.image.tls
        return ascii(
            [
                tls and (tls.memory_size, tls.align),
                image.thread_storage_size,
                self._binary.symbols.thread_locals,
            ]
        )

    def of(self, context: FunctionContext, outline: Outline) -> tuple[str, list[int]]:
        """Also the address that each reference reaches."""
        function, ranges = context.function, context.function.ranges
        parts = [bytearray(context.image.read(low, high - low)) for low, high in ranges]
        targets = []
        for part, at, size, origin in outline.references:
            distance = int.from_bytes(parts[part][at : at + size], "little", signed=True)
            targets.append(ranges[part][0] + origin + distance)
            parts[part][at : at + size] = bytes(size)
        facts = [
            self._thread_storage,
            function.producer,
            function.digest,
            context.is_folded,
            [
                place_in(ranges, each) if covers(ranges, each) else self._describe(each, outline.is_optimized)
                for each in targets
            ],
            [sorted(_code_of(ranges, pad) for pad in context.unwind.landing_pads(low)) for low, _ in ranges],
            [context.unwind.program_at(low) for low, _ in ranges],
            list(self._tables(context, targets)) if outline.has_indirect_jump else None,
        ]
        return hashlib.blake2b(b"".join([*parts, frozen(facts)]), digest_size=12).hexdigest(), targets

    def _tables(self, context: FunctionContext, targets: list[int]) -> Iterator[list[int]]:
        ranges, (low, high) = context.function.ranges, context.image.code_span
        inside = range(*ranges[0]) if len(ranges) == 1 else _Inside(ranges)
        for table in dict.fromkeys(each for each in targets if each % 4 == 0 and not low <= each < high):
            # Most are strings, which come and go here as they move to and from multiples of 4.
            if labels := table_targets(context, table, inside, _MOST_STRAYS):
                yield sorted(_code_of(ranges, each) for each in labels)

    def describe_data(self, address: int) -> str:
        found: Global | None = self.global_at(address)
        if not found:
            return ""
        return f"{found.name} {found.size} {address - found.start} {found.type and found.type.digest}"

    def _description(self, address: int, is_optimized: bool) -> str:
        binary = self._binary
        low, high = binary.image.code_span
        if not low <= address < high:
            return binary.symbols.imports.get(address) or self.describe_data(address)
        name = callee_name(binary.image, binary.symbols, address)
        # Optimised code has the types of its calls in its own debug info.
        callee = None if is_optimized else binary.debug.function_at(address)
        if not callee:
            return name
        size = callee.ranges[0][1] - callee.ranges[0][0] if callee.ranges else 0
        return f"{name} {callee.result.name} {size * (size <= LONGEST_ACCESSOR)}"


def _code_of(ranges: list[Range], address: int) -> int:
    part, offset = place_in(ranges, address) or (-1, 0)
    return part << 32 | offset
