"""The options that effsan-fuzz and effsan-triage share."""

import argparse
from collections.abc import Sequence

from emusan._arguments import common
from emusan._arguments.common import Parser, integer
from emusan._fuzz.settings import DEFAULT_MEMORY_LIMIT, Settings
from emusan._launch.launch import read_suppression_files
from emusan._options import MEGABYTE

_LARGEST_LIMIT_MB = 1 << 22


def add_running_options(parser: Parser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("how an input is run")
    group.add_argument(
        "--function",
        metavar="NAME",
        help="call NAME(data, size), as for LLVMFuzzerTestOneInput, in place of main; "
        "PROGRAM may then be a shared library",
    )
    group.add_argument(
        "--memory-limit",
        type=integer(0, _LARGEST_LIMIT_MB),
        metavar="MB",
        help=f"end a run that allocates more (default {DEFAULT_MEMORY_LIMIT // MEGABYTE}; 0 for no limit)",
    )
    return group


def settings_from(namespace: argparse.Namespace, command: Sequence[str], env: dict[str, str]) -> Settings:
    options = common.options_from(namespace)
    return Settings(
        argv=list(command),
        env=env,
        function=getattr(namespace, "function", None),
        options=options,
        suppression_files=read_suppression_files(options),
        memory_limit=getattr(namespace, "memory_limit", DEFAULT_MEMORY_LIMIT // MEGABYTE) * MEGABYTE or None,
    )
