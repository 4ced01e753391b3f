"""A unit's line number program, run once into compact arrays."""

import bisect
import os
import struct
from array import array

from .abbreviations import FORMS, Abbreviation
from .encoding import U8, U16, U64, c_string, fixed, initial_length, sleb, uleb
from .range_index import RangeIndex
from .unit import Unit

_EXTENDED, _COPY, _ADVANCE_PC, _ADVANCE_LINE, _SET_FILE, _SET_COLUMN = range(6)
_NEGATE_STATEMENT, _CONST_ADD_PC, _FIXED_ADVANCE_PC = 6, 8, 9
_LONGEST_LOAD, _ROWS_TO_MARKER = 10, 4
_END_SEQUENCE, _SET_ADDRESS = 1, 2
_CONTENTS = {1: "path", 2: "directory_index"}


class LineTable:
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
        self._step = data[at]
        at += 2 if version < 4 else 3
        self._starts_as_statement, self._is_statement = bool(data[at - 1]), bytearray()
        self._line_base, self._line_range, opcode_base = struct.unpack_from("<bBB", data, at)
        self._operand_counts = bytes(data[at + 2 : at + 2 + opcode_base])
        read_names = self._read_described_names if version == 5 else self._read_listed_names
        self._folders, self._files = read_names(data[:program], at + 2 + opcode_base)
        self._addresses, self._places = array("Q"), array("q")
        self._sequence_ends: dict[int, int] = {}
        self._sequences = RangeIndex(each for each in self._run(data, program) if each[0] >= code_start)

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
            fields.append((_CONTENTS.get(content, hex(content)), FORMS[form], 0))
        layout = Abbreviation("", False, fields, self._word.format[-1], 5)
        count, at = uleb(data, at)
        if count > len(data) - at:
            raise ValueError("a line table claims more files than it has room for")
        entries = []
        for _ in range(count):
            values, at = layout.read(data, at)
            folder = values[layout.index["directory_index"]] if "directory_index" in layout.index else 0
            entries.append((self._unit.string(layout.forms["path"], values[layout.index["path"]]), folder))
        return entries, at

    def _run(self, data: memoryview, at: int) -> list[tuple[int, int, int]]:
        """Fills the rows, and returns (low, high, first row) for each sequence."""
        addresses, places, sequences = self._addresses, self._places, []
        step, line_base, line_range = self._step, self._line_base, self._line_range
        opcode_base, end = len(self._operand_counts), len(data)
        address, file, line, column, first = 0, 1, 1, 0, 0
        is_statement = self._starts_as_statement
        while at < end:
            opcode = data[at]
            at += 1
            if opcode >= opcode_base or opcode == _COPY:
                if opcode >= opcode_base:
                    advance, lines = divmod(opcode - opcode_base, line_range)
                    address += advance * step
                    line += line_base + lines
                # Discarded code may start at -1 and wrap around.
                addresses.append(address & 0xFFFFFFFFFFFFFFFF)
                places.extend((file, line, column))
                self._is_statement.append(is_statement)
            elif opcode == _NEGATE_STATEMENT:
                is_statement = not is_statement
            elif opcode == _SET_COLUMN:
                column, at = uleb(data, at)
            elif opcode == _ADVANCE_LINE:
                advance, at = sleb(data, at)
                line += advance
            elif opcode == _SET_FILE:
                file, at = uleb(data, at)
            elif opcode == _ADVANCE_PC:
                advance, at = uleb(data, at)
                address += advance * step
            elif opcode == _CONST_ADD_PC:
                address += (255 - opcode_base) // line_range * step
            elif opcode == _FIXED_ADVANCE_PC:
                advance, at = fixed(U16, data, at)
                address += advance
            elif opcode == _EXTENDED:
                size, at = uleb(data, at)
                if size and data[at] == _SET_ADDRESS:
                    address = fixed(U64, data, at + 1)[0]
                elif size and data[at] == _END_SEQUENCE:
                    if first < len(addresses) and addresses[first] < address < 1 << 63:
                        sequences.append((addresses[first], address, first))
                        self._sequence_ends[first] = len(addresses)
                    address, file, line, column, first = 0, 1, 1, 0, len(addresses)
                    is_statement = self._starts_as_statement
                at += size
            else:
                for _ in range(self._operand_counts[opcode]):
                    at = uleb(data, at)[1]
        return sequences

    def file_name(self, index: int | None) -> str | None:
        if index is None or not 0 <= index < len(self._files) or not self._files[index][0]:
            return None
        name, folder = self._files[index]
        built_in = self._unit.root.stored_string("comp_dir") or b""
        # In DWARF 5, folder 0 repeats the compilation folder.
        within = self._folders[folder] if self._folders[folder] != built_in else b""
        path = os.fsdecode(os.path.join(built_in, within, name))
        # Dropping "x/.." would change the meaning where x is a link, unless the result is the same file.
        short = os.path.normpath(path)
        return short if ".." not in path or os.path.realpath(short) == os.path.realpath(path) else path

    def _place(self, row: int) -> list[int]:
        return self._places[3 * row : 3 * row + 3].tolist()

    def _row_of_load(self, row: int, address: int) -> int:
        """gcc gives a load the line of the next statement, if that does nothing but use the value."""
        file, line, column = place = self._place(row)
        start, end = self._addresses[row], self._addresses[min(row + 1, len(self._addresses) - 1)]
        if not column or not 0 < end - address <= _LONGEST_LOAD or address - start > _LONGEST_LOAD:
            return row
        # Both statements begin at one address, the earlier having no code of its own there.
        for marker in range(row, max(row - _ROWS_TO_MARKER, 0), -1):
            if self._place(marker) == place and all(self._is_statement[marker - 1 : marker + 1]):
                earlier_file, earlier_line, _ = self._place(marker - 1)
                is_together = self._addresses[marker - 1] == self._addresses[marker]
                return (
                    marker - 1
                    if is_together and earlier_file == file and 0 < line - earlier_line <= 2
                    else row
                )
        return row

    def place_at(self, address: int, is_load: bool = False) -> tuple[str | None, int, int] | None:
        """The file, line and column of an instruction."""
        for first in self._sequences.keys_at(address):
            row = bisect.bisect_right(self._addresses, address, first, self._sequence_ends[first]) - 1
            file, line, column = self._place(self._row_of_load(row, address) if is_load else row)
            return self.file_name(file), max(line, 0), column
        return None
