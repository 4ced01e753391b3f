"""Debug information reads the same wherever and however it is stored."""

import ctypes.util
import functools
import os
import random
import shutil
import struct
import zlib

import pytest

from emusan._loader import mapped_file
from emusan._loader.compression import decompress_section
from emusan._loader.debug_info import DebugInfo
from emusan._loader.debug_search import find_debug_file
from emusan._loader.errors import DebugInfoError
from emusan._loader.image import ElfImage
from support import compiler_command

from .samples import PROGRAMS, c_program, copy_of, cxx_program, debug_info, function, tool
from .survey import survey

expected = functools.cache(survey)


def strip(program, debug_file, link=True):
    debug_file.parent.mkdir(parents=True, exist_ok=True)
    tool("objcopy", "--only-keep-debug", program, debug_file)
    tool("objcopy", "--strip-all", *[f"--add-gnu-debuglink={debug_file}"] * link, program)


def build_id_path(folder, program):
    build_id = ElfImage(program).build_id
    return folder / ".build-id" / build_id[:2] / f"{build_id[2:]}.debug"


@pytest.mark.parametrize("method", ["zlib", "zlib-gnu", "zstd"])
def test_compressed_sections(method, tmp_path):
    if method == "zstd" and not (ctypes.util.find_library("zstd") and "zstd" in tool("objcopy", "--help")):
        pytest.skip("no zstd support")
    original = c_program("gcc -O2")
    tool("objcopy", f"--compress-debug-sections={method}", original, tmp_path / "packed")
    assert (tmp_path / "packed").stat().st_size < original.stat().st_size
    assert survey(tmp_path / "packed") == expected(original)


@pytest.mark.parametrize("folder", [".", "missing"])
def test_a_large_section_is_unpacked_with_or_without_a_disk(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(mapped_file, "_DISK_FOLDER", str(tmp_path / folder))
    content, descriptors = random.Random(1).randbytes(1 << 14) * 200, os.listdir("/proc/self/fd")
    section = struct.pack("<I4xQQ", 1, len(content), 1) + zlib.compress(content)
    unpacked = decompress_section(".debug_info", memoryview(section))
    mapped_file.release_all_pages()
    assert unpacked == content
    assert (os.listdir(tmp_path), os.listdir("/proc/self/fd")) == ([], descriptors)
    with pytest.raises(DebugInfoError, match="damaged"):
        decompress_section(".debug_info", memoryview(section[:-200]))


@pytest.mark.parametrize("place", ["bin", "bin/.debug", "symbols", "symbols/{home}"])
@pytest.mark.parametrize("how", ["gcc -O2", "gcc -O2 -Wl,--build-id=none"])
def test_debuglink(place, how, tmp_path):
    program = copy_of(c_program(how), tmp_path / "bin")
    debug_file = tmp_path / place.format(home=program.parent) / "any.name"
    strip(program, debug_file)
    assert os.path.samefile(find_debug_file(ElfImage(program), [tmp_path / "symbols"]), debug_file)
    assert survey(program, debug_dirs=[tmp_path / "symbols"]) == expected(c_program(how))
    shutil.copy(c_program(), debug_file)
    assert find_debug_file(ElfImage(program), [tmp_path / "symbols"]) is None


def test_build_id_folders(tmp_path):
    program = copy_of(c_program("gcc -O2"), tmp_path / "bin")
    folder = tmp_path / "root/usr/lib/debug"
    strip(program, build_id_path(folder, program), link=False)
    assert DebugInfo.find(ElfImage(program)) is None
    assert survey(program, debug_dirs=[folder]) == expected(c_program("gcc -O2"))
    assert survey(program, sysroot=tmp_path / "root") == expected(c_program("gcc -O2"))


def test_without_any_symbols(tmp_path):
    tool("objcopy", "--strip-all", "--keep-section=.debug_*", c_program(), tmp_path / "bare")
    info, (table,) = debug_info(tmp_path / "bare"), debug_info(c_program()).symbols.named("table")
    assert not info.symbols.named("table")
    assert info.global_at(table.address + 799).name == "table"
    assert getattr(info.global_at(table.address + 800), "name", None) != "table"
    assert function(info, "outer").parameters[0].name == "text"


@pytest.mark.parametrize("program", [c_program, cxx_program])
@pytest.mark.parametrize("flags", [["-M", "shared.debug"], ["--dwarf-5", "-M", "shared.debug"]])
def test_dwz(program, flags, tmp_path):
    original = program("gcc -O2")
    first, second = (copy_of(original, tmp_path, name) for name in "ab")
    tool("dwz", "-m", tmp_path / "shared.debug", *flags, first, second)
    assert survey(first) == expected(original)
    (tmp_path / "moved").mkdir()
    (tmp_path / "shared.debug").rename(tmp_path / "moved/shared.debug")
    assert survey(first, debug_dirs=[tmp_path / "moved"]) == expected(original)
    with pytest.raises(DebugInfoError, match=r"shared\.debug is missing"):
        survey(first)


def without_range_ends(surveyed):
    """Keeps, of each variable's locations, where the first starts and that none is endless."""

    def shortened(*described):
        *variable, locations = described
        return *variable, locations[0][::2], all(high - low < 4096 for low, high, _ in locations)

    return [
        {**each, "variables": [shortened(*v) for v in each["variables"]]} if isinstance(each, dict) else each
        for each in surveyed.values()
    ]


def build_split(folder, how, sources):
    compiler, *flags = how.split()
    command = compiler_command(compiler, sources[0].endswith(".cpp"))
    flags += ["-std=c++17"] * sources[0].endswith(".cpp")
    tool(
        *command,
        "-g",
        "-w",
        "-gsplit-dwarf",
        *flags,
        "-c",
        *(PROGRAMS / each for each in sources),
        cwd=folder,
    )
    tool(*command, *(each.partition(".")[0] + ".o" for each in sources), "-o", "program", cwd=folder)
    return folder / "program"


@pytest.mark.parametrize(
    ("how", "packager"),
    [
        ("gcc -O2 -gdwarf-4", "dwp"),
        ("gcc -O2 -gdwarf-4 -fdebug-types-section", "dwp"),
        ("gcc -O2 -gdwarf-5 -fdebug-types-section", None),
        ("clang -O2 -gdwarf-4", "llvm-dwp"),
        ("clang -O2 -gdwarf-5 -fdebug-types-section", "llvm-dwp"),
    ],
)
@pytest.mark.parametrize("sources", [["sample.c", "other.c"], ["classes.cpp"]], ids=["c", "c++"])
def test_split_dwarf(how, packager, sources, tmp_path):
    program = build_split(tmp_path, how, sources)
    whole = expected((c_program if len(sources) == 2 else cxx_program)(how))
    split = survey(program)
    if how.startswith("gcc") and "-gdwarf-4" in how:
        assert without_range_ends(split) == without_range_ends(whole)  # gcc writes some two bytes short
    else:
        assert split == whole
    if packager:
        pieces = sorted(tmp_path.glob("*.dwo"))
        tool(packager, *pieces, "-o", tmp_path / "program.dwp")
        for piece in pieces:
            piece.unlink()
        assert survey(program) == split


def test_moved_missing_and_stale_dwo(tmp_path):
    (tmp_path / "build").mkdir()
    build_split(tmp_path / "build", "gcc -O0", ["sample.c", "other.c"])
    moved = (tmp_path / "build").rename(tmp_path / "moved")
    assert survey(moved / "program") == expected(c_program())
    (moved / "sample.dwo").unlink()
    info = DebugInfo.find(ElfImage(moved / "program"))
    with pytest.raises(DebugInfoError, match=r"sample\.dwo is missing"):
        function(info, "main")
    assert function(info, "make_opaque").result.name == "opaque *"
    assert info.lines_at(info.symbols.named("main")[0].address)[0].file == str(PROGRAMS / "sample.c")
    shutil.copy(moved / "other.dwo", moved / "sample.dwo")
    with pytest.raises(DebugInfoError, match="from another build"):
        function(info, "main")


def test_holds_no_descriptor_and_survives_chdir_and_deletion(tmp_path, monkeypatch):
    program = copy_of(c_program(), tmp_path)
    strip(program, tmp_path / "symbols/sample.debug")
    monkeypatch.chdir(tmp_path)
    descriptors = os.listdir("/proc/self/fd")
    info = DebugInfo.find(ElfImage("sample"), ["symbols"])
    monkeypatch.chdir("/")
    program.unlink()
    assert function(info, "outer").parameters[0].name == "text"
    assert os.listdir("/proc/self/fd") == descriptors
