"""One build covers every way to install: the sdist is made of what git holds, and the wheel of the sdist."""

import importlib.metadata
import os
import re
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import emusan
from emusan._analysis import planner
from support import ROOT, build

IS_COMPILED = not planner.__file__.endswith(".py")
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
# A library has no main, so a harness makes a program to load it: that must take no compiler either.
SCRIPT = """import emusan, emusan._session, sys
with emusan.Harness(sys.argv[1], "parse") as harness:
    print(harness.run(b"OPENSESM" * 2).findings[0].kind, emusan._session._core.__file__)"""


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr if status else done.stdout


def check_contents(sdist, wheel):
    with tarfile.open(sdist) as archive:
        names = {os.path.basename(name) for name in archive.getnames()}
        assert {"LICENSE", "CHANGELOG.md", "account.c", "usage.md"} <= names
    assert re.fullmatch(rf"emusan-{emusan.__version__}-cp311-abi3-manylinux_2_\d+_.*\.whl", wheel.name)
    with zipfile.ZipFile(wheel) as archive:
        folders = {name.split("/")[0] for name in archive.namelist()}
        assert {name for name in folders if not name.endswith((".dist-info", ".data"))} == {"emusan"}
        assert "emusan/py.typed" in archive.namelist()
        # Other versions of Python need the source of the compiled modules.
        assert "emusan/_analysis/planner.py" in archive.namelist()
        assert any("/_compiled__mypyc" in name for name in archive.namelist()) == IS_COMPILED


def environment_for(wheel, venv):
    """It holds only what the wheel says that it needs, borrowed from this one so that no network is used."""
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    (site_packages,) = venv.glob("lib/python*/site-packages")
    (metadata,) = (each for each in zipfile.Path(wheel).iterdir() if each.name.endswith(".dist-info"))
    for needed in map(Requirement, importlib.metadata.PathDistribution(metadata).requires):
        if not needed.marker:
            installed = importlib.metadata.distribution(needed.name)
            for name in {file.parts[0] for file in installed.files} - {"..", "__pycache__"}:
                (site_packages / name).symlink_to(installed.locate_file(name))
    return venv / "bin"


def check_without_a_compiler(wheel, folder):
    commands = environment_for(wheel, folder / "venv")
    bare = {"cwd": folder, "env": {"PATH": str(commands), "HOME": str(folder)}}
    run(*PIP, "--python", commands / "python", "install", "--no-index", wheel, **bare)

    for name in "run", "fuzz", "triage", "valgrind":
        assert emusan.__version__ in run(f"effsan-{name}", "--version", **bare)
    assert "account.number[8] is overrun" in run(
        "effsan-run", build(ROOT / "examples/account.c"), status=66, **bare
    )
    assert "type-confusion" in run("effsan-run", build(ROOT / "examples/downcast.cpp"), status=66, **bare)
    library = build(ROOT / "tests/fuzz/programs/magic_values.c", "gcc -O0 -shared -fPIC")
    kind, core = run("python", "-c", SCRIPT, library, **bare).split()
    assert kind == "use-after-free"
    assert Path(core).is_relative_to(folder / "venv")


def check_in_a_plain_folder(wheel, folder, clean):
    installed = folder / "installed"
    run(*PIP, "install", "--no-deps", "--no-index", "--target", installed, wheel, cwd=folder)
    (folder / "loader.py").write_text("raise SystemExit('a file of the user')")
    outside = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": f"{installed}:{folder}"}}
    assert run(installed / "bin/effsan-run", clean, "copy", input="hello", **outside) == "hello"
    assert (installed / "bin/effsan-run").read_bytes().startswith(b"\x7fELF")


@pytest.mark.timeout(900)
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_the_manylinux_wheel_works_outside_the_checkout(clean, tmp_path):
    sdist, wheel = map(
        Path, run(sys.executable, ROOT / "tools/build_wheel.py", tmp_path / "dist").splitlines()
    )
    check_contents(sdist, wheel)
    check_without_a_compiler(wheel, tmp_path)
    check_in_a_plain_folder(wheel, tmp_path, clean)


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == emusan.__version__


def test_no_compiled_module_uses_cached_property():
    """mypyc makes a plain property of it, which would work everything out again on each use."""
    paths = re.findall(r"^emusan/.*", (ROOT / "compiled_modules.txt").read_text(), re.MULTILINE)
    assert paths
    assert [path for path in paths if "cached_property" in (ROOT / path).read_text()] == []
