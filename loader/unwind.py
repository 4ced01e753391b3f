"""Call frame information from .eh_frame and .debug_frame, decoded a function at a time."""

import bisect
import functools
import struct
from collections.abc import Iterator
from typing import Final, NamedTuple

from .compiling import Remembers, remembered
from .elf_file import EMPTY, ElfFile
from .encoding import U8, U32, c_string, fixed, initial_length, sleb, uleb
from .errors import reports_damage
from .image import ElfImage
from .range_index import RangeIndex
from .unwind_rows import RETURN_ADDRESS, CommonEntry, UnwindRow, decode_rows

__all__ = ["RETURN_ADDRESS", "UnwindRow", "UnwindTable"]

# DW_EH_PE_ encodings: a format in the low four bits, and what the value is relative to in the next three.
_FORMATS: Final = {
    code: struct.Struct(f"<{name}") for code, name in zip((0, 2, 3, 4, 10, 11, 12), "QHIQhiq", strict=True)
}
_ULEB: Final = 1
_SLEB: Final = 9
_PC_RELATIVE: Final = 0x10
_TABLE_ENCODING: Final = 0x3B
_OMITTED: Final = 0xFF


class _Description(NamedTuple):
    """An FDE."""

    low: int
    high: int
    common: CommonEntry
    instructions: memoryview
    handler_table: int = 0  # the address of its LSDA


def _pointer(encoding: int, data: memoryview, at: int, data_address: int) -> tuple[int, int]:
    form = encoding & 15
    value, end = (
        (uleb if form == _ULEB else sleb)(data, at)
        if form in (_ULEB, _SLEB)
        else fixed(_FORMATS[form], data, at)
    )
    return value + (data_address + at if encoding & 0x70 == _PC_RELATIVE else 0), end


class _FrameSection(Remembers):
    def __init__(self, data: memoryview, address: int | None, code_span: tuple[int, int]) -> None:
        """The address is None for .debug_frame."""
        self._data, self._address, self._code_span = data, address, code_span
        self._common: dict[int, CommonEntry] = {}

    def _common_entry(self, offset: int) -> CommonEntry:
        word, at, end = initial_length(self._data, offset)
        data = self._data[:end]
        version, at = fixed(U8, data, at + (word.size if self._address is None else 4))
        augmentation, at = c_string(data, at)
        at += 8 * augmentation.startswith(b"eh") + 2 * (version >= 4)
        code_alignment, at = uleb(data, at)
        data_alignment, at = sleb(data, at)
        at = at + 1 if version == 1 else uleb(data, at)[1]
        encoding, table_encoding, has_data = 0, None, augmentation.startswith(b"z")
        if has_data:
            size, field = uleb(data, at)
            at = field + size
            for letter in augmentation[1:8].decode("latin-1"):
                if letter == "R":
                    encoding = data[field]
                elif letter == "L" and data[field] != _OMITTED:
                    table_encoding = data[field]
                field = (
                    _pointer(data[field], data, field + 1, 0)[1]
                    if letter == "P"
                    else field + (letter in "RL")
                )
        return CommonEntry(
            code_alignment,
            data_alignment,
            encoding,
            has_data,
            b"S" in augmentation,
            bytes(data[at:]),
            table_encoding,
        )

    def description_at(self, offset: int) -> _Description | None:
        """None if the entry is a CIE."""
        word, start, end = initial_length(self._data, offset)
        data = self._data[:end]
        link, at = fixed(word if self._address is None else U32, data, start)
        if link == ((1 << 8 * word.size) - 1 if self._address is None else 0):
            return None
        common_at = link if self._address is None else start - link
        if min(offset, common_at) < 0:
            raise ValueError("an entry lies before the start of the table")
        if common_at not in self._common:
            self._common[common_at] = self._common_entry(common_at)
        common = self._common[common_at]
        low, at = _pointer(common.pointer_encoding, data, at, self._address or 0)
        size, at = _pointer(common.pointer_encoding & 15, data, at, 0)
        table = 0
        if common.has_augmentation_data:
            skipped, at = uleb(data, at)
            if common.handler_table_encoding is not None and any(data[at : at + skipped]):
                table = _pointer(common.handler_table_encoding, data, at, self._address or 0)[0]
            at += skipped
        return _Description(low, low + size, common, data[at:], table)

    def _ranges(self) -> Iterator[tuple[int, int, int]]:
        at, (code_start, code_end) = 0, self._code_span
        while at + 4 <= len(self._data):
            _, start, end = initial_length(self._data, at)
            entry = self.description_at(at) if start < end else None
            if entry and code_start <= entry.low < entry.high <= code_end:
                yield entry.low, entry.high, at
            at = end

    @remembered
    def _index(self) -> RangeIndex:
        return RangeIndex(self._ranges())

    def find(self, address: int) -> _Description | None:
        return next(map(self.description_at, self._index.keys_at(address)), None)


class _SearchTable(_FrameSection):
    """An .eh_frame that comes with the sorted table in .eh_frame_hdr."""

    def __init__(self, image: ElfImage, header_address: int) -> None:
        header = image.view_from(header_address)
        address, at = _pointer(header[1], header, 4, header_address)
        count, at = _pointer(header[2], header, at, header_address)
        super().__init__(image.view_from(address), address, image.code_span)
        table = header[at : at + 8 * max(count, 0)].cast("i")
        self._starts, self._entries = table[::2], table[1::2]
        self._header_address, self._to_offset = header_address, header_address - address
        self._described = functools.lru_cache(maxsize=256)(self.description_at)

    def find(self, address: int) -> _Description | None:
        index = bisect.bisect_right(self._starts, address - self._header_address)
        entry = self._described(self._entries[index - 1] + self._to_offset) if index else None
        return entry if entry and entry.low <= address < entry.high else None


class UnwindTable(Remembers):
    def __init__(self, image: ElfImage, debug_file: str | None = None) -> None:
        self._image, self._debug_file = image, debug_file
        self._last: _Description | None = None
        self._rows = functools.lru_cache(maxsize=256)(self._decode)

    @remembered
    def _eh_frame(self) -> _FrameSection:
        image, header = self._image, self._image.eh_frame_header
        if header and image.read(header.address, 4)[::3] == bytes([1, _TABLE_ENCODING]):
            return _SearchTable(image, header.address)
        section = image.section(".eh_frame")
        data = image.stored_bytes(section) if section else EMPTY
        return _FrameSection(data, section.address if section else 0, image.code_span)

    @remembered
    def _debug_frame(self) -> _FrameSection:
        is_separate = self._debug_file and not self._image.section(".debug_frame")
        file = ElfFile(self._debug_file) if self._debug_file and is_separate else self._image
        return _FrameSection(file.content(".debug_frame"), None, self._image.code_span)

    def _find(self, address: int) -> _Description | None:
        if not self._last or not self._last.low <= address < self._last.high:
            self._last = self._eh_frame.find(address) or self._debug_frame.find(address)
        return self._last

    def _decode(self, address: int) -> list[UnwindRow]:
        entry = self._find(address)
        return decode_rows(entry.common, entry.instructions, entry.low, entry.high) if entry else []

    @reports_damage("unwind table")
    def function_range(self, address: int) -> tuple[int, int] | None:
        """The function, or the hot or cold part of one, that holds an address."""
        entry = self._find(address)
        return (entry.low, entry.high) if entry else None

    @reports_damage("unwind table")
    def rows(self, address: int) -> list[UnwindRow]:
        """The rows that cover function_range(address), in order."""
        entry = self._find(address)
        return self._rows(entry.low) if entry else []

    def rows_in(self, ranges: list[tuple[int, int]]) -> list[UnwindRow]:
        """Those of a function with these parts."""
        found = [row for low, _ in ranges for row in self.rows(low)]
        return [row for row in found if any(low <= row.low < high for low, high in ranges)]

    @reports_damage("unwind table")
    def program_at(self, address: int) -> tuple[int, bytes] | None:
        """Where the instructions for rows(address) begin, from that address, and their bytes."""
        entry = self._find(address)
        return entry and (entry.low - address, entry.common.instructions + entry.instructions)

    @reports_damage("exception table")
    def landing_pads(self, address: int) -> set[int]:
        """Where exceptions enter function_range(address)."""
        entry = self._find(address)
        if not entry or not entry.handler_table:
            return set()
        table, base, at = self._image.view_from(entry.handler_table), entry.low, 1
        if table[0] != _OMITTED:
            base, at = _pointer(table[0], table, at, entry.handler_table)
        at = at + 1 if table[at] == _OMITTED else uleb(table, at + 1)[1]
        encoding = table[at] & 15
        size, at = uleb(table, at + 1)
        pads, end = set(), at + size
        while at < end:
            for _ in ("start", "length", "landing pad"):
                offset, at = _pointer(encoding, table, at, 0)
            at = uleb(table, at)[1]
            if offset:
                pads.add(base + offset)
        return pads

    def row_at(self, address: int) -> UnwindRow | None:
        rows = self.rows(address)
        index = bisect.bisect_right(rows, address, key=lambda row: row.low)
        return rows[index - 1] if index else None
