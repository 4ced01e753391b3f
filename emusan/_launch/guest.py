"""The side of the fork that becomes the guest."""

import dataclasses
import os
import signal
from typing import Any, NoReturn

from emusan._launch import host
from emusan._launch.launch import Launch, module_search_path, python_command
from emusan._linux import descriptors
from emusan._linux.errors import CANNOT_GO_ON
from emusan._report.journal import Journal
from emusan._report.live import LiveReporter
from emusan._report.reporter import StopRun


class GuestReporter(LiveReporter):
    def __init__(self, launch: Launch) -> None:
        super().__init__(
            launch.options,
            Journal(launch.journal_fd),
            launch.log(),
            launch.sources(),
            launch.suppression_test(),
            launch.is_first_process,
        )
        self._launch = launch
        self._search_path = module_search_path()
        self._handed_over_fd: int | None = None

    def progress(self, text: str | None) -> None:
        if self._launch.shows_progress and self.is_first_process:
            super().progress(text)

    def traced_exec(
        self, path: str, argv: list[str], env: dict[bytes, bytes]
    ) -> tuple[str, list[str], dict[bytes, bytes]]:
        if self._handed_over_fd is not None:  # that exec failed
            descriptors.release(self._handed_over_fd)
        launch = dataclasses.replace(
            self._launch,
            argv=argv,
            env={os.fsdecode(name): os.fsdecode(value) for name, value in env.items()},
            executable=path,
            options=dataclasses.replace(self._launch.options, gdb_port=None),
            is_first_process=self.is_first_process,
            ignored_signals=tuple(host.ignored_signals()),
        )
        self._handed_over_fd = descriptors.reserve(launch.save())
        for fd in self._handed_over_fd, *launch.descriptors.values():
            os.set_inheritable(fd, True)
        command = python_command("after_exec", self._handed_over_fd, self._search_path)
        # Python gets our environment: the guest's LD_PRELOAD or PYTHONHOME is not meant for it.
        return command[0], command, dict(os.environb)


def become_guest(launch: Launch) -> NoReturn:
    host.run_command(lambda: _run(launch))


def _run(launch: Launch) -> int:
    """Returns in each forked child of the guest too."""
    hidden: dict[str, Any] = {name: descriptors.reserve(fd) for name, fd in launch.descriptors.items()}
    reporter = GuestReporter(dataclasses.replace(launch, **hidden))
    env = {os.fsencode(name): os.fsencode(value) for name, value in launch.env.items()}
    try:
        from emusan._launch.running import run_guest

        ending = run_guest(launch.argv, env, launch.options, reporter, launch.executable)
    except StopRun:
        if reporter.is_first_process:
            reporter.record("stopped")
        return -signal.SIGABRT if launch.options.abort else -signal.SIGKILL
    except Exception as error:
        status, message = host.describe_failure(error)
        reporter.note(message)
        # A child that cannot find its program is the guest's affair; one that we failed is the run's.
        if reporter.is_first_process or status == CANNOT_GO_ON:
            reporter.record("failure", status, message)
        return status
    finally:
        reporter.progress(None)
    return -ending.signal if ending.signal else ending.exit_code or 0
