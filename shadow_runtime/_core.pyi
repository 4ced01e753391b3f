"""The C core: one emulated x86-64 CPU and its memory. There is one per host process."""

from collections.abc import Callable
from typing import Final

class GuestFault(Exception):
    """A guest address that may not be accessed; `args[0]` is that address."""

def init() -> None:
    """Reserves the guest's address space and creates the CPU. Raises OSError if the host refuses."""

# Memory. Guest addresses are not host addresses. Ranges given to the mapping functions are page-aligned
# and end at or below HEAP_START; they return 0 or a negated errno. The caller chooses the addresses.

HEAP_START: Final[int]
GUEST_LIMIT: Final[int]

def map(address: int, size: int, prot: int, shared: bool, fd: int, offset: int, /) -> int:
    """Replaces whatever is in the range. `fd` is -1 for zeroed memory."""

def unmap(address: int, size: int, /) -> int: ...
def protect(address: int, size: int, prot: int, /) -> int: ...
def remap(old: int, old_size: int, new: int, new_size: int, /) -> int:
    """Moves or resizes one mapping; `new` may equal `old`. Whatever else is at `new` is replaced."""

def discard(address: int, size: int, /) -> int:
    """MADV_DONTNEED. Also valid in the heap."""

def accessible(address: int, size: int, prot: int, /) -> int:
    """How many leading bytes of the range the guest may access with `prot`."""

def read(address: int, size: int, /) -> bytes: ...
def read_string(address: int, limit: int, /) -> bytes:
    """The bytes before the first NUL, or `limit` bytes if there is none."""

def write(address: int, data: bytes, /) -> None: ...
def poke(address: int, data: bytes, /) -> None:
    """Like `write`, but as a debugger does it: any private mapping is writable."""

def host_address(address: int, size: int, writing: bool, /) -> int:
    """A host pointer to the range, for the kernel. Raises GuestFault unless all of it is accessible."""

# Registers: 0 to 15 in encoding order (rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8...), then these.

RIP: Final[int]
RFLAGS: Final[int]
FS_BASE: Final[int]
GS_BASE: Final[int]

def get_register(index: int, /) -> int: ...
def set_register(index: int, value: int, /) -> None:
    """`value` is taken modulo 2**64."""

def syscall_arguments() -> tuple[int, int, int, int, int, int, int]:
    """rax, rdi, rsi, rdx, r10, r8, r9."""

def get_fpu() -> bytes:
    """The x87 and SSE state, as the 512 bytes of FXSAVE."""

def set_fpu(image: bytes, /) -> None: ...
def has_avx() -> bool: ...
def get_upper_halves() -> bytes:
    """Of the 16 ymm registers, which `get_fpu` leaves out."""

def set_upper_halves(halves: bytes, /) -> None: ...
def save_cpu() -> bytes:
    """All registers, opaque, for `load_cpu`."""

def load_cpu(state: bytes, /) -> None: ...

# Running. `run` returns one of these reasons.

STOP_SYSCALL: Final[int]  # RIP is past the instruction; rcx and r11 are set
STOP_INTERRUPTED: Final[int]  # the time slice ended, a host signal waits, or `interrupt` was called
STOP_PAGE_FAULT: Final[int]  # RIP is at the instruction; see `fault`
STOP_BUS_ERROR: Final[int]  # a page past the end of a mapped file was touched; see `fault`
STOP_EXCEPTION: Final[int]  # `fault()[1]` is the x86 vector: 0 divide, 3 int3, 6 invalid, 13 protection...
STOP_UNSUPPORTED: Final[int]  # RIP is at an AVX instruction that the engine or the host lacks
STOP_BREAKPOINT: Final[int]  # RIP is at an address given to `add_breakpoint`
STOP_STEPPED: Final[int]  # `run` was asked for one instruction
STOP_FINDING: Final[int]  # RIP is at an access whose finding asked for a stop

def run(time_slice_ns: int = 0, single_step: bool = False, /) -> int:
    """Runs the guest, holding the GIL. A zero time slice has no end."""

STOP_CALL_INTERRUPTED: Final[int]  # a signal has interrupted a call that was made by a shortcut

def run_with_shortcuts(lowest_hidden_descriptor: int, /) -> int:
    """Like `run`, but checks and makes the system calls that have shortcuts."""

def define_shortcut(number: int, host_number: int, name: int, parameters: bytes, /) -> None: ...
def fault() -> tuple[int, int]:
    """After a page fault or bus error: the address and the PROT_ bit that was needed.

    After a floating-point exception: the si_code, or zero, and the vector.
    """

def interrupt() -> None:
    """Makes the current or next `run` return STOP_INTERRUPTED."""

def add_breakpoint(address: int, /) -> None:
    """Counted. The `run` that follows STOP_BREAKPOINT passes over it, if RIP is unchanged."""

def remove_breakpoint(address: int, /) -> None: ...

# Debugging.

STOP_WATCHPOINT: Final[int]  # the last instruction changed the watched range that starts at `fault()[0]`

def add_watchpoint(address: int, size: int, /) -> None: ...
def clear_watchpoints() -> None: ...
def find_leaks(spans: bytes, words: bytes, excused: bytes, heuristics: int, wants_all: bool, /) -> bytes:
    """Takes a `struct leak_query`, and returns an array of `struct leak_group`: see core/leaks/leaks.h."""

def heap_totals() -> tuple[int, int, int]:
    """How many allocations and frees there have been, and how many bytes were allocated."""

# Uninitialised values: see core/uninit/uninit.h. Until `track_unset`, all counts as set.

def track_unset() -> bool:
    """Before the guest runs. False if the engine is the portable one. Raises OSError."""

def mark_unset(address: int, size: int, /) -> None: ...
def mark_set(address: int, size: int, /) -> None: ...
def read_unset_bits(address: int, size: int, /) -> bytes: ...
def write_unset_bits(address: int, bits: bytes, /) -> None: ...
def first_unset(address: int, size: int, /) -> int:
    """The offset of the first byte that has an unset bit, or `size`."""

def unset_registers() -> int:
    """A bit for each general register that has unset bits."""

def check_buffer_is_set(address: int, size: int, name: int, /) -> bool:
    """For the system call that the guest is making. False if that made a finding."""

def check_register_is_set(index: int, size: int, name: int, /) -> bool: ...

# Host signals. The core keeps TICK_SIGNAL for time slices, and always catches SIGSEGV, SIGBUS,
# SIGILL and SIGFPE, as the guest's faults are the host's.

TICK_SIGNAL: Final[int]
NOT_STARTED: Final[int]

def catch_signal(number: int, /) -> None:
    """From now on the host signal is queued for `take_signals`, and interrupts `run` and `host_syscall`."""

def take_signals() -> list[bytes]:
    """The siginfo_t (128 bytes) of each queued signal, oldest first."""

def host_syscall(number: int, /, *arguments: int) -> int:
    """A raw host system call, without the GIL. Returns its result or a negated errno.

    Returns NOT_STARTED, and makes no call, if a signal is queued or arrives just before the kernel is
    entered: no wake-up is lost. Only the thread that called `init` is interrupted in this way.
    """

def after_fork() -> None:
    """To be called in the child: empties the signal queue and renews the timer."""

# A snapshot of the registers, memory and mappings. There is one; it can be restored many times.

def take_snapshot() -> None: ...
def restore_snapshot() -> None: ...

# Coverage.

COMPARES_TEXT: Final[int]
COMPARES_WHOLE: Final[int]
COMPARES_CASELESS: Final[int]
COMPARES_ANYWHERE: Final[int]

def start_coverage(locate: Callable[[int], int], /) -> None:
    """Counts the edges of the code that is translated from now on.

    `locate` gives a number for an address that does not depend on where it is loaded, or 0 to leave it out.
    """

def forget_branch_targets() -> None:
    """To be called when an address may have come to hold other code."""

def take_edges() -> bytes:
    """The 64-bit ids of the edges that were hit. Clears their counters."""

def start_comparisons(logs_operands: bool, /) -> None:
    """After `start_coverage`. Scores the comparisons, or logs their operands: see coverage/comparisons.h."""

def watch_comparing_function(hook_name: int, flags: int, /) -> None: ...
def take_operands() -> bytes:
    """Two for each comparison, each after a byte that gives its size. Clears the log."""

def fold_coverage(map_address: int, map_size: int, /) -> None:
    """Adds the edges' hits and the scores to a map of byte counters at a host address, and clears them."""

def clear_coverage() -> None: ...

# The checker. protocol.py has its numbers and records.

def answer(question: int, answerer: Callable[..., bytes | None], /) -> None:
    """Sets who answers a question. An exception that it raises stops the CPU, and comes out of `run`.

    Answers are 64-bit words, or None for "not known":
    ASK_CODE(address): a CodeHeader, and what check/code.h says follows it.
    ASK_FRAME(pc): an address, and FrameRows that count from it.
    ASK_VARIABLES(pc): the frame's variables, as in check/stack_objects.c.
    ASK_GLOBAL(address): the bounds and type of the global there, or those of the gap and its kind.
    ASK_LITERAL(start, limit): where the literal that starts there ends, if that is known.
    ASK_THREAD_LOCAL(offset): the bounds of a variable or gap, which it is, and the size of them all.
    ASK_COUNTED_ARRAY(element type): the type of a new[] block that keeps its count before the elements.
    ASK_TYPE(id): size, whether flexible, array count, and each array as in check/layout.c.
    ASK_LAYOUT(dynamic type, is_repeated, offset, is_backward, static type): `struct layout`.
    ASK_REFILL(region): slots in use, next and end of the batch, and then any recycled 32-bit slot numbers.
    ASK_DRAIN(region, slot numbers): nothing.
    ASK_VERDICT(*Suspect): the group or NO_FINDING, rule, scope, frames that it rests on, whether to stop.
    ASK_RESOLVED(name, address): nothing. An IFUNC resolver has chosen that address.
    ASK_COPIER(return address, GOT slot): the number of the name called, unless that may be memmove.
    ASK_REQUEST(code, five arguments): a client request's result. Unless this is answered, none is served.
    ASK_REQUEST_NAME(code): the number of the request's name.
    """

def configure(settings: bytes, /) -> None:
    """Takes `Settings` as words. To be called before any code runs."""

def add_hook(address: int, hook: bytes, /) -> None: ...
def forget_code(low: int, high: int, /) -> None: ...
def forget_objects(low: int, high: int, /) -> None: ...
def set_stack(low: int, high: int, /) -> None:
    """The part of the current thread's stack that holds frames."""

def park_stack(low: int, high: int, is_alive: bool, /) -> None:
    """Keeps the CPU's registers as those of the thread with this stack, or forgets that thread."""

def check_buffer(address: int, size: int, is_write: bool, view: int, name: int, /) -> bool:
    """For the system call just made. With the view TYPE_STRING, the size is the string's.

    True if the next `run` will give STOP_FINDING.
    """

def current_stack() -> int: ...
def stack_addresses(stack: int, /) -> tuple[int, ...]:
    """Innermost first. Each lies within its instruction."""

def object_at(address: int, /) -> tuple[int, ...]: ...
def next_live_block(address: int, /) -> tuple[int, ...]: ...
def set_type(address: int, type: int, /) -> None: ...
def define_class(region: int, start: int, slot_size: int, records: int, /) -> None: ...
def heap_allocate(size: int, alignment: int, /) -> int: ...
def heap_free(address: int, /) -> bool: ...
def return_batches() -> None: ...
def refill(region: int, wanted_slots: int, /) -> None: ...
def take_repeats() -> tuple[int, int] | None:
    """A group of findings and how often it has recurred since last asked."""

def settle_walks() -> None:
    """Has the suspects judged that wait for their loop's end: see core/check/walks.h."""

def take_excuses() -> tuple[int, int, int] | None:
    """A rule, a stack or 0, and how many accesses it has excused there since last asked."""

def count_host_faults() -> int: ...
def take_counters() -> tuple[int, ...]: ...
def take_checker_snapshot() -> None: ...
def restore_checker_snapshot() -> None: ...
