"""What each mode and format makes of real findings."""

import fcntl
import json
import os
import pty
import re
import shutil
import signal
import struct
import subprocess
import termios
import time

import pytest

import emusan
from support import EFFSAN_RUN, ROOT, build, sanitized, started

THREE_BUGS = ["member", "freed", "twice"]
THREE_KINDS = ["subobject-overflow", "use-after-free", "double-free"]


def counts(findings):
    return [(finding["kind"], finding["count"]) for finding in findings]


@pytest.mark.core
def test_findings_are_logged_once_and_the_program_carries_on(buggy, tmp_path):
    outcome = sanitized(buggy, "hide", *THREE_BUGS, flags=["--sarif", tmp_path / "sarif"], cwd=ROOT)
    assert (outcome.status, outcome.stdout.split()[-1]) == (66, b"twice")
    assert counts(outcome.findings) == list(zip(THREE_KINDS, [5, 1, 1], strict=True))
    assert re.findall(r"^emusan: (\S+): ", outcome.stderr, re.MULTILINE) == THREE_KINDS
    for text in [
        "> 17 |         account->number[index] = i;",
        "account.number[8], reaching balance",
        "bytes 32 to 35 written",
        "Freed at:",
        "Allocated at:",
        "emusan: 3 findings (7 occurrences); the program exited with status 3\n",
        "5 x subobject-overflow  tests/cli/programs/buggy.c:17 in overrun_member\n",
    ]:
        assert text in outcome.stderr
    assert [frame["function"] for frame in outcome.findings[0]["stack"]] == ["overrun_member", "main"]
    results = json.loads((tmp_path / "sarif").read_text())["runs"][0]["results"]
    assert [result["ruleId"] for result in results] == THREE_KINDS
    assert results[0]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"].startswith("tests/cli/")


@pytest.mark.parametrize(
    ("options", "status", "found", "steps_done"),
    [
        ("--error-exitcode 9", 9, 3, 3),
        ("--error-exitcode 0", 3, 3, 3),
        ("--max-errors 2", 66, 2, 1),
        ("--abort", -signal.SIGABRT, 1, 0),
        ("--abort --max-errors 3", -signal.SIGABRT, 3, 2),
    ],
)
def test_modes(options, status, found, steps_done, buggy):
    outcome = sanitized(buggy, *THREE_BUGS, env={"EFFSAN_OPTIONS": options})
    assert (outcome.status, outcome.kinds) == (status, THREE_KINDS[:found])
    assert outcome.stdout.decode().split() == THREE_BUGS[:steps_done]


def test_count_and_statistics(buggy):
    lines = sanitized(buggy, *THREE_BUGS, flags=["--count", "--stats"]).stderr.splitlines()
    assert re.fullmatch(r"emusan: [1-9][\d,]* type checks?, [1-9][\d,]* bounds checks", lines[0])
    assert [line.split() for line in lines[-3:]] == [
        [count, "x", kind] for count, kind in zip("511", THREE_KINDS, strict=True)
    ]
    assert not any("buggy.c" in line for line in lines)


def test_a_crash_keeps_the_earlier_counts(buggy):
    outcome = sanitized(buggy, "member", "crash")
    assert (outcome.status, counts(outcome.findings)) == (66, [("subobject-overflow", 5), ("crash", 1)])
    assert outcome.findings[1]["stack"][0]["function"] == "main"
    assert "killed by SIGSEGV" in outcome.stderr


def test_ctrl_c_keeps_the_counts(buggy):
    with started(buggy, "member", "sleep") as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert "1 finding (5 occurrences); the program was killed by SIGINT" in process.communicate()[1]


def test_children_add_to_the_report_and_have_their_own_logs(buggy, tmp_path):
    steps = ["mask", "pid", "member", "fork", "pid", "member", "freed"]
    outcome = sanitized(buggy, *steps, flags=["--log-file", "log.%p"], cwd=tmp_path)
    assert counts(outcome.findings) == [("subobject-overflow", 10), ("use-after-free", 1)]
    assert (outcome.status, outcome.stderr) == (66, "")
    parent, child = (
        (tmp_path / f"log.{int(pid)}").read_text() for pid in re.findall(rb"\d+", outcome.stdout)
    )
    assert "emusan: use-after-free" in child
    assert "emusan: use-after-free" not in parent
    assert "emusan: 2 findings" in parent


@pytest.mark.parametrize(("flags", "found"), [([], 1), (["--trace-children"], 2)])
def test_exec(flags, found, buggy):
    outcome = sanitized(buggy, "member", "exec", "freed", flags=flags)
    assert counts(outcome.findings) == [("subobject-overflow", 5), ("use-after-free", 1)][:found]
    assert outcome.stdout == b"member\nfreed\n"


def test_a_daemon_does_not_hold_up_the_run_but_its_findings_reach_the_file(buggy, tmp_path):
    report = tmp_path / "report.json"
    with started("--json", report, buggy, "detach", "read", "freed") as process:
        assert process.wait() == 0
        assert json.loads(report.read_text())["findings"] == []
        process.communicate()
    deadline = time.monotonic() + 60
    while "use-after-free" not in report.read_text():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_baseline_leaves_only_new_findings(buggy, tmp_path):
    known = tmp_path / "known.supp"
    assert sanitized(buggy, "member", "freed", flags=["--write-suppressions", known]).status == 66
    flags = ["--suppressions", known, "--write-suppressions", known]
    assert sanitized(buggy, *THREE_BUGS, flags=flags).kinds == ["double-free"]
    outcome = sanitized(buggy, *THREE_BUGS, flags=["--suppressions", known, "--abort"])
    assert (outcome.status, outcome.stderr) == (3, "emusan: no findings, 3 suppressed (7 occurrences)\n")


def test_a_file_as_valgrind_generates_it(buggy, tmp_path):
    blocks = [
        ["Memcheck:Addr4", "fun:read_freed", "fun:main"],
        ["Memcheck:Free", "fun:free", "fun:free_twice"],
    ]
    (tmp_path / "rules").write_text("".join("\n".join(["{", "<name>", *block, "}\n"]) for block in blocks))
    result = emusan.run([buggy, *THREE_BUGS], suppressions=[tmp_path / "rules"])
    assert (result.exit_code, result.program_exit_code, result.suppressed, result.stderr) == (66, 3, 2, b"")
    (finding,) = result.findings
    assert (finding.kind, finding.count, finding.stack[0].line) == ("subobject-overflow", 5, 17)
    assert finding.message in result.report


def test_moved_sources(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    shutil.copytree(ROOT / "tests/cli/programs", old)
    program = build(old / "buggy.c")
    old.rename(new)
    assert "the overflow" not in sanitized(program, "member").stderr
    assert "the overflow" in sanitized(program, "member", flags=[f"--source-map={old}={new}"]).stderr


@pytest.mark.parametrize("no_color", ["", "1"])
def test_on_a_terminal_of_80_columns(no_color, buggy):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    env = {**os.environ, "TERM": "xterm", "NO_COLOR": no_color}
    shown = b""
    with subprocess.Popen([EFFSAN_RUN, buggy, *THREE_BUGS], stderr=theirs, env=env, cwd=ROOT):
        os.close(theirs)
        with pytest.raises(OSError):  # how a terminal's master reads the end
            while True:
                shown += os.read(ours, 4096)
    os.close(ours)
    plain, colours = re.subn(r"\x1b\[[\d;]*m", "", shown.decode())
    assert bool(colours) != bool(no_color)
    assert "3 findings" in plain
    assert max(map(len, plain.splitlines())) <= 80
