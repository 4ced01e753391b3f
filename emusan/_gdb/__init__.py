"""A server for gdb's remote protocol, in all-stop mode."""

from __future__ import annotations

import os
import signal
from typing import TYPE_CHECKING

from emusan._linux.ending import Ending
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._report.reporter import Reporter, StopRun

from .debugger import Debugger
from .listener import wait_for_gdb

if TYPE_CHECKING:
    from emusan._session import Session


def serve(session: Session, port: int, reporter: Reporter) -> Ending:
    """Runs the program under gdb's control. Also returns in a forked child, which is not debugged."""
    connection = wait_for_gdb(port, session.process)
    if connection is None:
        ending = session.run()
    else:
        debugger = Debugger(session, connection, reporter)
        os.register_at_fork(after_in_child=debugger.detach)
        try:
            ending = debugger.run()
        except StopRun:
            debugger.say("stopping at this finding, as the options ask")
            debugger.report_ending(Ending(None, signal.SIGKILL))
            raise
        except CannotRun as error:
            debugger.say(error.message)
            debugger.report_ending(Ending(CANNOT_GO_ON, None))
            raise
    assert ending
    return ending
