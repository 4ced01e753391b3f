"""effsan-fuzz under the installed AFL++, and under a stand-in that speaks each protocol strictly."""

import contextlib
import os
import signal
import subprocess

import pytest

from support import build, native

from .stand_in import MAP_SIZE, Fuzzer
from .targets import EFFSAN_FUZZ, ENTRY, OVERFLOW, PROGRAMS, afl_environment, children, target, write_files


@pytest.mark.parametrize(
    ("protocol", "mode"),
    [("new", "function"), ("new", "file"), ("old", "function"), ("old", "stdin"), ("classic", "function")],
)
def test_the_protocols(tmp_path, protocol, mode):
    command = {
        "function": ["--function", ENTRY, target()],
        "file": [target(), tmp_path / "input"],
        "stdin": [target()],
    }[mode]
    with contextlib.ExitStack() as cleanup:
        fuzzer = Fuzzer(cleanup, tmp_path, protocol, "--memory-limit=32", *command)
        assert bool(fuzzer.shares_input) == (mode == "function" and protocol != "classic")
        first = fuzzer.run(b"zzz")
        assert first[0] == 0
        assert first[1] not in (bytes(MAP_SIZE), fuzzer.run(b"zzzzzzzz")[1])  # hit counts differ
        statuses = [fuzzer.run(data)[0] for data in (b"e", OVERFLOW, OVERFLOW, b"c", b"m", b"f" + OVERFLOW)]
        assert statuses == [
            7,
            *(-signal.Signals[f"SIG{name}"] for name in ["ABRT", "ABRT", "SEGV", "KILL", "ABRT"]),
        ]

        (worker,) = set(children(fuzzer.server.pid)) - {fuzzer.pid}
        for data in b"h", b"s", b"h":
            assert fuzzer.run(data, hangs=True)[0] == -signal.SIGKILL
        assert fuzzer.run(b"zzz") == first
        assert worker in children(fuzzer.server.pid)

        if protocol == "new":
            assert fuzzer.run(b"k")[0] == -signal.SIGKILL
            assert fuzzer.run(b"zzz") == first
        os.close(fuzzer.control)
        assert fuzzer.server.wait() == 0


@pytest.mark.parametrize("mode", ["file", "function"])
def test_afl_fuzz_finds_an_overflow_that_never_crashes_natively(tmp_path, mode):
    program = build(PROGRAMS / "record.c")
    command = [program, "@@"] if mode == "file" else ["--function", "parse", program]
    write_files(tmp_path, {"in/seed": b"R\3abc-------------"})
    done = subprocess.run(
        ["afl-fuzz", "-i", "in", "-o", "out", "-s", "1", "-V", "200", "--", "effsan-fuzz", *command],
        cwd=tmp_path,
        env={**afl_environment(), "AFL_BENCH_UNTIL_CRASH": "1"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")
    crash = min((tmp_path / "out/default/crashes").glob("id:*"))
    assert native(program, crash).status == 0
    replay = subprocess.run(
        [EFFSAN_FUZZ, *(word for word in command if word != "@@"), crash], capture_output=True
    )
    assert replay.returncode == -signal.SIGABRT
    assert b"subobject-overflow" in replay.stderr
    assert "total_edges       : 65536" in (tmp_path / "out/default/fuzzer_stats").read_text()


def test_afl_showmap_gives_one_map_with_and_without_the_fork_server(tmp_path):
    write_files(tmp_path, {"in/short": b"zz", "in/long": b"z" * 9})
    for options, argument in (["-i", "in", "-o", "maps"], "@@"), (["-o", "alone"], tmp_path / "in/short"):
        command = ["afl-showmap", "-q", "-t", "60000", *options, "--", "effsan-fuzz", target(), argument]
        subprocess.run(command, cwd=tmp_path, env=afl_environment(), check=True)
    short, long, alone = (
        {tuple(map(int, line.split(":"))) for line in (tmp_path / name).read_text().split()}
        for name in ("maps/short", "maps/long", "alone")
    )
    assert len(short) > 5
    assert long != short == alone


def test_mistakes_are_named(tmp_path):
    for words, status, message in [
        ([], 125, "no program to run"),
        (["./missing"], 127, "No such file"),
        (["--function", "nothing", target()], 125, "no function named 'nothing'"),
        (["--function", ENTRY, target(), "absent"], 125, "cannot read absent"),
        (["--memory-limit", "lots", target()], 125, "expected a whole number"),
    ]:
        done = subprocess.run([EFFSAN_FUZZ, *words], cwd=tmp_path, capture_output=True, text=True, input="")
        assert (done.returncode, done.stderr.count("\n")) == (status, 1)
        assert message in done.stderr
