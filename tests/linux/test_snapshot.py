"""Whatever a run does, the next one from the snapshot finds the process as it was."""

import subprocess
import sys
from pathlib import Path

import pytest

from support import build

HERE = Path(__file__).parent
EXITED, TIMED_OUT = "(0, None, False)", "(None, None, True)"
ENDINGS = {
    **dict.fromkeys("fmsaltpx", EXITED),
    "r": "(1, None, False)",
    "g": "memory limit",
    "c": "(None, 11, False)",
    "b": "(None, 6, False)",
    "L": TIMED_OUT,
    "W": TIMED_OUT,
}


@pytest.mark.core
def test_restore_undoes_each_kind_of_change():
    actions = "o" + "".join(action + "o" for action in ENDINGS)
    command = [sys.executable, HERE / "drivers/restore.py", build(HERE / "programs/restored.c"), actions]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    first, *later, _ = done.stdout.split(f"o: {EXITED}\n")
    assert "text = 234\n" in first and "kept[0]++ = 41" in first
    assert later == [f"{action}: {ending}\n{first}" for action, ending in ENDINGS.items()]
