import json
import subprocess

import pytest

import emusan
from emusan._arguments.run import parse_command_line
from emusan._linux.errors import CannotRun
from emusan._rules.table import RULES
from support import EFFSAN_RUN, ROOT, build, build_text, sanitized

# Walks a matrix as one row, from two callers and in a child. With an argument, that child is started by exec.
MATRIX = """
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
static double m[3][3];
double sum(const double *values, long count) {
    double total = 0;
    for (long i = 0; i < count; i++) total += values[i]; /* \x1b[31m */
    return total;
}
int LLVMFuzzerTestOneInput(const char *data, long size) { return sum(m[0], size); }
int main(int argc, char **argv) {
    if (argc > 1) execl(argv[0], argv[0], NULL);
    sum(m[0], 9);
    if (!fork()) sum(m[0], 5), exit(0);
    wait(NULL);
}
"""
LINE, EXCUSED = 8, 6 + 2


def report_of(tmp_path, *words):
    done = subprocess.run([EFFSAN_RUN, "--json", tmp_path / "report", *words], capture_output=True, text=True)
    return json.loads((tmp_path / "report").read_text()), done.stderr


def test_the_listing_has_every_rule_and_needs_no_program():
    listing = subprocess.run([EFFSAN_RUN, "--list-rules"], capture_output=True, text=True, check=True).stdout
    headings = [line for line in listing.splitlines() if line and not line.startswith(" ")]
    assert headings == [f"{rule.name} ({rule.rule_class})" for rule in RULES]
    assert all(line in listing for rule in RULES for line in rule.example)


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("flat-matrx", "did you mean flat-matrix"),
        ("FLAT_MATRIX", "did you mean flat-matrix"),
        ("end-of", "end-of-object or end-of-unnamed"),
        ("zzz*", "--list-rules"),
        ("[", "--list-rules"),
        ("", "--list-rules"),
    ],
)
def test_an_unknown_rule_is_an_error(name, hint):
    with pytest.raises(CannotRun, match=f"no rule matches .*{hint}"):
        parse_command_line([f"--disable-rule={name}", "p"])
    with pytest.raises(emusan.Error, match=hint):
        emusan.run(["true"], disabled_rules=[name])


@pytest.mark.parametrize(
    ("flags", "is_reported"),
    [
        (["--pedantic"], True),
        (["--disable-rule", "flat-*", "--disable-rule", "free-list"], True),
        (["--disable-rule", "end-of-*"], False),
    ],
)
def test_rules_stay_disabled_across_exec(flags, is_reported):
    outcome = sanitized(build_text(MATRIX), "exec", flags=["--trace-children", *flags])
    assert set(outcome.kinds) == ({"subobject-overflow"} if is_reported else set())
    assert sum(each["count"] for each in outcome.findings) == EXCUSED * is_reported


def test_pedantic_keeps_what_compilers_need():
    assert sanitized(build(ROOT / "tests/rules/folded_offset.c", "gcc -O2"), flags=["--pedantic"]).kinds == []


def test_explain_shows_a_line_once_for_all_callers_and_processes(tmp_path):
    report, text = report_of(tmp_path, "--explain", "--trace-children", build_text(MATRIX), "exec")
    (excused,) = [each for each in report["excused"] if each["rule"] == "flat-matrix"]
    assert (excused["count"], excused["stack"][0]["line"]) == (EXCUSED, LINE)
    assert text.count(f"{EXCUSED} x flat-matrix") == text.count("total += values[i];") == 1
    assert "\x1b" not in text
    assert (report["exit_code"], report["findings"]) == (0, [])


def test_stats_count_by_rule(tmp_path):
    report, text = report_of(tmp_path, "--stats", build_text(MATRIX))
    assert {"rule": "flat-matrix", "stack": [], "count": EXCUSED} in report["excused"]
    assert ["flat-matrix", str(EXCUSED)] in [line.split() for line in text.splitlines()]
    assert "excused" not in report_of(tmp_path, build_text(MATRIX))[0]


def test_the_api_takes_the_same():
    binary = build_text(MATRIX)
    result = emusan.run([binary], explain=True)
    (excused,) = [each for each in result.excused if each.rule == "flat-matrix"]
    assert isinstance(excused, emusan.Excused)
    assert (excused.count, excused.stack[0].line, result.findings) == (EXCUSED, LINE, [])
    assert "x flat-matrix" in result.report
    assert emusan.run([binary], pedantic=True).findings
    assert emusan.run([binary], disabled_rules=["flat-matrix"]).findings


@pytest.mark.parametrize("keywords", [{}, {"pedantic": True}, {"disabled_rules": ["flat-*"]}])
def test_a_harness_takes_the_same(keywords):
    with emusan.Harness(build_text(MATRIX), "LLVMFuzzerTestOneInput", **keywords) as harness:
        found = [bool(harness.run(bytes(size)).findings) for size in (3, 4, 3, 9)]
    assert found == [False, bool(keywords), False, bool(keywords)]


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--pedantic"], 66)])
def test_triage_takes_the_same(flags, status, tmp_path):
    (tmp_path / "input").write_bytes(b"1234")
    words = [*flags, "-j1", "--function", "LLVMFuzzerTestOneInput", tmp_path, "--", build_text(MATRIX)]
    done = subprocess.run([EFFSAN_RUN.replace("effsan-run", "effsan-triage"), *words], capture_output=True)
    assert done.returncode == status, done.stderr


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("cases/ok_temporary_before_use.cpp", "gcc -O2"),
        ("cases/ok_vectorised_loops.c", "gcc -O2"),
        ("cases/ok_end_pointers.c", "gcc -O0"),
        ("cases/ok_member_ranges.c", "gcc -O0"),
        ("cases/sub_after_many_views.c", "gcc -O0"),
        ("cases/sub_interior_pointer.c", "gcc -O2"),
        ("rules/folded_offset.c", "gcc -O2"),
        ("rules/trailing_array.c", "gcc -O0"),
    ],
)
def test_counting_excuses_changes_no_verdict(name, how):
    """It takes other paths through the core, which may remember nothing that a rule has let pass."""
    binary = build(ROOT / "tests" / name, how)
    plain, *counted = (
        [
            (each["kind"], each["message"], each["count"], each["stack"])
            for each in sanitized(binary, flags=flags, env={"CASE_BUG": "1"}).findings
        ]
        for flags in ([], ["--explain"], ["--stats"])
    )
    assert counted == [plain, plain]
    assert bool(plain) != ("/ok_" in name)
