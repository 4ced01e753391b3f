"""Damaged files raise only the loader's two errors, within bounds of time and memory."""

import struct
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

from emusan._loader.compression import decompress_section
from emusan._loader.errors import DebugInfoError
from emusan._loader.image import ElfImage

from .samples import c_program, copy_of, cxx_program, debug_info, global_type, tool
from .survey import survey

ROUNDS = 60


def fuzz(program, victim):
    command = [sys.executable, Path(__file__).with_name("survey.py"), program, victim, str(ROUNDS)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert 0 < int(done.stdout) < ROUNDS


@pytest.mark.parametrize(
    ("program", "how"),
    [
        (c_program, "gcc -O2"),
        (c_program, "gcc -O2 -gdwarf-3"),
        (c_program, "clang -O2"),
        (cxx_program, "gcc -O2 -gdwarf-4 -fdebug-types-section"),
        (cxx_program, "gcc -O2 -gz"),
    ],
)
def test_mutated_program(program, how, tmp_path):
    copy = copy_of(program(how), tmp_path)
    fuzz(copy, copy)


def test_mutated_package(tmp_path):
    original = cxx_program("clang -O2 -gsplit-dwarf")
    program = copy_of(original, tmp_path)
    tool("llvm-dwp", *original.parent.glob("*.dwo"), "-o", f"{program}.dwp")
    fuzz(program, f"{program}.dwp")


def test_mutated_supplement(tmp_path):
    first, second = (copy_of(cxx_program("gcc -O2"), tmp_path, name) for name in "ab")
    tool("dwz", "-m", tmp_path / "shared.debug", first, second)
    fuzz(first, tmp_path / "shared.debug")


@pytest.mark.parametrize("tag", ["typedef", "pointer_type", "array_type", "member"])
def test_type_defined_by_itself(tag, tmp_path):
    unit = global_type(debug_info(c_program()), "the_record").die.unit
    data, start = bytearray(c_program().read_bytes()), ElfImage(c_program()).section(".debug_info").offset
    for die in unit.all_entries(frozenset({tag})):
        if "type" in die:
            at = data.index(struct.pack("<I", die.raw("type")), start + die.offset + 1, start + die.end)
            struct.pack_into("<I", data, at, (die.parent() if tag == "member" else die).offset)
    (tmp_path / "cyclic").write_bytes(data)
    with pytest.raises(DebugInfoError, match="itself"):
        survey(tmp_path / "cyclic")


@pytest.mark.parametrize(
    ("claimed", "cause"), [(1 << 40, "implausible"), (100, "damaged"), (1 << 25, "damaged")]
)
def test_compressed_size_is_not_trusted(claimed, cause):
    section = struct.pack("<I4xQQ", 1, claimed, 1) + zlib.compress(bytes(1 << 24))
    with pytest.raises(DebugInfoError, match=cause):
        decompress_section(".debug_info", memoryview(section))
