"""The environment and the ignored signals are the program's, and do not act on emusan's own Python."""

import os
import re
import signal
import subprocess

import pytest

import emusan
from emusan._launch.environment import WITHHELD_STARTS
from support import EFFSAN_RUN, IS_X86_HOST, ROOT, build_text

SHOW = r"""
#include <stdio.h>
#include <unistd.h>
extern char **environ;
int main(int argc, char **argv) {
    if (argc > 1) execl(argv[0], argv[0], (char *)0);
    for (char **entry = environ; *entry; entry++) puts(*entry);
}
"""
PRELOAD = r"""
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
__attribute__((constructor)) static void sign(void) {
    FILE *file = fopen(getenv("LOADED_INTO"), "a");
    fprintf(file, "%s\n", program_invocation_name);
    fclose(file);
}
"""
pytestmark = pytest.mark.skipif(not IS_X86_HOST, reason="the preloaded library must suit the host")


@pytest.fixture
def env(tmp_path):
    for name in "json.py", "sitecustomize.py", "libz.so.1", "libm.so.6":
        (tmp_path / name).write_text("raise SystemExit('not for emusan')")
    return {
        "PYTHONHOME": "/nowhere",
        "LOADED_INTO": str(tmp_path / "loaded"),
        "PYTHONPATH": str(tmp_path),
        "LD_PRELOAD": str(build_text(PRELOAD, "gcc -shared -fPIC")),
        "LD_LIBRARY_PATH": str(tmp_path),
        "PYTHONINSPECT": "1",
        "_EFFSAN_WITHHELD_X": "a=b",
        "EFFSAN_CACHE": os.environ.get("EFFSAN_CACHE", ""),
    }


@pytest.mark.parametrize("way", ["run", "traced", "fuzz", "triage", "api", "harness"])
def test_the_environment_reaches_only_the_program(way, env, tmp_path, monkeypatch):
    program, expected = build_text(SHOW), [f"{name}={value}" for name, value in env.items()]
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs/one").write_text("x")
    commands = {
        "run": [EFFSAN_RUN, program],
        "traced": [EFFSAN_RUN, "--trace-children", program, "again"],
        "fuzz": [EFFSAN_RUN.removesuffix("run") + "fuzz", program],
        "triage": [EFFSAN_RUN.removesuffix("run") + "triage", tmp_path / "inputs", "--", program],
    }
    if way in commands:
        shown = subprocess.run(commands[way], env=env, stdout=subprocess.PIPE, check=True).stdout
    else:
        for name, value in env.items():
            monkeypatch.setenv(name, value)
        if way == "api":
            shown = emusan.run([program], env=env).stdout
        else:
            with emusan.Harness(program, env=env) as harness:
                shown = harness.run(b"").stdout
    if way != "triage":
        assert [line for line in shown.decode().splitlines() if line != "LD_BIND_NOW=1"] == expected
    assert set((tmp_path / "loaded").read_text().splitlines()) == {str(program)}


def test_the_launcher_and_python_withhold_the_same_variables():
    table = re.search(r"withheld\[\] = \{(.*?)\}", (ROOT / "launcher/launcher.c").read_text(), re.DOTALL)
    assert tuple(re.findall(r'"(\w+)"', table[1])) == WITHHELD_STARTS


@pytest.mark.parametrize("ignored", [[], [signal.SIGPIPE], [signal.SIGXFSZ]])
def test_ignored_signals_are_inherited(ignored):
    program = build_text("""#include <signal.h>
        int ignored(int number) { return signal(number, SIG_DFL) == SIG_IGN; }
        int main(void) { return ignored(SIGPIPE) + 2 * ignored(SIGXFSZ); }""")
    before = ["env", *(f"--ignore-signal={each.name}" for each in ignored)]
    assert subprocess.call([*before, EFFSAN_RUN, program]) == subprocess.call([*before, program])
