"""effsan-triage: replays a folder of inputs, and groups them by finding."""

import argparse
import contextlib
import logging
import math
import os
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NoReturn, TypeVar

from emusan._api import Error
from emusan._arguments import common
from emusan._arguments.common import Parser, integer
from emusan._cli.fuzz_arguments import add_running_options, settings_from
from emusan._cli.report_files import open_output
from emusan._fuzz import triage_report
from emusan._fuzz.settings import DEFAULT_TIMEOUT
from emusan._fuzz.triage import find_inputs, replay_all
from emusan._fuzz.triage_groups import Groups
from emusan._fuzz.triage_job import Job, finish
from emusan._launch import host
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._report.output import Log, wants_color, write_all
from emusan._report.sources import Sources, current_folder

_DESCRIPTION = """\
Runs PROGRAM on every file beneath FOLDER, groups the files by what emusan
finds, and names the smallest for each finding. FOLDER may be AFL++'s output
folder. Each file is given on stdin, or in place of @@ in ARGS."""

_EPILOG = """\
exit status:
  0    nothing was found
  66   there were findings
  125  a bad option, or some input could not be run
  126  PROGRAM is not a file that emusan can run
  127  PROGRAM, or a file that it needs, is missing

examples:
  effsan-triage out -- ./target @@
  effsan-triage --function parse --json bugs.json corpus -- ./libparse.so"""

_T = TypeVar("_T")
_CONNECT_SECONDS = 10
# What makes an executor, and how many tasks it runs at once.
_Pool = tuple[Callable[[], Executor], int]


class _Unrepeated(logging.Filter):
    """Every worker has the same warnings to give."""

    def __init__(self) -> None:
        super().__init__()
        self._first: dict[str, logging.LogRecord] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        return self._first.setdefault(record.getMessage(), record) is record


def main() -> NoReturn:
    host.run_command(_triage)


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (seconds := float(text)) < math.inf:
            return seconds or math.inf
    raise argparse.ArgumentTypeError(f"expected a number of seconds, not '{text}'")


def build_parser() -> Parser:
    parser = Parser("effsan-triage", "%(prog)s [options] FOLDER -- PROGRAM [ARGS...]", _DESCRIPTION, _EPILOG)
    parser.add_argument("folder", metavar="FOLDER", help=argparse.SUPPRESS)
    add = add_running_options(parser).add_argument
    add(
        "--timeout",
        type=_seconds,
        default=DEFAULT_TIMEOUT,
        metavar="SECONDS",
        help=f"end a run after this long (default {DEFAULT_TIMEOUT:g}; 0 for never)",
    )
    add("-j", "--jobs", type=integer(1, 4096), metavar="N", help="run N inputs at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run them on the Dask cluster at ADDRESS")
    group = parser.add_argument_group("what is written")
    group.add_argument(
        "--json",
        dest="json_path",
        type=os.path.expanduser,
        metavar="FILE",
        help="also write JSON; - writes it to stdout, alone",
    )
    common.add_color_option(group)
    common.add_checking_options(parser)
    common.add_loading_options(parser)
    return parser


def _parse(words: Sequence[str]) -> tuple[argparse.Namespace, Sequence[str]]:
    parser = build_parser()
    split = words.index("--") if "--" in words else len(words)
    namespace, stray = parser.parse_known_args(words[:split])
    if stray and (stray[0].startswith("-") or split < len(words)):
        parser.error(f"unrecognized arguments: {' '.join(stray)}")
    if not words[split + 1 :]:
        parser.error("expected -- and then the program to run")
    return namespace, words[split + 1 :]


def _triage() -> int:
    namespace, command = _parse(sys.argv[1:])
    job = Job(uuid.uuid4().hex, settings_from(namespace, command, {}), current_folder(), namespace.timeout)
    options = job.settings.options
    if not (inputs := find_inputs(namespace.folder)):
        host.complain(f"there are no inputs in {namespace.folder}")
    json_path = getattr(namespace, "json_path", None)
    json_fd = None if json_path is None else 1 if json_path == "-" else open_output("--json", json_path)
    address, jobs = getattr(namespace, "scheduler", None), getattr(namespace, "jobs", None)

    logging.getLogger("emusan").addFilter(_Unrepeated())
    groups = Groups()
    try:
        with _local_pool(job, jobs) if address is None else _dask_pool(job, jobs, address) as pool:
            for given, verdict in _with_progress(replay_all(job, inputs, *pool), len(inputs)):
                groups.add(given, verdict)
    except Error as error:
        raise CannotRun(error.exit_code, str(error)) from None
    if json_fd != 1:
        log = Log(1, color=wants_color(options.color, 1, os.environ))
        log.write(triage_report.as_text(groups, Sources(job.cwd, options.source_maps), log.style()))
    if json_fd is not None:
        try:
            write_all(json_fd, triage_report.as_json(groups, command).encode())
        except OSError as error:
            raise CannotRun(CANNOT_GO_ON, f"cannot write {json_path}: {error.strerror}") from None
    return options.error_exitcode if groups.bugs else CANNOT_GO_ON if groups.failed else 0


def _with_progress(items: Iterator[_T], total: int) -> Iterable[_T]:
    if not os.isatty(2):
        return items
    from tqdm import tqdm

    columns, rows = os.get_terminal_size(2)  # tqdm would draw nothing on a terminal that gives no size
    return tqdm(items, total=total, unit=" inputs", leave=False, ncols=(columns or 80) - 1, nrows=rows or 24)


@contextlib.contextmanager
def _local_pool(job: Job, jobs: int | None) -> Iterator[_Pool]:
    """Threads are enough, since each one's program is in a process of its own."""
    count = jobs or len(os.sched_getaffinity(0))
    try:
        yield lambda: ThreadPoolExecutor(count), count
    finally:
        finish(job.id)


@contextlib.contextmanager
def _dask_pool(job: Job, jobs: int | None, address: str) -> Iterator[_Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise CannotRun(
            CANNOT_GO_ON, "--scheduler needs Dask: install emusan with its 'dask' extra"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CannotRun(CANNOT_GO_ON, f"no Dask scheduler at {address}: {error}") from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            host.complain(f"waiting for a worker to join {address}")
            client.wait_for_workers(1)
        try:
            yield lambda: client.get_executor(pure=False), jobs or threads or len(os.sched_getaffinity(0))
        finally:
            with contextlib.suppress(Exception):  # a lost worker's programs end by themselves
                client.run(finish, job.id, on_error="ignore")
