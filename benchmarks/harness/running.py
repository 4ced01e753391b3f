"""Runs one command in a fresh folder, and records what it did and what that cost."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harness.building import IS_X86_HOST
from harness.catalog import Program
from harness.errors import HarnessError
from harness.samples import sample_files

Command = Sequence[str | Path]

NATIVE: Command = () if IS_X86_HOST else ("qemu-x86_64", "-L", "/usr/x86_64-linux-gnu")
MEMCHECK: Command = ("valgrind", "-q", "--error-exitcode=66", "--leak-check=no")
TIME_LIMIT_SECONDS = 600
# No tool looks for leaks, and the caller's own settings change no figure.
_SETTINGS = {"ASAN_OPTIONS": "detect_leaks=0", "EFFSAN_OPTIONS": "", "VALGRIND_OPTS": ""}


@dataclass(frozen=True)
class Run:
    status: int  # as a shell gives it
    stdout: bytes
    stderr: str
    files: dict[str, bytes]  # what the working folder held afterwards
    seconds: float  # user and system time of all its processes
    megabytes: float  # peak resident size of the largest
    findings: Sequence[Mapping[str, Any]] = ()
    statistics: Mapping[str, int] | None = None

    def difference_from(self, native: "Run") -> str | None:
        if self.status != native.status:
            return f"exit status {self.status}, not {native.status}: {self.stderr[-600:].strip()}"
        if self.stdout != native.stdout:
            return "standard output differs from the native run's"
        if self.files != native.files:
            return "the files written differ from the native run's"
        return None


def find_tool(name: str) -> str:
    path = shutil.which(name, path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if path is None:
        raise HarnessError(f"{name} is not installed")
    return os.path.abspath(path)


def command_for(program: Program, binary: Path, size: int = 1) -> Command:
    return [binary, *[str(size)] * program.takes_size, *program.arguments]


def run(command: Command, stdin: str | None = None, env: Mapping[str, str] | None = None) -> Run:
    with tempfile.TemporaryDirectory(prefix="emusan-benchmark-") as scratch:
        folder, stdout, stderr, peak = (Path(scratch, name) for name in ("work", "out", "err", "peak"))
        folder.mkdir()
        for name, content in sample_files().items():
            (folder / name).write_bytes(content)
        # A direct child's peak size would start at this Python's; that of GNU time's child does not.
        timed = [find_tool("time"), "-q", "-f", "%M", "-o", peak, find_tool(str(command[0])), *command[1:]]
        with open(folder / (stdin or os.devnull), "rb") as source, stdout.open("wb") as out:
            with stderr.open("wb") as err:
                child = subprocess.Popen(
                    timed,
                    stdin=source,
                    stdout=out,
                    stderr=err,
                    cwd=folder,
                    env={**os.environ, **_SETTINGS, **(env or {})},
                    process_group=0,
                )
            seconds = _wait(child)
        if child.returncode < 0:
            raise HarnessError(f"stopped after {TIME_LIMIT_SECONDS} s: {' '.join(map(str, command))}")
        files = {path.name: path.read_bytes() for path in folder.iterdir()}
        errors = stderr.read_text(errors="replace")
        return Run(
            child.returncode, stdout.read_bytes(), errors, files, seconds, int(peak.read_text()) / 1024
        )


def _wait(child: subprocess.Popen[bytes]) -> float:
    def kill_group() -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)

    alarm = threading.Timer(TIME_LIMIT_SECONDS, kill_group)
    alarm.start()
    try:
        _, status, usage = os.wait4(child.pid, 0)
    except KeyboardInterrupt:
        kill_group()
        raise
    finally:
        alarm.cancel()
    child.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime


def run_natively(command: Command, stdin: str | None = None, env: Mapping[str, str] | None = None) -> Run:
    native = run([*NATIVE, *command], stdin, env)
    if native.status:
        raise HarnessError(
            f"{command[0]} exits with status {native.status} natively: {native.stderr.strip()}"
        )
    return native


def run_sanitized(
    command: Command,
    stdin: str | None = None,
    options: Sequence[str] = (),
    env: Mapping[str, str] | None = None,
) -> Run:
    """Runs under effsan-run. The status is the program's own, whatever is found."""
    with tempfile.TemporaryDirectory(prefix="emusan-report-") as folder:
        path = Path(folder, "report.json")
        done = run(["effsan-run", "--json", path, "--error-exitcode=0", *options, "--", *command], stdin, env)
        if not path.exists():
            raise HarnessError(f"effsan-run wrote no report: {done.stderr.strip()}")
        report = json.loads(path.read_text())
    return replace(done, findings=report["findings"], statistics=report.get("statistics"))
