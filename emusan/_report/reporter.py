"""How the checker tells the user what it sees."""

from typing import Protocol

from emusan._report.model import Excused, Finding, Unchecked


class StopRun(Exception):
    """Raised by `Reporter.report` when the user asked to stop at this finding."""


class Reporter(Protocol):
    def report(self, finding: Finding) -> int | None:
        """Takes the first finding of a group. Returns the group's handle; a suppressed one may get None.

        May raise StopRun, once the finding is recorded.
        """

    def suppresses(self, finding: Finding) -> bool:
        """Whether `report` would suppress it."""

    def excused(self, accesses: Excused) -> None:
        """Adds to the run's totals. The stack is empty unless the user asked for explanations."""

    def repeated(self, handle: int | None, times: int) -> None:
        """Adds repeats to a group. Pending repeats must be passed on before an exit, a fork or an exec."""

    def report_unless_reaped(self, finding: Finding) -> None:
        """Takes this process's last finding, which counts only if no parent calls `reaped` for it."""

    def reaped(self, pid: int) -> None:
        """This process has waited for its child."""

    def unchecked(self, what: Unchecked) -> None:
        """Records that checking was lost, for the summary and every report. Repeats are ignored."""

    def exec_unchecked(self, path: str | None, obstacle: str | None = None) -> None:
        """This process is about to become `path`, and run natively. None says that the exec failed.

        `obstacle` is why --trace-children cannot follow it, as in "it is set-user-ID".
        """

    def note(self, text: str) -> None:
        """Prints a one-line notice or warning. The reporter adds the program's name."""

    def progress(self, text: str | None) -> None:
        """Shows a transient status line, on a terminal only. None clears it."""

    def statistics(self, counts: dict[str, int]) -> None:
        """Adds to the run's totals, so each call passes only what was counted since the last.

        The keys are type_checks, bounds_checks, accesses_address_only, accesses_with_root and
        accesses_with_type, and the last three prefixed with debug_ for code that has debug info.
        """

    def forked(self) -> None:
        """Called in the child after a fork. Handles stay valid."""

    def traced_exec(
        self, path: str, argv: list[str], env: dict[bytes, bytes]
    ) -> tuple[str, list[str], dict[bytes, bytes]] | None:
        """The arguments of the host execve that runs this guest execve under emusan, or None to skip it."""
