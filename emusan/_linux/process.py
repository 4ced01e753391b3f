"""The guest process. Only the signatures so far."""

from collections.abc import Mapping
from typing import NamedTuple

from .observer import Observer
from .program import Program


class Ending(NamedTuple):
    exit_code: int | None
    signal: int | None
    timed_out: bool = False


class Process:
    """Attributes: single_step, contained, threads (list), current (thread), memory (.mappings, .allocate,
    .limit), auxv, executable, load_bias, interpreter_bias, entry. Call `_core.init()` first."""

    def __init__(
        self, program: Program, env: Mapping[str, str], observer: Observer, sysroot: str | None = None
    ) -> None:
        raise NotImplementedError

    def run(self, deadline: float | None = None) -> Ending | None:
        """`deadline` is a `time.monotonic()` value."""
        raise NotImplementedError

    def snapshot(self) -> object:
        raise NotImplementedError

    def restore(self, state: object) -> None:
        raise NotImplementedError
