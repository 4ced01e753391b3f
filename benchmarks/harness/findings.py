"""Findings from a JSON report, in brief."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

_MOST_NAME_CHARACTERS = 70


def place(frame: Mapping[str, Any]) -> str:
    function = (frame.get("function") or "?")[:_MOST_NAME_CHARACTERS]
    return f"{Path(frame['file']).name}:{frame['line']} in {function}" if frame.get("file") else function


def describe(finding: Mapping[str, Any], frames: int = 3) -> str:
    lines = [f"{finding['count']:,} x {finding['kind']}: {finding['message']}"]
    return "\n    at ".join(lines + [place(frame) for frame in finding["stack"][:frames]])
