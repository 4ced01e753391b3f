"""The system's own programs give native output and status, with no finding."""

import random
import subprocess

import pytest

from support import IS_X86_HOST, assert_runs_as_native

pytestmark = pytest.mark.skipif(not IS_X86_HOST, reason="the system's programs are not x86-64")

SHELL_SCRIPT = r"""
trap 'echo signalled' USR1; trap 'echo leaving' EXIT
kill -USR1 $$
printf 'b\na\n' | sort | while read line; do echo "[$line]"; done
(cd /; x=inner; echo $x $PWD); echo "${x-unset} $(echo nested $(echo twice))"
cat <(echo substituted) - <<END
here
END
sh -c 'kill $$' & wait $!; echo $?
yes | head -1; echo ${PIPESTATUS[@]}
no-such-command 2>/dev/null; echo $?
exit 3
"""

PERL_SCRIPT = r"""
use POSIX; my %seen; $seen{lc $_}++ for "One two one three Two one" =~ /\w+/g;
print "$_ $seen{$_}\n" for sort keys %seen;
$| = 1; if (fork) { wait; print $? >> 8, "\n" } else { exit floor(2.5) }
$SIG{ALRM} = sub { die "late\n" }; eval { kill ALRM => $$; sleep 100 }; print $@, `echo child`;
"""

PYTHON_SCRIPT = """
import _thread, os, threading
total, lock = 0, threading.Lock()
def add(source):
    global total
    for byte in os.read(source, 50):
        with lock:
            total += byte
source, sink = os.pipe()
threads = [threading.Thread(target=add, args=[source]) for _ in range(4)]
for thread in threads: thread.start()
os.write(sink, bytes(range(200)))
for thread in threads: thread.join()
print(total, sorted({str(n): n for n in range(5)}.items()))
"""


def numbers(count):
    return "".join(f"{n}\n" for n in random.Random(1).choices(range(1000), k=count)).encode()


def test_ls():
    assert b"stdio.h" in assert_runs_as_native("ls", "-lL", "/usr/include").stdout


def test_sort_with_threads(tmp_path):
    # Fewer lines than 131,072 are sorted by one thread.
    (tmp_path / "input").write_bytes(b"\n" * 130_000 + numbers(2000))
    outcome = assert_runs_as_native(
        "sort", "--parallel=2", "-S", "64M", tmp_path / "input", env={"LC_ALL": "C"}
    )
    assert outcome.stdout.count(b"\n") == 132_000


def test_xz_with_threads():
    assert assert_runs_as_native("xz", "-T2", "-0", "--block-size=16K", stdin=numbers(15_000)).status == 0


def test_awk():
    script = (
        '{ sum += $1; seen[$1 % 7]++ } END { printf "%.3f %d\\n", sum / NR, seen[3]; print "piped" | "cat" }'
    )
    assert b"piped" in assert_runs_as_native("awk", script, stdin=numbers(1000)).stdout


def test_bash():
    assert assert_runs_as_native("bash", "-c", SHELL_SCRIPT).status == 3


def test_perl():
    assert assert_runs_as_native("perl", "-e", PERL_SCRIPT).stdout.endswith(b"2\nlate\nchild\n")


def test_git(tmp_path):
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    subprocess.run([*git, "init", "-q"], check=True)
    for count in 100, 110:
        (tmp_path / "file").write_bytes(numbers(count))
        subprocess.run([*git, "add", "file"], check=True)
        subprocess.run([*git, "commit", "-qm", f"{count} lines"], check=True)
    assert b"10 insertions" in assert_runs_as_native(*git, "log", "-p", "--stat").stdout
    assert assert_runs_as_native(*git, "grep", "--threads=2", "-n", "1").status == 0


def test_python_with_full_debug_information():
    assert assert_runs_as_native("python3-dbg", "-IS", "-c", PYTHON_SCRIPT).stdout.startswith(b"19900 ")
