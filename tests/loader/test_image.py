import mmap
import os
import struct

import pytest

from emusan._loader.demangle import demangle
from emusan._loader.errors import ElfError
from emusan._loader.image import ElfImage
from emusan._loader.symbols import SymbolTable
from emusan._loader.unwind import UnwindTable
from support import build_text

from .samples import c_program

LIBRARY = 'int puts(const char *); int shared_value = 42; int greet(void) { return puts("") + 1; }'


def patched(program, folder, offset, patch):
    data = bytearray(program.read_bytes())
    data[offset : offset + len(patch)] = patch
    (folder / "patched").write_bytes(data)
    return folder / "patched"


def test_program():
    image = ElfImage(c_program())
    assert image.read(image.program_header_address, 56) == c_program().read_bytes()[64:120]
    assert image.tls.memory_size == 4 and not image.executable_stack and image.has_debug_sections
    (code,) = [each for each in image.segments if each.prot & mmap.PROT_EXEC]
    assert code.prot == mmap.PROT_READ | mmap.PROT_EXEC
    assert len(image.read(code.address + code.file_size - 3, 100)) == 3 and image.read(1 << 40, 8) == b""
    assert ElfImage(build_text("int main() {}", "gcc -z execstack")).executable_stack


def test_digest_follows_content(tmp_path):
    digest = ElfImage(c_program()).content_digest()
    assert ElfImage(patched(c_program(), tmp_path, 0, b"")).content_digest() == digest
    assert ElfImage(patched(c_program(), tmp_path, 9, b"x")).content_digest() != digest


@pytest.mark.parametrize("hash_style", ["gnu", "sysv"])
@pytest.mark.parametrize("table_offset", [None, 0, 1 << 60, 100])
def test_library_needs_no_section_table(hash_style, table_offset, tmp_path):
    library = build_text(LIBRARY, f"gcc -shared -fPIC -Wl,-soname,libx.so.1,--hash-style={hash_style}")
    image = ElfImage(
        patched(library, tmp_path, 40, b"" if table_offset is None else struct.pack("<Q", table_offset))
    )
    symbols = SymbolTable(image)
    (value,), (greet,) = symbols.named("shared_value"), symbols.named("greet")
    assert image.read(value.address, value.size) == struct.pack("<i", 42)
    assert (image.soname, image.build_id) == ("libx.so.1", ElfImage(library).build_id)
    assert "puts" in symbols.imports.values() and not symbols.named("puts")
    assert UnwindTable(image).function_range(greet.address) == (greet.address, greet.address + greet.size)


def test_public_alias_and_ifuncs():
    symbols = SymbolTable(ElfImage(c_program("gcc -O2 -static")))
    for name in ("malloc", "free", "puts"):
        (symbol,) = symbols.named(name)
        assert symbols.function_at(symbol.address + symbol.size - 1).name == name
    (strlen,) = symbols.named("strlen")
    assert strlen.kind == "ifunc" and strlen.address in symbols.ifunc_slots.values()
    assert symbols.function_at(0) is None and symbols.function_at(1 << 40) is None


@pytest.mark.parametrize(
    ("offset", "patch", "cause"),
    [
        (0, b"#!/b", "not an ELF file"),
        (4, b"\1", "32-bit"),
        (18, b"\xb7\0", "AArch64"),
        (18, b"\x08\0", "MIPS"),
        (18, b"\xee\xee", "unknown CPU"),
        (16, b"\1\0", "object file"),
        (16, b"\4\0", "core file"),
        (32, b"\xff" * 8, "truncated"),
        (56, b"\0\0", "damaged program headers"),
    ],
)
def test_names_what_is_wrong(offset, patch, cause, tmp_path):
    with pytest.raises(ElfError, match=cause):
        ElfImage(patched(c_program(), tmp_path, offset, patch))


@pytest.mark.parametrize(
    ("size", "cause"), [(0, "empty"), (10, "truncated"), (100, "truncated"), (5000, "truncated")]
)
def test_truncated(size, cause, tmp_path):
    (tmp_path / "short").write_bytes(c_program().read_bytes()[:size])
    with pytest.raises(ElfError, match=f"short: .*{cause}"):
        ElfImage(tmp_path / "short")


def test_not_a_regular_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in {
        "pipe": "not a regular file",
        ".": "is a directory",
        "absent": "No such file",
    }.items():
        with pytest.raises(ElfError, match=cause):
            ElfImage(tmp_path / name)


def test_demangle():
    assert demangle("_ZN2ns3BoxImE3getEv") == "ns::Box<unsigned long>::get()"
    assert demangle("_ZNSt6vectorIiSaIiEE9push_backERKi").endswith("::push_back(int const&)")
    digits = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
    doubling = "_Z1f1AIiiE" + "".join(f"S_IS{digit}_S{digit}_E" for digit in digits)
    assert demangle(doubling[:20]) == "f(A<int, int>, A<A<int, int>, A<int, int> >)"
    for name in ("main", "i", "", "_Z", "_Zé\udcff", "_Z1f" + "P" * 100_000 + "i", doubling):
        assert demangle(name) == name
