"""Valgrind is the reference for suppressions, for the kinds of leak, and for the words of errors."""

import re

import pytest

from memcheck import PROGRAMS, bugs, needs_valgrind, run, suppressions_in, without_prefixes
from support import build, sanitized

pytestmark = needs_valgrind


@pytest.mark.parametrize(
    ("source", "how", "least"),
    [
        ("library_calls.c", "gcc -O0 -fno-builtin", 23),
        ("library_calls.c", "gcc -O2 -fno-builtin-malloc", 20),
        ("templates.cpp", "gcc -O2", 5),
    ],
)
def test_what_valgrind_generates_silences_the_same_findings(source, how, least, tmp_path):
    program, file = build(PROGRAMS / source, how), tmp_path / "generated.supp"
    generated = run("-q", "--leak-check=full", "--gen-suppressions=all", program, tool="valgrind")
    file.write_text(suppressions_in(generated.stderr))
    outcome = sanitized(program, flags=["--leaks", "--suppressions", file])
    assert outcome.findings == [], outcome.stderr
    assert int(re.search(r"(\d+) suppressed", outcome.stderr)[1]) >= least
    quiet = run("-q", "--leak-check=full", "--error-exitcode=9", f"--suppressions={file}", program)
    assert (quiet.returncode, quiet.stderr) == (0, "")


def test_what_we_generate_silences_valgrind(tmp_path):
    command, file = [bugs(), "use-after-free", "unset", "leak"], tmp_path / "generated.supp"
    file.write_text(suppressions_in(run("--leak-check=full", "--gen-suppressions=all", *command).stderr))
    quiet = run("-q", "--leak-check=full", f"--suppressions={file}", *command, tool="valgrind")
    assert quiet.stderr == ""


@pytest.mark.parametrize("heuristics", ["all", "none"])
def test_loss_records_and_summaries_are_valgrinds(heuristics):
    def figures(**tool):
        flags = ["--leak-check=full", "--show-leak-kinds=all", f"--leak-check-heuristics={heuristics}"]
        lines = without_prefixes(run(*flags, build(PROGRAMS / "leak_kinds.cpp"), **tool).stderr)
        wanted = r"loss record|(lost|reachable|suppressed|at exit): \d|heap usage|ERROR SUMMARY"
        return [line for line in lines if re.search(wanted, line)]

    assert figures() == figures(tool="valgrind")


def test_errors_have_valgrinds_words_and_frames():
    def shape(**tool):
        text = run("-q", "--track-origins=yes", bugs(), "use-after-free", "unset", "crash", **tool).stderr
        text = re.sub(r"0x[0-9A-Fa-f]+|(?<=malloc|: free) \(.*", "", text.partition("Process terminating")[0])
        return [line for line in without_prefixes(text) if line and "emusan:" not in line]

    assert shape() == shape(tool="valgrind")
