"""Command-line parsing, and the option groups that the commands share."""

import argparse
import dataclasses
import os
from collections.abc import Callable
from typing import NoReturn, get_args

import emusan
from emusan._arguments.rules import ListRules, rule_pattern
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._options import MEGABYTE, Checks, Color, Options, parse_allocator

_LARGEST_QUARANTINE_MB = 1 << 16


class Parser(argparse.ArgumentParser):
    """Raises CannotRun for a usage error, so that it cannot be taken for the program's own status 2."""

    def __init__(self, prog: str, usage: str, description: str, epilog: str | None = None) -> None:
        super().__init__(
            prog=prog,
            usage=usage,
            description=description,
            epilog=epilog,
            formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, width=79),
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        self.add_argument("--version", action="version", version=f"{prog} {emusan.__version__}")

    def error(self, message: str) -> NoReturn:
        raise CannotRun(CANNOT_GO_ON, f"{message} (see {self.prog} --help)")


def integer(low: int, high: int | None = None) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if text.isdecimal() and len(text) < 20 and low <= int(text) <= (high or int(text)):
            return int(text)
        wanted = f"from {low} to {high}" if high else f"of at least {low}"
        raise argparse.ArgumentTypeError(f"expected a whole number {wanted}, not '{text}'")

    return parse


def absolute_path(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    # A shell leaves the tilde alone in --option=~/file and in EFFSAN_OPTIONS.
    path = os.path.expanduser(text)
    try:
        return path if os.path.isabs(path) else os.path.join(os.getcwd(), path.removeprefix("./"))
    except FileNotFoundError:
        raise argparse.ArgumentTypeError("the current folder no longer exists") from None


def existing_folder(text: str) -> str:
    if not os.path.isdir(path := absolute_path(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return os.path.normpath(path)


def source_map(text: str) -> tuple[str, str]:
    old, _, new = text.partition("=")
    if not (old and new):
        raise argparse.ArgumentTypeError(f"expected OLD=NEW, not '{text}'")
    return old, absolute_path(new)


def allocator(text: str) -> str:
    try:
        parse_allocator(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text


def _megabytes(text: str) -> int:
    return integer(0, _LARGEST_QUARANTINE_MB)(text) * MEGABYTE


def add_checking_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what is checked").add_argument
    add(
        "--checks",
        choices=get_args(Checks),
        metavar="WHICH",
        help="full (the default); bounds, for object bounds and lifetimes only; or type, for types only",
    )
    add(
        "--strict",
        action="store_true",
        help="also report type-abuse: a C struct used as another that begins with the same members",
    )
    add(
        "--pedantic",
        action="store_true",
        help="also report what programs do on purpose, such as walking a matrix as one row: "
        "disables every rule of the class 'idiom'",
    )
    add(
        "--disable-rule",
        action="append",
        dest="disabled_rules",
        type=rule_pattern,
        metavar="NAME",
        help="report the accesses that this rule would excuse; NAME may be a glob (repeatable)",
    )
    add("--list-rules", action=ListRules, nargs=0, help="describe the rules that excuse accesses, and exit")
    add("--leaks", action="store_true", help="report heap blocks that are unreachable at exit")
    add(
        "--uninit",
        action="store_true",
        help="report values that were never set, when they decide a branch, form an address or reach a call",
    )
    add(
        "--allocator",
        action="append",
        dest="allocators",
        type=allocator,
        metavar="SPEC",
        help="check the objects of the program's own allocator. SPEC is ALLOC[:size=N[*M]][,FREE[:ptr=N]], "
        "counting arguments from 1, as in pool_get:size=2,pool_put:ptr=2 (repeatable)",
    )
    add(
        "--no-client-requests",
        action="store_false",
        dest="client_requests",
        help="ignore the program's Valgrind client requests, so that RUNNING_ON_VALGRIND is 0",
    )
    add(
        "--quarantine",
        dest="quarantine_bytes",
        type=_megabytes,
        metavar="MB",
        help="keep this much freed memory from reuse, to catch later uses of it (default 16)",
    )
    add(
        "--suppressions",
        action="append",
        type=absolute_path,
        metavar="FILE",
        help="ignore the findings that FILE matches; Valgrind's files work too (repeatable)",
    )


def add_loading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where files are found").add_argument
    add("--sysroot", type=existing_folder, metavar="DIR", help="use the dynamic linker and libraries in DIR")
    add(
        "--debug-dir",
        action="append",
        dest="debug_dirs",
        type=existing_folder,
        metavar="DIR",
        help="look in DIR for separate debug info (repeatable)",
    )
    add(
        "--source-map",
        action="append",
        dest="source_maps",
        type=source_map,
        metavar="OLD=NEW",
        help="sources built in the folder OLD are now in NEW (repeatable)",
    )
    add("--no-cache", action="store_false", dest="cache", help="neither read nor write the analysis cache")


def add_color_option(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--color",
        choices=get_args(Color),
        metavar="WHEN",
        help="always, never, or auto (the default): on a terminal, unless NO_COLOR is set",
    )


def options_from(namespace: argparse.Namespace) -> Options:
    """Takes the attributes that are named like fields of `Options`; the rest keep their defaults."""
    names = {field.name for field in dataclasses.fields(Options)}
    given = {name: value for name, value in vars(namespace).items() if name in names}
    given.update({name: tuple(value) for name, value in given.items() if isinstance(value, list)})
    return Options(**given)
