"""effsan-run: forks the guest, waits for it, and reports on its whole process tree."""

import os
import select
import stat
import sys
from typing import NoReturn

from emusan._arguments.run import parse_command_line
from emusan._cli.report_files import (
    ReportFiles,
    open_log,
    open_output,
    refuse_clashes,
    shared_baseline,
    write_failure,
)
from emusan._launch import host, supervisor
from emusan._launch.environment import guest_environment, signals_ignored_at_launch
from emusan._launch.launch import Launch, read_suppression_files
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._report.journal import Journal, create_journal
from emusan._report.output import Log, wants_color
from emusan._report.sources import current_folder
from emusan._report.summary import exit_status, format_summary, release_held

# How long the summary waits for children that outlive the program. Daemons must not hold it for ever.
_GRACE_MILLISECONDS = 1000


def main() -> NoReturn:
    host.undo_python_signal_setup(signals_ignored_at_launch())
    host.run_command(_run)


def _run() -> int:
    options, command = parse_command_line(sys.argv[1:])
    refuse_clashes(options)
    try:
        if (baseline := shared_baseline(options)) and not os.path.exists(baseline):
            os.close(open_output("--write-suppressions", baseline, keep_text=True))
        suppression_files = read_suppression_files(options)
        files = ReportFiles(options)
        log_fd = open_log(options)
    except CannotRun as error:
        write_failure(options, command, error)
        raise
    lifeline, lifeline_held = map(host.above_standard_streams, os.pipe())
    launch = Launch(
        argv=command,
        env=guest_environment(),
        options=options,
        suppression_files=suppression_files,
        project=current_folder(),
        color=wants_color(options.color, log_fd, os.environ),
        shows_progress=not options.quiet and _has_terminal_to_itself(log_fd),
        journal_fd=host.above_standard_streams(create_journal()),
        log_fd=log_fd,
        lifeline_fd=lifeline_held,
    )
    ours_alone = [lifeline, *files.descriptors.values()]
    guest = supervisor.start_guest(launch, ours_alone)
    # The other end of a pipe must see it close when the guest closes it.
    host.close_all_except([2, launch.journal_fd, 2 if log_fd is None else log_fd, *ours_alone])
    files.open_per_process(guest)

    wait_status = supervisor.wait_for(guest)
    all_ended = _wait_for_hang_up(lifeline, _GRACE_MILLISECONDS)
    journal = Journal(launch.journal_fd)
    journal.read()
    journal.wait_status = wait_status
    log = launch.log()
    log.pid = guest
    if launch.shows_progress and os.WIFSIGNALED(wait_status):
        log.erase_line()  # the guest may have had no time to
    if text := release_held(journal, options, launch.sources(), log.style()):
        log.write(text)
    written = files.write(journal, launch)
    _print_summary(journal, launch, log)
    if not all_ended:
        _leave_a_late_writer(files, journal, launch, lifeline)
    return exit_status(journal, options) if written else CANNOT_GO_ON


def _has_terminal_to_itself(fd: int | None) -> bool:
    """Not under a test runner or in a pipeline, whose output would leave scraps of a progress line behind."""
    try:
        is_piped = any(stat.S_ISFIFO(os.fstat(stream).st_mode) for stream in (0, 1))
        return fd is not None and os.tcgetpgrp(fd) == os.getpid() and not is_piped
    except OSError:
        return False


def _wait_for_hang_up(fd: int, milliseconds: int | None) -> bool:
    poll = select.poll()
    poll.register(fd, select.POLLIN)
    return bool(poll.poll(milliseconds))


def _print_summary(journal: Journal, launch: Launch, log: Log) -> None:
    log.write(format_summary(journal, launch.options, launch.sources(), log.style()))
    if journal.failure and launch.options.log_file:
        host.complain(journal.failure[1])


def _leave_a_late_writer(files: ReportFiles, journal: Journal, launch: Launch, lifeline: int) -> None:
    """Forks a process that brings the files up to date once the last checked process has ended."""
    files.close_streams()
    if files.descriptors and os.fork() == 0:
        try:
            os.setsid()
            os.chdir("/")
            host.close_all_except([lifeline, launch.journal_fd, *files.descriptors.values()])
            _wait_for_hang_up(lifeline, None)
            reported = journal.findings, journal.unchecked, journal.excused
            journal.read()
            journal.release_held()
            if (journal.findings, journal.unchecked, journal.excused) != reported:
                files.write(journal, launch)
        finally:
            os._exit(0)
