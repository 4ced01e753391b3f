"""Compiles programs, and keeps the binaries under a digest of all that went into them."""

import functools
import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from pathlib import Path

from harness.catalog import ROOT, Program
from harness.errors import HarnessError

BINARIES = ROOT / "build" / "benchmarks"
BUILDS = ("gcc -O0", "gcc -O2", "clang -O0", "clang -O2")
IS_X86_HOST = platform.machine() == "x86_64"
_MOST_ERROR_CHARACTERS = 2000


def build(program: Program, how: str) -> Path:
    """`how` is a C compiler and its flags; a C++ program gets the matching C++ compiler."""
    name, *flags = shlex.split(how)
    compiler = _compiler(name, is_cxx=program.source.suffix == ".cpp")
    command = [*compiler, "-w", "-pthread", *flags, str(program.source), *program.flags]
    try:
        # The preprocessed text covers every header, and names no path of this checkout.
        inputs = _version(compiler[0]) + shlex.join(command).encode() + _output([*command, "-E"])
        binary = BINARIES / hashlib.sha256(inputs).hexdigest()[:16] / program.name
        if not binary.exists():
            binary.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=binary.parent) as folder:
                _output([*compiler, "-g", *command[len(compiler) :], "-o", f"{folder}/new"])
                os.replace(f"{folder}/new", binary)
    except subprocess.CalledProcessError as error:
        needs = f" (it needs Debian's {program.package})" if program.package else ""
        details = error.stderr.decode(errors="replace")[:_MOST_ERROR_CHARACTERS]
        raise HarnessError(f"cannot build {program.name} with '{how}'{needs}:\n{details}") from None
    return binary


def _compiler(name: str, is_cxx: bool) -> list[str]:
    command = [name.replace("clang", "clang++").replace("gcc", "g++"), "-std=c++17"] if is_cxx else [name]
    if IS_X86_HOST:
        return command
    if "clang" in name:
        return [*command, "--target=x86_64-linux-gnu"]
    return [f"x86_64-linux-gnu-{command[0]}", *command[1:]]


@functools.cache
def _version(compiler: str) -> bytes:
    return _output([compiler, "--version"])


def _output(command: list[str]) -> bytes:
    return subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
