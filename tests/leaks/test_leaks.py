"""--leaks reports the unreachable blocks, and only those."""

from pathlib import Path

import pytest

from support import assert_runs_as_native, build, build_text, native, sanitized

PROGRAMS = Path(__file__).parent / "programs"


def allocating_function(finding):
    return next(frame["function"] for frame in finding["stack"] if not frame.get("runtime"))


@pytest.mark.core
def test_blocks_held_in_any_way_are_no_leaks():
    library = build(PROGRAMS / "holder.c", "gcc -shared -fPIC")
    assert_runs_as_native(build(PROGRAMS / "reachable.c"), library, flags=["--leaks"])


def test_a_static_optimised_program_has_no_false_leak():
    assert_runs_as_native(build(PROGRAMS / "reachable.c", "gcc -O2 -static"), flags=["--leaks"])


@pytest.mark.parametrize("how", [pytest.param("gcc -O0", marks=pytest.mark.core), "clang -O2"])
def test_stale_words_hide_no_leak(how):
    outcome = sanitized(build(PROGRAMS / "lost.c", how), flags=["--leaks"])
    assert (outcome.status, set(outcome.kinds)) == (66, {"leak"})
    leaks = {allocating_function(finding): finding for finding in outcome.findings}
    assert {name: (leak["count"], leak["leaked_bytes"]) for name, leak in leaks.items()} == {
        "in_a_loop": (5, 80),
        "list_head": (1, 16),
        "list_tail": (1_000_000, 16_000_000),
        "cycle": (2, 32),
        "behind_a_freed_block": (1, 31),
        "in_a_joined_thread": (1, 32),
        "thread_argument": (1, 33),
        "below_a_waiting_thread": (1, 34),
        "main": (1, 35),
    }
    assert leaks["list_tail"]["actual_type"] == "node"
    # Freeing the blocks that come first frees the rest.
    assert [name for name, leak in leaks.items() if "other leaked" in leak["message"]] == ["list_tail"]
    assert list(leaks)[-1] == "list_tail"


def test_only_the_lost_object_of_a_cxx_program_is_reported():
    program = build(PROGRAMS / "library_use.cpp")
    outcome = sanitized(program, flags=["--leaks"])
    assert outcome.stdout == native(program).stdout
    circle, name = outcome.findings
    assert (circle["leaked_bytes"], name["leaked_bytes"]) == (40, 44)
    assert "Circle" in circle["actual_type"]
    assert allocating_function(circle).startswith("lose_a_circle")


def test_there_is_no_search_unless_it_is_asked_for_and_the_program_exits():
    program = build_text("""
        #include <signal.h>
        #include <stdlib.h>
        void *volatile sink;
        int main(int argc, char **argv) {
            for (int i = 1; i < 4; i++) {
                int *numbers = calloc(2 * i, sizeof *numbers);
                numbers[1] = i;
                sink = numbers;
            }
            if (argc > 1) raise(SIGTERM);
        }
    """)
    assert_runs_as_native(program)
    assert_runs_as_native(program, "dies", flags=["--leaks"])
    (leak,) = sanitized(program, flags=["--leaks"]).findings
    assert (leak["count"], leak["leaked_bytes"], leak["actual_type"]) == (2, 24, "int[]")
