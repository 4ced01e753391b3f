"""Times large programs, and shapes that could hide a cliff, under Memcheck and effsan-run.

effsan-run is timed with an empty cache (cold), again (warm), and, where we build the program, after one of
its functions has been edited. Time is the CPU time of all of a run's processes. Memory is the peak of the
largest.
"""

import argparse
import shlex
import shutil
import statistics
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from harness import cli
from harness.errors import HarnessError
from harness.running import MEMCHECK, run, run_natively, run_sanitized
from harness.timing import Cost, describe_machine, empty_analysis_cache, measure, median_cost
from harness.workloads import LARGE_PROGRAMS, SHAPES, STEADY_ENVIRONMENT, Workload

TITLES = ("Memcheck", "Cold", "Warm", "Edited / warm", "Memory, cold", "Memory, warm")


def measure_round(workload: Workload) -> dict[str, Cost]:
    """The tools take turns, so that a change in the machine's speed falls on all of them."""
    command, stdin, env = list(workload.command()), workload.stdin, STEADY_ENVIRONMENT
    with tempfile.TemporaryDirectory(prefix="emusan-build-") as folder, empty_analysis_cache():
        if workload.edited:  # a rebuild replaces the program in its place
            command[0] = shutil.copy(command[0], folder)
        native = run_natively(command, stdin, env)
        # Only its cost matters here, and Memcheck may object to an interpreter's own allocator.
        memcheck = partial(run, [*MEMCHECK, "--error-exitcode=0", *command], stdin, env)
        costs = {"Memcheck": measure(f"{workload.name}, under Memcheck", memcheck, native)}
        start = partial(run_sanitized, command, stdin, env=env)
        for state in "cold", "warm", "edited":
            if state == "edited":
                if not workload.edited:
                    break
                shutil.copy(workload.edited(), command[0])
            costs[state] = measure(f"{workload.name}, {state}", start, native, findings=workload.findings)
    return costs


def require_debug_info(workload: Workload) -> None:
    """Without it, a program gets few checks, and its time would flatter us."""
    for package in workload.packages:
        if b"installed" not in run(["dpkg-query", "-W", "-f", "${db:Status-Status}", package]).stdout.split():
            raise HarnessError(f"{workload.name} needs Debian's {package}")


def print_table(title: str, workloads: Sequence[Workload], repeats: int) -> None:
    cli.print_header(title, *TITLES)
    rows = []
    for workload in workloads:
        rounds = [measure_round(workload) for _ in range(repeats)]
        costs = {state: median_cost([each[state] for each in rounds]) for state in rounds[0]}
        memcheck, cold, warm = costs["Memcheck"], costs["cold"], costs["warm"]
        rows.append(
            (
                cold.seconds / memcheck.seconds,
                warm.seconds / memcheck.seconds,
                costs["edited"].seconds / warm.seconds if "edited" in costs else 0,
                cold.megabytes / memcheck.megabytes,
                warm.megabytes / memcheck.megabytes,
            )
        )
        cli.print_row(workload.name, memcheck, *_cells(rows[-1]))
    columns = ([ratio for ratio in column if ratio] for column in zip(*rows, strict=True))
    means = [statistics.geometric_mean(column) if column else 0 for column in columns]
    cli.print_row("**geometric mean**", "", *_cells(means))
    print()


def _cells(ratios: Sequence[float]) -> list[str]:
    return [f"{ratio:.2f}" if ratio else "" for ratio in ratios]


def parse_arguments() -> argparse.Namespace:
    names = ", ".join(repr(each.name) for each in (*LARGE_PROGRAMS, *SHAPES))
    parser = cli.new_parser(f"{__doc__}\nThe names are: {names}.")
    add = parser.add_argument
    add("--repeats", type=cli.positive, default=1, metavar="N", help="take the median of N runs (default: 1)")
    add("--command", type=shlex.split, help="time this command instead; its paths must be absolute")
    add("--edited", type=Path, metavar="PROGRAM", help="the command's program, after an edit and a rebuild")
    options = parser.parse_args()
    if options.command == []:
        parser.error("the command is empty")
    if options.edited and not options.command:
        parser.error("--edited needs --command")
    return options


def main() -> bool:
    options = parse_arguments()
    if options.command:
        edited = (lambda: options.edited) if options.edited else None
        print_table(
            "Program", [Workload(options.command[0], lambda: options.command, edited=edited)], options.repeats
        )
    else:
        chosen = cli.select((*LARGE_PROGRAMS, *SHAPES), options.names, lambda workload: workload.name)
        for workload in chosen:
            require_debug_info(workload)
        for title, group in ("Program", LARGE_PROGRAMS), ("Shape", SHAPES):
            if workloads := [each for each in group if each in chosen]:
                print_table(title, workloads, options.repeats)
    print(f"As multiples of Memcheck's cost. Measured on: {describe_machine()}.")
    return True


if __name__ == "__main__":
    cli.exit_with(main)
