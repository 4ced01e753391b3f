"""effsan-valgrind: takes Memcheck's command line, and becomes the checked program."""

import sys
from typing import NoReturn

from emusan._launch import host
from emusan._launch.environment import guest_environment, signals_ignored_at_launch
from emusan._launch.launch import read_suppression_files
from emusan._valgrind.command_line import checking_options, parse_command_line
from emusan._valgrind.destination import Destination
from emusan._valgrind.invocation import Invocation


def main() -> NoReturn:
    host.undo_python_signal_setup(signals_ignored_at_launch())
    host.run_command(_run)


def _run() -> int:
    settings, command = parse_command_line(sys.argv[1:])
    options = checking_options(settings)
    invocation = Invocation(
        argv=command,
        env=guest_environment(),
        settings=settings,
        options=options,
        suppression_files=read_suppression_files(options),
        log=Destination("log", settings.log),
        xml=Destination("xml", settings.xml_output)
        if settings.xml and settings.xml_output is not None
        else None,
    )
    from emusan._valgrind.running import run

    return run(invocation)
