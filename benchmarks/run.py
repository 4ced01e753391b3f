"""Times each benchmark natively and under ASan, Memcheck and effsan-run, and prints Markdown tables.

Time is the CPU time of all of a run's processes, start-up included; memory is the peak resident size of the
largest. effsan-run's cache is warm. Stops with status 2 if a tool reports a bug or changes the output.
"""

import argparse
import importlib.util
import statistics
import sys
from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path

from harness import cli
from harness.building import build
from harness.catalog import REAL_CODE, Program
from harness.errors import HarnessError
from harness.running import MEMCHECK, Run, command_for, run, run_natively, run_sanitized
from harness.timing import Cost, describe_machine, empty_analysis_cache, measure

BUILDS = ("gcc -O0", "gcc -O2")
MEAN = "geometric mean"
NATIVE_REPEATS = 3  # every ratio depends on the native run, and it is short
QUANTITIES = (
    ("Time, as a multiple of native", attrgetter("seconds"), "{:.2f} s"),
    ("Peak memory, as a multiple of native", attrgetter("megabytes"), "{:.1f} MB"),
)

Costs = dict[str, Cost]  # by tool
Ratios = dict[str, dict[str, float]]  # by row, then by tool


def tool_name(variant: str) -> str:
    return "emusan" if variant == "full" else f"emusan {variant}"


def measure_program(program: Program, how: str, variants: Sequence[str], repeats: int) -> Costs:
    levels = [flag for flag in how.split() if flag.startswith("-O")]
    size = program.timed_sizes["-O0" if levels[-1:] in ([], ["-O0"]) else "-O2"]
    binary, stdin = build(program, how), program.stdin
    command = command_for(program, binary, size)
    starts: dict[str, Callable[[], Run]] = {
        "ASan": partial(run, command_for(program, build(program, f"{how} -fsanitize=address"), size), stdin),
        "Memcheck": partial(run, [*MEMCHECK, *command], stdin),
    }
    run_sanitized(command, stdin)  # fills the cache; a shorter run might not reach all the code
    for variant in variants:
        options = ["--uninit"] if variant == "uninit" else ["--checks", variant]
        starts[tool_name(variant)] = partial(run_sanitized, command, stdin, options)
    native = partial(run_natively, command, stdin)
    expected, label = native(), f"{program.name}, {how}"
    costs = {"native": measure(label, native, expected, max(repeats, NATIVE_REPEATS))}
    for tool, start in starts.items():
        costs[tool] = measure(f"{label}, under {tool}", start, expected, repeats)
    print(f"{label}: " + "; ".join(f"{tool} {cost}" for tool, cost in costs.items()), file=sys.stderr)
    return costs


def ratios_to_native(results: dict[str, Costs], quantity: Callable[[Cost], float]) -> Ratios:
    ratios = {
        row: {
            tool: quantity(cost) / quantity(costs["native"])
            for tool, cost in costs.items()
            if tool != "native"
        }
        for row, costs in results.items()
    }
    tools = next(iter(ratios.values()))
    return ratios | {
        MEAN: {tool: statistics.geometric_mean(row[tool] for row in ratios.values()) for tool in tools}
    }


def print_table(title: str, natives: dict[str, str], ratios: Ratios) -> None:
    tools = list(ratios[MEAN])
    own = [tool for tool in tools if tool.startswith("emusan")]
    print(f"{title}:\n")
    cli.print_header("Program", "Native", *tools, *(f"{tool} / Memcheck" for tool in own))
    for name, row in ratios.items():
        cells = [f"{row[tool]:.1f}" for tool in tools] + [
            f"{row[tool] / row['Memcheck']:.2f}" for tool in own
        ]
        cli.print_row(f"**{name}**" if name == MEAN else name, natives.get(name, ""), *cells)
    print()


def report(results: dict[str, Costs], chart: Path | None) -> None:
    panels = {}
    for title, quantity, unit in QUANTITIES:
        panels[title] = ratios_to_native(results, quantity)
        natives = {row: unit.format(quantity(costs["native"])) for row, costs in results.items()}
        print_table(title, natives, panels[title])
    print(f"Measured on: {describe_machine()}.")
    if chart:
        from harness.chart import draw

        draw(chart, panels)


def parse_arguments() -> argparse.Namespace:
    parser = cli.new_parser(__doc__)
    cli.add_build_option(parser, BUILDS)
    add = parser.add_argument
    add("--checks", action="append", choices=("full", "bounds", "type"), help="repeatable (default: full)")
    add("--uninit", action="store_true", help="also measure full checks with --uninit")
    add("--repeats", type=cli.positive, default=1, metavar="N", help="take the median of N runs (default: 1)")
    add("--chart", type=Path, metavar="FILE", help="also draw a chart, as .svg or .png")
    options = parser.parse_args()
    if options.chart and options.chart.suffix not in (".svg", ".png"):
        parser.error("the chart's name must end in .svg or .png")
    if options.chart and not importlib.util.find_spec("matplotlib"):
        raise HarnessError("--chart needs matplotlib: pip install '.[benchmarks]'")
    return options


def main() -> bool:
    options = parse_arguments()
    timed = [program for program in REAL_CODE if program.timed_sizes]
    programs = cli.select(timed, options.names, lambda program: program.name)
    variants = (options.checks or ["full"]) + ["uninit"] * options.uninit
    with empty_analysis_cache():
        results = {
            f"{program.name}, {how}": measure_program(program, how, variants, options.repeats)
            for how in options.builds or BUILDS
            for program in programs
        }
    report(results, options.chart)
    return True


if __name__ == "__main__":
    cli.exit_with(main)
