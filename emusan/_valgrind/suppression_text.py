"""The suppression that --gen-suppressions prints for an error."""

from collections.abc import Sequence

from emusan._report.model import Frame
from emusan._report.valgrind_stacks import bare_name

from .errors import Error

NAME = "insert_a_suppression_name_here"
_MOST_FRAMES = 24  # older Valgrinds refuse more


def _location(frame: Frame) -> str:
    if frame.inlined and frame.function:
        name = bare_name(frame.function)
        text = f"fun:{name}*" if "<" in frame.function else f"fun:{name}"  # Valgrind adds template arguments
    else:
        name = frame.symbol or frame.function or ""
        text = f"fun:{name}" if name else f"obj:{frame.module or '*'}"
    return "".join(char if char.isprintable() else "?" for char in text)


def locations(stack: Sequence[Frame], count: int) -> list[str]:
    return [_location(frame) for frame in stack[: min(count, _MOST_FRAMES)]] or ["..."]


def suppression_text(error: Error, count: int) -> str:
    """Of the first `count` frames."""
    heading = error.heading
    lines = [f"<{NAME}>", f"Memcheck:{heading.suppression_kind}", heading.suppression_detail]
    body = "".join(f"   {line}\n" for line in [*lines, *locations(error.stack, count)] if line)
    return f"{{\n{body}}}\n"
