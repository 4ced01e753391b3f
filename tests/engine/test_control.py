"""Breakpoints, stepping and snapshots, on a machine with no Linux process around it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from .engines import ENGINES


@pytest.mark.core
@pytest.mark.parametrize("engine", ENGINES)
def test_the_machine_can_be_controlled(engine):
    # A process has one machine for life, so the checks get a process of their own.
    driver = Path(__file__).parent / "programs/control.py"
    done = subprocess.run(
        [sys.executable, driver], env=os.environ | ENGINES[engine], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "passed\n"), done.stderr
