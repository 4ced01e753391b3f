"""What is looked for, by option and by what the binary tells."""

import os
import pty
import re
import subprocess

import pytest

from support import ROOT, build, build_text, sanitized

from .marks import PROGRAMS, assert_finds_marked, marked, reported
from .observed import command_after

ALL = marked("kinds.c")


@pytest.mark.parametrize(
    ("checks", "kinds"),
    [
        ("full", {"type-confusion", "subobject-overflow", "out-of-bounds", "use-after-free"}),
        ("bounds", {"out-of-bounds", "use-after-free"}),
        ("type", {"type-confusion"}),
    ],
)
@pytest.mark.core
def test_checks(checks, kinds):
    outcome = sanitized(build(PROGRAMS / "kinds.c"), flags=["--checks", checks])
    assert reported(outcome, "kinds.c") == [each for each in ALL if each[1] in kinds]
    assert outcome.stdout == b"done\n"


def test_strict_adds_type_abuse():
    outcome = sanitized(build(PROGRAMS / "kinds.c"), flags=["--strict"])
    (abuse,) = (each for each in outcome.findings if each["kind"] == "type-abuse")
    assert (abuse["stack"][0]["function"], len(outcome.findings)) == ("type_of", len(ALL) + 1)


def test_strict_shows_routines_that_take_any_memory_as_words():
    outcome = sanitized(build(ROOT / "tests/cases/ok_word_routines.c"), flags=["--strict"])
    assert set(outcome.kinds) == {"type-abuse"}
    assert {each["stack"][0]["function"] for each in outcome.findings} == {"word_at", "checksum", "exchange"}


def test_a_value_in_a_library_node_goes_by_its_own_type():
    program = build(ROOT / "tests/cases/type_shared_downcast.cpp")
    (finding,) = sanitized(program, env={"CASE_BUG": "1"}).findings
    assert (finding["expected_type"], finding["actual_type"]) == ("Click", "Key")


@pytest.mark.parametrize("flags", ["-g0", "-s", "-O2 -s", "-g0 -static"])
def test_heap_checks_without_debug_info(flags):
    outcome = sanitized(build(PROGRAMS / "kinds.c", f"gcc {flags}"))
    assert (outcome.kinds, outcome.stdout) == (["out-of-bounds", "use-after-free"], b"done\n")
    assert outcome.stderr.count("no debug info") == 1


@pytest.mark.core
@pytest.mark.parametrize("how", ["gcc -O0", "clang -O0"])
def test_libraries_that_take_each_others_place(how):
    small, large = (build(PROGRAMS / "plugin.c", f"{how} -shared -fPIC {flag}") for flag in ("", "-DLARGER"))
    outcome = sanitized(
        build(PROGRAMS / "plugin_host.c", libraries="-ldl"), large, small, large, small, large
    )
    assert outcome.stdout == b"1 2\n" * 5
    (overrun,) = (each for each in outcome.findings if each["kind"] == "out-of-bounds")
    assert (overrun["count"], overrun["stack"][0]["module"]) == (2, str(small))
    assert sum(each["count"] for each in outcome.findings if each["kind"] == "type-confusion") == 5
    twice = outcome.findings[-1]
    assert (twice["kind"], twice["allocated_at"][1]["function"]) == ("double-free", "make_point")
    assert set(outcome.kinds) == {"out-of-bounds", "type-confusion", "double-free"}


def test_a_library_with_debug_info_under_a_program_without():
    library = build(PROGRAMS / "plugin.c", "gcc -O0 -shared -fPIC")
    text = """void *make_point(void); int value_of(void *), entry(int);
        int main(void) { value_of(make_point()), entry(4); }"""
    assert_finds_marked(sanitized(build_text(text, "gcc -g0", libraries=str(library))), "plugin.c")


REPEATS = """
#include <stdlib.h>
#include <string.h>
struct account { int number[8]; float balance; };
int main(int argc, char **argv) {
    struct account *account = calloc(1, sizeof *account);
    char *text = malloc(5), *freed = malloc(8);
    free(freed);
    for (int left = atoi(argv[1]), index = 8; left--;) {
        account->number[index] = 0;
        text[5 + left % 3] = 0;
        memset(text, 0, index);
        freed[left % 8] = 0;
        free(freed);
    }
}
"""
SHOW_QUESTIONS = """
import os
from emusan._shadow_runtime import _core
def noting(answerer):
    return lambda *question: (os.write(1, b"?"), answerer(*question))[1]
answer = _core.answer
_core.answer = lambda question, answerer: answer(question, noting(answerer))
"""


def test_a_repeated_finding_does_not_enter_python():
    def questions_for(times):
        command = command_after(SHOW_QUESTIONS, "--count", build_text(REPEATS), times)
        done = subprocess.run(command, capture_output=True, text=True)
        assert f"5 findings ({5 * int(times):,} occurrences)" in done.stderr
        return len(done.stdout)

    assert questions_for("00100") == questions_for("10000") > 5


CHATTY = """
#include <stdio.h>
int later(void) { return 0; }
int next(void) { return puts("second"); }
int main(void) { puts("first"), next(); return later(); }
"""
IMPATIENT = "from emusan._binaries import answers\nanswers._SECONDS_BEFORE_PROGRESS = -1"


def on_a_terminal(command):
    ours, theirs = pty.openpty()
    shown = b""
    with subprocess.Popen(
        ["setsid", "--ctty", "--wait", *command], stdin=theirs, stdout=theirs, stderr=theirs
    ):
        os.close(theirs)
        with pytest.raises(OSError):  # how a terminal's master reads the end
            while True:
                shown += os.read(ours, 4096)
    os.close(ours)
    return shown.decode()


def test_progress_leaves_no_trace_on_a_terminal():
    command = command_after(IMPATIENT, "--no-cache", "--color=never", build_text(CHATTY))
    shown = on_a_terminal(command)
    assert all("analysing" in part for part in re.split("first|second", shown))
    lines = [line.rpartition("\r\x1b[K")[2] for line in shown.split("\r\n")]
    assert lines == ["first", "second", "emusan: no findings", ""]
    assert subprocess.run(command, capture_output=True).stderr == b"emusan: no findings\n"


@pytest.mark.parametrize("script", ['"$@"; true', '"$@" | cat'])
def test_progress_stays_out_of_a_runners_output(script):
    command = command_after(IMPATIENT, "--no-cache", "--color=never", build_text(CHATTY))
    lines = on_a_terminal(["sh", "-c", script, "sh", *command]).split("\r\n")
    assert sorted(lines) == ["", "emusan: no findings", "first", "second"]
