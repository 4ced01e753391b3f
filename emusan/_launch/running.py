"""Runs the guest to its end, alone or under gdb."""

import os
from collections.abc import Mapping, Sequence

from emusan._linux.ending import Ending
from emusan._linux.program import resolve_program
from emusan._options import Options
from emusan._report.reporter import Reporter
from emusan._session import Session


def run_guest(
    argv: Sequence[str],
    env: Mapping[bytes, bytes],
    options: Options,
    reporter: Reporter,
    executable: str | None = None,
) -> Ending:
    """`executable` is given by an exec, which may name the program otherwise in argv[0]."""
    text_env = {os.fsdecode(name): os.fsdecode(value) for name, value in env.items()}
    program = resolve_program([executable or argv[0], *argv[1:]], text_env, options.sysroot)
    session = Session(
        program._replace(argv=list(argv)) if executable else program, text_env, options, reporter
    )
    try:
        if options.gdb_port is not None:
            from emusan._gdb import serve

            return serve(session, options.gdb_port, reporter)
        ending = session.run()
        assert ending
        return ending
    finally:
        session.checker.finish()
