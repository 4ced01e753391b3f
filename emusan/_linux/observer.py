"""What a `Process` tells the code that watches it."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .thread import Thread


class Observer:
    """Every method does nothing by default. All run on the host thread that runs the guest."""

    def code_mapped(self, path: str, address: int, size: int, file_offset: int) -> None:
        """Part of the host file `path` has become executable, and has not run yet."""

    def unmapped(self, address: int, size: int) -> None:
        """Whatever was mapped in the range is gone."""

    def buffer_used(self, address: int, size: int, is_write: bool, syscall_name: str) -> bool:
        """A system call is about to be made with this buffer; `size` is all that it may touch.

        True puts the thread back before the call, for a debugger to see, unless the call has had an effect.
        """
        return False

    def string_used(self, address: int, syscall_name: str) -> bool:
        """A system call is about to read the NUL-terminated string. Returns as `buffer_used` does."""
        return False

    def thread_leaving(self, thread: Thread) -> None:
        """The CPU still holds the registers of `thread`, and is about to be given to another."""

    def thread_switched(self, thread: Thread) -> None:
        """The CPU now holds the registers of `thread`. Also called for the first thread."""

    def thread_exited(self, thread: Thread) -> None:
        """The thread has ended, and the process goes on."""

    def crashed(self, signal_number: int, fault_address: int | None, needed_prot: int) -> None:
        """A fault or an abort-like signal of the program's own making is about to kill it.

        The registers are still those of the place where it happened.
        """

    def exiting(self) -> None:
        """The process is about to end, for whatever reason; memory and threads are intact."""

    def may_lose_files(self) -> None:
        """The program is about to change its user or root folder, perhaps out of reach of our own modules."""

    def before_fork(self) -> None:
        """The host process is about to fork."""

    def forked(self) -> None:
        """Called in the child."""

    def before_exec(self) -> None:
        """The host process is about to be replaced. The exec may still fail."""

    def exec_unchecked(self, path: str | None, obstacle: str | None = None) -> None:
        """The exec that follows will run `path` natively. None says that it failed.

        `obstacle` is why it could not have been traced.
        """

    def child_reaped(self, pid: int) -> None:
        """A wait has told the program of this child."""

    def traced_exec(
        self, path: str, argv: list[str], env: dict[str, str]
    ) -> tuple[str, list[str], dict[str, str]] | None:
        """The host command that runs the new program under emusan, or None to run it natively.

        Only asked about x86-64 programs. On another kind of host those have to be traced.
        """
        return None

    def warn(self, text: str) -> None:
        """Something that the user should know; each text is given once."""

    def describe(self, address: int) -> str:
        """Names a place in the code, for a message."""
        return hex(address)

    def stopped(self, reason: int) -> bool:
        """STOP_BREAKPOINT, STOP_STEPPED or STOP_FINDING. True makes `Process.run` return None."""
        return False

    def signal_arrived(self, number: int) -> bool:
        """A signal is about to be delivered to the current thread. False discards it."""
        return True
