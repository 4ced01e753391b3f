"""Finds where a string literal ends. DWARF does not list them, and a literal may hold NULs of its own."""

import functools
import re
import struct

from .context import Binary

_LEA_FROM_RIP = re.compile(rb"(?=[\x48\x4c]\x8d[\x05\x0d\x15\x1d\x25\x2d\x35\x3d](....))", re.DOTALL)
_LEA_SIZE = 7
_LONGEST_LITERAL = 1 << 16


class Literals:
    def __init__(self, binary: Binary) -> None:
        self._image, self._symbols = binary.image, binary.symbols

    def end_of(self, start: int, limit: int) -> int:
        """The first address after a NUL that code or data refers to, or else `limit`.

        Zeros before it may be padding or the literal's own, so they count as the literal's.
        """
        data = self._image.read(start, min(limit - start, _LONGEST_LITERAL))
        unit = _character_size(start, data)
        # A linker stores L"locked" as the tail of L"unlocked", where the bytes before it are zeros too.
        ends = (at for at in range(2 * unit, len(data), unit) if not any(data[at - unit : at]))
        return next((start + at for at in ends if self._is_referred_to(start + at)), limit)

    def _is_referred_to(self, address: int) -> bool:
        if address in self._relative_targets:
            return True
        if self._image.is_position_independent:
            return False
        # Code that is not position-independent has the address as a constant, and so has its data.
        wanted = struct.pack("<I", address % (1 << 32))
        return any(wanted in each for each in self._contents)

    @functools.cached_property
    def _contents(self) -> list[bytes]:
        return [self._image.read(each.address, each.file_size) for each in self._image.segments]

    @functools.cached_property
    def _relative_targets(self) -> set[int]:
        low, high = self._image.code_span
        uses = _LEA_FROM_RIP.finditer(self._image.read(low, high - low))
        targets = {
            low + each.start() + _LEA_SIZE + int.from_bytes(each[1], "little", signed=True) for each in uses
        }
        return targets | set(self._symbols.relocated_pointers.values())


def _character_size(start: int, data: bytes) -> int:
    if start % 4 == 0 and data[2:4] == data[6:8] == b"\0\0":
        return 4
    return 2 if start % 2 == 0 and data[1:2] == data[3:4] == b"\0" else 1
