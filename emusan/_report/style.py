"""Colour, width, and the escaping that keeps the guest's text from acting on a terminal."""

import re
from typing import NamedTuple

from emusan._report.json_format import spell_out_bytes

PREFIX = "emusan: "
_GLUE = "\0"  # stands for a space within a C++ type, where no line should end

ALARM = "1;31"
STRONG = "1"
PLACE = "36"
FAINT = "2"


class Style(NamedTuple):
    color: bool = False
    width: int | None = None  # of the terminal; text for a file or pipe is not wrapped

    def paint(self, text: str, code: str) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self.color and text else text

    def wrap(self, text: str, first_column: int, indent: int) -> str:
        """Breaks `text`, which will start at `first_column`, between words."""
        if self.width is None or first_column + len(text) <= self.width:
            return text
        import textwrap

        def glued(arguments: re.Match[str]) -> str:
            fits = indent + len(arguments[0]) <= (self.width or 0)
            return arguments[0].replace(" ", _GLUE) if fits else arguments[0]

        lines = textwrap.wrap(
            re.sub(r"\S+<.*>\S*", glued, text),
            self.width,
            initial_indent=" " * first_column,
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        return "\n".join(lines)[first_column:].replace(_GLUE, " ")


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in spell_out_bytes(text))


def message_line(text: str) -> str:
    return f"{PREFIX}{printable(text)}\n"


def clip(text: str, width: int) -> str:
    return text if len(text) <= width else text[: max(width - 3, 0)] + "..."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
