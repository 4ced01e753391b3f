"""All that a process needs in order to run a guest, in a form that can be handed across an exec."""

import dataclasses
import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from emusan._host_calls import memfd_create
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._options import Options
from emusan._report.model import Finding
from emusan._report.output import Log, write_all
from emusan._report.sources import Sources, current_folder


@dataclass(frozen=True, kw_only=True)
class Launch:
    argv: list[str]
    env: dict[str, str]
    executable: str | None = None  # given by an exec; otherwise argv[0] is looked up
    options: Options
    suppression_files: list[tuple[str, str]]  # paths and texts: a pipe can be read only once
    project: str  # the folder in which the run began
    color: bool = False
    shows_progress: bool = False
    journal_fd: int
    log_fd: int | None
    lifeline_fd: int | None = None  # a pipe's writing end, open in each process that may yet report
    is_first_process: bool = True
    ignored_signals: tuple[int, ...] = ()

    @property
    def descriptors(self) -> dict[str, int]:
        """Ours, by field name."""
        return {name: fd for name, fd in vars(self).items() if name.endswith("_fd") and fd is not None}

    def log(self) -> Log:
        return Log(self.log_fd, self.options.log_file, self.color)

    def sources(self) -> Sources:
        return Sources(self.project, self.options.source_maps)

    def suppression_test(self) -> Callable[[Finding], bool]:
        if not self.suppression_files:
            return lambda finding: False
        from emusan._report.suppressions import Suppressions

        return Suppressions(self.suppression_files).matches

    def save(self) -> int:
        """Returns a descriptor for `load`."""
        fd = memfd_create("emusan-launch")
        write_all(fd, json.dumps(dataclasses.asdict(self)).encode())
        return fd

    @classmethod
    def load(cls, fd: int) -> "Launch":
        with open(fd, "rb") as file:
            file.seek(0)
            fields = json.load(file)
        options = Options(**{name: _tupled(value) for name, value in fields["options"].items()})
        return cls(**{**fields, "options": options})


def _tupled(value: Any) -> Any:
    return tuple(map(_tupled, value)) if isinstance(value, list) else value


def read_suppression_files(options: Options) -> list[tuple[str, str]]:
    """Checks them too, so that a bad line is found before the run."""
    if not options.suppressions:
        return []
    from emusan._report.suppressions import SuppressionError, Suppressions, read_suppression_file

    try:
        files = [(path, read_suppression_file(path)) for path in options.suppressions]
        Suppressions(files)
    except SuppressionError as error:
        raise CannotRun(CANNOT_GO_ON, str(error)) from None
    return files


def python_command(
    entry: str, launch_fd: int, search_path: list[str], module: str = "emusan._launch.resume"
) -> list[str]:
    """Starts this Python afresh in `module`. -P keeps the guest's folder off its search path."""
    code = f"import sys; sys.path += sys.argv[2:]; from {module} import {entry}; {entry}()"
    return [sys.executable, "-P", "-c", code, str(launch_fd), *search_path]


def module_search_path() -> list[str]:
    return list(dict.fromkeys(os.path.join(current_folder(), folder) for folder in sys.path))
