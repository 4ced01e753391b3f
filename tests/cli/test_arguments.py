import dataclasses

import pytest

from emusan._arguments.run import build_parser, parse_command_line
from emusan._linux.errors import CannotRun
from emusan._options import Options, parse_allocator
from emusan._report.output import log_path
from support import ROOT


@pytest.mark.parametrize(
    ("words", "command"),
    [
        (["p", "--count", "-h"], ["p", "--count", "-h"]),
        (["--", "p", "--", "x"], ["p", "--", "x"]),
        (["--strict", "p", "--"], ["p", "--"]),
        (["--json", "f", "--", "--count"], ["--count"]),
        (["p", ""], ["p", ""]),
    ],
)
def test_what_follows_the_program_is_its_own(words, command):
    options, parsed = parse_command_line(words)
    assert (parsed, options.count) == (command, False)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ([], "no program to run"),
        (["--strict", "--"], "no program to run"),
        (["--stric", "p"], "--stric"),
        (["--max-errors", "0", "p"], "at least 1"),
        (["--error-exitcode", "256", "p"], "from 0 to 255"),
        (["--checks", "all", "p"], "bounds"),
        (["--source-map", "old", "p"], "OLD=NEW"),
        (["--sysroot", "/no/such", "p"], "/no/such is not a folder"),
        (["--json=", "p"], "the path is empty"),
        (["--allocator", "get:size=0", "p"], "counted from 1"),
        (["--allocator", "get:2", "p"], "ALLOC"),
        (["--allocator", "get,put,more", "p"], "ALLOC"),
    ],
)
def test_a_bad_option_is_named(words, complaint):
    with pytest.raises(CannotRun, match=complaint) as raised:
        parse_command_line(words)
    assert raised.value.status == 125


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        ("get", ("get", (1,), None, 1)),
        ("get,put", ("get", (1,), "put", 1)),
        ("Pool::get:size=2*3, Pool::put:ptr=2", ("Pool::get", (2, 3), "Pool::put", 2)),
    ],
)
def test_allocators(text, spec):
    assert parse_allocator(text) == spec


@pytest.mark.parametrize("form", ["{}", "\ufeff{}\r\n", "\t{}  \n"])
def test_options_from_the_environment_yield_to_the_command_line(form, monkeypatch):
    text = "--leaks --max-errors 4 --error-exitcode=9 --suppressions '/a b'"
    monkeypatch.setenv("EFFSAN_OPTIONS", form.format(text))
    options, _ = parse_command_line(["--max-errors=2", "--suppressions=/c", "p"])
    assert options == Options(leaks=True, max_errors=2, error_exitcode=9, suppressions=("/a b", "/c"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("--nope", "--nope"),
        ("leaks=1:count=1", "'leaks=1:count=1' is not an option"),
        ("--json 'f", "quotation"),
    ],
)
def test_a_bad_environment_is_blamed(text, complaint, monkeypatch):
    monkeypatch.setenv("EFFSAN_OPTIONS", text)
    with pytest.raises(CannotRun, match=f"in EFFSAN_OPTIONS: .*{complaint}"):
        parse_command_line(["p"])


def test_a_percent_sign_in_the_current_folder_is_not_a_pattern(tmp_path, monkeypatch):
    (tmp_path / "50%p").mkdir()
    monkeypatch.chdir(tmp_path / "50%p")
    options, _ = parse_command_line(["--log-file", "./%%p.%p", "p"])
    assert log_path(options.log_file, 12) == str(tmp_path / "50%p/%p.12")


def test_help_fits_a_terminal_and_the_manual_has_every_option():
    parser = build_parser()
    assert max(map(len, parser.format_help().splitlines())) < 80
    assert {field.name for field in dataclasses.fields(Options)} <= {
        action.dest for action in parser._actions
    }
    manual = (ROOT / "docs/usage.md").read_text()
    flags = [flag for action in parser._actions for flag in action.option_strings]
    assert [flag for flag in flags if f"`{flag}" not in manual] == []
