import json
import os
import signal
import subprocess
import time
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.thread import BrokenThreadPool

import pytest

from emusan._fuzz.triage import find_inputs, replay_all
from emusan._fuzz.triage_groups import Verdict
from support import build_text

from .targets import EFFSAN_TRIAGE, ENTRY, OVERFLOW, children, target, write_files

# The first run to see "wait" makes a file and then hangs, so that a test can kill its worker.
WAITER = r"""
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
int main(void) {
    char first = 0, *block = malloc(1);
    read(0, &first, 1);
    if (first == 'w' && open("waiting", O_CREAT | O_EXCL, 0600) >= 0) pause();
    return first == 'w' ? block[1] : 0;
}"""


def triage(folder, *words):
    return subprocess.run([EFFSAN_TRIAGE, *words], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("mode", ["file", "function"])
def test_inputs_are_grouped_by_finding(tmp_path, mode):
    inputs = {
        "a-long": OVERFLOW + b"BBB",
        "b-short": OVERFLOW,
        "deep/in-child": b"f" + OVERFLOW,
        "crash\x1b[31m": b"c",
        "hang": b"s",
        "greedy": b"m",
        "terminated": b"t",
        "empty": b"",
        "fine": b"e",
        ".hidden": b"a",
    }
    write_files(tmp_path / "corpus", inputs)
    command = [target(), "@@"] if mode == "file" else [target()]
    options = [
        "--timeout=2",
        "--memory-limit=32",
        "--json=report.json",
        *["--function", ENTRY] * (mode != "file"),
    ]
    done = triage(tmp_path, "corpus", *options, "--", *command)
    assert (done.returncode, done.stderr) == (66, "")
    report = json.loads((tmp_path / "report.json").read_text())
    assert [(each["kind"], each["smallest_input"], each["inputs"]) for each in report["findings"]] == [
        ("subobject-overflow", "corpus/b-short", ["corpus/b-short", "corpus/deep/in-child", "corpus/a-long"]),
        ("crash", "corpus/crash\x1b[31m", ["corpus/crash\x1b[31m"]),
    ]
    assert (report["total"], report["clean"], report["failed"]) == (9, 2, [])
    assert (report["timeouts"], report["memory_limit"]) == (["corpus/hang"], ["corpus/greedy"])
    assert report["killed"] == [{"input": "corpus/terminated", "signal": "SIGTERM"}]
    assert "Smallest of 3 inputs: corpus/b-short (10 bytes)" in done.stdout
    assert "9 inputs: 2 distinct findings, 2 clean, 1 timed out" in done.stdout
    assert "\x1b" not in done.stdout


def test_a_terminal_gets_a_progress_bar(tmp_path):
    write_files(tmp_path, {"one": b"", "two": b"e"})
    screen, terminal = os.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb"):
        output = subprocess.check_output([EFFSAN_TRIAGE, tmp_path, "--", target()], stderr=terminal)
        assert b" 0/2 " in shown.read(4096)
    assert output == b"emusan: 2 inputs: no findings, 2 clean\n"


def test_afls_own_files_are_no_inputs(tmp_path):
    inputs = ["main/crashes/id:0", "main/hangs/id:0", "main/queue/id:0", "second/queue/id:1"]
    others = ["main/fuzzer_stats", "main/plot_data", "main/crashes/README.txt", "main/queue/.state/x"]
    write_files(tmp_path, dict.fromkeys([*inputs, *others, "second/fuzzer_setup"], b""))
    assert [os.path.relpath(each.path, tmp_path) for each in find_inputs(str(tmp_path))] == inputs


def test_a_broken_executor_is_replaced_and_a_hopeless_input_is_reported(tmp_path):
    executors = []

    class Fragile(ThreadPoolExecutor):
        is_broken = False

        def submit(self, function, job, contents):
            if self.is_broken:
                raise BrokenThreadPool
            future = Future()
            self.is_broken = b"poison" in contents
            if self.is_broken:
                future.set_exception(BrokenThreadPool("lost"))
            else:
                future.set_result([Verdict("exited", [])] * len(contents))
            return future

    write_files(tmp_path, {f"{index:03}": b"poison" if index == 7 else b"" for index in range(100)})
    inputs = find_inputs(str(tmp_path))
    verdicts = sorted(replay_all(None, inputs, lambda: executors.append(Fragile()) or executors[-1], 2))
    assert [given for given, _ in verdicts] == sorted(inputs)
    assert [(given.path[-3:], verdict.detail) for given, verdict in verdicts if not verdict.ending] == [
        ("007", "BrokenThreadPool: lost")
    ]
    assert len(executors) > 1


def assert_survives(folder, options, lose_workers):
    write_files(folder / "corpus", {f"{index:02}": b"wait" if index == 21 else b"" for index in range(40)})
    command = [EFFSAN_TRIAGE, "--timeout=0", "--json=-", *options, "corpus", "--", build_text(WAITER)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        try:
            while not (folder / "waiting").exists():
                assert process.poll() is None
                time.sleep(0.05)
            lose_workers(process)
            report = json.load(process.stdout)
        except BaseException:
            process.kill()
            raise
    assert (process.returncode, report["total"], report["clean"]) == (66, 40, 39)
    assert [each["inputs"] for each in report["findings"]] == [["corpus/21"]]
    assert report["killed"] == report["failed"] == []


def test_a_lost_local_worker_loses_no_input(tmp_path):
    assert_survives(
        tmp_path, ["-j2"], lambda process: [os.kill(pid, signal.SIGKILL) for pid in children(process.pid)]
    )


def test_a_lost_dask_worker_loses_no_input(tmp_path):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        host="127.0.0.1", n_workers=1, threads_per_worker=2, dashboard_address=None, silence_logs=100
    )
    with cluster, Client(cluster) as client:
        (pid,) = client.run(os.getpid).values()
        assert_survives(
            tmp_path, ["--scheduler", cluster.scheduler_address], lambda _: os.kill(pid, signal.SIGKILL)
        )
        (replacement,) = client.run(os.getpid).values()
        assert replacement != pid


def test_mistakes_are_named(tmp_path):
    write_files(tmp_path, {"corpus/one": b""})
    for words, status, message in [
        (["corpus", target()], 125, "expected -- and then the program"),
        (["missing", "--", target()], 125, "missing: No such file"),
        (["corpus/one", "--", target()], 125, "Not a directory"),
        (["corpus", "--", "./missing"], 127, "No such file"),
        (["--timeout=soon", "corpus", "--", target()], 125, "expected a number of seconds"),
        (["--json=missing/report", "corpus", "--", target()], 125, "cannot write"),
        (["--scheduler=nonsense://", "corpus", "--", target()], 125, "no Dask scheduler"),
    ]:
        done = triage(tmp_path, *words)
        assert (done.returncode, done.stderr.count("\n")) == (status, 1), done.stderr
        assert message in done.stderr
