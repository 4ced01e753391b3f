"""Findings come through debug info wherever it is kept, and damage to it never harms the run."""

import random
import shutil
import subprocess

import pytest

from emusan._loader.image import ElfImage
from support import IS_X86_HOST, build, sanitized

from .marks import PROGRAMS, assert_finds_marked

HEAP_KINDS = ["out-of-bounds", "use-after-free"]


def objcopy(*arguments):
    subprocess.run(["objcopy" if IS_X86_HOST else "x86_64-linux-gnu-objcopy", *arguments], check=True)


def compressed(program):
    objcopy("--compress-debug-sections", program)


def by_debuglink(program):
    objcopy("--only-keep-debug", program, f"{program}.debug")
    objcopy("--strip-all", f"--add-gnu-debuglink={program}.debug", program)


def by_build_id(program):
    digits = ElfImage(program).build_id
    folder = program.parent / ".build-id" / digits[:2]
    folder.mkdir(parents=True)
    objcopy("--only-keep-debug", program, folder / f"{digits[2:]}.debug")
    objcopy("--strip-all", program)


def shared_by_dwz(program):
    twin = shutil.copy(program, f"{program}.twin")
    subprocess.run(["dwz", "-m", program.parent / "shared.debug", program, twin], check=True)


@pytest.mark.parametrize("store", [compressed, by_debuglink, by_build_id, shared_by_dwz])
def test_stored(store, tmp_path):
    shutil.copy(build(PROGRAMS / "kinds.c"), tmp_path / "kinds")
    store(tmp_path / "kinds")
    assert_finds_marked(sanitized(tmp_path / "kinds", flags=["--debug-dir", tmp_path]), "kinds.c")


def assert_warns_once_and_checks_the_heap(program):
    outcome = sanitized(program)
    assert (outcome.kinds, outcome.stdout) == (HEAP_KINDS, b"done\n"), outcome.stderr
    assert outcome.stderr.count("heap checks only") == 1, outcome.stderr


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_split_dwarf_that_is_missing_and_then_found(compiler):
    program = build(PROGRAMS / "kinds.c", f"{compiler} -O0 -gsplit-dwarf")
    (piece,) = program.parent.glob("*.dwo")
    hidden = piece.rename(piece.with_suffix(".hidden"))
    assert_warns_once_and_checks_the_heap(program)
    hidden.rename(piece)
    assert_finds_marked(sanitized(program), "kinds.c")


def changed_copy(program, path, change):
    data = bytearray(program.read_bytes())
    change(data)
    path.write_bytes(data)
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("how", "name", "start"),
    [
        ("gcc -O0", ".debug_info", 0),
        ("gcc -O0", ".debug_info", 100),
        ("gcc -O0", ".debug_abbrev", 0),
        ("gcc -O0 -gz", ".debug_info", 0),
        ("gcc -O0 -static", ".debug_info", 0),
    ],
)
def test_damage_gives_one_warning_and_heap_checks(how, name, start, tmp_path):
    original = build(PROGRAMS / "kinds.c", how)
    section = ElfImage(original).section(name)

    def overwrite(data):
        data[section.offset + start : section.offset + section.size] = b"\x7f" * (section.size - start)

    program = changed_copy(original, tmp_path / "damaged", overwrite)
    for _ in ("cold", "warm"):
        assert_warns_once_and_checks_the_heap(program)


UNEXECUTED = [
    *[".debug_info"] * 6,
    *(f".debug_{name}" for name in ("abbrev", "line", "loclists", "rnglists", "aranges", "str", "addr")),
    *(".symtab", ".eh_frame", ".eh_frame_hdr"),
]


def run_mutant(seed, folder):
    chance = random.Random(seed)
    original = build(PROGRAMS / "kinds.c", ("gcc -O0", "gcc -O2", "clang -O2")[seed % 3])
    sections = list(filter(None, map(ElfImage(original).section, UNEXECUTED)))

    def mutate(data):
        for section in chance.choices(sections, k=chance.choice((2, 4, 12))):
            at = section.offset + chance.randrange(section.size)
            data[at] = chance.choice((0, 255, chance.randrange(256), data[at] ^ 1 << chance.randrange(8)))

    return sanitized(changed_copy(original, folder / "mutant", mutate), timeout=120)


@pytest.mark.parametrize("seed", range(18))
def test_mutations_leave_the_program_as_it_is(seed, tmp_path):
    outcome = run_mutant(seed, tmp_path)
    assert (outcome.status in (0, 66), outcome.stdout) == (True, b"done\n"), outcome.stderr
    assert "Traceback" not in outcome.stderr
