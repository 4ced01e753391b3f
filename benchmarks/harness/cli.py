"""What the command lines and their output have in common."""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import NoReturn, TypeVar

from harness.building import BUILDS
from harness.errors import HarnessError

_Item = TypeVar("_Item")


def new_parser(about: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="only those whose name contains one of these"
    )
    return parser


def add_build_option(parser: argparse.ArgumentParser, default: Sequence[str] = BUILDS) -> None:
    about = f"a compiler and its flags, such as 'gcc -O3'; repeatable (default: {', '.join(default)})"
    parser.add_argument("--build", action="append", dest="builds", type=_build, metavar="HOW", help=about)


def _build(text: str) -> str:
    if not text.split():
        raise argparse.ArgumentTypeError("names no compiler")
    return text


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive integer")
    return int(text)


def select(items: Iterable[_Item], names: Sequence[str], name_of: Callable[[_Item], str]) -> list[_Item]:
    known = list(items)
    for name in names:
        if not any(name in name_of(item) for item in known):
            raise HarnessError(f"'{name}' matches none of: {', '.join(map(name_of, known))}")
    return [item for item in known if any(name in name_of(item) for name in names or [""])]


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: str, text_columns: int = 1) -> None:
    print_row(*titles)
    print_row(*("---" if index < text_columns else "---:" for index in range(len(titles))))


def exit_with(main: Callable[[], bool]) -> NoReturn:
    """Exits with 0 if `main` passes, 1 if it does not, and 2 if it cannot tell."""
    try:
        sys.exit(0 if main() else 1)
    except (HarnessError, OSError) as error:
        print(f"{sys.argv[0]}: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
