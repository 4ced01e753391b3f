"""effsan-run as a stand-in for a program that has no bug."""

import json
import os
import signal
import subprocess
import sys

import pytest

from support import EFFSAN_RUN, assert_runs_as_native, sanitized, started


@pytest.mark.core
def test_the_program_gets_what_it_would_natively(clean):
    env = {"PATH": f"{clean.parent}:{os.environ['PATH']}", "LANG": "C", "ODD": "\udcff=\n"}
    outcome = assert_runs_as_native(clean, "show", "", "--json", "a b", "\udcff", env=env)
    assert (outcome.status, outcome.stderr) == (3, "emusan: no findings\n")
    found = sanitized("clean", "show", flags=["--quiet"], env=env)
    assert (found.stdout.splitlines()[0], found.stderr) == (b"[clean]", "")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_death_by_a_signal_is_passed_on(number, clean):
    outcome = assert_runs_as_native(clean, "raise", str(number.value))
    assert outcome.status == -number
    assert f"killed by {number.name}" in outcome.stderr


@pytest.mark.parametrize(("after", "status"), [([], 5), (["/bin/false"], 1)])
def test_the_report_outlives_close_and_exec(after, status, clean):
    outcome = sanitized(clean, "wreck", *after)
    but = "".join(f", but {program} ran unchecked (add --trace-children)" for program in after)
    assert (outcome.status, outcome.findings, outcome.stderr) == (status, [], f"emusan: no findings{but}\n")


def test_closed_standard_streams_stay_closed(clean, tmp_path):
    script = 'exec "$0" --json report.json "$1" show <&- 2>&-'
    done = subprocess.run(["sh", "-c", script, EFFSAN_RUN, clean], stdout=subprocess.PIPE, cwd=tmp_path)
    assert (done.returncode, b"next descriptor -1" in done.stdout) == (3, True)
    assert json.loads((tmp_path / "report.json").read_text())["program_exit_code"] == 3


@pytest.mark.parametrize(
    ("mode", "number", "status"),
    [("wait", signal.SIGTERM, -signal.SIGTERM), ("catch", signal.SIGTERM, 7), ("wait", signal.SIGINT, -2)],
)
def test_signals_reach_the_program_and_the_summary_follows(mode, number, status, clean):
    with started(clean, mode) as process:
        process.stdout.readline()
        process.send_signal(number)
        assert "no findings" in process.communicate()[1]
        assert process.returncode == status


def test_the_program_does_not_outlive_a_killed_effsan_run(clean):
    with started(clean, "wait") as process:
        process.stdout.readline()
        process.kill()
        assert process.communicate(timeout=60) == ("", "")


def test_a_stopped_program_is_a_stopped_job(clean):
    with started(clean, "raise", str(signal.SIGSTOP.value)) as process:
        assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
        process.send_signal(signal.SIGCONT)
        assert process.wait() == 0


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("./absent", 127, "./absent: No such file"),
        ("no-such-command", 127, "command not found"),
        ("./plain", 126, "not executable"),
        ("./", 126, "is a folder"),
    ],
)
def test_a_program_that_cannot_be_run(name, status, cause, tmp_path):
    (tmp_path / "plain").write_text("kind=leak")
    done = subprocess.run(
        [EFFSAN_RUN, "--json=/dev/stdout", "--write-suppressions=plain", name],
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    report = json.loads(done.stdout)
    assert (done.returncode, report["exit_code"], report["findings"]) == (status, status, [])
    assert done.stderr == f"emusan: {report['error']}\n"
    assert cause in done.stderr
    assert (tmp_path / "plain").read_text() == "kind=leak"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--sarif", "no/folder"], "--sarif: cannot write"),
        (["--sarif", "/dev/full"], "No space left"),
        (["--log-file", "no/%p"], "cannot make files in"),
        (["--sarif", "same", "--log-file", "same"], "both name"),
        (["--suppressions", "bad.supp"], "bad.supp, line 2: unknown key"),
        (["--suppressions", "good.supp", "--sarif", "good.supp"], "both name"),
        (["--sarif", "program"], "would overwrite the program"),
    ],
)
def test_a_bad_file_is_named_and_none_is_destroyed(flags, cause, clean, tmp_path):
    files = {"bad.supp": b"\nname=x\n", "good.supp": b"kind=leak\n", "program": b"\x7fELF..."}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    outcome = sanitized(clean, flags=flags, cwd=tmp_path)
    assert (outcome.status, outcome.findings) == (125, None if cause == "both name" else [])
    assert cause in outcome.stderr
    assert {name: (tmp_path / name).read_bytes() for name in files} == files


def test_a_clean_run_imports_nothing_that_only_findings_need(clean):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", EFFSAN_RUN, clean], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "emusan._session" in imported
    unwanted = {"emusan._api", "emusan._report.text", "emusan._report.suppressions", "subprocess", "tqdm"}
    assert imported & unwanted == set()
