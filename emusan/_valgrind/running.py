"""Runs the program in this process, which keeps its id as it does under Valgrind."""

import dataclasses
import os
import resource
import sys
from typing import NoReturn

from emusan._launch import host
from emusan._linux.ending import Ending
from emusan._linux.host import IS_X86
from emusan._linux.program import resolve_program
from emusan._report.reporter import StopRun
from emusan._session import Session

from .invocation import Invocation
from .leak_report import free_library_memory
from .open_descriptors import descriptor_lines, open_descriptors
from .reporter import MemcheckReporter


def after_exec() -> NoReturn:
    """Runs the program that a checked process has asked to become."""
    invocation = Invocation.take_up(int(sys.argv[1]))
    host.undo_python_signal_setup(invocation.ignored_signals)
    host.run_command(lambda: run(invocation))


def run(invocation: Invocation) -> int:
    """Returns an exit code or minus a signal, in each forked child of the program too."""
    settings, reporter = invocation.settings, MemcheckReporter(invocation)
    inherited = open_descriptors() if settings.track_fds != "no" else {}
    reporter.begin()
    try:
        session = reporter.session = _start(invocation, reporter)
        try:
            ending = session.run()
            assert ending
        finally:
            session.checker.finish()
        if session.process.vfork:  # its heap and descriptors are its parent's
            return _status(ending)
        if ending.signal:
            reporter.killed(ending.signal)
        reporter.program_ended()
        if settings.track_fds != "no":
            reporter.say(descriptor_lines(inherited, settings.track_fds == "all", not reporter.is_chatty))
        if reporter.is_chatty or settings.leak_check == "full":
            if not ending.signal:
                reporter.is_deaf = True
                free_library_memory(session, settings)
            reporter.report_leaks()
    except StopRun:
        reporter.program_ended()
        reporter.say(["Exit program on first error (--exit-on-first-error=yes)"])
        reporter.end()
        return settings.error_exitcode & 0xFF
    except Exception as error:
        status, message = host.describe_failure(error)
        reporter.fail(message)
        return status
    reporter.end()
    if settings.error_exitcode and reporter.has_errors and not ending.signal:
        return settings.error_exitcode & 0xFF
    return _status(ending)


def _status(ending: Ending) -> int:
    return -ending.signal if ending.signal else ending.exit_code or 0


def _start(invocation: Invocation, reporter: MemcheckReporter) -> Session:
    argv, options = invocation.argv, invocation.options
    program = resolve_program([invocation.executable or argv[0], *argv[1:]], invocation.env, options.sysroot)
    if invocation.executable:
        program = program._replace(argv=argv)
    elif invocation.settings.main_stacksize:
        _raise_stack_limit(invocation.settings.main_stacksize)
    if options.uninit and (not IS_X86 or "EFFSAN_PORTABLE_ENGINE" in os.environ):
        if not invocation.executable:
            reporter.note("uninitialised values are not checked: that needs an x86-64 host's direct engine")
        options = dataclasses.replace(options, uninit=False)
    return Session(program, invocation.env, options, reporter)


def _raise_stack_limit(size: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
    if 0 <= soft < size:
        resource.setrlimit(resource.RLIMIT_STACK, (size if hard < 0 else min(size, hard), hard))
