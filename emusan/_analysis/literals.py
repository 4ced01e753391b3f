"""Finds where a string literal ends. DWARF does not list them, and a literal may hold NULs of its own."""

import bisect
import functools
import re
from array import array
from collections.abc import Iterator, Sequence

from .context import Binary

# Matches may overlap, and a search is quickest for a pattern that starts with a plain byte.
_LEA_FROM_RIP = re.compile(rb"\x8d(?<=[\x48\x4c].)(?=[\x05\x0d\x15\x1d\x25\x2d\x35\x3d](....))", re.DOTALL)
# `push`, or `mov` to a register or to memory at a register plus at most a byte.
_MOVE_OF_CONSTANT = re.compile(
    rb"(?=(?:[\x68\xb8-\xbf]|\xc7(?:[\x00-\x03\x06\x07\xc0-\xc7]|[\x04\x40-\x43\x45-\x47].|\x44..))(....))",
    re.DOTALL,
)
_TEXT_AND_ZEROS = re.compile(rb"[\x00\x07-\x0d\x1b\x20-\xff]+")
_LONGEST_LITERAL = 1 << 16


class Literals:
    def __init__(self, binary: Binary) -> None:
        self._image, self._symbols = binary.image, binary.symbols

    def end_of(self, start: int, limit: int) -> int:
        """The first address after a NUL that code or data refers to, or else `limit`.

        Zeros before it may be padding or the literal's own, so they count as the literal's. An embedded file
        has runs of text too, but nothing refers to them, or bytes that are no text follow.
        """
        text = _TEXT_AND_ZEROS.match(self._image.read(start, min(limit - start, _LONGEST_LITERAL)))
        data = text[0] if text else b""
        first, end = (bisect.bisect_left(self._targets, each) for each in (start, start + len(data) + 1))
        targets = set(self._targets[first:end])
        if targets.isdisjoint(range(start, start + data.find(0) + 1)):
            return limit
        unit = _character_size(start, data)
        # A linker stores L"locked" as the tail of L"unlocked", where the bytes before it are zeros too.
        ends = (at for at in range(2 * unit, len(data) + 1, unit) if not any(data[at - unit : at]))
        return next((start + at for at in ends if start + at in targets), limit)

    @functools.cached_property
    def _targets(self) -> Sequence[int]:
        """The addresses that code or data refers to, in order. Missing one only makes a literal longer."""
        low, high = self._image.code_span
        code = self._image.read(low, high - low)
        targets = {
            low + each.end(1) + int.from_bytes(each[1], "little", signed=True)
            for each in _LEA_FROM_RIP.finditer(code)
        }
        if not self._image.is_position_independent:
            for constants in self._constants(code):
                targets.update(filter(self._image.fixed_addresses.__contains__, constants))
        targets.update(self._symbols.relocated_pointers.values())
        return array("Q", sorted(each for each in targets if 0 <= each < 1 << 64))

    def _constants(self, code: bytes) -> Iterator[memoryview]:
        yield memoryview(b"".join(_MOVE_OF_CONSTANT.findall(code))).cast("I")
        for segment in self._image.segments:
            data = self._image.view_from(segment.address & -8)[: segment.file_size & -8]
            yield data[: len(data) & -8].cast("Q")


def _character_size(start: int, data: bytes) -> int:
    if start % 4 == 0 and data[2:4] == data[6:8] == b"\0\0":
        return 4
    return 2 if start % 2 == 0 and data[1:2] == data[3:4] == b"\0" else 1
