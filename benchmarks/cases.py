"""Runs the programs in tests/cases, and prints how many bugs are found and how many runs are clean.

Each is correct when run bare. One with an `// expect: KIND` line commits that bug when CASE_BUG is set.
Exits with 1 on a false alarm.
"""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import cli
from harness.building import BUILDS, build
from harness.catalog import ROOT, Program
from harness.running import run, run_sanitized


def is_found(source: Path, binary: Path) -> bool | None:
    """None if the case has no bug."""
    for number, line in enumerate(source.read_text().splitlines(), 1):
        if expected := re.search(r"// expect: (\S+)", line):
            return any(
                finding["kind"] in expected[1].split("|") and frame["line"] == number
                for finding in run_sanitized([binary], env={"CASE_BUG": "1"}).findings
                for frame in finding["stack"]
                if Path(frame["file"] or "").name == source.name
            )
    return None


def judge(source: Path, how: str) -> tuple[bool, bool | None]:
    binary = build(Program(source.stem, source), how)
    native, checked = run([binary]), run_sanitized([binary])
    is_clean = not checked.findings and (checked.status, checked.stdout) == (native.status, native.stdout)
    return is_clean, is_found(source, binary)


def main() -> bool:
    parser = cli.new_parser(__doc__)
    cli.add_build_option(parser)
    options = parser.parse_args()
    sources = cli.select(sorted((ROOT / "tests/cases").glob("*.c*")), options.names, lambda each: each.stem)
    cli.print_header("Build", "Missed, or false alarm", "Found", "Clean", text_columns=2)
    is_quiet = True
    for how in options.builds or BUILDS:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            results = dict(zip(sources, pool.map(judge, sources, [how] * len(sources)), strict=True))
        alarms = [f"**{each.stem}**" for each, (is_clean, _) in results.items() if not is_clean]
        missed = [each.stem for each, (_, found) in results.items() if found is False]
        bugs = sum(found is not None for _, found in results.values())
        clean = f"{len(sources) - len(alarms)}/{len(sources)}"
        cli.print_row(f"`{how}`", ", ".join(alarms + missed), f"{bugs - len(missed)}/{bugs}", clean)
        is_quiet &= not alarms
    return is_quiet


if __name__ == "__main__":
    cli.exit_with(main)
