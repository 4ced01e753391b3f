"""Measures what --leaks adds to a run that exits with a random graph of heap blocks."""

from functools import partial

from harness import cli
from harness.building import build
from harness.catalog import driver
from harness.running import run_natively, run_sanitized
from harness.timing import describe_machine, empty_analysis_cache, measure

COUNTS = (1_000_000, 10_000_000)
FATES = ("reachable", "leaked")
REPEATS = 3


def main() -> bool:
    options = cli.new_parser(f"{__doc__}\nThe names are: {', '.join(FATES)}.").parse_args()
    binary = str(build(driver("live_graph.c"), "gcc -O2"))
    cli.print_header("Blocks", "Without --leaks", "With --leaks")
    with empty_analysis_cache():
        run_sanitized([binary, "2", "leaked"], options=["--leaks"])
        for fate in cli.select(FATES, options.names, str):
            for count in COUNTS:
                command, label = [binary, str(count), fate], f"{count:,} {fate}"
                start, native = partial(run_sanitized, command), run_natively(command)
                plain = measure(label, start, native, REPEATS)
                searched = measure(
                    label, partial(start, options=["--leaks"]), native, REPEATS, fate == "leaked"
                )
                cli.print_row(label, plain, searched)
    print(f"\nCPU time and peak memory, the median of {REPEATS} runs. Measured on: {describe_machine()}.")
    return True


if __name__ == "__main__":
    cli.exit_with(main)
