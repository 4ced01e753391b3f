"""Reports as Memcheck does: each process by itself, with its own counts and summary."""

import dataclasses
import os
import signal
from collections import Counter
from collections.abc import Iterable, Iterator

import emusan
from emusan._launch import host
from emusan._linux import descriptors
from emusan._linux.host import IS_X86
from emusan._report.leak_kinds import LeakKind
from emusan._report.model import Excused, Finding, Frame, Unchecked
from emusan._report.reporter import StopRun
from emusan._report.style import PREFIX
from emusan._report.suppressions import Suppressions
from emusan._session import Session

from .errors import Error, error_for
from .invocation import Invocation, is_skipped
from .leak_report import LeakReport
from .text_output import TextOutput
from .xml_output import XmlOutput

# These lose checks that Memcheck would make, so -q does not hide them.
_GRAVE = ("internal-error", "allocator", "replaced")
_FAULTS = (signal.SIGSEGV, signal.SIGBUS, signal.SIGILL, signal.SIGFPE)


@dataclasses.dataclass
class _Context:
    """An error and its repeats."""

    error: Error | None  # None if it is none to Memcheck
    suppression: str | None = None
    unique: int | None = None  # once this process has shown it
    count: int = 0


class MemcheckReporter:
    def __init__(self, invocation: Invocation) -> None:
        self.session: Session | None = None
        self.is_deaf = False  # while code runs that is no part of the program
        self._invocation, self._settings = invocation, invocation.settings
        self._suppressions = Suppressions(invocation.suppression_files)
        self._contexts: list[_Context] = []
        self._earlier_counts = invocation.earlier_counts
        self._uniques = len(self._earlier_counts)
        self._unchecked: set[Unchecked] = set()
        self._biases: dict[str | None, int] = {}
        self._last_thread = 1
        self._is_first_process = invocation.is_first_process
        self._is_silent = False
        self._handed_over_fd: int | None = None

        self._preamble = [
            f"emusan {emusan.__version__}, a memory error detector, in the manner of Memcheck",
            "Command: "
            + " ".join(word.replace("\\", "\\\\").replace(" ", "\\ ") for word in invocation.argv),
        ]
        shared = self._settings, invocation.start, self._address_of
        self._text = TextOutput(invocation.log, *shared)
        self._xml = invocation.xml and XmlOutput(invocation.xml, *shared, self._preamble, invocation.argv)
        self.is_chatty = self._settings.verbosity > 0 and not self._xml

    # What the checker tells us

    def report(self, finding: Finding) -> int | None:
        """A suppressed finding gets a handle too, so that its repeats are counted for its suppression."""
        if self.is_deaf or (finding.kind == "mismatched-free" and not self._settings.show_mismatched_frees):
            return None
        error = error_for(finding, self._thread(), self._settings.track_origins)
        self._contexts.append(_Context(error, self._suppression_for(finding)))
        self.repeated(len(self._contexts) - 1, 1 if finding.kind == "leak" else finding.count)
        return len(self._contexts) - 1

    def repeated(self, handle: int | None, times: int) -> None:
        if handle is None or self.is_deaf or (context := self._contexts[handle]).error is None:
            return
        context.count += times
        if context.suppression is None and context.unique is None:
            context.unique = self._show(context.error)
            if self._settings.exit_on_first_error and not context.error.leaked:
                raise StopRun

    def suppresses(self, finding: Finding) -> bool:
        return self._suppression_for(finding) is not None

    def _suppression_for(self, finding: Finding, leak_kind: LeakKind | None = None) -> str | None:
        name = self._suppressions.name_of_match(finding, leak_kind)
        if name is None and finding.kind.startswith("type-"):
            # It is shown as an invalid access, so the suppression of one must silence it.
            return self._suppressions.name_of_match(dataclasses.replace(finding, kind="subobject-overflow"))
        return name

    def unchecked(self, what: Unchecked) -> None:
        if what not in self._unchecked and (self.is_chatty or what.reason in _GRAVE):
            self.note(what.message)
        self._unchecked.add(what)

    def exec_unchecked(self, path: str | None, obstacle: str | None = None) -> None:
        if path is None:
            return
        self._invocation.keep_from_exec()
        if obstacle or not self._settings.trace_children:
            message = f"{path} runs unchecked ({obstacle or 'add --trace-children=yes'})"
            self.unchecked(
                Unchecked(reason="replaced" if self._is_first_process else "exec", path=path, message=message)
            )
        if self._xml and self._invocation.xml and self._invocation.xml.owner == os.getpid():
            self.program_ended()
            self.end()

    def traced_exec(
        self, path: str, argv: list[str], env: dict[bytes, bytes]
    ) -> tuple[str, list[str], dict[bytes, bytes]] | None:
        if IS_X86 and is_skipped(self._settings, path, argv):
            return None
        if self._handed_over_fd is not None:  # that exec failed
            descriptors.release(self._handed_over_fd)
        self._handed_over_fd, command = dataclasses.replace(
            self._invocation,
            argv=argv,
            env={os.fsdecode(name): os.fsdecode(value) for name, value in env.items()},
            executable=path,
            is_first_process=self._is_first_process,
            ignored_signals=tuple(host.ignored_signals()),
            earlier_counts=self._counts(),
        ).hand_over()
        return command[0], command, dict(os.environb)

    def forked(self) -> None:
        self._is_first_process, self._is_silent = False, self._settings.child_silent_after_fork
        self._earlier_counts, self._uniques = {}, 0
        for context in self._contexts:
            context.unique, context.count = None, 0

    def note(self, text: str) -> None:
        self.say([PREFIX + text])

    def report_unless_reaped(self, finding: Finding) -> None:
        """An abort is no error to Memcheck."""

    def reaped(self, pid: int) -> None: ...
    def excused(self, accesses: Excused) -> None: ...
    def progress(self, text: str | None) -> None: ...
    def statistics(self, counts: dict[str, int]) -> None: ...

    # The course of a run

    def say(self, lines: Iterable[str]) -> None:
        if not self._is_silent:
            self._text.lines(lines)

    def begin(self) -> None:
        settings, is_new = self._settings, self._invocation.executable is None
        if self._xml and is_new:
            self._xml.begin()
        if self.is_chatty:
            options = (
                ["Options:", *(f"   {word}" for word in settings.words)] if settings.verbosity > 1 else []
            )
            self.say([*self._preamble, *options, ""])
        if is_new and settings.verbosity > 0:
            self.say(PREFIX + warning for warning in settings.warnings)

    def killed(self, number: int) -> None:
        assert self.session
        name = next((each.name for each in signal.Signals if each == number), f"SIGRT{number - 32}")
        stack = self.session.checker.stack()
        if self._xml and not self._is_silent:
            self._xml.fatal_signal(self._thread(), number, name, stack)
        elif self.is_chatty or number in _FAULTS:
            heading = f"Process terminating with default action of signal {number} ({name})"
            self.say(["", heading, *self._text.stack_lines(stack)])

    def program_ended(self) -> None:
        if self._xml and not self._is_silent:
            self._xml.program_ended()
        elif self.is_chatty:
            self.say([""])

    def report_leaks(self) -> None:
        assert self.session
        settings = self._settings
        leaks = LeakReport(self.session, settings, self._suppression_for)
        if self.is_chatty:
            self.say(leaks.heap_summary())
        for number, record in enumerate(leaks.records if settings.leak_check == "full" else (), 1):
            is_error, is_shown = (
                record.kind in kinds for kinds in (settings.errors_for_leak_kinds, settings.show_leak_kinds)
            )
            if is_error or is_shown:
                context = _Context(error := leaks.error_for(record, number), record.suppression, count=1)
                if record.suppression is None:
                    context.unique = self._show(error) if is_shown else self._new_unique()
                if is_error:
                    self._contexts.append(context)
        if self.is_chatty and settings.leak_check != "no":
            self.say(leaks.leak_summary())

    def end(self) -> None:
        used: Counter[str] = Counter()
        suppressed = [each for each in self._contexts if each.count and each.suppression is not None]
        for context in suppressed:
            used[context.suppression or ""] += context.count
        counts, is_listed = self._counts(), self._settings.show_error_list or self._settings.verbosity > 1
        if self._xml:
            if not self._is_silent:
                self._xml.end(counts, used)
        elif self.is_chatty or is_listed:
            summary = (
                f"ERROR SUMMARY: {sum(counts.values())} errors from {len(counts)} contexts "
                f"(suppressed: {used.total()} from {len(suppressed)})"
            )
            self.say([*(self._error_list(used) if is_listed else ()), summary])

    def fail(self, message: str) -> None:
        """There is no summary, which could be taken for that of a whole run."""
        host.complain(message)
        if self._settings.log != 2:
            self.note(message)
        if self._xml:
            self.program_ended()
            self.end()

    @property
    def has_errors(self) -> bool:
        return bool(self._counts())

    def _counts(self) -> dict[int, int]:
        shown = {each.unique: each.count for each in self._contexts if each.unique is not None}
        return self._earlier_counts | shown

    def _error_list(self, used: Counter[str]) -> Iterator[str]:
        shown = sorted(
            (each for each in self._contexts if each.unique is not None), key=lambda each: each.count
        )
        for number, context in enumerate(shown, 1):
            if context.error and not context.error.leaked:
                yield f"{context.count} errors in context {number} of {len(shown)}:"
                yield from (*self._text.error_lines(context.error), "")
        yield from (f"used_suppression: {count:6} {name}" for name, count in used.most_common())

    def _show(self, error: Error) -> int:
        unique, thread = self._new_unique(), self._thread()
        if self._is_silent:
            return unique
        if self._xml:
            self._xml.error(error, unique, thread)
        else:
            self._text.error(error, None if thread == self._last_thread else thread)
        self._last_thread = thread
        return unique

    def _new_unique(self) -> int:
        """A child's holds its process id, since it may share its parent's file."""
        self._uniques += 1
        return (0 if self._is_first_process else os.getpid() << 32) + self._uniques - 1

    def _thread(self) -> int:
        """Valgrind numbers the threads that are alive from 1."""
        process = self.session and self.session.process
        return (
            process.threads.index(process.current) + 1
            if process and process.current in process.threads
            else 1
        )

    def _address_of(self, frame: Frame) -> int:
        if self.session and frame.module not in self._biases:
            self._biases |= {module.path: module.bias for module in self.session.checker.modules}
        return frame.offset + self._biases.get(frame.module, 0)
