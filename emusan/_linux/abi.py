"""Constants and integer conventions of the x86-64 Linux ABI that several modules share."""

PAGE = 4096
WORD_MASK = 2**64 - 1
INT_MASK = 2**32 - 1
USER_SPACE_END = 2**47
PATH_MAX = 4096
NANOSECONDS = 10**9

RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI = range(8)
SYSCALL_LENGTH = 2

PROT_READ, PROT_WRITE, PROT_EXEC = 1, 2, 4

AT_FDCWD = -100
AT_SYMLINK_NOFOLLOW = 0x100
AT_EMPTY_PATH = 0x1000

SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGKILL = range(4, 10)
SIGINT, SIGSEGV, SIGPIPE, SIGALRM, SIGSYS = 2, 11, 13, 14, 31
SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG = range(17, 24)
SIGXFSZ, SIGVTALRM, SIGPROF, SIGWINCH = range(25, 29)
SIGRTMIN, SIGRTMAX = 32, 64

# Results of an interrupted call, which the guest never sees. They say when the call is made again:
RESTART_IF_ASKED = -512  # if no handler runs, or it has SA_RESTART
RESTART_ALWAYS = -513
RESTART_UNLESS_HANDLED = -514


def as_int(value: int) -> int:
    """A register's value as a C int."""
    return ((value + 2**31) & INT_MASK) - 2**31


def as_long(value: int) -> int:
    return ((value + 2**63) & WORD_MASK) - 2**63


def page_down(address: int) -> int:
    return address & -PAGE


def page_up(address: int) -> int:
    return (address + PAGE - 1) & -PAGE


def signal_bits(*numbers: int) -> int:
    return sum(1 << (number - 1) for number in numbers)


def signal_numbers(bits: int) -> list[int]:
    return [number for number in range(1, SIGRTMAX + 1) if bits >> (number - 1) & 1]
