"""Compiles test programs and runs them natively or under effsan-run."""

import contextlib
import functools
import hashlib
import json
import os
import platform
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
EFFSAN_RUN = str(Path(sys.executable).parent / "effsan-run")
# A shell starts background jobs, such as a CI run, with SIGINT ignored.
INTERRUPTIBLE = ["env", "--default-signal=INT"]
IS_X86_HOST = platform.machine() == "x86_64"
CROSS_ROOT = "/usr/x86_64-linux-gnu"
NATIVE_PREFIX = [] if IS_X86_HOST else ["qemu-x86_64", "-L", CROSS_ROOT]
HOST_FEATURES = set(Path("/proc/cpuinfo").read_text().split()) if IS_X86_HOST else set()
HAS_AVX2 = {"avx2", "fma", "f16c", "bmi1", "bmi2", "movbe"} <= HOST_FEATURES
needs_avx2 = pytest.mark.skipif(not HAS_AVX2, reason="the host is below x86-64-v3")
CXX = {"gcc": "g++", "clang": "clang++"}


@functools.cache
def build_folder():
    return tempfile.TemporaryDirectory(prefix="emusan-tests-")


def compiler_command(compiler, is_cxx=False):
    name = CXX[compiler] if is_cxx else compiler
    if IS_X86_HOST:
        return [name]
    return [name, "--target=x86_64-linux-gnu"] if compiler == "clang" else [f"x86_64-linux-gnu-{name}"]


# These are known to make each pattern. Another version's optimiser need not.
KNOWN_OPTIMISERS = {"gcc": "12", "clang": "14"}


def has_known_optimiser(how):
    compiler = how.split()[0]
    version = subprocess.check_output([*compiler_command(compiler), "-dumpversion"], text=True)
    return "-O0" in how or version.strip().split(".")[0] == KNOWN_OPTIMISERS[compiler]


@functools.cache
def build(source, how="gcc -O0", libraries=""):
    """Compiles a source file, once per test process. `how` is the compiler and its flags."""
    compiler, *flags = how.split()
    source = Path(source)
    folder = (
        Path(build_folder().name) / hashlib.sha256(f"{source} {how} {libraries}".encode()).hexdigest()[:12]
    )
    folder.mkdir(exist_ok=True)
    is_cxx = source.suffix == ".cpp"
    command = [*compiler_command(compiler, is_cxx), *["-std=c++17"] * is_cxx, "-g", "-w", "-pthread", *flags]
    subprocess.run([*command, source, "-o", folder / source.stem, *libraries.split()], check=True, cwd=folder)
    return folder / source.stem


def build_text(text, how="gcc -O0", suffix=".c", libraries=""):
    source = Path(build_folder().name) / f"program_{hashlib.sha256(text.encode()).hexdigest()[:10]}{suffix}"
    if not source.exists():  # a source that is newer than its binary is not read
        source.write_text(text)
    return build(source, how, libraries)


@dataclass
class Outcome:
    status: int
    stdout: bytes
    stderr: str
    findings: list

    @property
    def kinds(self):
        return [finding["kind"] for finding in self.findings]


def _run(command, stdin, env, **options):
    return subprocess.run(
        command, input=stdin, env={**os.environ, **(env or {})}, capture_output=True, **options
    )


def native(*argv, stdin=b"", env=None, **options):
    done = _run([*NATIVE_PREFIX, *argv], stdin, env, **options)
    return Outcome(done.returncode, done.stdout, done.stderr.decode(errors="replace"), [])


def sanitized(*argv, flags=(), stdin=b"", env=None, **options):
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        done = _run([EFFSAN_RUN, "--json", report, *flags, "--", *argv], stdin, env, **options)
        findings = json.loads(report.read_text())["findings"] if report.exists() else None
    return Outcome(done.returncode, done.stdout, done.stderr.decode(errors="replace"), findings)


def assert_runs_as_native(*argv, flags=(), **options):
    expected, actual = native(*argv, **options), sanitized(*argv, flags=flags, **options)
    assert actual.findings == [], actual.stderr
    assert (actual.status, actual.stdout) == (expected.status, expected.stdout), actual.stderr
    return actual


@contextlib.contextmanager
def started(*words):
    """effsan-run with text pipes, in a process group that is killed afterwards."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [*INTERRUPTIBLE, EFFSAN_RUN, *words]
    with subprocess.Popen(command, text=True, process_group=0, **pipes) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
