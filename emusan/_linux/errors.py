"""The ways in which running a program, or one of its system calls, can fail."""

CANNOT_GO_ON = 125
CANNOT_EXECUTE = 126
NOT_FOUND = 127


class CannotRun(Exception):
    """The program cannot be started or continued. `status` is the exit status that says so."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

    def __str__(self) -> str:
        return self.message


class MemoryLimitReached(Exception):
    """The program wants more memory than whoever runs it allows. Ends the run."""


class SyscallError(Exception):
    """Ends the current system call; `args[0]` is the errno that the guest gets."""
