"""Objects from a program's own allocator are checked like malloc's, and the allocator runs as it is."""

import pytest

from support import assert_runs_as_native, build, sanitized

from .marks import PROGRAMS, assert_finds_marked

SPECS = [
    "arena_get:size=2,arena_put:ptr=2",
    "arena_array:size=2*3",
    "pool_get:size=2,pool_put:ptr=2",
    "resize:size=3,resize:ptr=2",
]
NAMED = [f"--allocator={spec}" for spec in SPECS]
METHODS = ["--allocator=memory::Pool::take:size=2,Pool::give:ptr=2"]


@pytest.mark.parametrize("how", [pytest.param("gcc -O0", marks=pytest.mark.core), "gcc -O2", "clang -O2"])
def test_correct_use_is_clean(how):
    outcome = assert_runs_as_native(build(PROGRAMS / "allocators.c", how), "all", flags=NAMED)
    assert "--allocator" not in outcome.stderr


@pytest.mark.parametrize(
    ("place", "how"),
    [
        pytest.param("stack", "gcc -O0", marks=pytest.mark.core),
        *((place, "gcc -O0") for place in ("struct", "global", "mmap", "heap")),
        ("heap", "gcc -O2"),
    ],
)
def test_bugs_are_found_wherever_the_arena_is(place, how):
    outcome = sanitized(build(PROGRAMS / "allocators.c", how), place, "bugs", flags=NAMED)
    assert_finds_marked(outcome, "allocators.c")
    (twice,) = (each for each in outcome.findings if each["kind"] == "double-free")
    assert (twice["allocated_at"][0]["function"], twice["freed_at"][0]["function"]) == (
        "pool_get",
        "pool_put",
    )


def test_an_inlined_allocator_is_left_alone():
    outcome = assert_runs_as_native(build(PROGRAMS / "allocators.c", "gcc -O2 -DCALLED="), "all", flags=NAMED)
    assert outcome.stderr.count("inlined copies") == 1
    assert_runs_as_native(build(PROGRAMS / "own_malloc.c", "gcc -O3 -fno-builtin -DCALLED="))


def test_a_missing_function_is_named():
    flags = ["--allocator=pool_get:size=2,pool_putt:ptr=2"]
    outcome = assert_runs_as_native(build(PROGRAMS / "allocators.c", "gcc -O0"), "heap", flags=flags)
    assert "no function pool_putt" in outcome.stderr


@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O0 -static", "gcc -O2 -fno-builtin"])
def test_own_malloc(how):
    program = build(PROGRAMS / "own_malloc.c", how)
    assert_runs_as_native(program)
    assert_finds_marked(sanitized(program, "bugs"), "own_malloc.c")


@pytest.mark.parametrize("how", ["gcc -O0 -g0", "gcc -O0 -g0 -static", "gcc -O0 -s"])
def test_own_malloc_without_debug_info(how):
    assert_runs_as_native(build(PROGRAMS / "own_malloc.c", how))


def test_own_operators_without_debug_info():
    assert_runs_as_native(build(PROGRAMS / "own_new.cpp", "gcc -O0 -g0 -static"))


@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O0 -static", "gcc -O0 -DWRAPS_MALLOC"])
def test_own_operators_and_methods(how):
    program = build(PROGRAMS / "own_new.cpp", how)
    assert_runs_as_native(program, flags=METHODS)
    assert_finds_marked(sanitized(program, "bugs", flags=METHODS), "own_new.cpp")


def test_an_allocator_library_without_debug_info():
    library = build(PROGRAMS / "allocator_library.cpp", "gcc -O2 -fno-builtin -shared -fPIC -s")
    program = build(PROGRAMS / "allocator_user.cpp", libraries=str(library))
    assert_finds_marked(sanitized(program), "allocator_user.cpp")
