"""--uninit with suppressions, snapshots, the API and the other commands."""

import json
import signal
import subprocess
from pathlib import Path

import pytest
from engine.engines import needs_x86_host
from fuzz.targets import EFFSAN_FUZZ, EFFSAN_TRIAGE, ENTRY, kinds, write_files
from gdb.driver import debug

import emusan
from support import assert_runs_as_native, build, build_text, sanitized

pytestmark = needs_x86_host

USES = r"""
#include <string.h>
#include <unistd.h>
static char table[256];
struct header { int kind, length; };
int branches(struct header *h) { if (h->length) return 1; return 2; }
int indexes(struct header *h) { return table[h->length & 255]; }
int sends(struct header *h) { return write(-1, h, sizeof *h); }
int measures(struct header *h) { return strlen((char *)h); }
int main(void) {
    struct header made;
    made.kind = 0x01010101;
    branches(&made), indexes(&made), sends(&made), measures(&made);
}"""

# An input's first letter says what it does to a block that was allocated before the snapshot.
TARGET = r"""
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
struct state { int set, unset; } *state;
static char *large;
__attribute__((constructor)) void start(void) {
    state = malloc(sizeof *state), state->set = 1, large = malloc(8 << 20);
}
int LLVMFuzzerTestOneInput(const char *data, size_t size) {
    int local;
    switch (size ? *data : 0) {
    case 'w': state->unset = local = large[5 << 20] = 1; break;
    case 'c': state->set = state->unset; break;
    case 'f': free(large); break;
    case 's': if (state->set) return 1; break;
    case 'u': if (state->unset) return 2; break;
    case 'b': if (large[5 << 20]) return 3; break;
    case 'l': if (local) return 4; break;
    }
    return 0;
}
int main(void) {
    char first[8];
    LLVMFuzzerTestOneInput(first, read(0, first, sizeof first));
}"""


def uses_left(tmp_path, kind, *frames):
    path = tmp_path / "rules.supp"
    path.write_text("\n".join(["{", "name", f"Memcheck:{kind}", *frames, "}"]))
    outcome = sanitized(build_text(USES), flags=["--uninit", "--checks=type", "--suppressions", path])
    return [finding["use"] for finding in outcome.findings]


@pytest.mark.parametrize(
    ("block", "left"),
    [
        (["Cond", "..."], ["address", "system-call"]),
        (["Value8", "..."], ["branch", "system-call"]),
        (["Param", "write(buf)", "..."], ["branch", "address", "library-call"]),
        (["Param", "read(buf)", "..."], ["branch", "address", "system-call", "library-call"]),
        (["Addr4", "..."], ["branch", "address", "system-call", "library-call"]),
        (["Cond", "fun:strlen", "fun:measures", "fun:main"], ["branch", "address", "system-call"]),
        (["Cond", "fun:inner", "fun:strlen", "fun:measures"], ["branch", "address", "system-call"]),
        (["Cond", "fun:inner", "fun:measures"], ["branch", "address", "system-call", "library-call"]),
        (["Value0", "fun:branches"], ["address", "system-call", "library-call"]),
    ],
)
def test_valgrind_suppressions_apply_by_use(tmp_path, block, left):
    assert uses_left(tmp_path, *block) == left


def test_the_api_names_the_member_and_its_declaration():
    program = build_text(USES)
    assert emusan.run([program], checks="type").findings == []
    result = emusan.run([program], uninit=True, checks="type")
    assert [(each.member, each.object.name) for each in result.findings] == [("header.length", "made")] * 4
    declared = result.findings[0].allocated_at[0]
    assert (declared.function, Path(declared.file).read_text().splitlines()[declared.line - 1].strip()) == (
        "main",
        "struct header made;",
    )
    assert "Declared at:" in result.report


def test_code_without_debug_info_is_tracked():
    outcome = sanitized(build_text(USES, "gcc -O0 -g0"), flags=["--uninit"])
    assert [finding["use"] for finding in outcome.findings][-2:] == ["system-call", "library-call"]
    assert "a value from the stack frame of main was never set" in outcome.findings[-1]["message"]


def test_the_portable_engine_refuses():
    outcome = sanitized(build_text(USES), flags=["--uninit"], env={"EFFSAN_PORTABLE_ENGINE": "1"})
    assert outcome.status == 125
    assert "--uninit needs the direct engine" in outcome.stderr


@pytest.mark.parametrize("function", [ENTRY, None])
def test_a_snapshot_restores_what_is_unset(function):
    expected = {b"u": "state.unset", b"b": None, b"l": "local"}
    with emusan.Harness(build_text(TARGET), function=function, uninit=True) as harness:
        for data in [bytes([letter]) for letter in b"uwucswbfbwlsu" * 25]:
            found = [each.member for each in harness.run(data).findings]
            assert found == ([expected[data]] if data in expected else []), data
    with emusan.Harness(build_text(TARGET), function=function) as harness:
        assert kinds(harness.run(b"u")) == []


def test_fuzzing_and_triage_take_the_option(tmp_path):
    write_files(tmp_path / "in", {"clean": b"s", "heap": b"u", "stack": b"l", "again": b"uu"})
    program, report = build_text(TARGET), tmp_path / "report.json"
    for data, status in (b"s", 0), (b"u", -signal.SIGABRT):
        done = subprocess.run(
            [EFFSAN_FUZZ, "--uninit", "--function", ENTRY, program], input=data, capture_output=True
        )
        assert done.returncode == status, done.stderr
    subprocess.run(
        [EFFSAN_TRIAGE, "--uninit", "--json", report, tmp_path / "in", "--", program], capture_output=True
    )
    assert [each["member"] for each in json.loads(report.read_text())["findings"]] == ["state.unset", "local"]


@pytest.mark.parametrize("name", ["files", "sockets", "waiting"])
def test_what_the_kernel_writes_is_set(tmp_path, name):
    program = build(Path(__file__).parent.parent / f"linux/programs/{name}.c")
    outcome = sanitized(program, flags=["--uninit"], cwd=tmp_path)
    assert (outcome.status, outcome.findings) == (0, []), outcome.stderr


@pytest.mark.parametrize(
    "command",
    [
        [
            "bash",
            "-c",
            'for n in {1..50}; do all+=$n; done; [[ $all =~ 4.*7 ]] && printf "%s %5.2f" $all 3.25',
        ],
        ["git", "diff", "--no-index", "--stat", "-p", __file__, Path(__file__).with_name("test_findings.py")],
    ],
    ids=lambda command: command[0],
)
def test_real_programs_are_quiet(command):
    assert_runs_as_native(*command, flags=["--uninit", "--checks=bounds"])


def test_gdb_stops_at_each_use():
    script = """
        continue => header.length.*decides a branch.*SIGTRAP.* branches
        continue => form an address.*SIGTRAP.* indexes
        continue => system call write.*SIGTRAP
        continue => what strlen reads.*SIGTRAP
        backtrace => measures
        continue => exited
    """
    outcome = debug(script, build_text(USES), flags=["--uninit", "--checks=type"])
    assert [finding["count"] for finding in outcome.findings] == [1] * 4
