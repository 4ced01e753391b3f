"""The options that list rules and name them. The table is imported late, since few runs need it."""

import argparse
import sys
from typing import NoReturn

_WIDTH = 79
_INDENT = "    "


def rule_pattern(text: str) -> str:
    from emusan._rules.table import RULES, named

    if named(text):
        return text
    import difflib

    names = [rule.name for rule in RULES]
    wanted = text.lower().replace("_", "-").strip("* ")
    near = [name for name in names if wanted and wanted in name] or difflib.get_close_matches(wanted, names)
    hint = f"did you mean {' or '.join(near)}?" if near else "--list-rules shows their names"
    raise argparse.ArgumentTypeError(f"no rule matches '{text}'; {hint}")


class ListRules(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> NoReturn:
        parser._print_message(_listing(), sys.stdout)  # as --help does, which allows for a closed pipe
        parser.exit()


def _listing() -> str:
    import textwrap

    from emusan._rules.table import RULES

    entries = []
    for rule in RULES:
        example = [f"{_INDENT}| {line}" for line in rule.example]
        about = f"{rule.evidence} {rule.effect}"
        wrapped = textwrap.wrap(about, _WIDTH, initial_indent=_INDENT, subsequent_indent=_INDENT)
        entries.append("\n".join([f"{rule.name} ({rule.rule_class})", *example, *wrapped, ""]))
    return "\n".join(entries)
