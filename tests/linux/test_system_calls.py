"""Programs that print what their system calls return give the same output as natively."""

import shutil
from pathlib import Path

import pytest

from support import IS_X86_HOST, build, build_text, native, sanitized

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
        ("sockets", 0),
        ("waiting", 0),
        ("terminal", 0),
    ],
)
def test_same_as_native(compare, name, status):
    assert compare(name) == status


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
