"""A program marks each line that must be reported with the finding's kind: `a[8] = 0; // out-of-bounds`."""

import re
from pathlib import Path

PROGRAMS = Path(__file__).parent / "programs"


def marked(name):
    lines = enumerate((PROGRAMS / name).read_text().splitlines(), 1)
    return [(number, mark[1]) for number, line in lines if (mark := re.search(r"// (\w+(-\w+)+)$", line))]


def reported(outcome, name):
    """The line in the named source and the kind of each finding."""
    assert outcome.findings is not None, outcome.stderr
    return sorted(
        (
            next((each["line"] for each in finding["stack"] if (each["file"] or "").endswith(name)), 0),
            finding["kind"],
        )
        for finding in outcome.findings
    )


def assert_finds_marked(outcome, name):
    assert reported(outcome, name) == marked(name), outcome.stderr
    assert outcome.status == 66, outcome.stderr
