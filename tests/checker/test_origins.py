"""A pointer keeps the object that it came from, and a record of that does not outlive its place."""

import subprocess

import pytest

import emusan
from support import build, compiler_command, has_known_optimiser, native, sanitized

from .marks import PROGRAMS

SOURCE = PROGRAMS / "origins.c"
BUILDS = ["gcc -O0", "gcc -O2", "clang -O2"]


def line_of(mark):
    lines = enumerate(SOURCE.read_text().splitlines(), 1)
    return next(number for number, line in lines if line.endswith(f"// mark: {mark}"))


@pytest.mark.parametrize("how", BUILDS)
@pytest.mark.parametrize(
    ("mode", "kind", "used", "left", "label"),
    [
        ("cursor", "out-of-bounds", "put", "put", "The pointer left its object at"),
        ("dangle", "use-after-return", "dangle", "keep", "The pointer was kept at"),
    ],
)
def test_the_report_says_where_the_pointer_left(how, mode, kind, used, left, label):
    outcome = sanitized(build(SOURCE, how), mode)
    assert outcome.kinds == [kind], outcome.stderr
    assert outcome.findings[0]["stack"][0]["line"] == line_of(used)
    assert outcome.findings[0]["left_at"][0]["line"] == line_of(left)
    assert label in outcome.stderr


@pytest.mark.core
@pytest.mark.parametrize("how", BUILDS[:2])
@pytest.mark.parametrize("writer", ["memcpy", "bytes", "vector", "system call", "format"])
def test_an_end_pointer_is_overwritten_with_the_next_objects_start(how, writer):
    binary = build(SOURCE, how)
    outcome = sanitized(binary, writer)
    assert int(outcome.stdout) > 0, "no two of the arrays touch"
    assert (outcome.findings, outcome.stdout) == ([], native(binary, writer).stdout), outcome.stderr


def test_a_harness_starts_each_run_afresh():
    expected = {
        b"cursor": ["out-of-bounds"],
        b"end": [],
        b"dangle": ["use-after-return"],
        b"memcpy": [],
        b"pool": [],
        b"type": ["type-confusion"],  # whatever the run before has made of the array
    }
    with emusan.Harness(build(SOURCE), function="run") as harness:
        for data in [*expected] * 2:
            assert [each.kind for each in harness.run(data).findings] == expected[data], data
        assert harness.run(b"cursor").findings[0].left_at[0].line == line_of("put")


BEFORE_START = """
__attribute__((noipa)) int item(const int *items, long at) { return items[at]; }
int main(void) {
    int pair[4] = {1, 2, 3, 4}, next[4] = {5, 6, 7, 8};
    return item(pair, 0) + item(next, 0) + item(%s, -1) == 0;
}
"""


@pytest.mark.skipif(not has_known_optimiser("gcc -O2"), reason="another version may compile the two apart")
def test_an_optimised_step_back_from_a_start_has_a_sound_twin(tmp_path):
    """docs/detection.md lists this miss. Whichever array comes first, its end is the other's start."""

    def compiled(pointer):
        source, binary = tmp_path / "twin.c", tmp_path / "twin"
        source.write_text(BEFORE_START % pointer)
        subprocess.run(
            [*compiler_command("gcc"), "-g", "-gdwarf-4", "-gno-column-info", "-O2", source, "-o", binary],
            check=True,
        )
        return binary.read_bytes()

    assert {compiled("pair"), compiled("next")} & {compiled("pair + 4"), compiled("next + 4")}
