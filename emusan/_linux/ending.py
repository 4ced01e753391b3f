"""How a run ends."""

from typing import NamedTuple


class Ending(NamedTuple):
    exit_code: int | None
    signal: int | None
    timed_out: bool = False


class ProcessEnded(Exception):
    """Unwinds to `Process.run`; `args[0]` is the Ending."""
