"""A run that lost checking never ends with "no findings" alone."""

import json
import os
import subprocess

import pytest

import emusan
from support import EFFSAN_RUN, IS_X86_HOST, build_text, sanitized

OVERFLOW = "#include <stdlib.h>\nint main(void) { char *volatile p = malloc(4); p[4] = 1; }"
SOUND = "int main(void) { return 0; }"
EXEC = """
#include <sys/wait.h>
#include <unistd.h>
int main(int argc, char **argv) {
    if (argc > 2 && fork()) return wait(0) < 0;
    execl(argv[1], argv[1], (char *)0);
}
"""
on_x86 = pytest.mark.skipif(not IS_X86_HOST, reason="needs x86-64 tools")


def reasons(result):
    return [each.reason for each in result.unchecked]


@pytest.mark.parametrize(
    ("how", "reason", "words"),
    [
        ("gcc -g0", "no-debug-info", "heap checks only; build it with -g"),
        ("gcc -g0 -static -s", "no-debug-info", "only its crashes are found"),
        ("gcc -g1", "line-tables-only", "build it with -g"),
        ("gcc -g1 -gsplit-dwarf", "line-tables-only", "-g1"),
        ("gcc -g1 -gno-record-gcc-switches", "line-tables-only", "-g1"),
        ("clang -O2 -gline-tables-only", "line-tables-only", "-gline-tables-only"),
    ],
)
def test_a_build_that_gets_fewer_checks_is_named_with_its_cure(how, reason, words):
    program = build_text(SOUND, how)
    for _ in "cold", "cached":
        result = emusan.run([program])
        (what,) = result.unchecked
        assert (what.reason, what.path, result.exit_code) == (reason, str(program), 0)
        assert words in what.message
        summary = f"emusan: no findings, but checking was incomplete in {program}"
        assert result.report.splitlines() == [f"emusan: {what.message}", summary]


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_a_library_is_named_only_if_it_was_built_without_g(compiler):
    for flag, expected in ("-g", []), ("-g0", ["library-without-debug-info"]):
        library = build_text("void without_types() {}", f"{compiler} -shared -fPIC {flag}", ".cpp")
        result = emusan.run([build_text(SOUND)], env={**os.environ, "LD_PRELOAD": str(library)})
        assert reasons(result) == expected
        assert (str(library) in result.report) == bool(expected)


def test_damaged_debug_info_is_recorded(tmp_path):
    program = build_text(OVERFLOW, "gcc -gsplit-dwarf -DWITHOUT_DWO")
    for file in program.parent.glob("*.dwo"):
        file.write_bytes(b"damaged")
    assert reasons(emusan.run([program])) == ["damaged-debug-info"]


def test_an_allocator_that_is_not_tracked_is_recorded():
    assert reasons(emusan.run([build_text(SOUND)], allocators=["absent"])) == ["allocator"]


@on_x86
@pytest.mark.parametrize(
    ("how", "name"),
    [
        ("gcc -fsanitize=address", "AddressSanitizer"),
        ("gcc -fsanitize=address -static-libasan", "AddressSanitizer"),
        ("clang -fsanitize=thread -s", "ThreadSanitizer"),
    ],
)
def test_a_sanitizer_build_is_refused_in_one_line(how, name):
    outcome = sanitized(build_text(SOUND, how))
    (line,) = outcome.stderr.splitlines()
    assert outcome.status == 126 and name in line and "without -fsanitize" in line


def test_a_weak_reference_to_a_sanitizer_is_no_sanitizer():
    text = "void __asan_init(void) __attribute__((weak)); int main(void) { return __asan_init != 0; }"
    assert sanitized(build_text(text)).stderr == "emusan: no findings\n"


@on_x86
def test_a_program_that_replaces_the_first_is_named_even_when_quiet(tmp_path):
    wrapper, buggy, report = build_text(EXEC), build_text(OVERFLOW), tmp_path / "report"
    message = f"{buggy} ran unchecked (add --trace-children)"
    outcome = sanitized(wrapper, buggy, flags=["-q", "--json", report, "--sarif", tmp_path / "sarif"])
    assert (outcome.status, outcome.stderr) == (0, f"emusan: no findings, but {message}\n")
    expected = {"reason": "replaced", "path": str(buggy), "message": message}
    assert json.loads(report.read_text())["unchecked"] == [expected]
    assert message in (tmp_path / "sarif").read_text()
    traced = emusan.run([wrapper, buggy], trace_children=True)
    assert (traced.exit_code, traced.unchecked) == (66, [])


@on_x86
def test_a_program_that_a_child_runs_is_named_unless_quiet():
    command = build_text(EXEC), build_text(OVERFLOW), "in a child"
    assert reasons(emusan.run(command)) == ["exec"]
    assert sanitized(*command, flags=["-q"]).stderr == ""


def test_an_exec_that_fails_loses_nothing(tmp_path):
    (tmp_path / "text").write_text("not executable")
    assert emusan.run([build_text(EXEC), tmp_path / "text"]).report == "emusan: no findings\n"


@on_x86
def test_triage_names_what_went_unchecked(tmp_path):
    wrapper, buggy = build_text(EXEC, "gcc -g0"), build_text(OVERFLOW)
    (tmp_path / "input").write_text("x")
    command = [EFFSAN_RUN.removesuffix("run") + "triage", "--json", "report", ".", "--", wrapper, buggy]
    summary = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert (
        f"no findings, 1 clean, but {buggy} was not run" in summary and f"incomplete in {wrapper}" in summary
    )
    unchecked = json.loads((tmp_path / "report").read_text())["unchecked"]
    assert [what["reason"] for what in unchecked] == ["no-debug-info", "replaced"]


def test_a_unit_that_opens_with_using_declarations_has_its_types():
    source = "#include <string>\nint main() {}"
    assert reasons(emusan.run([build_text(source, "clang -O2", ".cpp")])) == []
