"""Measures how effsan-run's time and memory grow with ten times as much of one thing.

Growth is the ratio of the two costs, each less that of a run with a count of 1. Linear growth gives 10.
"""

from functools import partial
from pathlib import Path

from harness import cli
from harness.building import build
from harness.catalog import driver
from harness.running import run_natively, run_sanitized
from harness.timing import Cost, describe_machine, empty_analysis_cache, measure

FACTOR = 10
# The lower counts. Ten times these stay within Linux's default limits on threads and mappings.
COUNTS = {"objects": 1_000_000, "threads": 800, "mappings": 5_000, "recursion": 300_000, "repeats": 5_000_000}
# A smaller rise than this cannot be told from noise.
LEAST_RISE = Cost(seconds=0.03, megabytes=1)


def cost_of(binary: Path, load: str, count: int, repeats: int) -> Cost:
    command = [str(binary), str(count), load]
    start, native = partial(run_sanitized, command), run_natively(command)
    return measure(f"{count:,} {load}", start, native, repeats, findings=int(load == "repeats"))


def growth(base: float, low: float, high: float, least: float) -> str:
    if high - base < least:
        return "flat"
    return f"{(high - base) / (low - base):.1f}" if low - base >= least else "too little to tell"


def main() -> bool:
    parser = cli.new_parser(f"{__doc__}\nThe names are: {', '.join(COUNTS)}.")
    parser.add_argument(
        "--repeats", type=cli.positive, default=1, metavar="N", help="take the median of N runs"
    )
    options = parser.parse_args()
    loads = cli.select(COUNTS, options.names, str)
    binary = build(driver("growth.c"), "gcc -O0")
    cli.print_header(
        "What grows", "Count", "Cost", f"Cost of {FACTOR} times that", "Time growth", "Memory growth"
    )
    with empty_analysis_cache():
        for load in loads:
            run_sanitized([binary, "2", load])
            counts = 1, COUNTS[load], COUNTS[load] * FACTOR
            base, low, high = (cost_of(binary, load, count, options.repeats) for count in counts)
            time = growth(base.seconds, low.seconds, high.seconds, LEAST_RISE.seconds)
            memory = growth(base.megabytes, low.megabytes, high.megabytes, LEAST_RISE.megabytes)
            cli.print_row(load, f"{COUNTS[load]:,}", low, high, time, memory)
    print(f"\nCPU time and peak memory. Measured on: {describe_machine()}.")
    return True


if __name__ == "__main__":
    cli.exit_with(main)
