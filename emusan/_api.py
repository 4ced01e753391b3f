"""`emusan.run`: effsan-run as a function."""

import contextlib
import os
import selectors
import signal
import subprocess
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO

from emusan._arguments.run import parse_options
from emusan._launch import host
from emusan._launch.environment import python_environment
from emusan._launch.launch import (
    Launch,
    module_search_path,
    python_command,
    read_suppression_files,
)
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._options import Checks, Options
from emusan._report.journal import Journal, create_journal
from emusan._report.model import Excused, Finding, Unchecked
from emusan._report.sources import current_folder
from emusan._report.style import Style
from emusan._report.summary import exit_status, format_summary, program_status, release_held

StrPath = str | os.PathLike[str]

_DRAIN_SECONDS = 1.0


class Error(Exception):
    """The program cannot be started, or emusan cannot go on with it.

    `exit_code` is the status that effsan-run would have: 125, 126 or 127.
    """

    def __init__(self, message: str, exit_code: int = CANNOT_GO_ON) -> None:
        super().__init__(message)
        self.exit_code = exit_code


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """As in `subprocess`, a negative exit code is minus the number of a fatal signal."""

    exit_code: int  # effsan-run's: 66 with findings, else the program's own
    program_exit_code: int | None  # None if the timeout came first
    stdout: bytes
    stderr: bytes  # the program's own, without the report
    findings: list[Finding]
    suppressed: int
    timed_out: bool
    unchecked: list[Unchecked] = field(default_factory=list)
    excused: list[Excused] = field(default_factory=list, repr=False)  # filled if `explain` was set
    report: str = field(repr=False)  # the text that effsan-run would print


def run(
    argv: Sequence[StrPath],
    *,
    stdin: bytes | str | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float | None = None,
    cwd: StrPath | None = None,
    checks: Checks = "full",
    strict: bool = False,
    pedantic: bool = False,
    disabled_rules: Iterable[str] = (),
    explain: bool = False,
    leaks: bool = False,
    uninit: bool = False,
    client_requests: bool = True,
    allocators: Iterable[str] = (),
    suppressions: Iterable[StrPath] = (),
    trace_children: bool = False,
    sysroot: StrPath | None = None,
    debug_dirs: Iterable[StrPath] = (),
) -> RunResult:
    """Runs a program under emusan, in a process of its own, and returns what it did.

    `env` replaces the environment. After `timeout` seconds the program and all its descendants are killed,
    and the result holds what there was so far. The other keywords are effsan-run's options.
    Raises `Error` where effsan-run would exit with 125, 126 or 127.
    """
    command = strings("argv", argv)
    if not command:
        raise ValueError("argv is empty")
    environment = dict(os.environ if env is None else env)
    if "\0" in "".join([*command, *environment, *environment.values()]):
        raise ValueError("argv and env cannot hold NUL characters")
    options, suppression_files = checked_options(
        checks=checks,
        strict=strict,
        pedantic=pedantic,
        disabled_rules=disabled_rules,
        explain=explain,
        leaks=leaks,
        uninit=uninit,
        client_requests=client_requests,
        allocators=allocators,
        suppressions=suppressions,
        sysroot=sysroot,
        debug_dirs=debug_dirs,
        trace_children=trace_children,
    )
    with contextlib.ExitStack() as cleanup:

        def owned(fd: int) -> int:
            fd = host.above_standard_streams(fd)
            cleanup.callback(os.close, fd)
            return fd

        report_fd = owned(create_journal())
        launch = Launch(
            argv=command,
            env=environment,
            options=options,
            suppression_files=suppression_files,
            project=current_folder(),
            journal_fd=owned(create_journal()),
            log_fd=report_fd,
        )
        data = stdin.encode() if isinstance(stdin, str) else stdin or b""
        stdout, stderr, timed_out = _execute(launch, owned(launch.save()), data, timeout, cwd)
        report = os.pread(report_fd, os.fstat(report_fd).st_size, 0).decode(errors="replace")
        return _result(launch, stdout, stderr, report, timed_out)


def checked_options(
    *,
    checks: Checks,
    strict: bool,
    pedantic: bool,
    disabled_rules: Iterable[str],
    leaks: bool,
    uninit: bool,
    client_requests: bool,
    allocators: Iterable[str],
    suppressions: Iterable[StrPath],
    sysroot: StrPath | None,
    debug_dirs: Iterable[StrPath],
    trace_children: bool = False,
    explain: bool = False,
) -> tuple[Options, list[tuple[str, str]]]:
    """The options, and the suppression files' paths and texts, checked as effsan-run would. Raises Error."""
    switches = {
        "--strict": strict,
        "--pedantic": pedantic,
        "--explain": explain,
        "--leaks": leaks,
        "--uninit": uninit,
        "--no-client-requests": not client_requests,
        "--trace-children": trace_children,
    }
    words = [
        f"--checks={checks}",
        *(switch for switch, is_on in switches.items() if is_on),
        *(f"--disable-rule={name}" for name in strings("disabled_rules", disabled_rules)),
        *(f"--allocator={spec}" for spec in strings("allocators", allocators)),
        *(f"--suppressions={path}" for path in strings("suppressions", suppressions)),
        *(f"--debug-dir={path}" for path in strings("debug_dirs", debug_dirs)),
        *([] if sysroot is None else [f"--sysroot={os.fspath(sysroot)}"]),
    ]
    try:
        options = parse_options(words)
        return options, read_suppression_files(options)
    except CannotRun as error:
        raise Error(error.message, error.status) from None


def strings(name: str, values: Iterable[StrPath]) -> list[str]:
    if isinstance(values, str | bytes | os.PathLike):
        raise TypeError(f"{name} must be a list, not a single {type(values).__name__}")
    return [os.fsdecode(value) for value in values]


def _result(launch: Launch, stdout: bytes, stderr: bytes, report: str, timed_out: bool) -> RunResult:
    journal = Journal(launch.journal_fd)
    journal.read()
    if journal.failure:
        raise Error(journal.failure[1], journal.failure[0])
    if journal.wait_status is None and not timed_out:
        last_words = stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise Error(f"emusan's own process ended unexpectedly: {last_words or 'it was killed'}")
    report += release_held(journal, launch.options, launch.sources(), Style())
    return RunResult(
        exit_code=exit_status(journal, launch.options),
        program_exit_code=program_status(journal),
        stdout=stdout,
        stderr=stderr,
        findings=journal.findings,
        suppressed=len(journal.suppressed),
        timed_out=timed_out,
        unchecked=journal.unchecked,
        excused=journal.excused,
        report=report + format_summary(journal, launch.options, launch.sources(), Style()),
    )


def _execute(
    launch: Launch, launch_fd: int, data: bytes, timeout: float | None, cwd: StrPath | None
) -> tuple[bytes, bytes, bool]:
    deadline = None if timeout is None else time.monotonic() + timeout
    try:
        process = subprocess.Popen(
            python_command("for_api", launch_fd, module_search_path()),
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=cwd,
            env=python_environment(),
            pass_fds=[launch_fd, *launch.descriptors.values()],
            start_new_session=True,
        )
    except OSError as error:
        raise Error(f"cannot start in {cwd or 'this folder'}: {error.strerror}") from None
    with process:
        assert process.stdin and process.stdout and process.stderr
        outputs = {process.stdout: bytearray(), process.stderr: bytearray()}
        finished = False
        try:
            finished = _exchange(process.stdin, data, outputs, deadline)
        finally:
            if not finished:
                _kill_descendants(process.pid)
            process.kill()
        if not finished:
            _exchange(process.stdin, b"", outputs, time.monotonic() + _DRAIN_SECONDS)
        return bytes(outputs[process.stdout]), bytes(outputs[process.stderr]), not finished


def _exchange(
    stdin: IO[bytes], data: bytes, outputs: dict[IO[bytes], bytearray], deadline: float | None
) -> bool:
    """Feeds and reads the pipes until both outputs end (True) or the deadline passes.

    `Popen.communicate` would also wait for the supervisor, which stays until it is killed.
    """
    unsent = memoryview(data)
    with selectors.PollSelector() as selector:
        for pipe, received in outputs.items():
            selector.register(pipe, selectors.EVENT_READ, received)
        if unsent:
            os.set_blocking(stdin.fileno(), False)
            selector.register(stdin, selectors.EVENT_WRITE)
        else:
            stdin.close()
        open_outputs = len(outputs)
        while open_outputs:
            remaining = None if deadline is None else deadline - time.monotonic()
            if remaining is not None and remaining <= 0:
                return False
            for key, _ in selector.select(remaining and min(remaining, 3600)):
                if key.fileobj is stdin:
                    try:
                        unsent = unsent[os.write(key.fd, unsent) :]
                    except BrokenPipeError:
                        unsent = unsent[:0]
                    if not unsent:
                        selector.unregister(stdin)
                        stdin.close()
                elif chunk := os.read(key.fd, 1 << 16):
                    key.data.extend(chunk)
                else:
                    selector.unregister(key.fileobj)
                    open_outputs -= 1
    return True


def _kill_descendants(supervisor: int) -> None:
    """Repeats until it finds no new process, since any of them may fork meanwhile."""
    # Stopped, it cannot record our SIGKILL as the program's own ending.
    os.kill(supervisor, signal.SIGSTOP)
    killed = {supervisor}
    while True:
        pids = {int(name) for name in os.listdir("/proc") if name.isdecimal()} - killed
        found = {pid for pid in pids if host.descends_from(pid, supervisor)}
        if not found:
            return
        for pid in found:
            with contextlib.suppress(OSError):
                os.kill(pid, signal.SIGKILL)
        killed |= found
