"""The machine with no Linux process around it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from emusan._shadow_runtime import _core

from .engines import ENGINES

pytestmark = [pytest.mark.core, pytest.mark.parametrize("engine", ENGINES)]


def drive(engine, name, *arguments):
    """A process has one machine for life, so each driver gets a process of its own."""
    command = [sys.executable, Path(__file__).parent / "programs" / name, *arguments]
    done = subprocess.run(command, env=os.environ | ENGINES[engine], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


def test_breakpoints_snapshots_and_steps(engine):
    assert drive(engine, "control.py") == "passed\n"


def test_random_code_harms_only_the_guest(engine):
    reasons = set(map(int, drive(engine, "random_code.py", "0", "12000").split()))
    assert reasons >= {
        _core.STOP_SYSCALL,
        _core.STOP_PAGE_FAULT,
        _core.STOP_EXCEPTION,
        _core.STOP_UNSUPPORTED,
    }
