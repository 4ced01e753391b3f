"""The command line of effsan-run."""

import argparse
import os
from collections.abc import Sequence

from emusan._arguments import common
from emusan._arguments.common import Parser, absolute_path, integer
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._options import Options

_DESCRIPTION = """\
Runs an unmodified x86-64 Linux program, and reports its type confusion,
overflows of objects and of their members, uses after free and bad frees.
A program built with -g gets every check; any other gets heap checks.
This is no sandbox: the program's system calls are real."""

_EPILOG = """\
exit status:
  the program's own, if nothing was found
  66   there were findings (see --error-exitcode)
  125  a bad option, or emusan cannot go on
  126  PROGRAM is not a file that emusan can run
  127  PROGRAM, or a file that it needs, is missing

environment:
  EFFSAN_OPTIONS  options, quoted as in a shell; the command line wins
  EFFSAN_CACHE    the analysis cache's folder (default ~/.cache/emusan)
  EFFSAN_DEBUG    if set, an internal error prints its traceback

examples:
  effsan-run ./server --port 8080
  effsan-run --leaks --json report.json -- ./tests
  effsan-run --write-suppressions known.supp ./legacy   (accept today's bugs)
  effsan-run --suppressions known.supp ./legacy         (see only new ones)"""


def build_parser() -> Parser:
    parser = Parser("effsan-run", "%(prog)s [options] [--] PROGRAM [ARGS...]", _DESCRIPTION, _EPILOG)
    parser.add_argument("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    common.add_checking_options(parser)
    _add_running_options(parser)
    _add_report_options(parser)
    common.add_loading_options(parser)
    return parser


def _add_running_options(parser: Parser) -> None:
    about = "By default each finding is printed once, and the program carries on."
    add = parser.add_argument_group("how the program runs", about).add_argument
    add("--max-errors", type=integer(1), metavar="N", help="stop the program at its Nth distinct finding")
    add(
        "--abort",
        action="store_true",
        help="die by SIGABRT at the first finding, or the Nth with --max-errors",
    )
    add(
        "--error-exitcode",
        type=integer(0, 255),
        metavar="N",
        help="exit with N, not 66, if there are findings; 0 keeps the program's own status",
    )
    add(
        "--trace-children",
        action="store_true",
        help="also check the programs that it starts with exec (forked children are always checked)",
    )
    add(
        "--gdb",
        dest="gdb_port",
        type=integer(0, 65535),
        metavar="PORT",
        help="wait for gdb's 'target remote :PORT', and stop at each finding; 0 picks a free port",
    )


def _add_report_options(parser: Parser) -> None:
    group = parser.add_argument_group("what is written", "In FILE, %p stands for the program's process id.")
    add = group.add_argument
    add("--json", type=_file_pattern, metavar="FILE", help="write the findings as JSON, however the run ends")
    add("--sarif", type=_file_pattern, metavar="FILE", help="write them as SARIF 2.1.0")
    add(
        "--write-suppressions",
        type=_file_pattern,
        metavar="FILE",
        help="write the suppressions that would silence this run",
    )
    add(
        "--log-file",
        type=_file_pattern,
        metavar="FILE",
        help="write the text report to FILE, not standard error",
    )
    add("--count", action="store_true", help="print only how many findings there were")
    add("-q", "--quiet", action="store_true", help="print no summary if nothing was found")
    add("--explain", action="store_true", help="print each line whose accesses a rule excused, and the rule")
    add(
        "--stats",
        action="store_true",
        help="print how many checks were made, how much they knew, and how many each rule excused",
    )
    common.add_color_option(group)


def _file_pattern(text: str) -> str:
    """A percent sign in the name of the current folder is no part of the pattern."""
    path, given = absolute_path(text), text.removeprefix("./")
    return path.removesuffix(given).replace("%", "%%") + given if path.endswith(given) else path


def parse_options(words: Sequence[str]) -> Options:
    return common.options_from(build_parser().parse_args(words))


def parse_command_line(words: Sequence[str]) -> tuple[Options, list[str]]:
    parser = build_parser()
    namespace = from_environment(parser)
    try:
        parser.parse_args(words, namespace)
    except CannotRun as error:
        from emusan._arguments.valgrind_hints import hint_for

        raise CannotRun(CANNOT_GO_ON, hint_for(words, error.message) or error.message) from None
    return common.options_from(namespace), command_from(parser, namespace, words)


def command_from(parser: Parser, namespace: argparse.Namespace, words: Sequence[str]) -> list[str]:
    # Taken from the words themselves, since versions of argparse differ on which "--" they drop.
    command = list(words[len(words) - len(getattr(namespace, "command", ())) :])
    if command[:1] == ["--"]:
        del command[0]
    if not command:
        parser.error("no program to run")
    return command


def from_environment(parser: Parser) -> argparse.Namespace:
    text = os.environ.get("EFFSAN_OPTIONS")
    if not text:
        return argparse.Namespace()
    import shlex

    try:
        namespace = parser.parse_args(shlex.split(text.removeprefix("\ufeff")))
        if stray := vars(namespace).pop("command", None):
            parser.error(f"'{stray[0]}' is not an option")
    except (CannotRun, ValueError) as error:
        raise CannotRun(CANNOT_GO_ON, f"in EFFSAN_OPTIONS: {error}") from None
    return namespace
