"""The ELF symbols of an image. Damaged tables give fewer symbols, never an error."""

import bisect
import itertools
import operator
import struct
from collections.abc import Iterator
from typing import Any, Final, Literal, NamedTuple

from .compiling import Remembers, remembered
from .elf_file import EMPTY, SHF_EXECINSTR, ElfFile
from .image import ElfImage

SymbolKind = Literal["function", "ifunc", "object", "tls"]

_SYMBOL: Final = struct.Struct("<IBxHQQ")
_RELOCATION: Final = struct.Struct("<QIIq")
_KINDS: Final[dict[int, SymbolKind]] = {1: "object", 2: "function", 6: "tls", 10: "ifunc"}
_SHT_SYMTAB: Final = 2
_SHT_DYNSYM: Final = 11
_SHN_ABS: Final = 0xFFF1
_DT_PLTRELSZ: Final = 2
_DT_HASH: Final = 4
_DT_STRTAB: Final = 5
_DT_SYMTAB: Final = 6
_DT_RELA: Final = 7
_DT_RELASZ: Final = 8
_DT_STRSZ: Final = 10
_DT_JMPREL: Final = 23
_DT_GNU_HASH: Final = 0x6FFFFEF5
_R_GLOB_DAT: Final = 6
_R_JUMP_SLOT: Final = 7
_R_RELATIVE: Final = 8
_R_IRELATIVE: Final = 37
_MAX_NAME: Final = 1 << 14
_NAME: Final = operator.itemgetter(0)
_ADDRESS: Final = operator.itemgetter(1)


class Symbol(NamedTuple):
    name: str
    address: int  # for "tls", the offset in the image's TLS block
    size: int
    kind: SymbolKind
    is_global: bool


class _Strings:
    """A string table. Entries may overlap, so a budget keeps their total near the table's size."""

    def __init__(self, data: memoryview) -> None:
        self._text = str(data, "latin-1")
        self._budget = 16 * len(data) + (1 << 20)

    def name_at(self, start: int) -> str:
        end = self._text.find("\0", start, start + _MAX_NAME) if self._budget > 0 else -1
        if end < 0:
            self._budget -= _MAX_NAME
            return ""
        self._budget -= end - start
        name = self._text[start:end]
        if "@" in name:
            name = name.partition("@")[0]
        return name if name.isascii() else name.encode("latin-1").decode(errors="replace")


def _records(layout: struct.Struct, data: memoryview) -> Iterator[tuple[Any, ...]]:
    return layout.iter_unpack(data[: len(data) - len(data) % layout.size])


def _publicity(symbol: Symbol) -> tuple[bool, bool, int, bool, int, str]:
    """Sorts the name that a user would write first: malloc before __libc_malloc, free before cfree."""
    name = symbol.name
    return (
        not symbol.size,
        "." in name,
        len(name) - len(name.lstrip("_")),
        not symbol.is_global,
        len(name),
        name,
    )


class SymbolTable(Remembers):
    def __init__(self, image: ElfImage, debug_file: str | None = None) -> None:
        self._image = image
        self._files = [image, ElfFile(debug_file)] if debug_file and debug_file != image.path else [image]

    @remembered
    def _symbols(self) -> list[Symbol]:
        found = dict.fromkeys(self._defined(self._image, self._dynamic_table(), self._dynamic_strings()))
        for file in self._files:
            table = next((section for section in file.sections if section.type == _SHT_SYMTAB), None)
            if table and table.link < len(file.sections):
                strings = _Strings(file.stored_bytes(file.sections[table.link]))
                found.update(dict.fromkeys(self._defined(file, file.stored_bytes(table), strings)))
        return list(found)

    @staticmethod
    def _defined(file: ElfFile, table: memoryview, strings: _Strings) -> Iterator[Symbol]:
        code = {index for index, section in enumerate(file.sections) if section.flags & SHF_EXECINSTR}
        for name_at, info, section, address, size in _records(_SYMBOL, table):
            kind = _KINDS.get(info & 15)
            # Assembly often leaves out .type: an untyped global with a size, in code, is a function.
            if not info & 15 and info >> 4 and size and section in code:
                kind = "function"
            if kind and section and section != _SHN_ABS and (name := strings.name_at(name_at)):
                yield tuple.__new__(Symbol, (name, address, size, kind, info > 15))

    def _dynamic_view(self, tag: int) -> memoryview:
        return self._image.view_from(self._image.dynamic[tag]) if tag in self._image.dynamic else EMPTY

    def _dynamic_strings(self) -> _Strings:
        return _Strings(self._dynamic_view(_DT_STRTAB)[: self._image.dynamic.get(_DT_STRSZ, 0)])

    def _dynamic_table(self) -> memoryview:
        for section in self._image.sections:
            if section.type == _SHT_DYNSYM and section.address == self._image.dynamic.get(_DT_SYMTAB):
                return self._dynamic_view(_DT_SYMTAB)[: section.size]
        try:
            return self._dynamic_view(_DT_SYMTAB)[: self._hashed_symbol_count() * _SYMBOL.size]
        except (struct.error, IndexError):
            return EMPTY

    def _hashed_symbol_count(self) -> int:
        """Without a section table, only the hash tables tell where .dynsym ends."""
        if _DT_HASH in self._image.dynamic:
            return int(struct.unpack_from("<4xI", self._dynamic_view(_DT_HASH))[0])
        table = self._dynamic_view(_DT_GNU_HASH)
        bucket_count, first_hashed, bloom_words = struct.unpack_from("<III", table)
        buckets = 16 + 8 * bloom_words
        last: int = max(struct.unpack_from(f"<{bucket_count}I", table, buckets), default=0)
        if last < first_hashed:
            return 0
        while not table[buckets + 4 * (bucket_count + last - first_hashed)] & 1:
            last += 1
        return last + 1

    @remembered
    def _by_name(self) -> list[Symbol]:
        return sorted(self._symbols, key=_NAME)

    @remembered
    def has_local_symbols(self) -> bool:
        return any(not symbol.is_global for symbol in self._symbols)

    def named(self, name: str) -> list[Symbol]:
        """Every version of a symbol, and every static of that name."""
        start = bisect.bisect_left(self._by_name, name, key=_NAME)
        return self._by_name[start : bisect.bisect_right(self._by_name, name, start, key=_NAME)]

    def _sorted(self, *kinds: SymbolKind) -> list[Symbol]:
        return sorted((each for each in self._symbols if each.kind in kinds), key=_ADDRESS)

    @remembered
    def functions(self) -> list[Symbol]:
        """Functions and IFUNC resolvers by address, aliases included."""
        return self._sorted("function", "ifunc")

    @remembered
    def _function_starts(self) -> list[int]:
        return [each.address for each in self.functions]

    @remembered
    def objects(self) -> list[Symbol]:
        """Data objects by address, aliases included. Thread-local ones are not."""
        return self._sorted("object")

    @remembered
    def thread_locals(self) -> list[Symbol]:
        return self._sorted("tls")

    def function_at(self, address: int) -> Symbol | None:
        return _containing(self.functions, address, bisect.bisect_right(self._function_starts, address))

    def functions_starting_at(self, address: int) -> list[Symbol]:
        starts = self._function_starts
        return self.functions[bisect.bisect_left(starts, address) : bisect.bisect_right(starts, address)]

    def objects_up_to(self, address: int) -> int:
        """How many start at or before the address."""
        return bisect.bisect_right(self.objects, address, key=_ADDRESS)

    def object_at(self, address: int) -> Symbol | None:
        return _containing(self.objects, address, self.objects_up_to(address))

    def thread_local_at(self, offset: int) -> Symbol | None:
        symbols = self.thread_locals
        return _containing(symbols, offset, bisect.bisect_right(symbols, offset, key=_ADDRESS))

    def _relocations(self) -> Iterator[tuple[Any, ...]]:
        for start, size in ((_DT_RELA, _DT_RELASZ), (_DT_JMPREL, _DT_PLTRELSZ)):
            yield from _records(_RELOCATION, self._dynamic_view(start)[: self._image.dynamic.get(size, 0)])

    @remembered
    def imports(self) -> dict[int, str]:
        """The symbol that each GOT slot is bound to, by the slot's address."""
        table, strings = self._dynamic_view(_DT_SYMTAB), self._dynamic_strings()
        imports = {}
        for slot, kind, index, _ in self._relocations():
            is_binding = kind in (_R_GLOB_DAT, _R_JUMP_SLOT) and (index + 1) * _SYMBOL.size <= len(table)
            if is_binding and (name := strings.name_at(_SYMBOL.unpack_from(table, index * _SYMBOL.size)[0])):
                imports[slot] = name
        return imports

    @remembered
    def relocated_pointers(self) -> dict[int, int]:
        """Pointers within the image, by their addresses. Some linkers leave these words zero in the file."""
        return {slot: target for slot, kind, _, target in self._relocations() if kind == _R_RELATIVE}

    @remembered
    def ifunc_slots(self) -> dict[int, int]:
        """The resolver that fills each IRELATIVE slot: how libc and static programs reach memcpy."""
        static = None if self._image.dynamic else self._image.section(".rela.plt")
        relocations = (
            _records(_RELOCATION, self._image.stored_bytes(static)) if static else self._relocations()
        )
        return {slot: resolver for slot, kind, _, resolver in relocations if kind == _R_IRELATIVE}


def _containing(symbols: list[Symbol], address: int, end: int) -> Symbol | None:
    """`end` is how many start at or before the address."""
    if end > 1 and symbols[end - 2].address < symbols[end - 1].address == address:
        return symbols[end - 1]
    # Look a little further back than the nearest start: one symbol may lie inside another.
    nearby = (
        each
        for each in reversed(symbols[max(end - 32, 0) : end])
        if address - each.address < (each.size or 1)
    )
    for _, aliases in itertools.groupby(nearby, key=_ADDRESS):
        return min(aliases, key=_publicity)
    return None
