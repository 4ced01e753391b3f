"""The C library's functions and system calls are checked by what they promise to touch."""

import pytest

from support import assert_runs_as_native, build, native, sanitized

from .marks import PROGRAMS, assert_finds_marked, marked, reported

DYNAMIC = pytest.param("gcc -O0 -fno-builtin", marks=pytest.mark.core)


# A static glibc 2.41 leaves this function out, and then crashes in the first wide output.
@pytest.mark.parametrize("how", [DYNAMIC, "gcc -O0 -fno-builtin -static -Wl,-u,_IO_wfile_doallocate"])
def test_each_call_is_exact_and_one_more_is_one_finding(how):
    program = build(PROGRAMS / "contracts.c", how)
    assert_runs_as_native(program)
    lines = enumerate((PROGRAMS / "contracts.c").read_text().splitlines(), 1)
    calls = [(number, "out-of-bounds") for number, line in lines if line.startswith("    CALL(")]
    outcome = sanitized(program, "short")
    assert reported(outcome, "contracts.c") == marked("contracts.c") + calls
    assert [each for each in outcome.findings if each["count"] > 1] == []
    assert outcome.stdout == native(program).stdout


@pytest.mark.core
def test_routines_done_by_the_host_give_the_native_results():
    assert_runs_as_native(build(PROGRAMS / "routines.c", "gcc -O1 -fno-builtin"))


def test_buffers_in_members_and_variables():
    program = build(PROGRAMS / "buffers.c", "gcc -O0 -fno-builtin")
    assert_finds_marked(sanitized(program), "buffers.c")
