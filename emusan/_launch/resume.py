"""Where a fresh Python takes up a saved `Launch`, whose descriptor is its first argument."""

import os
import signal
import sys
from typing import NoReturn

from emusan._launch import host, supervisor
from emusan._launch.guest import become_guest
from emusan._launch.launch import Launch
from emusan._report.journal import Journal


def after_exec() -> NoReturn:
    """Runs the program that a checked process has asked to become."""
    become_guest(_load())


def for_api() -> NoReturn:
    host.run_command(_contain)


def _load() -> Launch:
    launch = Launch.load(int(sys.argv[1]))
    host.undo_python_signal_setup(launch.ignored_signals)
    return launch


def _contain() -> int:
    """Stands between the caller of `emusan.run` and the guest, until the caller kills it.

    It adopts the guest's orphans, so that all of the tree can be found after a timeout.
    """
    launch = _load()
    host.prctl(host.PR_SET_PDEATHSIG, signal.SIGKILL)
    host.prctl(host.PR_SET_CHILD_SUBREAPER, 1)
    guest = supervisor.start_guest(launch)
    host.close_all_except([2, launch.journal_fd])
    while (ended := os.wait())[0] != guest:
        pass
    Journal(launch.journal_fd).append("ended", ended[1])
    os.close(2)  # the caller reads until every writer has closed it
    while True:
        signal.pause()
