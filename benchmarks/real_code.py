"""Runs correct, real code under effsan-run, and prints its findings and how much was checked.

The shares are of the non-frame accesses made by code that has debug information.
Exits with 1 if there is a finding, or if a run differs from the native one.
"""

import statistics
from collections.abc import Mapping, Sequence

from harness import cli
from harness.building import BUILDS, build
from harness.catalog import REAL_CODE, Program
from harness.findings import describe
from harness.running import Run, command_for, run_natively, run_sanitized

LEVELS = {
    "debug_accesses_with_type": "Type known",
    "debug_accesses_with_root": "Root only",
    "debug_accesses_address_only": "Address only",
}


def shares(counts: Mapping[str, int]) -> list[float] | None:
    """The share at each of LEVELS, and then that with a known root."""
    total = sum(counts.get(level, 0) for level in LEVELS)
    if not total:
        return None
    typed, rooted, address_only = (counts.get(level, 0) / total for level in LEVELS)
    return [typed, rooted, address_only, typed + rooted]


def percentages(values: Sequence[float] | None) -> list[str]:
    return [f"{value:.1%}" for value in values] if values else ["-"] * (len(LEVELS) + 1)


def check(program: Program, how: str, size: int) -> tuple[Run, list[str]]:
    """Returns the run under effsan-run, and all that is wrong with it."""
    command = command_for(program, build(program, how), size)
    native = run_natively(command, program.stdin)
    sanitized = run_sanitized(command, program.stdin, ["--stats"])
    problems = [describe(finding) for finding in sanitized.findings]
    if difference := sanitized.difference_from(native):
        problems.append(difference)
    return sanitized, [f"{program.name}, {how}: {problem}\n    $ {command[0]}" for problem in problems]


def check_build(programs: Sequence[Program], how: str, size: int) -> list[str]:
    problems, measured = [], []
    for program in programs:
        run, wrong = check(program, how, size)
        problems += wrong
        counts = run.statistics or {}
        if share := shares(counts):
            measured.append(share)
        checks = (f"{counts.get(name, 0):,}" for name in ("type_checks", "bounds_checks"))
        cli.print_row(
            how, program.name, len(run.findings), *checks, *percentages(share), f"{run.seconds:.1f}"
        )
    means = [statistics.fmean(column) for column in zip(*measured, strict=True)]
    cli.print_row(how, "**mean**", "", "", "", *percentages(means), "")
    return problems


def main() -> bool:
    parser = cli.new_parser(__doc__)
    cli.add_build_option(parser)
    parser.add_argument("--size", type=cli.positive, default=1, help="scales each driver's work (default: 1)")
    parser.add_argument(
        "--build-only", action="store_true", help="print the binaries' paths, and run nothing"
    )
    options = parser.parse_args()
    programs = cli.select(REAL_CODE, options.names, lambda program: program.name)
    builds = options.builds or BUILDS
    if options.build_only:
        for how in builds:
            for program in programs:
                print(f"{how}\t{build(program, how)}", flush=True)
        return True
    titles = "Build", "Program", "Findings", "Type checks", "Bounds checks", *LEVELS.values()
    cli.print_header(*titles, "Root known", "CPU s", text_columns=2)
    problems = [problem for how in builds for problem in check_build(programs, how, options.size)]
    for problem in problems:
        print(f"\n{problem}")
    return not problems


if __name__ == "__main__":
    cli.exit_with(main)
