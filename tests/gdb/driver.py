"""Starts effsan-run with --gdb, and drives it with gdb in batch mode."""

import contextlib
import json
import re
import signal
import subprocess
import tempfile
from pathlib import Path

from support import EFFSAN_RUN, INTERRUPTIBLE, IS_X86_HOST, Outcome

PROGRAMS = Path(__file__).parent / "programs"
# Without libc's debug information gdb starts faster, and steps alike on every machine.
_SETTINGS = ["set debug-file-directory", "set breakpoint pending on", "set remotetimeout 200", "set width 0"]
_MARK = "<<next command>>"


@contextlib.contextmanager
def waiting(*argv, flags=(), port=0):
    """Yields effsan-run's process and the port on which it waits."""
    command = [*INTERRUPTIBLE, EFFSAN_RUN, "--gdb", str(port), *flags, "--", *argv]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, bufsize=0, **pipes) as run:
        try:
            while not (found := re.search(rb"target remote 127.0.0.1:(\d+)", line := run.stderr.readline())):
                assert line, "effsan-run did not wait for gdb"
            yield run, int(found[1])
        finally:
            run.kill()


def debug(script, *argv, flags=(), interrupts=0, names_program=True):
    """Each line of the script is a command, then ` => ` and a pattern for its output if that matters.

    gdb gets Ctrl-C after each of the program's first `interrupts` lines "interrupt me".
    """
    steps = [line.strip().partition(" => ")[::2] for line in script.strip().splitlines()]
    with tempfile.TemporaryDirectory() as folder:
        report, transcript = Path(folder, "report.json"), Path(folder, "transcript")
        with waiting(*argv, flags=["--json", report, *flags]) as (run, port), transcript.open("wb") as output:
            command = ["gdb" if IS_X86_HOST else "gdb-multiarch", "-nx", "-batch"]
            command += [f"-iex={setting}" for setting in _SETTINGS] + [f"-ex=target remote :{port}"]
            for line, _ in steps:
                command += [f"-ex=echo {_MARK}", f"-ex={line}"]
            command += [argv[0]] * names_program
            stdout = b""
            with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output) as gdb:
                try:
                    for line in run.stdout:
                        stdout += line
                        if line == b"interrupt me\n" and interrupts:
                            interrupts -= 1
                            gdb.send_signal(signal.SIGINT)
                    stderr = run.communicate()[1].decode()
                    gdb.wait()
                finally:
                    gdb.kill()
        text, findings = transcript.read_text(), json.loads(report.read_text())["findings"]
    for (line, pattern), reply in zip(steps, text.split(_MARK)[1:], strict=True):
        assert re.search(pattern, reply, re.DOTALL), f"{line}: {reply}\n\n{text}\n{stderr}"
    return Outcome(run.returncode, stdout, stderr, findings)


def line_of(name, text):
    lines = (PROGRAMS / name).read_text().splitlines()
    return next(number for number, line in enumerate(lines, 1) if text in line)
