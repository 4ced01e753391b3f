"""Runs effsan-valgrind, or Valgrind itself as the reference."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import IS_X86_HOST, build

PROGRAMS = Path(__file__).parent / "valgrind/programs"
EFFSAN_VALGRIND = str(Path(sys.executable).parent / "effsan-valgrind")
needs_x86 = pytest.mark.skipif(not IS_X86_HOST, reason="needs an x86-64 host")
needs_valgrind = pytest.mark.skipif(not (IS_X86_HOST and shutil.which("valgrind")), reason="needs Valgrind")


def bugs():
    return build(PROGRAMS / "bugs.c")


def run(*words, tool=EFFSAN_VALGRIND, env=None, **options):
    env = {**os.environ, "HOME": "/nonexistent", "VALGRIND_OPTS": "", **(env or {})}
    return subprocess.run([tool, *words], env=env, capture_output=True, text=True, **options)


def without_prefixes(text):
    return [line.partition("== ")[2] for line in text.splitlines() if line.startswith("==")]


def suppressions_in(text):
    return "".join(line for line in text.splitlines(keepends=True) if not line.startswith("=="))
