"""The headers and sections of any x86-64 ELF file: a program, a separate debug file or a .dwo."""

import mmap
import os
import struct
from functools import cached_property
from typing import NamedTuple

from .errors import DebugInfoError, ElfError
from .mapped_file import map_file, stream

_HEADER = struct.Struct("<16xHH4xQQQ6xHHHHH")
_SECTION = struct.Struct("<IIQQQQI20x")
_NOTE = struct.Struct("<III")
_EM_X86_64 = 62
_SHT_NOTE, _SHT_NOBITS = 7, 8
SHF_EXECINSTR, _SHF_COMPRESSED = 4, 0x800
_SHN_XINDEX = 0xFFFF
_NT_GNU_BUILD_ID = 3
_MAX_SECTION_NAME = 64
EMPTY = memoryview(b"")


class Section(NamedTuple):
    name: str
    type: int
    flags: int
    address: int
    offset: int
    size: int
    link: int


class ElfFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        name = os.fspath(path)
        self._mapping = map_file(name)
        self.path = name if os.path.isabs(name) else os.path.join(os.getcwd(), name.removeprefix("./"))
        self.real_path = os.path.realpath(self.path)
        self.data = memoryview(self._mapping).toreadonly()
        if problem := _header_problem(bytes(self.data[: _HEADER.size])):
            raise ElfError(f"{name}: {problem}")
        fields: tuple[int, ...] = _HEADER.unpack_from(self.data)
        self.file_type, _, self.entry, self.program_header_offset, self._section_offset = fields[:5]
        self.program_header_size, self.program_header_count = fields[5:7]
        self._section_size, self._section_count, self._names_index = fields[7:]
        self._contents: dict[str, memoryview] = {}

    @cached_property
    def sections(self) -> list[Section]:
        """Empty if the section table is missing or damaged: programs run without one."""
        table = self.data[self._section_offset :]
        if not self._section_offset or self._section_size != _SECTION.size or len(table) < _SECTION.size:
            return []
        # Counts that do not fit the ELF header are kept in the first section header.
        *_, large_count, large_index = _SECTION.unpack_from(table)
        count = self._section_count or large_count
        names_index = large_index if self._names_index == _SHN_XINDEX else self._names_index
        if count * _SECTION.size > len(table) or names_index >= count:
            return []
        rows = list(_SECTION.iter_unpack(table[: count * _SECTION.size]))
        names = self.data[rows[names_index][4] :]
        return [
            Section(bytes(names[at : at + _MAX_SECTION_NAME]).partition(b"\0")[0].decode("latin-1"), *rest)
            for at, *rest in rows
        ]

    @cached_property
    def _sections_by_name(self) -> dict[str, Section]:
        return {
            section.name.replace(".zdebug", ".debug"): section
            for section in reversed(self.sections)
            if section.type != _SHT_NOBITS and section.size
        }

    def section(self, name: str) -> Section | None:
        """The section of this name, if it has content in this file."""
        return self._sections_by_name.get(name)

    def section_at(self, address: int) -> Section | None:
        return next(
            (each for each in self.sections if each.address and 0 <= address - each.address < each.size), None
        )

    def stored_bytes(self, section: Section) -> memoryview:
        """What the file holds of a section: short if the file is truncated, and not decompressed."""
        if section.type == _SHT_NOBITS:
            return EMPTY
        return self.data[section.offset : section.offset + section.size]

    def unpacked_bytes(self, section: Section) -> memoryview:
        data = self.stored_bytes(section)
        if len(data) < section.size:
            raise DebugInfoError(f"section {section.name} runs past the end of the file")
        if section.flags & _SHF_COMPRESSED or section.name.startswith(".zdebug"):
            from .compression import decompress_section

            data = decompress_section(section.name, data)
            self.release_pages()
        return data

    def release_pages(self) -> None:
        """After a pass over much of the file, which would otherwise stay in our resident memory."""
        self._mapping.madvise(mmap.MADV_DONTNEED)

    def content(self, name: str) -> memoryview:
        """A section's bytes, decompressed on first use. Empty if there is no such section."""
        if name not in self._contents:
            section = self.section(name)
            self._contents[name] = self.unpacked_bytes(section) if section else EMPTY
        return self._contents[name]

    @property
    def has_debug_sections(self) -> bool:
        return self.section(".debug_info") is not None

    def _notes(self) -> list[memoryview]:
        return [self.stored_bytes(section) for section in self.sections if section.type == _SHT_NOTE]

    @cached_property
    def build_id(self) -> str | None:
        """In lower-case hexadecimal."""
        for notes in self._notes()[:64]:
            at = 0
            while at + _NOTE.size <= min(len(notes), 4096):
                name_size, size, kind = _NOTE.unpack_from(notes, at)
                name = at + _NOTE.size
                start = name + (name_size + 3 & ~3)
                if kind == _NT_GNU_BUILD_ID and bytes(notes[name:start]) == b"GNU\0" and 0 < size <= 64:
                    return notes[start : start + size].hex() or None
                at = start + (size + 3 & ~3)
        return None

    def content_digest(self) -> str:
        import hashlib

        digest = hashlib.sha256()
        for piece in stream(self._mapping):
            digest.update(piece)
        return digest.hexdigest()[:32]

    def crc32(self) -> int:
        import zlib

        crc = 0
        for piece in stream(self._mapping):
            crc = zlib.crc32(piece, crc)
        return crc


def _header_problem(header: bytes) -> str | None:
    if not header.startswith(b"\x7fELF"):
        return "not an ELF file"
    if len(header) >= 20:
        word_size, byte_order = header[4:6]
        machine = int.from_bytes(header[18:20], "big" if byte_order == 2 else "little")
        if word_size not in (1, 2) or byte_order not in (1, 2):
            return "damaged ELF header"
        if (word_size, byte_order, machine) != (2, 1, _EM_X86_64):
            traits = f"{32 * word_size}-bit{' big-endian' * (byte_order == 2)}"
            return f"a {traits} file for {_machine_name(machine)}; only 64-bit x86-64 is supported"
    return "truncated ELF header" if len(header) < _HEADER.size else None


def _machine_name(machine: int) -> str:
    from elftools.elf.enums import ENUM_E_MACHINE

    familiar = {3: "x86 (i386)", 20: "PowerPC", 21: "PowerPC64", 62: "x86-64", 183: "AArch64", 243: "RISC-V"}
    names = (name.removeprefix("EM_") for name, number in ENUM_E_MACHINE.items() if number == machine)
    return familiar.get(machine) or next(names, f"an unknown CPU (number {machine})")
