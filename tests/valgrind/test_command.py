"""effsan-valgrind's options, statuses and text."""

import random
import re
import signal
from dataclasses import replace
from typing import get_args

import pytest
from report_samples import ALL

from emusan._linux.errors import CannotRun
from emusan._report.model import Finding, Kind
from emusan._report.suppressions import Suppressions
from emusan._valgrind.command_line import parse_command_line
from emusan._valgrind.errors import HEADINGS, error_for
from emusan._valgrind.suppression_text import suppression_text
from memcheck import PROGRAMS, bugs, needs_x86, run, suppressions_in, without_prefixes
from support import EFFSAN_RUN, build, build_text


def summary(done):
    return re.findall(r"ERROR SUMMARY: (\d+) errors from (\d+) contexts \(suppressed: (\d+)", done.stderr)


@pytest.mark.parametrize("kind", [*get_args(Kind), "use-after-scope"])
def test_every_kind_is_an_error_of_memchecks_that_its_suppression_silences(kind):
    assert kind in HEADINGS, "map the new kind in emusan/_valgrind/errors.py"
    finding = Finding(kind=kind, message="why", stack=ALL[0].stack, access=ALL[0].access)
    error = error_for(finding, thread=1, shows_origins=True)
    assert error.notes[-1].text == f"emusan: {kind}: why"
    # The command itself lets the suppression of an access silence a finding about types.
    assert Suppressions([("file", suppression_text(error, 12))]).matches(finding) != kind.startswith("type-")


def test_a_check_that_the_program_asked_for():
    finding = replace(ALL[1], access=replace(ALL[1].access, via="VALGRIND_CHECK_MEM_IS_ADDRESSABLE"))
    error = error_for(finding, thread=1, shows_origins=False)
    assert error.heading[:2] == ("ClientCheck", "Unaddressable byte(s) found during client check request")
    assert Suppressions([("file", suppression_text(error, 12))]).matches(finding)


def test_a_clean_run_frees_the_librarys_buffers_without_writing_them():
    done = run(bugs(), "print", "_exit")
    assert (done.returncode, done.stdout) == (0, "")
    assert "All heap blocks were freed -- no leaks are possible" in without_prefixes(done.stderr)
    assert summary(done) == [("0", "0", "0")]
    assert len({line.split("==")[1] for line in done.stderr.splitlines()}) == 1
    assert "still reachable: 0 " not in run("--run-libc-freeres=no", bugs(), "print").stderr


@pytest.mark.parametrize(
    ("flags", "words", "status"),
    [
        ("", "member", 0),
        ("", "member member", 3),
        ("--error-exitcode=9", "member member", 9),
        ("--error-exitcode=9", "none none", 3),
        ("--error-exitcode=9", "leak", 0),
        ("--error-exitcode=9 --leak-check=full", "leak", 9),
        ("--error-exitcode=9 --leak-check=full --show-leak-kinds=none", "leak", 9),
        ("--error-exitcode=9 --leak-check=yes --errors-for-leak-kinds=possible", "leak", 0),
        pytest.param("--error-exitcode=9", "unset", 9, marks=needs_x86),
        ("--error-exitcode=9 --undef-value-errors=no", "unset", 0),
        ("--error-exitcode=9", "crash", -signal.SIGSEGV),
        ("--error-exitcode=9 --exit-on-first-error=yes", "member abort", 9),
    ],
)
def test_the_exit_status(flags, words, status):
    assert run("-q", *flags.split(), bugs(), *words.split()).returncode == status


def test_errors_keep_our_explanation():
    done = run("--num-callers=1", "-s", bugs(), "use-after-free", "confusion", "thread", "jump")
    lines = without_prefixes(done.stderr)
    assert [
        line for line in lines[: lines.index("HEAP SUMMARY:")] if re.match("Inv|Jump|Thread|Proc", line)
    ] == [
        *("Invalid read of size 4", "Invalid read of size 8", "Thread 2:", "Invalid write of size 4"),
        *("Thread 1:", "Jump to the invalid address stated on the next line"),
        "Process terminating with default action of signal 11 (SIGSEGV)",
    ]
    assert " emusan: subobject-overflow: account.number[8] is overrun, reaching balance" in lines
    assert "3 errors in context 4 of 4:" in lines
    assert not any(line.startswith("   by") for line in lines)
    assert summary(done) == [("6", "4", "0")]


@needs_x86
def test_an_unset_argument_of_a_system_call():
    assert "Syscall param close(arg1) contains uninitialised byte(s)" in run(bugs(), "unset-argument").stderr


def test_the_portable_engine_says_that_it_cannot_follow_unset_values():
    done = run("-q", "--error-exitcode=9", bugs(), "member", env={"EFFSAN_PORTABLE_ENGINE": "1"})
    assert (done.returncode, "uninitialised values are not checked" in done.stderr) == (9, True)


@pytest.mark.core
def test_each_block_is_of_the_kind_that_its_size_tells():
    done = run("-q", "--leak-check=full", "--show-reachable=yes", build(PROGRAMS / "leak_kinds.cpp"))
    records = re.findall(
        r"(\d+)(?: \((\d+) direct, \d+ indirect\))? bytes in 1 blocks are (\w+)", done.stderr
    )
    kinds = {"1": "definitely", "2": "indirectly", "3": "possibly", "4": "still"}
    assert [kind for _, _, kind in records] == [kinds[(direct or total)[0]] for total, direct, _ in records]
    assert len(records) == 15
    assert {total for total, direct, _ in records if direct} == {"505", "306"}


@needs_x86
def test_a_pointer_in_a_variable_that_was_never_set_hides_no_leak():
    program = build_text("""
        #include <stdlib.h>
        static void lose(void) { void *volatile copies[64]; copies[0] = malloc(7);
                                 for (int i = 1; i < 64; i++) copies[i] = copies[0]; }
        static void leave(void) { void *volatile unset[64]; exit(0); }
        int main(void) { lose(); leave(); }
    """)
    assert "definitely lost: 7 bytes in 1 blocks" in run(program).stderr


def test_generated_suppressions_silence_a_second_run(tmp_path):
    command, file = [bugs(), "use-after-free", "confusion", "member", "leak"], tmp_path / "known.supp"
    file.write_text(suppressions_in(run("--leak-check=full", "--gen-suppressions=all", *command).stderr))
    done = run("-v", "--leak-check=full", "--error-exitcode=9", f"--suppressions={file}", *command)
    assert (done.returncode, summary(done)) == (3, [("0", "0", "6")])
    assert "suppressed: 24 bytes in 1 blocks" in done.stderr
    assert re.search("used_suppression: +6 <insert", done.stderr)


def test_each_process_reports_for_itself(tmp_path):
    flags = ["--error-exitcode=9", "--log-file=%q{RUN}.%p"]
    done = run(*flags, bugs(), "fork", "member", cwd=tmp_path, env={"RUN": "100%p"})
    assert (done.returncode, done.stdout, done.stderr) == (0, "child 9\n", "")
    logs = {path.suffix[1:]: path.read_text() for path in tmp_path.glob("100%p.*")}
    assert sorted("Invalid write" in text for text in logs.values()) == [False, True]
    assert all(text.startswith(f"=={pid}==") for pid, text in logs.items())
    silent = run("--child-silent-after-fork=yes", "--log-fd=1", bugs(), "fork", "member")
    assert (silent.stdout.count("ERROR SUMMARY"), "Invalid" in silent.stdout, silent.stderr) == (1, False, "")


@needs_x86
@pytest.mark.parametrize(
    ("flags", "is_checked"),
    [
        ("--trace-children=yes --trace-children-skip=*/sh,bugs", True),
        ("--trace-children=yes --trace-children-skip=*/sh,*/bug?", False),
        ("--trace-children=yes --trace-children-skip-by-arg=mem*", False),
        ("--trace-children=no", False),
    ],
)
def test_programs_started_with_exec(flags, is_checked):
    done = run("-q", "--error-exitcode=9", *flags.split(), bugs(), "exec", bugs(), "member")
    assert (done.returncode, "Invalid write" in done.stderr) == (9 * is_checked, is_checked)
    assert ("runs unchecked (add --trace-children=yes)" in done.stderr) == flags.endswith("=no")


def test_errors_before_an_exec_still_count():
    done = run("--trace-children=yes", "--error-exitcode=9", bugs(), "member", "exec", bugs())
    assert (done.returncode, summary(done)) == (9, [("1", "1", "0")])


def test_only_the_programs_descriptors_are_listed():
    lines = without_prefixes(run("-q", "--track-fds=yes", bugs(), "open", "member").stderr)
    assert lines[-3:] == [
        "FILE DESCRIPTORS: 4 open (3 std) at exit.",
        "Open file descriptor 3: /dev/null",
        "",
    ]


@pytest.fixture
def folders(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("VALGRIND_OPTS", raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "home", tmp_path


def test_later_sources_of_options_win(folders, monkeypatch):
    home, here = folders
    (home / ".valgrindrc").write_bytes(
        b"\xef\xbb\xbf# mine\r\n--memcheck:leak-check=full --massif:depth=3\r\n--num-callers=1 --log-fd=5\r\n"
    )
    monkeypatch.setenv("VALGRIND_OPTS", " --num-callers=2\t--error-exitcode=2 --fair-sched=yes")
    (here / ".valgrindrc").write_text("--error-exitcode=3 --log-fd=6")
    settings, command = parse_command_line(["--log-fd=7", "--", "-program", "-q"])
    assert (settings.leak_check, settings.num_callers, settings.error_exitcode) == ("full", 2, 3)
    assert (settings.log, settings.verbosity, settings.warnings, command) == (7, 1, (), ["-program", "-q"])
    (here / ".valgrindrc").chmod(0o666)
    settings, _ = parse_command_line(["program"])
    assert settings.error_exitcode == 2
    assert "was not read" in settings.warnings[0]


@pytest.mark.parametrize(
    ("word", "complaint"),
    [
        ("--tool=helgrind", "the only tool is memcheck, and not 'helgrind'"),
        ("--leak-chek=full", "unknown option --leak-chek=full"),
        ("-x", "unknown option -x"),
        ("--leak-check", "expected --leak-check=VALUE"),
        ("--leak-check=most", "expected no, summary, yes or full"),
        ("--show-leak-kinds=definite,all", "expected all, none, or a list"),
        ("--num-callers=0", "from 1 to 500"),
        ("--log-file=%q{NOT_SET_ANYWHERE}", "NOT_SET_ANYWHERE is not set"),
        ("--log-file=50%", "after %"),
        ("--vgdb-error=0", "effsan-run --gdb"),
        ("--xml=yes", "needs --xml-file"),
        ("--log-socket=nowhere", "expected ADDRESS:PORT"),
        ("--exit-on-first-error=yes", "needs an --error-exitcode"),
    ],
)
def test_a_bad_option_is_refused_by_name(folders, word, complaint):
    with pytest.raises(CannotRun, match=re.escape(complaint)):
        parse_command_line([word, "program"])


def test_no_option_raises_anything_else(folders):
    names = [
        "log-file",
        "num-callers",
        "show-leak-kinds",
        "suppressions",
        "error-markers",
        "memcheck:xml",
        "",
    ]
    generator = random.Random(1)
    for _ in range(2000):
        value = "".join(
            generator.choices(["%", "q{", "}", "p", ",", "=", "9", "all", "~", "\udcff", "²"], k=3)
        )
        try:
            assert parse_command_line([f"--{generator.choice(names)}={value}", "program"])[1] == ["program"]
        except CannotRun as error:
            assert "option --" in error.message


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        (["--log-file=/nonexistent/log", "true"], 125, "--log-file: cannot write /nonexistent/log"),
        (["--log-fd=77", "true"], 125, "--log-fd=77: Bad file descriptor"),
        (["--suppressions=/nonexistent", "true"], 125, "cannot read the suppression file"),
        (["-q", "/nonexistent"], 127, "/nonexistent"),
    ],
)
def test_what_cannot_be_opened(words, status, complaint):
    done = run(*words)
    assert (done.returncode, complaint in done.stderr, done.stderr.count("\n")) == (status, True, 1)


@pytest.mark.parametrize(
    ("word", "advice"),
    [("--leak-check=full", "use --leaks"), ("--trace-children=yes", "without a value"), ("-v", "--stats")],
)
def test_effsan_run_names_its_own_option(word, advice):
    done = run(word, "true", tool=EFFSAN_RUN)
    assert (done.returncode, done.stderr.startswith(f"emusan: {word} is Valgrind's")) == (125, True)
    assert advice in done.stderr
