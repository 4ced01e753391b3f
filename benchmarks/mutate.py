"""Shrinks one array or allocation of a driver at a time, and checks that effsan-run sees the overflow.

A mutant is caught if the first finding that the unchanged driver does not give is of the expected kind.
Exits with 1 if any is missed.
"""

import itertools
from collections.abc import Sequence

from harness import cli
from harness.building import BUILDS, build
from harness.catalog import Program
from harness.findings import place
from harness.mutants import Mutant, all_mutants
from harness.running import command_for, run_sanitized


def kinds_and_places(program: Program, how: str, *options: str) -> list[tuple[str, str]]:
    findings = run_sanitized(command_for(program, build(program, how)), program.stdin, options).findings
    return [(each["kind"], place(each["stack"][0]) if each["stack"] else "?") for each in findings]


def count_caught(mutants: Sequence[Mutant], how: str) -> int:
    caught = 0
    for program, group in itertools.groupby(mutants, lambda mutant: mutant.program):
        unrelated = kinds_and_places(program, how)
        # Past its overflow, a mutant may crash or loop for ever.
        stop_early = f"--max-errors={len(unrelated) + 1}"
        for mutant in group:
            found = kinds_and_places(program, f"{how} {mutant.flag}", stop_early)
            new = [each for each in found if each not in unrelated]
            places = [where for kind, where in new if kind == mutant.kind]
            others = ", ".join(sorted({kind for kind, _ in new})) or "nothing"
            verdict = f"caught at {places[0]}" if places else f"**missed**; found {others}"
            cli.print_row(how, mutant.name, mutant.kind, verdict)
            caught += bool(places)
    return caught


def main() -> bool:
    parser = cli.new_parser(__doc__)
    cli.add_build_option(parser)
    options = parser.parse_args()
    mutants = cli.select(all_mutants(), options.names, lambda mutant: mutant.name)
    cli.print_header("Build", "Shrunk at", "Expected", "Result", text_columns=4)
    scores = {how: count_caught(mutants, how) for how in options.builds or BUILDS}
    print("\n" + "; ".join(f"{how}: caught {caught}/{len(mutants)}" for how, caught in scores.items()))
    return all(caught == len(mutants) for caught in scores.values())


if __name__ == "__main__":
    cli.exit_with(main)
