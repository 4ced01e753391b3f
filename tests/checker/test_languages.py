"""A language whose types are not modelled gets only the checks that are sound for it, and is told so."""

import shutil
import subprocess

import pytest

from support import IS_X86_HOST, assert_runs_as_native, sanitized

from .marks import PROGRAMS

pytestmark = pytest.mark.skipif(not IS_X86_HOST, reason="it needs native compilers")


def compiled(name, folder, *command):
    subprocess.run([*command, "-g", PROGRAMS / name, "-o", folder / "program"], check=True, cwd=folder)
    return folder / "program"


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_fortran_arrays_start_at_one(level, tmp_path):
    outcome = sanitized(compiled("one_past.f90", tmp_path, "gfortran", level))
    assert [(each["kind"], each["object"]["size"]) for each in outcome.findings] == [("out-of-bounds", 40)]


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_common_block_is_one_object(level, tmp_path):
    outcome = assert_runs_as_native(compiled("common_block.f90", tmp_path, "gfortran", level))
    assert "has Fortran code" in outcome.stderr


@pytest.mark.skipif(not shutil.which("rustc"), reason="there is no Rust compiler")
@pytest.mark.parametrize("name", ["enum_payload.rs", "stable_sort.rs"])
def test_rust(name, tmp_path):
    outcome = assert_runs_as_native(compiled(name, tmp_path, "rustc", "-C", "opt-level=2"))
    assert "gets heap checks only" in outcome.stderr
    assert "-g1" not in outcome.stderr
