"""However wild the guest is, it is the guest that fails, and not the host process."""

import resource
import subprocess
import sys
from pathlib import Path

import pytest

from support import build, build_text, sanitized

HERE = Path(__file__).parent
pytestmark = pytest.mark.core


def test_wild_system_call_arguments(tmp_path):
    program = build_text("int main(void) { return 33; }", "gcc -static")
    command = [sys.executable, HERE / "drivers/wild_calls.py", program, "1", "1500"]
    done = subprocess.run(
        command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, start_new_session=True
    )
    assert done.returncode == 33, done.stderr[-2000:]


def test_wild_pointers_jumps_and_stacks():
    outcome = sanitized(build(HERE / "programs/wild.c"))
    assert outcome.stdout == b"faults = 85 \n", outcome.stderr
    assert outcome.status in (0, 66)


def limit_stack():
    resource.setrlimit(resource.RLIMIT_STACK, (4 << 20, 4 << 20))


@pytest.mark.parametrize(
    "source",
    [
        "int main(void) { return main() + 1; }",
        "void f(int n) { sysv_signal(n, f), raise(n); } int main(void) { f(SIGUSR1); }",
        "int main(void) { munmap(0, 1ul << 46); }",
    ],
    ids=["recursion", "handler", "unmapped"],
)
def test_a_guest_that_destroys_itself_is_reported_as_a_crash(source):
    program = build_text("#define _GNU_SOURCE\n#include <signal.h>\n#include <sys/mman.h>\n" + source)
    outcome = sanitized(program, preexec_fn=limit_stack)
    assert (outcome.status, outcome.kinds) == (66, ["crash"]), outcome.stderr


@pytest.mark.skipif(
    int(Path("/proc/sys/vm/max_map_count").read_text()) > 100_000, reason="too many to use up"
)
def test_bugs_are_found_after_the_guest_has_used_up_its_mappings():
    program = build_text("""
        #include <stdlib.h>
        #include <sys/mman.h>
        static void store(int *numbers, int index) { numbers[index] = 1; }
        int main(void) {
            for (int i = 0; mmap(0, 1, i & 1, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED;) i++;
            store(malloc(8), 2);
        }""")
    outcome = sanitized(program)
    assert outcome.kinds == ["out-of-bounds"], outcome.stderr
