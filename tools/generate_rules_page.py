"""Writes the descriptions of the rules in docs/rules.md from the table. With --check, only compares."""

import sys
from pathlib import Path

from emusan._rules.table import RULES, Rule

PAGE = Path(__file__).resolve().parent.parent / "docs/rules.md"
MARK = "<!-- The rest is written by tools/generate_rules_page.py from emusan/_rules/table.py. -->\n"
HEADINGS = {"compiler": "What compilers do", "idiom": "What programs do on purpose"}


def section(rule: Rule) -> str:
    example = "\n".join(rule.example)
    about = f"- **When:** {rule.evidence}\n- **Then:** {rule.effect}\n"
    return f"### {rule.name}\n\n```cpp\n{example}\n```\n\n{about}"


def main() -> None:
    old = PAGE.read_text()
    parts = [old.partition(MARK)[0] + MARK]
    for rule_class, heading in HEADINGS.items():
        parts.append(f"## {heading}\n")
        parts += [section(rule) for rule in RULES if rule.rule_class == rule_class]
    new = "\n".join(parts)
    if "--check" not in sys.argv:
        PAGE.write_text(new)
    elif new != old:
        sys.exit("docs/rules.md is out of date: run tools/generate_rules_page.py")


if __name__ == "__main__":
    main()
