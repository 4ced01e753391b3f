"""Each program in tests/cases is clean when run bare, and commits its bug when CASE_BUG is set."""

import re
from pathlib import Path

import pytest

from support import IS_X86_HOST, ROOT, assert_runs_as_native, build, build_text, sanitized

CASES = sorted((ROOT / "tests/cases").glob("*.c*"))

# What docs/detection.md says an optimiser hides, or may hide.
UNDECIDABLE_WHEN_OPTIMIZED = {
    "sub_local_char_pointer",
    "sub_matrix_row",
    "sub_nested_member",
    "sub_virtual_base",
    "type_array_as_base",
}

# Other builds each get a share of the cases, so that every case meets several of them.
OTHER_BUILDS = [
    "clang -O0",
    "clang -O2",
    "gcc -O3 -flto",
    "gcc -O0 -static",
    "gcc -O1 -gdwarf-3 -no-pie",
    "gcc -Os -gdwarf-2 -fstack-protector-all",
    "gcc -O2 -D_FORTIFY_SOURCE=2 -static-pie",
    "gcc -Og -gdwarf-4 -fomit-frame-pointer",
    "clang -O1 -gdwarf-4",
    "clang -O3",
    "clang -Os",
]
UNDER_SANITIZERS = ("ok_control_flow", "ok_short_strings", "ok_allocator_family", "stack_variable_length")


def expectation(source):
    for number, line in enumerate(source.read_text().splitlines(), 1):
        if match := re.search(r"// expect: (\S+)", line):
            return match[1].split("|"), number
    return None


def is_found(source, binary):
    kinds, line = expectation(source)
    return any(
        finding["kind"] in kinds and (Path(frame["file"] or "").name, frame["line"]) == (source.name, line)
        for finding in sanitized(binary, env={"CASE_BUG": "1"}).findings
        for frame in finding["stack"]
    )


def case(source, how):
    marks = [pytest.mark.core] * (how == "gcc -O0" and source.stem in UNDER_SANITIZERS)
    return pytest.param(source, how, id=f"{source.stem} {how}", marks=marks)


@pytest.mark.parametrize(
    ("source", "how"), [case(each, how) for how in ("gcc -O0", "gcc -O2") for each in CASES]
)
def test_no_false_alarm_and_the_bug_is_found(source, how):
    binary = build(source, how)
    assert_runs_as_native(binary)
    if expectation(source) and (how == "gcc -O0" or source.stem not in UNDECIDABLE_WHEN_OPTIMIZED):
        assert is_found(source, binary)


@pytest.mark.parametrize("how", OTHER_BUILDS)
def test_other_builds_are_quiet_and_find_most_bugs(how):
    share = CASES[OTHER_BUILDS.index(how) :: len(OTHER_BUILDS)]
    for source in share:
        assert_runs_as_native(build(source, how))
    bugs = [each for each in share if expectation(each) and each.stem not in UNDECIDABLE_WHEN_OPTIMIZED]
    missed = [each.stem for each in bugs if not is_found(each, build(each, how))]
    assert len(missed) <= 1, missed


@pytest.mark.skipif(not IS_X86_HOST, reason="there is no musl cross compiler")
@pytest.mark.parametrize("how", ["musl-gcc -O0", "musl-gcc -O2 -static"])
def test_musl(how):
    for source in CASES:
        if source.stem in ("free_then_printf", "heap_read_syscall", "sub_strcpy", "ok_short_strings"):
            assert_runs_as_native(build(source, how))
            assert not expectation(source) or is_found(source, build(source, how)), source.stem


@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O2", "clang -O2"])
def test_rules_that_read_the_source_do_without_it(how):
    hidden = f"{how} -fdebug-prefix-map={ROOT}=/nowhere"
    for name in ("ok_temporary_before_use.cpp", "ok_result_before_use.c", "ok_record_by_first_member.c"):
        assert_runs_as_native(build(ROOT / "tests/cases" / name, hidden))
    for name in ("stack_pointer_walk.c", "stack_sprintf.c", "type_struct_argument.c"):
        assert is_found(ROOT / "tests/cases" / name, build(ROOT / "tests/cases" / name, hidden)), name


def test_a_global_array_at_an_absolute_address():
    source = ROOT / "tests/cases/global_index.c"
    assert is_found(source, build(source, "gcc -O0 -no-pie -fno-pie"))


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_functions_that_the_linker_folds(level):
    how = f"gcc {level} -ffunction-sections -fuse-ld=gold -Wl,--icf=all"
    assert_runs_as_native(build(ROOT / "tests/cases/ok_identical_code.cpp", how))
    bug = ROOT / "tests/cases/type_struct_argument.c"
    assert is_found(bug, build(bug, how))


@pytest.mark.parametrize("flag", ["-fno-var-tracking", "-fno-var-tracking-assignments"])
def test_gcc_with_poor_variable_locations(flag):
    """Its old versions give no better, and nor do the new for a very large function."""
    for name in ("ok_aligned_pool.c", "ok_constructor_stores.cpp", "ok_free_lists.c", "ok_union.c"):
        assert_runs_as_native(build(ROOT / "tests/cases" / name, f"gcc -O2 {flag}"))


def test_a_struct_that_its_user_declares_in_part(tmp_path):
    library = tmp_path / "library.c"
    library.write_text("""
        #include <stdlib.h>
        struct reader { long id; double rate; char *name; };
        void *reader_new(void) { return calloc(1, sizeof(struct reader)); }
        void reader_start(struct reader *reader) { reader->rate = 2; }
    """)
    user = """
        struct reader { long id; char *hidden; } *reader_new(void);
        void reader_start(struct reader *reader);
        int main(void) { struct reader *reader = reader_new(); reader_start(reader); }
    """
    assert_runs_as_native(build_text(user, libraries=str(library)))


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("flag", ["-fstack-clash-protection", "-maccumulate-outgoing-args"])
def test_other_ways_to_make_variable_length_arrays(level, flag):
    source = ROOT / "tests/cases/stack_large_variable_length.c"
    binary = build(source, f"gcc {level} {flag}")
    assert_runs_as_native(binary)
    assert is_found(source, binary)
