"""effsan-run in a Python that is first told to note or change something."""

import sys

from support import EFFSAN_RUN


def command_after(prelude, *words):
    script = (
        f"import runpy, sys\n{prelude}\nsys.argv.pop(0)\nrunpy.run_path(sys.argv[0], run_name='__main__')"
    )
    return [sys.executable, "-c", script, EFFSAN_RUN, *words]
