import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import emusan
from emusan._launch.host import state_and_parent


def test_streams_larger_than_a_pipe(clean, tmp_path):
    (tmp_path / "emusan.py").write_text("raise SystemExit('the wrong emusan')")
    data = bytes(range(256)) * 2000
    result = emusan.run([clean, "copy"], stdin=data, cwd=tmp_path)
    assert (result.exit_code, result.stdout, result.stderr) == (0, data, bytes(tmp_path))
    assert (result.findings, result.timed_out, result.report) == ([], False, "emusan: no findings\n")


def test_the_environment_is_the_programs_alone(clean):
    result = emusan.run(
        ["clean", "show"], stdin="unread" * 99999, env={"PATH": str(clean.parent), "PYTHONHOME": "/"}
    )
    lines = ["[clean]", "[show]", f"PATH={clean.parent}", "PYTHONHOME=/", "next descriptor 3"]
    assert (result.exit_code, result.stdout.decode().splitlines()[:5]) == (3, lines)


def test_the_caller_is_untouched_even_from_many_threads(clean):
    before = os.getcwd(), len(os.listdir("/proc/self/fd"))
    commands = [["wreck"], ["wreck", "/bin/false"], ["raise", str(signal.SIGKILL.value)]]
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda words: emusan.run([clean, *words]), commands))
    assert [result.exit_code for result in results] == [5, 1, -signal.SIGKILL]
    assert os.getcwd() == before[0]
    assert len(os.listdir("/proc/self/fd")) <= before[1]


def test_a_timeout_keeps_the_output_and_kills_daemons(clean):
    # On a loaded machine, the first timeouts may come before the program has started.
    results = (emusan.run([clean, "daemon"], timeout=seconds) for seconds in (1.5, 6, 40))
    result = next(result for result in results if result.stdout)
    assert (result.timed_out, result.program_exit_code, result.exit_code) == (True, None, -signal.SIGKILL)
    deadline = time.monotonic() + 30
    while state_and_parent(int(result.stdout))[0] not in "XZ":
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("keywords", "exit_code", "cause"),
    [
        ({}, 127, "/no/program: No such file"),
        ({"checks": "some"}, 125, "--checks"),
        ({"suppressions": ["/no/rules"]}, 125, "/no/rules"),
        ({"cwd": "/no/folder"}, 125, "/no/folder"),
    ],
)
def test_errors(keywords, exit_code, cause):
    with pytest.raises(emusan.Error, match=cause) as raised:
        emusan.run(["/no/program"], **keywords)
    assert raised.value.exit_code == exit_code


def test_misuse():
    with pytest.raises(TypeError, match="argv must be a list"):
        emusan.run("ls -l")
    with pytest.raises(ValueError, match="argv is empty"):
        emusan.run([])
    with pytest.raises(ValueError, match="NUL"):
        emusan.run(["ls", "\0"])
