"""Finds the source files that debug info names."""

import functools
import os
import re
import stat
from collections.abc import Sequence

_LARGEST_SOURCE = 64 << 20


def current_folder() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return "/"


class Sources:
    def __init__(self, project: str, maps: Sequence[tuple[str, str]] = ()) -> None:
        """`project` is the folder in which the run began; `maps` are pairs of old and new folders."""
        self.project = project
        self._maps = [(os.path.normpath(old), new) for old, new in maps]
        self.lines = functools.lru_cache(maxsize=16)(self._read_lines)

    def locate(self, file: str) -> str:
        """The absolute path at which the file should be today."""
        file = os.path.normpath(file)
        moved = [
            os.path.join(new, rest) for old, new in self._maps if (rest := _within(old, file)) is not None
        ]
        found = next((path for path in moved if os.path.exists(path)), moved[0] if moved else file)
        return os.path.normpath(os.path.join(self.project, found))

    def display(self, file: str) -> str:
        """Relative to the project if the file is in it, else absolute."""
        path = self.locate(file)
        return (self.project != "/" and _within(self.project, path)) or path

    def characters_before(self, file: str, line: int, column: int) -> int:
        """DWARF columns count bytes from 1. Without the source, a byte is taken for a character."""
        encoded = "".join(self.lines(file)[line - 1 : line]).encode(errors="surrogateescape")
        if column > len(encoded):
            return column - 1
        return len(encoded[: column - 1].decode(errors="surrogateescape"))

    def _read_lines(self, file: str) -> list[str]:
        """Empty if the file cannot be read. Debug info could name a device or a FIFO, which is not opened."""
        try:
            path = self.locate(file)
            status = os.stat(path)
            if not stat.S_ISREG(status.st_mode) or not 0 < status.st_size <= _LARGEST_SOURCE:
                return []
            with open(path, "rb") as source:
                text = source.read().decode("utf-8-sig", "surrogateescape")
        except (OSError, ValueError):
            return []
        # Compilers count these as line ends, but not the form feeds at which `splitlines` also breaks.
        return re.split(r"\r\n|\r|\n", text.rstrip("\r\n"))


def _within(folder: str, path: str) -> str | None:
    if folder == ".":
        return None if os.path.isabs(path) else path
    prefix = folder.rstrip("/") + "/"
    return path[len(prefix) :] if path.startswith(prefix) else "" if path == folder else None
