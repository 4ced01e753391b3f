"""One run of a program under the checker."""

import os
from collections.abc import Mapping, Sequence

from emusan._linux.ending import Ending
from emusan._linux.observer import Observer
from emusan._linux.process import Process
from emusan._linux.program import resolve_program
from emusan._options import Options
from emusan._report.reporter import Reporter
from emusan._shadow_runtime import _core


def run_guest(
    argv: Sequence[str],
    env: Mapping[bytes, bytes],
    options: Options,
    reporter: Reporter,
    executable: str | None = None,
) -> Ending:
    text_env = {os.fsdecode(name): os.fsdecode(value) for name, value in env.items()}
    program = resolve_program([executable or argv[0], *argv[1:]], text_env, options.sysroot)
    _core.init()
    ending = Process(program, text_env, Observer(), options.sysroot).run()
    assert ending
    return ending
