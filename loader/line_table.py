"""A unit's line number program, run once into compact arrays."""

import bisect
import os
import struct
from typing import Final

from ._dwarf import run_line_program
from .compiling import Remembers
from .encoding import U8, U16, c_string, fixed, initial_length, uleb
from .lazy import lazy
from .range_index import RangeIndex
from .unit import Unit

_LONGEST_LOAD: Final = 10
_ROWS_TO_MARKER: Final = 4
_PATH: Final = 1
_DIRECTORY_INDEX: Final = 2
_MD5: Final = 5
# After the address: the file, line and column, and whether it is a statement.
_ROW: Final = struct.Struct("<8xIiII")


class LineTable(Remembers):
    def __init__(self, unit: Unit, code_start: int) -> None:
        self._unit = unit
        section = unit.file.section("line")
        self._word, at, end = initial_length(section, unit.root.raw("stmt_list"))
        data = section[:end]
        version, at = fixed(U16, data, at)
        if not 2 <= version <= 5:
            raise ValueError(f"unknown line table version {version}")
        header_size, at = fixed(self._word, data, at + 2 * (version == 5))
        program = at + header_size
        step = data[at]
        at += 2 if version < 4 else 3
        starts_as_statement, line_base, line_range, opcode_base = struct.unpack_from("<?bBB", data, at - 1)
        operand_counts = bytes(data[at + 2 : at + 2 + opcode_base])
        self._version, self._stored_names = version, data[at + 2 + opcode_base : program]
        self._rows, sequences = run_line_program(
            data[program:], operand_counts, step, starts_as_statement, line_base, line_range
        )
        self._addresses = memoryview(self._rows).cast("Q")[:: _ROW.size // 8]
        self._sequence_ends = {first: end for _, _, first, end in sequences}
        self._sequences = RangeIndex(each[:3] for each in sequences if each[0] >= code_start)
        self._digests: dict[int, str] = {}  # by file, once the names are read
        self._paths: dict[int | None, str | None] = {}

    @lazy
    def _names(self) -> tuple[list[bytes], list[tuple[bytes, int]]]:
        """The folders, and each file with its folder's number."""
        read = self._read_described_names if self._version == 5 else self._read_listed_names
        return read(self._stored_names, 0)

    def _read_listed_names(self, data: memoryview, at: int) -> tuple[list[bytes], list[tuple[bytes, int]]]:
        folders, files = [b""], [(b"", 0)]
        while data[at]:
            name, at = c_string(data, at)
            folders.append(name)
        at += 1
        while data[at]:
            name, at = c_string(data, at)
            folder, at = uleb(data, at)
            at = uleb(data, uleb(data, at)[1])[1]
            files.append((name, folder))
        return folders, files

    def _read_described_names(self, data: memoryview, at: int) -> tuple[list[bytes], list[tuple[bytes, int]]]:
        folders, at = self._read_entries(data, at)
        return [name for name, _ in folders], self._read_entries(data, at)[0]

    def _read_entries(self, data: memoryview, at: int) -> tuple[list[tuple[bytes, int]], int]:
        field_count, at = fixed(U8, data, at)
        fields = []
        for _ in range(field_count):
            content, at = uleb(data, at)
            form, at = uleb(data, at)
            fields.append((content, form))
        count, at = uleb(data, at)
        if count > len(data) - at:
            raise ValueError("a line table claims more files than it has room for")
        entries: list[tuple[bytes, int]] = []
        for _ in range(count):
            values = {}
            for content, form in fields:
                values[content], at = self._unit.read_value(data, at, form, self._word.size, content == _PATH)
            if _MD5 in values:
                self._digests[len(entries)] = bytes(values[_MD5]).hex()
            entries.append((values[_PATH], values.get(_DIRECTORY_INDEX, 0)))
        return entries, at

    def file_name(self, index: int | None) -> str | None:
        if index not in self._paths:
            self._paths[index] = self._path_of(index)
        return self._paths[index]

    def md5_of(self, file: str) -> str | None:
        named = (index for index in range(len(self._names[1])) if index in self._digests)
        return next((self._digests[index] for index in named if self.file_name(index) == file), None)

    def _path_of(self, index: int | None) -> str | None:
        folders, files = self._names
        if index is None or not 0 <= index < len(files) or not files[index][0]:
            return None
        name, folder = files[index]
        built_in = self._unit.root.stored_string("comp_dir") or b""
        # In DWARF 5, folder 0 repeats the compilation folder.
        within = folders[folder] if folders[folder] != built_in else b""
        path = os.fsdecode(os.path.join(built_in, within, name))
        # Dropping "x/.." would change the meaning where x is a link, unless the result is the same file.
        short = os.path.normpath(path)
        return short if ".." not in path or os.path.realpath(short) == os.path.realpath(path) else path

    def _place(self, row: int) -> tuple[int, ...]:
        return _ROW.unpack_from(self._rows, row * _ROW.size)[:3]

    def _is_statement(self, row: int) -> bool:
        return bool(_ROW.unpack_from(self._rows, row * _ROW.size)[3])

    def _row_of_load(self, row: int, address: int) -> int:
        """gcc gives a load the line of the next statement, if that does nothing but use the value."""
        file, line, column = place = self._place(row)
        start, end = self._addresses[row], self._addresses[min(row + 1, len(self._addresses) - 1)]
        if not column or not 0 < end - address <= _LONGEST_LOAD or address - start > _LONGEST_LOAD:
            return row
        # Both statements begin at one address, the earlier having no code of its own there.
        for marker in range(row, max(row - _ROWS_TO_MARKER, 0), -1):
            if self._place(marker) == place and self._is_statement(marker - 1) and self._is_statement(marker):
                earlier_file, earlier_line, _ = self._place(marker - 1)
                is_together = self._addresses[marker - 1] == self._addresses[marker]
                return (
                    marker - 1
                    if is_together and earlier_file == file and 0 < line - earlier_line <= 2
                    else row
                )
        return row

    def _row_at(self, address: int) -> int | None:
        for first in self._sequences.keys_at(address):
            return bisect.bisect_right(self._addresses, address, first, self._sequence_ends[first]) - 1
        return None

    def line_at(self, address: int) -> int:
        row = self._row_at(address)
        return 0 if row is None else max(self._place(row)[1], 0)

    def place_at(self, address: int, is_load: bool = False) -> tuple[str | None, int, int] | None:
        """The file, line and column of an instruction."""
        row = self._row_at(address)
        if row is None:
            return None
        file, line, column = self._place(self._row_of_load(row, address) if is_load else row)
        return self.file_name(file), max(line, 0), column
