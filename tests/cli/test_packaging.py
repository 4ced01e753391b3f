"""One build covers three ways to install: the sdist is made of what git holds, and the wheel of the sdist."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest

from support import ROOT


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_a_wheel_built_from_the_sdist_works_outside_the_checkout(clean, tmp_path):
    source, installed = tmp_path / "source", tmp_path / "installed"
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0")
    for name in filter(lambda name: name and os.path.lexists(ROOT / name), names):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name, follow_symlinks=False)
    run(sys.executable, "-P", "-c", "import setuptools.build_meta as m; m.build_sdist('..')", cwd=source)
    (sdist,) = tmp_path.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        assert {"LICENSE", "account.c", "usage.md"} <= {os.path.basename(name) for name in archive.getnames()}

    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
    run(*pip, "wheel", "--no-deps", "--no-index", "--no-build-isolation", sdist, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*-abi3-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        folders = {name.split("/")[0] for name in archive.namelist()}
        assert {name for name in folders if not name.endswith((".dist-info", ".data"))} == {"emusan"}
        assert "emusan/py.typed" in archive.namelist()
    run(*pip, "install", "--no-deps", "--no-index", "--target", installed, wheel, cwd=tmp_path)

    (tmp_path / "loader.py").write_text("raise SystemExit('a file of the user')")
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": f"{installed}:{tmp_path}"}}
    assert run(installed / "bin/effsan-run", clean, "copy", input="hello", **outside) == "hello"
    assert (installed / "bin/effsan-run").read_bytes().startswith(b"\x7fELF")
    code = "import emusan._session as session; print(session.__file__, session._core.__file__)"
    assert all(path.startswith(str(installed)) for path in run(sys.executable, "-c", code, **outside).split())
