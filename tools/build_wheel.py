"""Builds the sdist, and from it a manylinux wheel that installs with no compiler.

Run it with the Python of the .venv that tests/setup makes. auditwheel gives the wheel the oldest tag that its
symbols allow, which depends on the glibc of the machine that builds it.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(action: str, *command: str | Path, cwd: Path) -> str:
    # auditwheel looks for patchelf on the PATH.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    try:
        done = subprocess.run(command, cwd=cwd, env={**os.environ, "PATH": path}, capture_output=True)
    except OSError as error:
        sys.exit(f"cannot {action}: {error}")
    if done.returncode:
        sys.exit(f"{os.fsdecode(done.stdout + done.stderr)}cannot {action}")
    return os.fsdecode(done.stdout)


def copy_source(to: Path) -> None:
    """Leaves out what git ignores, so that nothing of an earlier build gets into this one."""
    names = run("list the source", "git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT)
    for name in names.split("\0"):
        if name and os.path.lexists(ROOT / name):
            (to / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, to / name, follow_symlinks=False)


def build(work: Path) -> list[Path]:
    python = (sys.executable, "-P")
    run("find auditwheel, which tests/setup installs", *python, "-m", "auditwheel", "--version", cwd=work)
    copy_source(work / "source")
    make_sdist = "import setuptools.build_meta as backend; backend.build_sdist('..')"
    run("build the sdist", *python, "-c", make_sdist, cwd=work / "source")
    (sdist,) = work.glob("*.tar.gz")
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
    run("build the wheel", *python, "-m", "pip", "wheel", *offline, sdist, cwd=work)
    (wheel,) = work.glob("*.whl")
    repair = ("repair", "--plat", "auto", "--strip", "--wheel-dir", "repaired")
    run("make it a manylinux wheel", *python, "-m", "auditwheel", *repair, wheel, cwd=work)
    return [sdist, *work.glob("repaired/*.whl")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist", help="for both (default dist)")
    folder = parser.parse_args().folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="emusan-wheel-") as work:
            for built in build(Path(work)):
                print(shutil.copy(built, folder))
    except OSError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
