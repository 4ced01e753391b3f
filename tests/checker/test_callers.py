"""Bugs that pass through one helper are told apart by their callers."""

import pytest

from support import build_text, sanitized

TWO_CALLERS = """
#include <stdlib.h>
#include <string.h>
void copy(char *from, long count) { char to[64]; memcpy(to, from, count); }
void descend(char *from, int depth) { depth ? descend(from, depth - 1) : copy(from, 40); }
void vendor_pass(int depth) { descend(calloc(12, 1), depth); }
void my_pass(int depth) { descend(calloc(12, 1), depth); }
int main(int argc, char **argv) {
    for (int round = 0; round < 2; round++)
        for (char *who = argv[2]; *who; who++) (*who == 'v' ? vendor_pass : my_pass)(atoi(argv[1]));
}
"""


def functions(finding):
    return [frame["function"] for frame in finding["stack"]]


def test_four_frames_of_the_programs_own_tell_findings_apart():
    near, far = (sanitized(build_text(TWO_CALLERS), depth, "vm").findings for depth in ("1", "2"))
    assert [(functions(each)[4], each["count"]) for each in near] == [("vendor_pass", 2), ("my_pass", 2)]
    assert [each["count"] for each in far] == [4]


@pytest.mark.parametrize("depth", ["0", "10", "3000"])
@pytest.mark.parametrize(("order", "counts"), [("vmv", [2]), ("mv", [2]), ("v", [])])
def test_a_suppression_covers_only_its_caller(depth, order, counts, tmp_path):
    (tmp_path / "known").write_text("function=vendor_pass\n")
    outcome = sanitized(build_text(TWO_CALLERS), depth, order, flags=["--suppressions", tmp_path / "known"])
    assert [each["count"] for each in outcome.findings] == counts
    assert all("my_pass" in functions(each) for each in outcome.findings)
    assert "1 suppressed" in outcome.stderr


@pytest.mark.parametrize("how", ["gcc -O1", "gcc -O2", "clang -O2"])
def test_what_held_during_one_call_does_not_excuse_another(how):
    """The two arrays share a place in the frame, and the one site sees them by turns."""
    program = build_text(
        """
        __attribute__((noinline)) void set(volatile char *text, long at) { text[at] = 1; }
        int main(int argc, char **argv) {
            for (volatile long turn = 0; turn < 5000; turn++) {
                { char small[32]; set(small, turn == 4998 && argc > 1 ? 40 : 31); set(small, 0); }
                { char large[64]; set(large, 40); set(large, 41); }
            }
        }
        """,
        how,
    )
    assert sanitized(program).kinds == []
    assert sanitized(program, "bug").kinds == ["out-of-bounds"]
