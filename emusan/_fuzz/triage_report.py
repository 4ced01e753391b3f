"""The outcome of triage, as text and as JSON."""

from collections.abc import Mapping, Sequence

from emusan._fuzz.triage_groups import Groups, Input
from emusan._report import json_format
from emusan._report.sources import Sources
from emusan._report.style import ALARM, PREFIX, STRONG, Style, counted, printable
from emusan._report.summary import losses
from emusan._report.text import format_finding

_MOST_LISTED = 10


def as_json(groups: Groups, command: Sequence[str]) -> str:
    def paths(inputs: list[Input]) -> list[str]:
        return [each.path for each in sorted(inputs)]

    def reasons(inputs: Mapping[Input, str], key: str) -> list[dict[str, str]]:
        return [{"input": each.path, key: inputs[each]} for each in sorted(inputs)]

    findings = [
        json_format.finding_to_json(bug.finding)
        | {
            "smallest_input": bug.smallest.path,
            "smallest_size": bug.smallest.size,
            "inputs": paths(bug.inputs),
        }
        for bug in groups.bugs
    ]
    report = {
        "version": json_format.VERSION,
        "command": list(command),
        "total": groups.total,
        "clean": groups.clean,
        "findings": findings,
        "unchecked": [vars(what) for what in groups.unchecked],
        "timeouts": paths(groups.timeouts),
        "memory_limit": paths(groups.memory_limit),
        "killed": reasons(groups.killed, "signal"),
        "failed": reasons(groups.failed, "error"),
    }
    return json_format.dumps(report)


def _named(given: Input) -> str:
    return f"{printable(given.path)} ({counted(given.size, 'byte')})"


def as_text(groups: Groups, sources: Sources, style: Style) -> str:
    text = ""
    bugs = groups.bugs
    for bug in bugs:
        text += format_finding(bug.finding, sources, style).rstrip("\n") + "\n"
        label = style.paint(f"Smallest of {counted(len(bug.inputs), 'input')}:", STRONG)
        text += f"  {label} {_named(bug.smallest)}\n\n"
    others: dict[str, Mapping[Input, str]] = {
        "timed out": dict.fromkeys(groups.timeouts, ""),
        "reached the memory limit": dict.fromkeys(groups.memory_limit, ""),
        "ended by a signal": groups.killed,
        "could not be run": groups.failed,
    }
    totals = [counted(len(bugs), "distinct finding") if bugs else "no findings", f"{groups.clean:,} clean"]
    for label, inputs in others.items():
        if inputs:
            totals.append(f"{len(inputs):,} {label}")
            text += f"{PREFIX}{counted(len(inputs), 'input')} {label}:\n"
            for each in sorted(inputs)[:_MOST_LISTED]:
                text += f"  {_named(each)}{inputs[each] and ': '}{printable(inputs[each])}\n"
            text += f"  and {len(inputs) - _MOST_LISTED:,} more\n\n" if len(inputs) > _MOST_LISTED else "\n"
    headline = f"{PREFIX}{counted(groups.total, 'input')}: {', '.join(totals)}{losses(groups.unchecked)}"
    return text + (style.paint(headline, ALARM) if bugs else headline) + "\n"
