"""Valgrind's client requests. Where Memcheck is asked too, it is the reference."""

import re
import subprocess
from pathlib import Path

import pytest
from checker.marks import assert_finds_marked, marked

import emusan
from support import IS_X86_HOST, assert_runs_as_native, build, build_text, sanitized

PROGRAMS = Path(__file__).parent / "programs"
BUILDS = ["gcc -O0", "gcc -O2", "clang -O2"]

pytestmark = pytest.mark.skipif(not IS_X86_HOST, reason="Valgrind and GLib are the host's")


def memcheck(*argv):
    return subprocess.run(["valgrind", "-q", "--error-exitcode=66", *argv], capture_output=True)


@pytest.mark.parametrize("how", BUILDS)
def test_declared_objects_have_bounds_types_and_lifetimes(how):
    assert_finds_marked(sanitized(build(PROGRAMS / "bugs.c", how)), str(PROGRAMS / "bugs.c"))


def test_forbidden_memory_needs_no_debug_info():
    outcome = sanitized(build(PROGRAMS / "bugs.c", "gcc -O1 -g0"))
    needs_root = 5  # a member, a type, and three overflows that touch nothing forbidden
    assert sum(each["count"] for each in outcome.findings) == len(marked(PROGRAMS / "bugs.c")) - needs_root


@pytest.mark.parametrize("how", BUILDS)
@pytest.mark.parametrize("flags", [[], ["--uninit"]])
def test_sound_allocators_are_quiet(how, flags):
    assert_runs_as_native(build(PROGRAMS / "sound.c", how), flags=flags)


def test_memcheck_agrees_that_they_are_sound():
    assert memcheck(build(PROGRAMS / "sound.c", "gcc -O0")).returncode == 0


def test_requests_return_what_memcheck_returns():
    program = build(PROGRAMS / "answers.c")
    outcome = sanitized(program, flags=["--uninit"])
    assert outcome.stdout == memcheck(program).stdout
    assert "emusan: text|   -3|ff  |z|-1|18446744073709551615|7|8% and \\x1b[1m\n" in outcome.stderr
    assert re.search(r"emusan: here\nemusan:   at main \(.*answers.c:\d+\)", outcome.stderr)
    assert re.search(r"VALGRIND_DISABLE_ERROR_REPORTING at .* hides findings", outcome.stderr)


def test_a_declared_object_starts_unset():
    text = f"""
        #include "{PROGRAMS}/pools.h"
        int main(void) {{
            struct account *account = slot_get(sizeof *account);
            account->number[0] = 1;
            if (account->balance) puts("rich");
        }}
    """
    [finding] = sanitized(build_text(text), flags=["--uninit"]).findings
    assert (finding["kind"], finding["member"]) == ("uninitialised-value", "account.balance")


def test_the_requests_can_be_turned_off():
    program = build(PROGRAMS / "harness.c")
    assert sanitized(program).status == 1
    assert_runs_as_native(program, flags=["--no-client-requests"])
    assert emusan.run([program]).exit_code == 1
    assert emusan.run([program], client_requests=False).exit_code == 0
    with emusan.Harness(program, "act", client_requests=False) as harness:
        assert not harness.run(b"f").findings


def test_a_snapshot_holds_what_was_declared():
    with emusan.Harness(build(PROGRAMS / "harness.c"), "act") as harness:
        kinds = [[each.kind for each in harness.run(how).findings] for how in "f-n-f"]
    assert kinds == [["use-after-free"], [], ["out-of-bounds"], [], ["use-after-free"]]


def test_random_marks_agree_with_a_model():
    outcome = sanitized(build(PROGRAMS / "random_marks.c", "gcc -O1"))
    assert int(outcome.stdout) == sum(each["count"] for each in outcome.findings) > 1000


@pytest.mark.parametrize("flags", [[], ["--uninit"]])
def test_senseless_arguments_do_no_harm(flags):
    outcome = sanitized(build(PROGRAMS / "wild.c"), flags=flags, timeout=300)
    assert (outcome.stdout, outcome.status) == (b"alive\n", 0), outcome.stderr[-2000:]


@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O2"])
def test_declared_objects_leak(how):
    source = PROGRAMS / "leaks.c"
    program, sizes = build(source, how), sorted(map(int, re.findall(r"// lost (\d+)", source.read_text())))
    assert sanitized(program).findings == []
    for outcome in sanitized(program, flags=["--leaks"]), sanitized(program, "full", flags=["--leaks"]):
        assert sorted(each["leaked_bytes"] for each in outcome.findings) == sizes, outcome.stderr
        assert "16 bytes in 1 block of type node" in outcome.stderr


def test_a_program_may_ask_for_a_leak_check():
    program = build(PROGRAMS / "leaks.c", "gcc -O0")
    assert sanitized(program, "full").kinds == ["leak"] * 4
    quick = sanitized(program, "quick")
    assert (quick.findings, quick.stdout) == ([], memcheck(program, "quick").stdout)


def test_glib():
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "gobject-2.0"], text=True)
    program = build(PROGRAMS / "glib.c", "gcc -O2", flags)
    assert_runs_as_native(program, flags=["--leaks"])
    assert_finds_marked(sanitized(program, "bug"), str(PROGRAMS / "glib.c"))
