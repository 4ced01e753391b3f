"""The frame that the kernel puts on the stack for a signal handler, and takes back in rt_sigreturn."""

import struct
from typing import NamedTuple

from emusan._shadow_runtime import _core

from . import fpu_state
from .abi import RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP, WORD_MASK
from .thread import Thread

SA_ONSTACK, SA_RESTART, SA_NODEFER, SA_RESETHAND = 0x08000000, 0x10000000, 0x40000000, 0x80000000
SS_ONSTACK, SS_DISABLE, SS_AUTODISARM = 1, 2, 1 << 31

_RED_ZONE = 128
_SAVED = (*range(8, 16), RDI, RSI, RBP, RBX, RDX, RAX, RCX, RSP, _core.RIP, _core.RFLAGS)
# Flags, link and stack_t; the registers; segments, error, trap, old mask, fault address and FPU; the mask.
_UCONTEXT = struct.Struct("<QQQI4xQ18Q4H5Q64xQ")
_UC_FP_XSTATE, _UC_SIGCONTEXT_SS_AND_STRICT = 1, 6
_SEGMENTS = (0x33, 0, 0, 0x2B)
_RESTORED_FLAGS = 0x50DD5 & ~0x10100  # the arithmetic flags, direction and alignment check
_DIRECTION_FLAG = 0x400


class Action(NamedTuple):
    """The kernel's struct sigaction."""

    handler: int
    flags: int = 0
    restorer: int = 0
    mask: int = 0


class Trap(NamedTuple):
    """What the CPU says about a fault."""

    error_code: int = 0
    vector: int = 0
    address: int = 0


def alternate_stack_state(thread: Thread, stack_pointer: int) -> int:
    """The ss_flags that sigaltstack reports."""
    base, size, flags = thread.alternate_stack
    if not size:
        return SS_DISABLE
    return flags or (SS_ONSTACK if base < stack_pointer <= base + size else 0)


def push(thread: Thread, action: Action, info: bytes, mask: int, trap: Trap) -> None:
    """Enters the handler; `mask` is the one to return to. Raises GuestFault if there is no room."""
    registers = [_core.get_register(index) for index in _SAVED]
    interrupted_stack = _core.get_register(RSP)
    base, size, stack_flags = thread.alternate_stack
    state = alternate_stack_state(thread, interrupted_stack)
    switches = bool(action.flags & SA_ONSTACK) and not state & (SS_ONSTACK | SS_DISABLE)
    top = base + size if switches else interrupted_stack - _RED_ZONE
    vectors = fpu_state.saved()
    fpu = (top - len(vectors)) & -64 & WORD_MASK
    frame = (((fpu - 8 - _UCONTEXT.size - len(info)) & -16) - 8) & WORD_MASK
    if (switches or state == SS_ONSTACK) and frame <= base:
        raise _core.GuestFault(frame)
    context = _UCONTEXT.pack(
        _UC_SIGCONTEXT_SS_AND_STRICT | _UC_FP_XSTATE * _core.has_avx(),
        *(0, base, stack_flags if size else SS_DISABLE, size),
        *registers,
        *(*_SEGMENTS, trap.error_code, trap.vector, mask, trap.address, fpu, mask),
    )
    _core.write(fpu, vectors)
    _core.write(frame, action.restorer.to_bytes(8, "little") + context + info)
    if stack_flags & SS_AUTODISARM:
        thread.alternate_stack = (0, 0, 0)

    fpu_state.reset()
    _core.set_register(_core.RFLAGS, registers[-1] & ~_DIRECTION_FLAG)
    _core.set_register(RDI, info[0])
    _core.set_register(RSI, frame + 8 + _UCONTEXT.size)
    _core.set_register(RDX, frame + 8)
    _core.set_register(RAX, 0)
    _core.set_register(RSP, frame)
    _core.mark_unset(frame - _RED_ZONE, _RED_ZONE)
    _core.set_register(_core.RIP, action.handler)


def pop() -> tuple[int, tuple[int, int, int]]:
    """Restores the registers. Returns the saved mask, and the saved stack_t's address, size and flags."""
    fields = _UCONTEXT.unpack(_core.read(_core.get_register(RSP), _UCONTEXT.size))
    base, stack_flags, size = fields[2:5]
    *registers, flags = fields[5 : 5 + len(_SAVED)]
    fpu_address, mask = fields[-2:]
    if fpu_address:
        fpu_state.restore(fpu_address)
    else:
        fpu_state.reset()
    flags = _core.get_register(_core.RFLAGS) & ~_RESTORED_FLAGS | flags & _RESTORED_FLAGS
    for index, value in zip(_SAVED, [*registers, flags], strict=True):
        _core.set_register(index, value)
    return mask, (base, size, stack_flags)
