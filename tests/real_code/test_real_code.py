"""A quick subset of benchmarks/real_code.py and mutate.py, through their own command lines."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import IS_X86_HOST, ROOT, needs_avx2

ZLIB_EXAMPLES = Path("/usr/share/doc/zlib1g-dev/examples")
ROOT_KNOWN_PERCENT = {"-O0": 95, "-O2": 80}


def benchmark(script, *arguments):
    command = [sys.executable, ROOT / "benchmarks" / script, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def table_of(script, *arguments):
    """The rows of the first table that a script prints, once it has passed."""
    done = benchmark(script, *arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    table = re.search(r"(^\|.*\n)+", done.stdout, re.MULTILINE)[0]
    titles, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    return [dict(zip(titles, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    ("how", "names"),
    [
        ("gcc -O0", "image hash_table"),
        ("gcc -O2", "font stb_tables containers"),
        ("clang -O0", "xxhash boost"),
        ("clang -O2", "hash_table float_loops"),
        pytest.param("clang -O2 -march=x86-64-v3", "font xxhash", marks=needs_avx2),
    ],
)
def test_real_code_is_clean_and_mostly_checked_against_its_object(how, names):
    *programs, mean = table_of("real_code.py", "--build", how, *names.split())
    assert [(row["Program"], row["Findings"]) for row in programs] == [(name, "0") for name in names.split()]
    assert all(row["Type checks"] != "0" and row["Bounds checks"] != "0" for row in programs)
    assert float(mean["Root known"].rstrip("%")) >= ROOT_KNOWN_PERCENT[how.split()[1]]


@pytest.mark.skipif(not IS_X86_HOST, reason="the cross compiler has no zlib")
@pytest.mark.skipif(not ZLIB_EXAMPLES.is_dir(), reason="slim Debian images leave out /usr/share/doc")
def test_zlib_examples_are_clean():
    *programs, _ = table_of("real_code.py", "--build", "gcc -O2", "zlib_enough", "zlib_gun", "zlib_gzappend")
    assert [row["Findings"] for row in programs] == ["0"] * 3


@pytest.mark.parametrize(
    ("how", "name"), [("gcc -O0", "hash_table"), ("clang -O0", "float_loops"), ("gcc -O2", "hash_table")]
)
def test_shrunk_arrays_and_allocations_are_caught(how, name):
    rows = table_of("mutate.py", "--build", how, name)
    assert {row["Expected"] for row in rows} == {"out-of-bounds", "subobject-overflow"}
    assert all(row["Result"].startswith("caught at ") for row in rows)


def test_every_shrinkable_place_names_its_finding():
    # Formatting can move the comment off the line, and mutate.py would then pass over the place.
    sources = (ROOT / "benchmarks" / "programs").glob("*.c*")
    places = [line for source in sources for line in source.read_text().splitlines() if "SHRINKABLE(" in line]
    assert places
    assert [line for line in places if not re.search(r"// mutant: \S+$", line)] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["real_code.py", "absent"], "'absent' matches none of: image, "),
        (["real_code.py", "xxhash", "--build", "gcc --absent"], "cannot build xxhash with 'gcc --absent'"),
        (["run.py", "--repeats", "0"], "'0' is not a positive integer"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    done = benchmark(*arguments)
    assert done.returncode == 2
    assert message in done.stderr and "Traceback" not in done.stderr
