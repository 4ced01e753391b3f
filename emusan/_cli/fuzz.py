"""effsan-fuzz: the program as a target for AFL++."""

import argparse
import dataclasses
import os
import sys
from typing import NoReturn

from emusan._arguments import common
from emusan._arguments.common import Parser
from emusan._arguments.run import command_from
from emusan._cli.fuzz_arguments import add_running_options, settings_from
from emusan._fuzz import afl_protocol, afl_server
from emusan._launch import host
from emusan._launch.environment import guest_environment, signals_ignored_at_launch

_DESCRIPTION = """\
Makes an unmodified x86-64 Linux program a target for AFL++, with emusan's
checks, and coverage of edges and comparisons. A finding is a crash to the
fuzzer. Each input runs from a snapshot taken at main. Without a fuzzer, it runs
each input that it is given and prints its first finding."""

_EPILOG = """\
examples:
  afl-fuzz -i in -o out -- effsan-fuzz ./target @@
  afl-fuzz -i in -o out -- effsan-fuzz --function parse ./libparse.so
  effsan-fuzz --function parse ./libparse.so out/default/crashes/id:000000*

afl-fuzz hides our messages unless AFL_DEBUG_CHILD=1 is set."""


def main() -> NoReturn:
    host.undo_python_signal_setup(signals_ignored_at_launch())
    host.run_command(_fuzz)


def build_parser() -> Parser:
    parser = Parser("effsan-fuzz", "%(prog)s [options] [--] PROGRAM [ARGS...]", _DESCRIPTION, _EPILOG)
    parser.add_argument("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    add_running_options(parser).add_argument(
        "--no-comparisons",
        action="store_true",
        help="count only edges as coverage, and not the bytes that match in comparisons",
    )
    common.add_checking_options(parser)
    common.add_loading_options(parser)
    return parser


def _fuzz() -> int:
    parser = build_parser()
    namespace = parser.parse_args()
    # A program that was built for AFL++ would otherwise talk to the fuzzer itself.
    env = {name: value for name, value in guest_environment().items() if not name.startswith("__AFL_")}
    settings = settings_from(namespace, command_from(parser, namespace, sys.argv[1:]), env)
    if not getattr(namespace, "no_comparisons", False):
        settings = dataclasses.replace(settings, comparisons="scored")
    coverage_map = afl_protocol.coverage_map()
    if afl_protocol.is_fuzzer_waiting():
        return afl_server.serve(settings, coverage_map)
    from emusan._fuzz.afl_target import Target

    target = Target(settings, coverage_map)
    status = target.replay()
    target.machine.save_analysis()
    return os.waitstatus_to_exitcode(status)
