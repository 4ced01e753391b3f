"""wild_calls.py PROGRAM SEED ROUNDS: makes system calls with wild arguments from a snapshot of PROGRAM.

Only calls that reach nothing but this process, its scratch folder and its own descriptors go to the kernel.
The others run up to the host call, which is refused.
"""

import contextlib
import errno
import os
import random
import socket
import sys
import time
from unittest import mock

from emusan._host_calls import memfd_create
from emusan._linux import host
from emusan._linux.numbers import GUEST_NUMBERS
from emusan._linux.observer import Observer
from emusan._linux.process import Process
from emusan._linux.program import resolve_program
from emusan._linux.syscalls.registry import BY_NAME, HANDLERS
from emusan._shadow_runtime import _core

REAL = """
read write readv writev pread64 preadv preadv2 lseek close close_range dup dup2 dup3 pipe pipe2 fstat stat
lstat newfstatat statx readlink access getcwd getdents getdents64 fstatfs poll ppoll select pselect6
epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 eventfd2 signalfd4 memfd_create recvfrom recvmsg
recvmmsg sendmsg sendmmsg getsockname getpeername getsockopt mmap munmap mprotect mremap brk madvise msync
mincore mlock futex set_robust_list set_tid_address rt_sigaction rt_sigprocmask rt_sigreturn rt_sigpending
rt_sigsuspend rt_sigtimedwait sigaltstack nanosleep clock_nanosleep clock_gettime clock_getres gettimeofday
time times getrusage getitimer getrlimit getrandom getcpu getgroups getresuid sysinfo uname arch_prctl wait4
waitid timer_create timer_gettime timer_delete exit
"""
FORKING = {"clone", "fork", "vfork"}
ARGUMENT_REGISTERS = (7, 6, 2, 10, 8, 9)
CANARY = b"host memory" * 400


def refuse_host_calls(process, name):
    handler = BY_NAME[name]

    def refused(*arguments):
        with (
            mock.patch.object(_core, "host_syscall", lambda *_: -errno.EPERM),
            mock.patch.object(process.scheduler, "blocking_call", lambda *_, **__: -errno.EPERM),
        ):
            return handler(*arguments)

    HANDLERS[GUEST_NUMBERS[name]] = refused


def open_own_descriptors():
    """Every small descriptor is ours, and readable where it can be."""
    ends = [*(end.detach() for end in socket.socketpair()), *os.pipe(), memfd_create("data")]
    for fd in ends[0], ends[1], ends[3], ends[4]:
        os.write(fd, bytes(range(128, 256)) * 32)
    os.lseek(ends[4], 0, os.SEEK_SET)
    os.open(".", os.O_RDONLY)


def main(path, seed, rounds):
    chance = random.Random(seed)
    canary = host.Buffer(CANARY)
    open_own_descriptors()
    _core.init()
    process = Process(resolve_program([path], {}), {}, Observer())
    process.contained = True
    names, real = sorted(BY_NAME.keys() - FORKING), REAL.split()
    for name in set(names) - set(real):
        refuse_host_calls(process, name)

    code, scratch = process.memory.allocate(4096, 7), process.memory.allocate(3 * 4096)
    _core.write(code, b"\x0f\x05")
    process.memory.protect(scratch + 8192, scratch + 12288, 0)
    process.observer.stopped = lambda reason: True
    _core.add_breakpoint(code + 2)
    small = [0, 0, 0, 1, 1, 2, 3, 4, 5, 6, 7, 8, 8, 8, 9, 16, 0x22, 0x32, 128, 4096]
    pointers = [
        scratch,
        scratch,
        scratch + 64,
        scratch + 8189,
        scratch + 8192,
        canary.address,
        canary.address,
    ]
    huge = [2**31 - 1, 2**31, 2**32 - 1, _core.HEAP_START, _core.GUEST_LIMIT - 1, 2**47, 2**63 - 1, 2**63]
    huge += [2**64 - 4096, 2**64 - 100, 2**64 - 1]

    def wild():
        return chance.choice(chance.choice([small, small, small, pointers, pointers, huge]))

    state = process.snapshot()
    _core.take_snapshot()
    for _ in range(rounds):
        for name in [chance.choice(chance.choice([names, real])) for _ in range(4)]:
            # Fresh each time, so that no call is given a path that an earlier one stored.
            with contextlib.suppress(_core.GuestFault):
                _core.write(scratch, b"".join(wild().to_bytes(8, "little") for _ in range(24)))
            arguments = [wild() for _ in ARGUMENT_REGISTERS]
            for register, value in zip(ARGUMENT_REGISTERS, arguments, strict=True):
                _core.set_register(register, value)
            _core.set_register(0, GUEST_NUMBERS[name])
            _core.set_register(_core.RIP, code)
            try:
                ending = process.run(time.monotonic() + 0.005)
                assert canary.read() == CANARY
            except BaseException as error:
                error.add_note(f"in {name}({', '.join(map(hex, arguments))})")
                process.restore(state)
                raise
            if ending:
                break
        process.restore(state)
        _core.restore_snapshot()
    return process.run().exit_code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
