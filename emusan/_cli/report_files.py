"""The files that a run writes. They are opened first, so that a bad path costs no run."""

import contextlib
import errno
import fcntl
import os
import re
import stat
from collections.abc import Iterator

from emusan._launch.host import above_standard_streams, complain
from emusan._launch.launch import Launch
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._options import Options
from emusan._report.journal import Journal, create_journal
from emusan._report.output import is_per_process, log_path, write_all
from emusan._report.summary import json_report


def open_output(option: str, path: str, keep_text: bool = False) -> int:
    try:
        # Opened afresh, a file behind /dev/stdout would have an offset of its own, and be written over.
        if (inherited := _descriptor_named(path)) is not None:
            if fcntl.fcntl(inherited, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                raise OSError(errno.EBADF, "it is open only for reading")
            return above_standard_streams(os.dup(inherited))
        # A forgotten FILE makes the program's name the option's value.
        if os.path.isfile(path) and os.access(path, os.R_OK):
            with open(path, "rb") as existing:
                if existing.read(4) == b"\x7fELF":
                    raise CannotRun(CANNOT_GO_ON, f"{option} would overwrite the program {path}")
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOCTTY
        return above_standard_streams(os.open(path, flags if keep_text else flags | os.O_TRUNC, 0o666))
    except OSError as error:
        raise CannotRun(CANNOT_GO_ON, f"{option}: cannot write {path}: {error.strerror}") from None


def _descriptor_named(path: str) -> int | None:
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path)
    return int(numbered[1]) if numbered else {"/dev/stdout": 1, "/dev/stderr": 2}.get(path)


def _is_stream(path: str) -> bool:
    return _descriptor_named(path) is not None


def open_log(options: Options) -> int | None:
    """None if each process has a file of its own, or if standard error is closed."""
    if options.log_file is None:
        try:
            return above_standard_streams(os.dup(2))
        except OSError:
            return None
    return _open_pattern("--log-file", options.log_file)


def _open_pattern(option: str, pattern: str) -> int | None:
    """None if the name depends on a process id, in which case only the folder can be tried."""
    path = log_path(pattern, os.getpid())
    if not is_per_process(pattern):
        return open_output(option, path, keep_text=option == "--write-suppressions")
    folder = os.path.dirname(path)
    if not (os.path.isdir(folder) and os.access(folder, os.W_OK | os.X_OK)):
        raise CannotRun(CANNOT_GO_ON, f"{option}: cannot make files in {folder}")
    return None


def shared_baseline(options: Options) -> str | None:
    """The file that is named both in --suppressions and in --write-suppressions, and so grows."""
    if options.write_suppressions is None:
        return None
    path = log_path(options.write_suppressions, os.getpid())
    return path if os.path.realpath(path) in map(os.path.realpath, options.suppressions) else None


@contextlib.contextmanager
def _locked(fd: int) -> Iterator[None]:
    """Against other runs of the same test suite. Some file systems have no locks."""
    with contextlib.suppress(OSError):
        fcntl.flock(fd, fcntl.LOCK_EX)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            fcntl.flock(fd, fcntl.LOCK_UN)


class ReportFiles:
    def __init__(self, options: Options) -> None:
        self._paths = _report_paths(options)
        self._baseline = shared_baseline(options)
        opened = {option: _open_pattern(option, pattern) for option, pattern in self._paths.items()}
        self.descriptors = {option: fd for option, fd in opened.items() if fd is not None}
        self._is_complete = True

    def open_per_process(self, pid: int) -> None:
        self._paths = {option: log_path(pattern, pid) for option, pattern in self._paths.items()}
        for option in self._paths.keys() - self.descriptors.keys():
            try:
                self.descriptors[option] = open_output(option, self._paths[option])
            except CannotRun as error:
                self._fail(error.message)

    def write(self, journal: Journal, launch: Launch) -> bool:
        """False, after a message, if a file could not be written."""
        for option, fd in self.descriptors.items():
            if option == "--write-suppressions" and journal.failure and not journal.findings:
                continue  # a run that never began must not empty the baseline
            is_plain = self._is_plain_file(option)
            try:
                with _locked(fd) if is_plain else contextlib.nullcontext():
                    data = self._text(option, journal, launch).encode(errors="surrogateescape")
                    if is_plain:
                        os.ftruncate(fd, 0)
                    write_all(fd, data)
            except OSError as error:
                self._fail(f"{option}: cannot write {self._paths[option]}: {error.strerror}")
            except CannotRun as error:
                self._fail(error.message)
        return self._is_complete

    def _fail(self, message: str) -> None:
        complain(message)
        self._is_complete = False

    def close_streams(self) -> None:
        """Keeps only the files that can be written again from the start."""
        for option in [option for option in self.descriptors if not self._is_plain_file(option)]:
            os.close(self.descriptors.pop(option))

    def _is_plain_file(self, option: str) -> bool:
        return stat.S_ISREG(os.fstat(self.descriptors[option]).st_mode) and not _is_stream(
            self._paths[option]
        )

    def _text(self, option: str, journal: Journal, launch: Launch) -> str:
        if option == "--json":
            return json_report(journal, launch.options, launch.argv)
        if option == "--sarif":
            from emusan._report.sarif import sarif_report

            error = journal.failure and journal.failure[1]
            return sarif_report(journal.findings, launch.sources(), error, journal.unchecked)
        from emusan._report.suppressions import SuppressionError, baseline, read_suppression_file

        try:
            # Read afresh, since other runs may have added to it.
            earlier = read_suppression_file(self._baseline, is_locked=True) if self._baseline else ""
        except SuppressionError as unreadable:
            raise CannotRun(CANNOT_GO_ON, str(unreadable)) from None
        return baseline(journal.findings, earlier)


def write_failure(options: Options, command: list[str], error: CannotRun) -> None:
    """Says in the JSON file why there was no run, so that an earlier report is not taken for this one's."""
    if options.json is not None:
        with contextlib.suppress(CannotRun, OSError):
            journal = Journal(create_journal())
            journal.failure = (error.status, error.message)
            fd = open_output("--json", log_path(options.json, os.getpid()))
            write_all(fd, json_report(journal, options, command).encode())


def _report_paths(options: Options) -> dict[str, str]:
    paths = {
        "--json": options.json,
        "--sarif": options.sarif,
        "--write-suppressions": options.write_suppressions,
    }
    return {option: path for option, path in paths.items() if path is not None}


def refuse_clashes(options: Options) -> None:
    users = dict.fromkeys(map(os.path.realpath, options.suppressions), "--suppressions")
    for option, path in {**_report_paths(options), "--log-file": options.log_file}.items():
        if path is not None and not _is_stream(path) and (os.path.isfile(path) or not os.path.exists(path)):
            other = users.get(os.path.realpath(path))
            if other and (other, option) != ("--suppressions", "--write-suppressions"):
                raise CannotRun(CANNOT_GO_ON, f"{other} and {option} both name {path}")
            users[os.path.realpath(path)] = option
