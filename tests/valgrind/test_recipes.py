"""The manual's recipes, as they are typed there, with the real test runners."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from memcheck import EFFSAN_VALGRIND, needs_x86
from support import ROOT

pytestmark = needs_x86


def recipe(heading):
    page = (ROOT / "docs/valgrind.md").read_text()
    return re.search(rf"^### {heading}\n.*?```sh\n(.*?)```", page, re.DOTALL | re.MULTILINE)[1]


@pytest.fixture
def shell(tmp_path):
    shutil.copytree(Path(__file__).parent / "project", tmp_path, dirs_exist_ok=True)
    env = {
        **os.environ,
        "PATH": f"{Path(EFFSAN_VALGRIND).parent}:{os.environ['PATH']}",
        "HOME": str(tmp_path),
    }

    def run(script):
        options = {"cwd": tmp_path, "env": env, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.run(["bash", "-ec", script], text=True, **options).stdout

    return run


def test_ctest_counts_defects(shell):
    output = shell(recipe("CTest"))
    assert re.findall(r"#\d: (\w+) \.+ +Defects: (\d+)", output) == [("freed", "1"), ("member", "1")], output
    assert "2 tests failed out of 3" in output
    # CTest's own options show reachable blocks too, such as the buffer of stdout would be.
    output = shell("cmake -B build -DMEMORYCHECK_COMMAND_OPTIONS= && ctest --test-dir build -T memcheck")
    assert output.partition("checking results:")[2].split("\n")[1:4] == [
        *("IPW - 1", "Uninitialized Memory Read - 1", ""),
    ]


def test_meson(shell):
    output = shell(recipe("Meson"))
    verdicts = dict(re.findall(r"^\d/3 (?:ledger:)?(\w+) +(OK|FAIL)", output, re.MULTILINE))
    assert verdicts == {"sound": "OK", "freed": "FAIL", "member": "FAIL"}, output
    assert "account.number[8] is overrun" in output


def test_automake_with_libtool(shell, tmp_path):
    output = shell("autoreconf -i && ./configure CFLAGS=-g\n" + recipe("Automake"))
    assert re.findall(r"^(?:PASS|FAIL): \w+$", output, re.MULTILINE) == [
        *("PASS: sound", "FAIL: freed", "FAIL: member"),
    ], output
    assert "use_account (ledger.c:12)" in (tmp_path / "freed.log").read_text()
    assert "runs unchecked (add --trace-children=yes)" in shell("effsan-valgrind -q ./freed")
