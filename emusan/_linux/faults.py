"""Turns the CPU's faults into the signals that Linux sends for them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from . import abi
from .signal_frame import Trap
from .signals import SI_KERNEL
from .syscalls.registry import BY_NAME

if TYPE_CHECKING:
    from .process import Process

_SEGV_MAPERR, _SEGV_ACCERR, _BUS_ADRERR = 1, 2, 2
_PROTECTION_FAULT, _PAGE_FAULT = 13, 14
_ERROR_PRESENT, _ERROR_USER = 1, 4
_ERROR_BY_PROT = {abi.PROT_WRITE: 2, abi.PROT_EXEC: 16}

# The signal and si_code of each x86 vector. The rest are protection faults.
_BY_VECTOR = {
    0: (abi.SIGFPE, 1),  # FPE_INTDIV
    1: (abi.SIGTRAP, 2),  # TRAP_TRACE
    3: (abi.SIGTRAP, SI_KERNEL),
    6: (abi.SIGILL, 2),  # ILL_ILLOPN
    16: (abi.SIGFPE, 7),  # FPE_FLTINV
    17: (abi.SIGBUS, 1),  # BUS_ADRALN
    19: (abi.SIGFPE, 7),
}
_FLOATING_POINT = (16, 19)  # for these the core may pass on a more exact si_code

# Static programs from before glibc 2.14 call these fixed addresses, which the kernel too only emulates.
_VSYSCALLS = {0xFFFFFFFFFF600000: "gettimeofday", 0xFFFFFFFFFF600400: "time", 0xFFFFFFFFFF600800: "getcpu"}


def _make_vsyscall(process: Process, name: str) -> bool:
    stack = _core.get_register(abi.RSP)
    process.user.call_name = name
    try:
        return_address = int.from_bytes(_core.read(stack, 8), "little")
        result = BY_NAME[name](process, *_core.syscall_arguments()[1:])
    except _core.GuestFault:
        return False
    if result is None or result < 0:
        return False
    _core.set_register(abi.RAX, result)
    _core.set_register(abi.RSP, stack + 8)
    _core.set_register(_core.RIP, return_address)
    return True


def signal_fault(process: Process, reason: int) -> None:
    address, detail = _core.fault()
    if reason == _core.STOP_EXCEPTION:
        number, code = _BY_VECTOR.get(detail, (abi.SIGSEGV, SI_KERNEL))
        if detail in _FLOATING_POINT:
            code = address or code
        process.signals.force(number, code, _core.get_register(_core.RIP), Trap(0, detail, 0))
        return
    if detail == abi.PROT_EXEC and address in _VSYSCALLS and _make_vsyscall(process, _VSYSCALLS[address]):
        return
    if abi.USER_SPACE_END <= address < 2**64 - abi.USER_SPACE_END:  # not canonical
        process.signals.force(abi.SIGSEGV, SI_KERNEL, address, Trap(0, _PROTECTION_FAULT, 0), detail)
        return
    is_mapped = process.memory.find(address) is not None or _core.accessible(address, 1, abi.PROT_READ) > 0
    error = _ERROR_USER | _ERROR_BY_PROT.get(detail, 0) | (_ERROR_PRESENT if is_mapped else 0)
    if reason == _core.STOP_BUS_ERROR:
        number, code = abi.SIGBUS, _BUS_ADRERR
    else:
        number, code = abi.SIGSEGV, _SEGV_ACCERR if is_mapped else _SEGV_MAPERR
    process.signals.force(number, code, address, Trap(error, _PAGE_FAULT, address), detail)
