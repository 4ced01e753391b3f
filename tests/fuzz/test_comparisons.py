"""Bytes that match in a comparison are coverage to a fuzzer, and a script can have the operands."""

import collections
import contextlib
import signal

import pytest

import emusan
from support import build, needs_avx2

from .stand_in import Fuzzer
from .targets import PROGRAMS

# What each way of comparing wants.
WANTED = {
    b"a": b"BM",
    b"b": b"RIFF",
    b"c": b"!!<arch>",
    b"d": b"\7\0\0\0",
    b"e": b"PLTE",
    b"f": b"twelve bytes",
    b"g": b"SQLite format 3.",
    b"h": b"a signature of thirty-two bytes.",
    b"i": b"in\0side",
    b"j": b"password",
    b"k": b"Content",
    b"l": b"keep-alive",
    b"m": b"needle",
    b"n": b"ne\0dle",
    b"o": b"wide",
    b"p": b"standard",
    b"q": b"repeated",
    b"r": b"update",
    b"s": b"WXYZ",
    b"t": b"in a child",
}
# Inputs that a fuzzer may have kept before: they match other constants of the same comparison.
RIVALS = [b"rs~~~~~", b"rse~~~~", b"rsel~~~", b"rsele~~", b"rselec~", b"sA~~~", b"sAB~~", b"sABC~"]


@pytest.fixture
def fuzzer_for(tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield lambda *command: Fuzzer(cleanup, tmp_path, "new", *command)


def program(how="gcc -O2"):
    return build(PROGRAMS / "comparisons.cpp", how)


def cells(coverage_map):
    """A bit for each cell that is not zero."""
    return int.from_bytes(coverage_map.translate(b"\0" + b"\1" * 255), "little")


def steps(way):
    """A switch is a search by value, so it must be approached from the high byte."""
    wanted, size = WANTED[way], len(WANTED[way])
    if way == b"e":
        return [way + wanted[start:].rjust(size, b"A") for start in range(size)]
    return [way + wanted[:count].ljust(size, b"~") for count in range(size + 1)]


@pytest.mark.parametrize(
    ("how", "portable"),
    [
        pytest.param("gcc -O2", "", marks=pytest.mark.core),
        ("gcc -O0", ""),
        ("clang -O0", ""),
        ("clang -O2", ""),
        ("clang -O2", "1"),
        pytest.param("clang -O2 -march=x86-64-v3", "", marks=needs_avx2),
    ],
)
def test_each_further_byte_that_matches_changes_the_map(fuzzer_for, monkeypatch, how, portable):
    if portable:
        monkeypatch.setenv("EFFSAN_PORTABLE_ENGINE", portable)
    fuzzer = fuzzer_for("--function", "compare", program(how))
    inputs_by_map = collections.defaultdict(list)
    for data in [*RIVALS, *(data for way in WANTED for data in steps(way))]:
        status, coverage_map = fuzzer.run(data)
        assert (status, coverage_map) == (0, fuzzer.run(data)[1])
        inputs_by_map[coverage_map].append(data)
    for inputs in inputs_by_map.values():
        assert len(inputs) == 1, inputs
    for address in bytes(8), b"\xff" * 8:
        assert fuzzer.run(b"u" + address)[0] == -signal.SIGSEGV


def test_half_a_byte_counts(fuzzer_for):
    fuzzer = fuzzer_for("--function", "compare", program())
    for far, also_far, near in (b"bR~~~", b"bR!~~", b"bRA~~"), (b"jp~~~", b"jp!~~", b"jpo~~"):
        assert fuzzer.run(far) == fuzzer.run(also_far) != fuzzer.run(near)


def test_it_can_be_switched_off(fuzzer_for):
    fuzzer = fuzzer_for("--no-comparisons", "--function", "compare", program())
    for way in b"b", b"j":
        assert len({fuzzer.run(data)[1] for data in steps(way)[:-1]}) == 1


def test_a_blind_climb_over_the_map_reaches_both_bugs(fuzzer_for):
    fuzzer = fuzzer_for("--function", "parse", build(PROGRAMS / "magic_values.c"))
    queue, crashes = [(b"~" * 16, 0)], set()
    seen = cells(fuzzer.run(queue[0][0])[1])
    for parent, at in queue:
        for value in range(ord(" "), ord("~")):
            data = parent[:at] + bytes([value]) + parent[at + 1 :]
            status, coverage_map = fuzzer.run(data)
            if status:
                crashes.add((data, status))
            elif cells(coverage_map) & ~seen:
                seen |= cells(coverage_map)
                queue += [(data, at), (data, at + 1)]
    assert crashes == {(start.ljust(16, b"~"), -signal.SIGABRT) for start in (b"GVDL", b"OPENSESM")}


@pytest.mark.core
def test_a_script_gets_the_operands_and_the_same_edges():
    with (
        emusan.Harness(program(), "compare", comparisons=True) as harness,
        emusan.Harness(program(), "compare") as plain,
    ):
        for data, pair in {
            b"babcd": (b"abcd", b"RIFF"),
            b"d\1\2": (b"\1\2\0\0", b"\7\0\0\0"),
            b"iab": (b"ab\0\0\0\0\0", b"in\0side"),
            b"jguess": (b"guess", b"password"),
            b"mhay, nee, hay": (b"nee, h", b"needle"),
            b"qabcdefgh": (b"abcdefgh", b"repeated"),
            b"tfork": (b"fork", b"in a child"),
            b"vabcd": (b"abcd", b"last"),
        }.items():
            result, expected = harness.run(data), plain.run(data)
            assert pair in result.comparisons
            assert len(set(result.comparisons)) == len(result.comparisons) < 50
            assert (result.edges, expected.comparisons) == (expected.edges, None)
            assert harness.run(data) == result
        assert not any(b"peated" in right[:6] for _, right in harness.run(b"qrepeated").comparisons)
        assert (b"call", b"password") in harness.call("compare", b"jcall", 5).comparisons
        assert [harness.run(way + wanted).return_value for way, wanted in WANTED.items()] == [1] * len(WANTED)
