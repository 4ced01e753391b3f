"""Times programs that do next to nothing, under Memcheck and under effsan-run with a cold and warm cache."""

from collections.abc import Callable
from functools import partial

from harness import cli
from harness.building import build
from harness.catalog import driver
from harness.running import MEMCHECK, Command, find_tool, run, run_natively, run_sanitized
from harness.timing import describe_machine, empty_analysis_cache, measure

COMMANDS: dict[str, Callable[[], Command]] = {
    "empty C program": lambda: [build(driver("empty.c"), "gcc -O0")],
    "C++ iostream hello": lambda: [build(driver("hello.cpp"), "gcc -O0")],
    "python3-dbg -c pass": lambda: [find_tool("python3-dbg"), "-c", "pass"],
}


def measure_row(name: str, repeats: int) -> None:
    command = COMMANDS[name]()
    native = run_natively(command)
    # Only its time matters here, and Memcheck may object to an interpreter's own allocator.
    memcheck = measure(
        f"{name}, under Memcheck", partial(run, [*MEMCHECK, "--error-exitcode=0", *command]), native, repeats
    )
    with empty_analysis_cache():
        cold = measure(f"{name}, cold", partial(run_sanitized, command), native)
        warm = measure(f"{name}, warm", partial(run_sanitized, command), native, repeats)
    cli.print_row(name, memcheck, cold, warm, f"{warm.seconds / memcheck.seconds:.2f}")


def main() -> bool:
    parser = cli.new_parser(__doc__)
    about = "take the median of N runs; there is one cold run (default: 5)"
    parser.add_argument("--repeats", type=cli.positive, default=5, metavar="N", help=about)
    options = parser.parse_args()
    names = cli.select(COMMANDS, options.names, str)
    cli.print_header("Program", "Memcheck", "emusan, cold", "emusan, warm", "Warm time / Memcheck")
    for name in names:
        measure_row(name, options.repeats)
    print(f"\nCPU time and peak memory. Measured on: {describe_machine()}.")
    return True


if __name__ == "__main__":
    cli.exit_with(main)
