"""A program that does nothing but depend on a shared library, so that the real dynamic linker loads it."""

import os
import struct

from emusan._loader.errors import ElfError
from emusan._loader.image import ElfImage

_ELF_HEADER = struct.Struct("<16sHHIQQQIHHHHHH")
_PROGRAM_HEADER = struct.Struct("<IIQQQQQQ")
_ET_DYN, _EM_X86_64 = 3, 62
_PT_LOAD, _PT_DYNAMIC, _PT_INTERP, _PT_PHDR, _PT_GNU_STACK = 1, 2, 3, 6, 0x6474E551
_DT_NEEDED, _DT_HASH, _DT_STRTAB, _DT_SYMTAB, _DT_STRSZ, _DT_SYMENT = 1, 4, 5, 6, 10, 11
_DT_FLAGS_1, _DF_1_PIE = 0x6FFFFFFB, 0x08000000
_R, _RW, _RX = 4, 6, 5
_PAGE, _SYMBOL_SIZE, _HEADER_COUNT = 4096, 24, 6
_GLIBC = (b"/lib64/ld-linux-x86-64.so.2", b"libc.so.6")
_MUSL = (b"/lib/ld-musl-x86_64.so.1", b"libc.so")


def shared_library(path: str) -> ElfImage | None:
    """The image, if the file is a library rather than a program."""
    if "/" not in path and ".so" not in path:
        return None  # a command, to be looked up
    try:
        image = ElfImage(path)
    except (ElfError, OSError):
        return None  # running it as a program says what is wrong
    if not image.is_position_independent or image.dynamic.get(_DT_FLAGS_1, 0) & _DF_1_PIE:
        return None
    is_linked_to_others = _DT_NEEDED in image.dynamic and not image.interpreter
    return image if image.soname or is_linked_to_others or not image.entry else None


def write_host(path: str, library: ElfImage) -> None:
    names = library.read(library.dynamic.get(_DT_STRTAB, 0), library.dynamic.get(_DT_STRSZ, 0))
    linker, libc = _MUSL if b"\0libc.so\0" in names or b"\0libc.musl-" in names else _GLIBC
    with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o700), "wb") as file:
        file.write(_program(linker, os.fsencode(os.path.abspath(library.path)), libc))


def _program(linker: bytes, library: bytes, libc: bytes) -> bytes:
    """A writable segment with the headers and tables, then a page of code that is never run."""
    symbols_at = _ELF_HEADER.size + _HEADER_COUNT * _PROGRAM_HEADER.size
    hash_at = symbols_at + _SYMBOL_SIZE
    hash_table = struct.pack("<4I", 1, 1, 0, 0)
    strings_at = hash_at + len(hash_table)
    strings = b"\0".join([b"", linker, library, libc, b""])
    strings += bytes(-len(strings) % 8)
    dynamic_at = strings_at + len(strings)
    entries = [
        (_DT_NEEDED, 2 + len(linker)),
        (_DT_NEEDED, 3 + len(linker) + len(library)),
        (_DT_HASH, hash_at),
        (_DT_STRTAB, strings_at),
        (_DT_STRSZ, len(strings)),
        (_DT_SYMTAB, symbols_at),
        (_DT_SYMENT, _SYMBOL_SIZE),
        (0, 0),
    ]
    dynamic = b"".join(struct.pack("<QQ", *entry) for entry in entries)
    data_size = dynamic_at + len(dynamic)
    code_at, code = data_size + -data_size % _PAGE, b"\x0f\x0b".ljust(16, b"\xcc")
    segments = [
        (_PT_PHDR, _R, _ELF_HEADER.size, symbols_at - _ELF_HEADER.size, 8),
        (_PT_INTERP, _R, strings_at + 1, len(linker) + 1, 1),
        (_PT_LOAD, _RW, 0, data_size, _PAGE),
        (_PT_LOAD, _RX, code_at, len(code), _PAGE),
        (_PT_DYNAMIC, _RW, dynamic_at, len(dynamic), 8),
        (_PT_GNU_STACK, _RW, 0, 0, 16),
    ]
    sizes = (_ELF_HEADER.size, _PROGRAM_HEADER.size, _HEADER_COUNT, 0, 0, 0)
    header = _ELF_HEADER.pack(
        b"\x7fELF\2\1\1", _ET_DYN, _EM_X86_64, 1, code_at, _ELF_HEADER.size, 0, 0, *sizes
    )
    for kind, flags, at, size, align in segments:
        header += _PROGRAM_HEADER.pack(kind, flags, at, at, at, size, size, align)
    return (header + bytes(_SYMBOL_SIZE) + hash_table + strings + dynamic).ljust(code_at, b"\0") + code
