"""What --uninit finds, and what it leaves alone."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from engine.engines import needs_x86_host

from support import HAS_AVX2, assert_runs_as_native, build, sanitized

PROGRAMS = Path(__file__).parent / "programs"
BUILDS = ["gcc -O0", "gcc -O2", "clang -O0", "clang -O2", *["gcc -O3 -march=x86-64-v3"] * HAS_AVX2]

pytestmark = needs_x86_host


def own_line(finding):
    return next(frame["line"] for frame in finding["stack"] if (frame["file"] or "").endswith("bugs.c"))


@pytest.mark.parametrize("how", BUILDS)
def test_each_use_is_found_and_its_origin_named(how):
    lines = enumerate((PROGRAMS / "bugs.c").read_text().splitlines(), 1)
    expected = {number: match[1] for number, line in lines if (match := re.search("// finds: (.*)", line))}
    outcome = sanitized(build(PROGRAMS / "bugs.c", how), flags=["--uninit"])
    assert set(outcome.kinds) == {"uninitialised-value"}
    found = {own_line(finding): finding["message"] for finding in outcome.findings}
    wrong = {
        n: found.get(n)
        for n in found.keys() | expected
        if expected.get(n, "no finding") not in found.get(n, "")
    }
    assert not wrong, "\n".join(map(str, wrong.items()))


@pytest.mark.parametrize("how", ["gcc -O0 -static -s", "clang -O2", BUILDS[-1]])
def test_sound_code_is_quiet(how):
    """Debug info only serves to name things, and would make this slow."""
    assert_runs_as_native(build(PROGRAMS / "sound.cpp", f"{how} -g0"), flags=["--uninit"])


def test_the_shadow_agrees_with_a_model_across_snapshots():
    done = subprocess.run([sys.executable, PROGRAMS / "shadow_memory.py"], capture_output=True, text=True)
    assert done.stdout == "passed\n", done.stderr
