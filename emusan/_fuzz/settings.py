"""What is run, and within which limits."""

from dataclasses import dataclass
from typing import Literal

from emusan._options import MEGABYTE, Options

INPUT_FILE = "@@"
DEFAULT_TIMEOUT = 10.0
DEFAULT_MEMORY_LIMIT = 2048 * MEGABYTE


@dataclass(frozen=True, kw_only=True)
class Settings:
    argv: list[str]
    env: dict[str, str]
    function: str | None
    options: Options
    suppression_files: list[tuple[str, str]]
    memory_limit: int | None
    # Scores go into a fuzzer's map, and logged operands into a run's result.
    comparisons: Literal["ignored", "scored", "logged"] = "ignored"
