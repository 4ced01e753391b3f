"""Reads the comments in tests/cases and tests/rules that say how a program is run and what it commits."""

import re
from pathlib import Path

from support import sanitized


def directive(source, name):
    """The rest of a line such as `// options: --leaks`."""
    found = re.search(rf"^// {name}: (.*)", source.read_text(), re.MULTILINE)
    return found[1] if found else ""


def expectation(source):
    """The kinds that the bug may be reported as, and its line."""
    for number, line in enumerate(source.read_text().splitlines(), 1):
        if match := re.search(r"// expect: (\S+)", line):
            return match[1].split("|"), number
    return None


def lines_in(source, finding):
    return [frame["line"] for frame in finding["stack"] if Path(frame["file"] or "").name == source.name]


def is_found(source, binary, flags=()):
    kinds, line = expectation(source)
    outcome = sanitized(binary, flags=[*directive(source, "options").split(), *flags], env={"CASE_BUG": "1"})
    return any(each["kind"] in kinds and line in lines_in(source, each) for each in outcome.findings)
