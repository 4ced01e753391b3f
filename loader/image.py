"""A program or shared library as the kernel and ld.so see it. Addresses are link-time addresses."""

import os
import struct
from functools import cached_property
from mmap import PROT_EXEC, PROT_READ, PROT_WRITE
from typing import NamedTuple

from .elf_file import EMPTY, SHF_EXECINSTR, ElfFile
from .errors import ElfError

_PROGRAM_HEADER = struct.Struct("<IIQQ8xQQQ")
_ET_EXEC, _ET_DYN = 2, 3
_PT_LOAD, _PT_DYNAMIC, _PT_INTERP, _PT_NOTE, _PT_TLS = 1, 2, 3, 4, 7
_PT_GNU_EH_FRAME, _PT_GNU_STACK = 0x6474E550, 0x6474E551
_DT_STRTAB, _DT_SONAME = 5, 14
_ELF_HEADER_SIZE, _PAGE, _PATH_MAX, _USER_SPACE_END = 64, 4096, 4096, 1 << 47
_NOT_RUNNABLE = {1: "an object file, which must be linked first", 4: "a core file, not a program"}
_DT_FLAGS_1, _DF_1_PIE = 0x6FFFFFFB, 1 << 27


class Segment(NamedTuple):
    address: int
    memory_size: int
    offset: int
    file_size: int
    prot: int  # PROT_READ, PROT_WRITE and PROT_EXEC, as mmap takes them
    align: int


class ElfImage(ElfFile):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self._by_type: dict[int, list[Segment]] = {}
        if problem := self._read_program_headers() or self._segment_problem():
            raise ElfError(f"{os.fspath(path)}: {problem}")
        self.is_position_independent = self.file_type == _ET_DYN
        first, last = self.segments[0], self.segments[-1]
        # Empty for an image that may be loaded anywhere.
        self.fixed_addresses = range(
            first.address, 0 if self.is_position_independent else last.address + last.memory_size
        )
        self.tls = self._first(_PT_TLS)
        self.eh_frame_header = self._first(_PT_GNU_EH_FRAME)
        stack = self._first(_PT_GNU_STACK)
        self.executable_stack = stack is not None and bool(stack.prot & PROT_EXEC)
        self.program_header_address = self._address_of(self.program_header_offset)
        self.interpreter: str | None = None
        if interpreter := self._first(_PT_INTERP):
            name = bytes(self._stored(interpreter)[: _PATH_MAX + 1])
            if not 2 <= len(name) <= _PATH_MAX or name[-1] or not name[0]:
                raise ElfError(f"{os.fspath(path)}: damaged interpreter name")
            self.interpreter = os.fsdecode(name.partition(b"\0")[0])

    def _read_program_headers(self) -> str | None:
        if self.file_type not in (_ET_EXEC, _ET_DYN):
            return _NOT_RUNNABLE.get(self.file_type, f"not a program (ELF type {self.file_type})")
        size = self.program_header_count * _PROGRAM_HEADER.size
        if self.program_header_size != _PROGRAM_HEADER.size or not 0 < size <= 65536:
            return "damaged program headers"
        table = self.data[self.program_header_offset :][:size]
        if len(table) < size:
            return "truncated: the program headers are cut off"
        for kind, flags, offset, address, file_size, memory_size, align in _PROGRAM_HEADER.iter_unpack(table):
            prot = (flags & 4 and PROT_READ) | (flags & 2 and PROT_WRITE) | (flags & 1 and PROT_EXEC)
            self._by_type.setdefault(kind, []).append(
                Segment(address, memory_size, offset, file_size, prot, align)
            )
        self.segments: list[Segment] = [each for each in self._by_type.get(_PT_LOAD, ()) if each.memory_size]
        return None

    def _segment_problem(self) -> str | None:
        for segment in self.segments:
            end = segment.offset + segment.file_size
            if segment.file_size and end > len(self.data):
                return f"truncated: it has {len(self.data)} bytes, and a segment needs {end}"
            if segment.file_size > segment.memory_size:
                return "damaged program headers: a segment is larger in the file than in memory"
            if segment.address + segment.memory_size > _USER_SPACE_END:
                return "damaged program headers: a segment lies outside the address space"
            if segment.file_size and (segment.address - segment.offset) % _PAGE:
                return "damaged program headers: a segment is misaligned"
        if not self.segments:
            return "damaged program headers: nothing to load"
        code = [segment for segment in self.segments if segment.prot & PROT_EXEC]
        if code and not any(segment.file_size for segment in code):
            return "a separate debug file, which holds no code"
        return None

    def _first(self, kind: int) -> Segment | None:
        return self._by_type[kind][0] if kind in self._by_type else None

    def _stored(self, segment: Segment) -> memoryview:
        return self.data[segment.offset : segment.offset + segment.file_size]

    def _notes(self) -> list[memoryview]:
        return [self._stored(segment) for segment in self._by_type.get(_PT_NOTE, ())]

    def _address_of(self, offset: int) -> int:
        holders = (each for each in self.segments if 0 <= offset - each.offset < each.file_size)
        segment = next(holders, self.segments[0])
        return max(segment.address + offset - segment.offset, 0)

    @property
    def is_program(self) -> bool:
        is_marked = self.interpreter or self.dynamic.get(_DT_FLAGS_1, 0) & _DF_1_PIE
        return not self.is_position_independent or bool(is_marked and not self.soname)

    @property
    def thread_storage_size(self) -> int:
        """How far below the thread pointer a program's thread-local variables begin."""
        if not self.tls or not self.is_program:
            return 0
        return self.tls.memory_size + -(self.tls.address + self.tls.memory_size) % max(self.tls.align, 1)

    def view_from(self, address: int) -> memoryview:
        """The file's bytes from this address to the end of its segment."""
        for segment in self.segments:
            if 0 <= address - segment.address < segment.file_size:
                return self._stored(segment)[address - segment.address :]
        return EMPTY

    def read(self, address: int, size: int) -> bytes:
        """File-backed bytes, before relocation. Short or empty at the end of a segment."""
        return bytes(self.view_from(address)[: max(size, 0)])

    @cached_property
    def code_span(self) -> tuple[int, int]:
        """From the lowest address of code to the end of the highest."""
        spans = [(each.address, each.size) for each in self.sections if each.flags & SHF_EXECINSTR]
        spans = spans or [(each.address, each.memory_size) for each in self.segments if each.prot & PROT_EXEC]
        low = min((address for address, _ in spans), default=0)
        # Address 0 holds the ELF header, and is where linkers put the code that they discard.
        return max(low, _ELF_HEADER_SIZE), min(max(map(sum, spans), default=0), _USER_SPACE_END)

    @cached_property
    def dynamic(self) -> dict[int, int]:
        """The dynamic section, by DT_ tag."""
        segment = self._first(_PT_DYNAMIC)
        table = self._stored(segment)[:65536] if segment else EMPTY
        entries: dict[int, int] = {}
        for tag, value in struct.iter_unpack("<QQ", table[: len(table) & ~15]):
            if not tag:
                break
            entries[tag] = value
        return entries

    @cached_property
    def soname(self) -> str | None:
        if _DT_SONAME not in self.dynamic or _DT_STRTAB not in self.dynamic:
            return None
        name = self.read(self.dynamic[_DT_STRTAB] + self.dynamic[_DT_SONAME], _PATH_MAX)
        return os.fsdecode(name.partition(b"\0")[0]) or None
