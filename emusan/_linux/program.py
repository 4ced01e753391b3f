"""Finds the file that a command names, as a shell and the kernel would."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Program(NamedTuple):
    path: str  # the ELF file on the host: for a script, its interpreter
    argv: list[str]
    exec_name: str  # the name that was passed to exec


def resolve_program(argv: Sequence[str], env: Mapping[str, str], sysroot: str | None = None) -> Program:
    """Raises CannotRun."""
    raise NotImplementedError
