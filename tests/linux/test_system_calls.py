"""Programs that print what their system calls return give the same output as natively."""

import fcntl
import os
import shutil
import signal
import subprocess
import termios
from pathlib import Path
from subprocess import PIPE

import pytest

from support import EFFSAN_RUN, IS_X86_HOST, assert_runs_as_native, build, build_text, native, sanitized

pytestmark = pytest.mark.skipif(not IS_X86_HOST, reason="the reference is the real kernel")
PROGRAMS = Path(__file__).parent / "programs"


@pytest.fixture
def compare(tmp_path):
    """Each run starts in the same, empty folder."""

    def run_both(name, how="gcc -O0", flags=(), arguments=()):
        argv, folder = [build(PROGRAMS / f"{name}.c", how), *arguments], tmp_path / "scratch"
        folder.mkdir()
        expected = native(*argv, cwd=folder)
        shutil.rmtree(folder)
        folder.mkdir()
        actual = sanitized(*argv, flags=flags, cwd=folder)
        assert actual.stdout.splitlines() == expected.stdout.splitlines(), actual.stderr
        assert (actual.status, actual.findings) == (expected.status, []), actual.stderr
        assert "not supported" not in actual.stderr
        return actual.status

    return run_both


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("files", 0),
        pytest.param("memory", 0, marks=pytest.mark.core),
        pytest.param("signals", -15, marks=pytest.mark.core),
        pytest.param("threads", 7, marks=pytest.mark.core),
        ("processes", 0),
        ("inheritance", 0),
        ("sockets", 0),
        ("waiting", 0),
        ("terminal", 0),
    ],
)
def test_same_as_native(compare, name, status):
    assert compare(name) == status


@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O2 -static"])
def test_the_heap_is_described_as_glibc_would(compare, how):
    assert compare("heap_queries", how) == 0


def test_traced_children_inherit_what_exec_keeps(compare):
    assert compare("processes", flags=["--trace-children"]) == 0


@pytest.mark.parametrize(
    "how",
    ["gcc -O0", "gcc -O2 -no-pie", "gcc -O0 -static", "gcc -O2 -static-pie", "musl-gcc", "musl-gcc -static"],
)
def test_each_kind_of_executable_sees_itself(compare, how):
    assert compare("identity", how, arguments=["", "two words", b"\xff"]) == 42


@pytest.mark.parametrize(("name", "how"), [("threads", "musl-gcc"), ("processes", "gcc -O2 -static")])
def test_other_c_libraries(compare, name, how):
    assert compare(name, how) in (0, 7)


def test_code_on_an_executable_stack():
    program = build_text(
        """
        static int apply(int (*function)(void)) { return function(); }
        static int with(int value) { int get(void) { return value; } return apply(get); }
        int main(void) { return with(3) * with(5); }""",
        "gcc -z execstack",
    )
    assert assert_runs_as_native(program).status == 15


def test_ctrl_c_on_a_terminal_ends_busy_threads_with_a_summary():
    program = build_text("""
        #include <pthread.h>
        #include <unistd.h>
        static void *spin(void *unused) { write(1, "ready\\n", 6); for (;;) continue; }
        int main(void) { pthread_t thread; pthread_create(&thread, 0, spin, 0); read(0, &thread, 1); }""")
    keyboard, terminal = os.openpty()

    def take_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.setsid()
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)

    with subprocess.Popen(
        [EFFSAN_RUN, program], stdin=terminal, stdout=PIPE, stderr=PIPE, preexec_fn=take_terminal
    ) as process:
        assert process.stdout.readline() == b"ready\n"
        os.write(keyboard, b"\3")
        assert b"no findings" in process.communicate()[1]
    os.close(keyboard)
    os.close(terminal)
    assert process.returncode == -signal.SIGINT


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can do either")
def test_bugs_are_found_after_chroot_and_setuid(tmp_path):
    program = build_text("""
        #include <stdlib.h>
        #include <unistd.h>
        struct account { char number[8]; int balance; };
        static void fill(struct account *a, int last) { a->number[last] = 1; }
        int main(int argc) {
            if (!chroot(".") && !setuid(65534)) fill(malloc(sizeof(struct account)), 7 + argc);
        }
    """)
    outcome = sanitized(program, cwd=tmp_path)
    assert outcome.kinds == ["subobject-overflow"], outcome.stderr
    assert outcome.findings[0]["stack"][0]["function"] == "fill"


def test_an_unsupported_call_fails_with_one_warning():
    program = build_text("""
        #include <errno.h>
        #include <stdio.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        int main(void) {
            for (int i = 0; i < 3; i++)
                printf("%d", syscall(SYS_modify_ldt, 0, 0, 0) == -1 && errno == ENOSYS);
            printf("%d", syscall(9999) == -1 && errno == ENOSYS);
        }""")
    outcome = sanitized(program)
    assert (outcome.status, outcome.stdout) == (0, b"1111")
    assert (outcome.stderr.count("modify_ldt"), outcome.stderr.count("9999")) == (1, 1)


def test_the_vsyscall_page_of_old_static_programs():
    program = build_text("""
        #include <sys/time.h>
        #include <time.h>
        int main(void) {
            struct timeval now;
            long before = time(0), seconds = ((long (*)(long *))0xffffffffff600400)(0);
            int failed = ((int (*)(void *, void *))0xffffffffff600000)(&now, 0);
            return !failed && before <= seconds && seconds <= now.tv_sec && now.tv_sec <= time(0) ? 5 : 6;
        }""")
    assert sanitized(program).status == 5
