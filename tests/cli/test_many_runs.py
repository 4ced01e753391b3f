"""Under a test runner, no run loses another's results."""

import json
import subprocess

from support import EFFSAN_RUN, build_text, sanitized

BUGS = r"""
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#define BUG(name) void name(void) { char *p = malloc(4); p[4] = 1; }
BUG(first)
BUG(second)
BUG(third)
int main(int argc, char **argv) {
    printf("%d\n", getpid());
    fflush(stdout);
    getchar();
    (void (*[])(void)){first, second, third}[atoi(argv[1])]();
}
"""


def run_together(flags, bugs):
    """All have read their options before any ends. Returns the programs' process ids."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    runs = [subprocess.Popen([EFFSAN_RUN, *flags, build_text(BUGS), bug], **pipes) for bug in bugs]
    pids = [int(run.stdout.readline()) for run in runs]
    for run in runs:
        run.stdin.close()
    assert [run.wait() for run in runs] == [66] * len(bugs)
    return pids


def test_each_run_has_its_own_files(tmp_path):
    options = ("json", "sarif", "write-suppressions", "log-file")
    pids = run_together([f"--{option}={tmp_path}/{option}%%.%p" for option in options], "01")
    for pid, function in zip(pids, ["first", "second"], strict=True):
        assert all(function in (tmp_path / f"{option}%.{pid}").read_text() for option in options)
    assert len(list(tmp_path.iterdir())) == 2 * len(options)


def test_a_baseline_gathers_the_findings_of_all_runs_once(tmp_path):
    baseline = tmp_path / "known.supp"
    run_together(["--suppressions", baseline, "--write-suppressions", baseline], "0122")
    assert baseline.read_text().count("third") == 1
    for bug in "012":
        assert sanitized(build_text(BUGS), bug, flags=["--suppressions", baseline]).status == 0


def test_sarif_places_a_wild_jump_in_a_file(tmp_path):
    program = build_text("int main(void) { void (*volatile f)(void) = (void (*)(void))0x1234;\n f(); }")
    sanitized(program, flags=["--sarif", tmp_path / "sarif"])
    (result,) = json.loads((tmp_path / "sarif").read_text())["runs"][0]["results"]
    place = result["locations"][0]["physicalLocation"]
    assert place["artifactLocation"]["uri"].endswith(".c") and place["region"]["startLine"] == 2


def test_the_fuzz_target_replays_every_file(tmp_path):
    program = build_text("""int runs;
        int parse(const char *data, unsigned long size) { return runs++ ? 0 : data[*data == 'b' ? size : 0]; }
        int main(void) {}""")
    for name in "a", "b1", "b2", "c":
        (tmp_path / name).write_text(name)
    command = [EFFSAN_RUN.removesuffix("run") + "fuzz", "--function", "parse", program, "a", "b1", "b2", "c"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == -6
    assert ["out-of-bounds" in part for part in done.stderr.split("running")[1:]] == [
        False,
        True,
        True,
        False,
    ]
