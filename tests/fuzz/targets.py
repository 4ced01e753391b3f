import os
import sys
from pathlib import Path

from support import build

PROGRAMS = Path(__file__).parent / "programs"
ENTRY = "LLVMFuzzerTestOneInput"
EFFSAN_FUZZ, EFFSAN_TRIAGE = (
    str(Path(sys.executable).parent / f"effsan-{name}") for name in ("fuzz", "triage")
)
OVERFLOW = b"o" + b"A" * 9


def target(how="gcc -O0"):
    return build(PROGRAMS / "target.c", how)


def kinds(result):
    return [finding.kind for finding in result.findings]


def children(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for task in tasks for child in task.read_text().split()]


def afl_environment():
    """Lets the AFL++ tools run on any machine, busy or not."""
    switches = "SKIP_CPUFREQ NO_AFFINITY NO_UI I_DONT_CARE_ABOUT_MISSING_CRASHES"
    return {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        **{f"AFL_{switch}": "1" for switch in switches.split()},
    }


def write_files(folder, contents):
    for name, data in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder
