"""Each program in tests/cases is clean when run bare, and commits its bug when CASE_BUG is set."""

import re
import zlib

import pytest

from case_files import directive, expectation, is_found
from support import IS_X86_HOST, ROOT, assert_runs_as_native, build, build_text, sanitized

from .misses import MISSED, MISSED_WITHOUT_SOURCE

CASES = sorted((ROOT / "tests/cases").glob("*.c*"))
NO_SOURCE = [f"--source-map={ROOT}=/nowhere"]
# The source is read only about an access that leaves a member or a global.
MAY_READ_SOURCE = ("ok_", "sub_", "global_")

MAIN_BUILDS = ["gcc -O0", "gcc -O2"]
# Each case also gets one of these.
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


def build_for(source, builds):
    """By its name, so that a new case changes no other's."""
    return builds[zlib.crc32(source.stem.encode()) % len(builds)]


def is_listed(table, source, how):
    return source.stem in table and re.search(table[source.stem], how)


def check(source, how, flags=()):
    binary = build(source, how)
    assert_runs_as_native(binary, flags=[*directive(source, "options").split(), *flags])
    may_miss = is_listed(MISSED, source, how) or (flags and is_listed(MISSED_WITHOUT_SOURCE, source, how))
    if expectation(source) and not may_miss:
        assert is_found(source, binary, flags), f"a miss that misses.py does not name {flags or ''}"


def case(source, how):
    marks = [pytest.mark.core] * (how == "gcc -O0" and source.stem in UNDER_SANITIZERS)
    return pytest.param(source, how, id=f"{source.stem} {how}", marks=marks)


@pytest.mark.parametrize(
    ("source", "how"),
    [case(each, how) for each in CASES for how in (*MAIN_BUILDS, build_for(each, OTHER_BUILDS))],
)
def test_no_false_alarm_and_the_bug_is_found(source, how):
    check(source, how)
    if source.name.startswith(MAY_READ_SOURCE) and how == build_for(source, MAIN_BUILDS):
        check(source, how, NO_SOURCE)


def test_the_listed_cases_exist():
    assert {*MISSED, *MISSED_WITHOUT_SOURCE} <= {each.stem for each in CASES}


@pytest.mark.skipif(not IS_X86_HOST, reason="there is no musl cross compiler")
@pytest.mark.parametrize("how", ["musl-gcc -O0", "musl-gcc -O2 -static"])
def test_musl(how):
    for source in CASES:
        if source.stem in ("free_then_printf", "heap_read_syscall", "sub_strcpy", "ok_short_strings"):
            assert_runs_as_native(build(source, how))
            assert not expectation(source) or is_found(source, build(source, how)), source.stem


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


@pytest.mark.parametrize("flags", ["", "-gno-record-gcc-switches"])
def test_an_untracked_parameter_has_its_register_only_on_arrival(flags):
    binary = build(ROOT / "tests/checker/programs/untracked.c", f"gcc -O2 -fno-var-tracking {flags}")
    assert_runs_as_native(binary)
    assert [each["kind"] for each in sanitized(binary, "confuse").findings] == ["type-confusion"]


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


@pytest.mark.parametrize("how", ["gcc -O0", "clang -O2"])
def test_an_opaque_pointer_that_two_units_use_for_different_structs(how, tmp_path):
    writer = tmp_path / "writer.c"
    writer.write_text("""
        struct state { double level; char *window; };
        void start_writing(struct state *state) { state->level = 1; }
    """)
    reader = """
        #include <stdlib.h>
        struct stream { struct state *state; };
        struct reading { long mode, bits; };
        __attribute__((noinline)) long mode_of(struct stream *s) {
            return ((struct reading *)s->state)->mode;
        }
        int main(void) {
            static struct reading reading;
            struct stream stream = {(struct state *)&reading}, *volatile hidden = &stream;
            return mode_of(hidden);
        }
    """
    assert_runs_as_native(build_text(reader, how, libraries=str(writer)))
