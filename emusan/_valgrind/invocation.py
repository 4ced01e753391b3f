"""All that a process needs in order to run the program, in a form that can be handed across an exec."""

import fnmatch
import os
import time
from dataclasses import dataclass, field

from emusan._host_calls import memfd_create
from emusan._launch.launch import module_search_path, python_command
from emusan._linux import descriptors
from emusan._options import Options
from emusan._report.output import write_all

from .destination import Destination
from .settings import Settings


@dataclass(kw_only=True)
class Invocation:
    argv: list[str]
    env: dict[str, str]
    settings: Settings
    options: Options
    suppression_files: list[tuple[str, str]]  # paths and texts
    log: Destination
    xml: Destination | None
    start: float = field(default_factory=time.monotonic)
    search_path: list[str] = field(default_factory=module_search_path)

    # Given by an exec
    executable: str | None = None
    is_first_process: bool = True
    ignored_signals: tuple[int, ...] = ()
    earlier_counts: dict[int, int] = field(default_factory=dict)  # of this process's errors, by unique number

    @property
    def _destinations(self) -> list[Destination]:
        return [self.log, self.xml] if self.xml else [self.log]

    def hand_over(self) -> tuple[int, list[str]]:
        """The descriptor that holds this, and the host's command that takes it up."""
        import pickle

        fd = memfd_create("emusan-invocation")
        write_all(fd, pickle.dumps(self))
        fd = descriptors.reserve(fd)
        for each in fd, *(destination.fd for destination in self._destinations):
            if each is not None:
                os.set_inheritable(each, True)
        return fd, python_command("after_exec", fd, self.search_path, "emusan._valgrind.running")

    def keep_from_exec(self) -> None:
        """A program that runs natively must not hold our files open."""
        for destination in self._destinations:
            if destination.fd is not None:
                os.set_inheritable(destination.fd, False)

    @staticmethod
    def take_up(fd: int) -> "Invocation":
        import pickle

        with open(fd, "rb") as file:
            file.seek(0)
            invocation: Invocation = pickle.load(file)
        for destination in invocation._destinations:
            if destination.fd is not None:
                destination.fd = descriptors.reserve(destination.fd)
        return invocation


def is_skipped(settings: Settings, path: str, argv: list[str]) -> bool:
    """Whether the options exempt a program from --trace-children. A script comes as its interpreter."""
    paths = [path, *filter(_is_script, argv[1:3] if argv[0] == path else ())]
    tests = ((settings.trace_children_skip, paths), (settings.trace_children_skip_by_arg, argv[1:]))
    return any(
        fnmatch.fnmatchcase(text, glob.replace("[", "[[]"))
        for globs, texts in tests
        for glob in globs
        for text in texts
    )


def _is_script(path: str) -> bool:
    try:
        if not (os.path.isfile(path) and os.access(path, os.X_OK)):
            return False
        with open(path, "rb") as file:
            return file.read(2) == b"#!"
    except OSError:
        return False
