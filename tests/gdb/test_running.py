"""Stock gdb controls a program that has no bug."""

import signal

import pytest

from support import build, build_text, native, needs_avx2

from .driver import PROGRAMS, debug, line_of


@pytest.mark.core
def test_breakpoints_steps_calls_and_registers():
    library = build(PROGRAMS / "library.c", "gcc -shared -fPIC")
    program = build(PROGRAMS / "tour.c", "gcc -O0 -pie -fPIE")
    script = rf"""
        break main
        continue => Breakpoint 1, main \(argc=2
        info sharedlibrary => libc\.so
        info proc mappings => tour.*libc.*\[stack\]
        step => square \(n=3\)
        backtrace => #0 +square .*#1 .* in main .*tour.c:{line_of("tour.c", "square(3)")}
        finish => Value returned is \$\d+ = 9
        next => square\(4\)
        next => half\(5\)
        print total => = 25
        print square(12) => = 144
        print half(9) => = 4.5
        print wide_half(11) => = 5.5
        print length("a string for the heap") => = 21
        set var total = 0x7d2a2423
        print/x total => = 0x7d2a2423
        set var total = 10
        step => half \(x=5\)
        finish => Value returned is \$\d+ = 2.5
        print $xmm0.v2_double[0] => = 2.5
        set var $xmm0.v2_double[0] = 1.25
        hbreak wide_half
        continue => Breakpoint 2, wide_half \(x=7\)
        finish => Value returned is \$\d+ = 3.5
        info float => =>R7: Valid +0x4000e000000000000000 \+3.5.*R6: Empty
        set var $st0 = 8.5
        print $eflags => IF
        print $mxcsr => IM DM ZM OM UM PM
        set $before = $pc
        stepi
        print $pc > $before && $pc < $before + 16 => = 1
        x/x 8 => Cannot access memory
        watch watched => Hardware watchpoint
        continue => Old value = 0\s+New value = 99999
        print i => = 99999
        delete
        break triple
        continue => triple \(value=10\) at .*library.c
        next
        print library_local => = 42
        print program_local => = 7
        print (int) errno => = 34
        continue => exited with code 03
    """
    outcome = debug(script, program, library, names_program=False)
    assert (outcome.status, outcome.stdout, outcome.findings) == (3, b"30 1.25 8.5 3\n", [])


def test_threads_and_ctrl_c():
    script = rf"""
        tbreak {line_of("threads.c", "stepped over")}
        continue => main
        next => pthread_create\(&receiver
        continue => received signal SIGINT
        info threads => 1 .*"threads".*2 .*"a<b&"\\x1b" .*spin .*3 .*"receiver"
        thread apply all -ascending -q print identity => = 1.*= 2.*= 3
        thread 3
        backtrace => read.* in receive
        print twice(21) => = 42
        set scheduler-locking on
        set $spins = spins
        print twice(4) => = 8
        print spins == $spins => = 1
        set scheduler-locking off
        set var released = 1
        break checkpoint
        ignore 2 1000
        continue => received signal SIGINT
        info breakpoints => already hit 30 times
        print twice(5) => = 10
        kill => killed
    """
    outcome = debug(script, build(PROGRAMS / "threads.c"), interrupts=2)
    assert (outcome.status, outcome.stdout) == (-signal.SIGKILL, b"interrupt me\nread 1 x\ninterrupt me\n")


def test_signals_and_a_crash_in_a_static_program():
    script = rf"""
        continue => received signal SIGUSR1
        continue => received signal SIGUSR1
        signal 0 => received signal SIG40
        print twice(2) => = 4
        continue => received signal SIGPWR
        signal SIGUSR2 => received signal SIGSEGV.*signals.c:{line_of("signals.c", "return *nowhere")}
        print $_siginfo._sifields._sigfault.si_addr => 0x18
        print twice(3) => = 6
        continue => terminated with signal SIGSEGV
    """
    outcome = debug(script, build(PROGRAMS / "signals.c", "gcc -O0 -static"))
    assert (outcome.stdout, outcome.kinds) == (b"1 1 1 0 1 ", ["crash"])
    assert "0x18" in outcome.findings[0]["message"]


def test_children_run_undebugged_and_the_socket_is_hidden():
    program = build(PROGRAMS / "processes.c")
    script = r"""
        break work
        continue => work \(n=20\)
        detach => detached
    """
    outcome, expected = debug(script, program), native(program)
    assert (outcome.status, outcome.stdout, outcome.findings) == (expected.status, expected.stdout, [])


def test_gdb_is_told_of_an_exec():
    outcome = debug("continue => calls execve", build(PROGRAMS / "processes.c"), "/bin/sh", "-c", "exit 9")
    assert outcome.status == 9


@needs_avx2
def test_ymm_registers():
    source = r"""
        #include <immintrin.h>
        #include <stdio.h>
        __attribute__((noinline)) __m256d twice(__m256d x) { return x + x; }
        int main(int count) { printf("%g", twice((__m256d){count, 2, 3, 4})[3]); }"""
    script = r"""
        break *twice
        continue
        print $ymm0.v4_double => = \{1, 2, 3, 4\}
        set var $ymm0.v4_double[3] = 10.5
        stepi
        print $ymm0.v4_double => = \{2, 4, 6, 21\}
        continue"""
    assert debug(script, build_text(source, "gcc -O1 -mavx2")).stdout == b"21"
