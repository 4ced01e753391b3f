"""Copies whose source and destination overlap."""

from pathlib import Path

import pytest
from checker.marks import marked

from support import IS_X86_HOST, assert_runs_as_native, build, build_text, sanitized

SOURCE = Path(__file__).parent / "programs/overlaps.c"
BUILDS = [
    "gcc -O0",
    "gcc -O2",
    "gcc -O2 -static",
    "clang -O2",
    "gcc -O2 -fno-plt",
    "gcc -O2 -D_FORTIFY_SOURCE=2",
]


@pytest.mark.parametrize("how", BUILDS + ["musl-gcc -O1"] * IS_X86_HOST)
def test_each_function_is_checked_and_memmove_is_not(how):
    program = build(SOURCE, f"{how} -fno-builtin")
    assert_runs_as_native(program)
    outcome = sanitized(program, "bug")
    in_main = [
        next(each for each in found["stack"] if each["function"] == "main") for found in outcome.findings
    ]
    assert list(zip((each["line"] for each in in_main), outcome.kinds, strict=True)) == marked(SOURCE)
    assert "memcpy share 7 bytes: they start at offsets 1 and 0 of the 64-byte global text" in outcome.stderr


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_a_struct_may_be_assigned_to_itself(compiler):
    text = """
        struct large { char bytes[20000]; } one, *volatile same = &one;
        int main(void) { one = *same; }
    """
    assert_runs_as_native(build_text(text, f"{compiler} -O0"))


def test_valgrinds_suppressions_apply(tmp_path):
    path = tmp_path / "overlap.supp"
    path.write_text("{\n known\n Memcheck:Overlap\n fun:memcpy@@GLIBC_2.14\n ...\n fun:main\n}\n")
    outcome = sanitized(build(SOURCE, "gcc -O2 -fno-builtin"), "bug", flags=["--suppressions", path])
    functions = [each["access"]["via"] for each in outcome.findings]
    assert "memcpy" not in functions
    assert "strcpy" in functions
