"""What a whole run came to: its exit status, closing text and JSON report."""

import dataclasses
import os
import signal
from collections import Counter
from collections.abc import Iterable, Sequence

from emusan._options import Options
from emusan._report import json_format
from emusan._report.frames import culprit, shorten
from emusan._report.journal import Journal
from emusan._report.model import Finding, Unchecked
from emusan._report.sources import Sources
from emusan._report.style import ALARM, PLACE, PREFIX, Style, counted, printable

_MOST_LISTED = 20
_MOST_NAMED = 4
_LEAST_FOR_FUNCTION = 26
_LEVELS = {
    "accesses_with_type": "type and member known",
    "accesses_with_root": "object known",
    "accesses_address_only": "address only",
}


def program_status(journal: Journal) -> int | None:
    """The program's exit code or minus its signal; None if emusan ended it or it has not ended."""
    if journal.wait_status is None or journal.stopped or journal.failure:
        return None
    return os.waitstatus_to_exitcode(journal.wait_status)


def exit_status(journal: Journal, options: Options) -> int:
    """How effsan-run ends: an exit code, or minus a signal."""
    if journal.failure:
        return journal.failure[0]
    if journal.stopped and options.abort:
        return -signal.SIGABRT
    if len(journal) and options.error_exitcode:
        return options.error_exitcode
    own = program_status(journal)
    return -signal.SIGKILL if own is None else own


def json_report(journal: Journal, options: Options, command: Sequence[str]) -> str:
    report = {
        "version": json_format.VERSION,
        "command": list(command),
        "exit_code": exit_status(journal, options),
        "program_exit_code": program_status(journal),
        "error": journal.failure and journal.failure[1],
        "suppressed": len(journal.suppressed),
        "unchecked": [vars(what) for what in journal.unchecked],
        "findings": [json_format.finding_to_json(finding) for finding in journal.findings],
    }
    if options.stats:
        report["statistics"] = journal.statistics
    if options.stats or options.explain:
        report["excused"] = [dataclasses.asdict(accesses) for accesses in journal.excused]
    return json_format.dumps(report)


def release_held(journal: Journal, options: Options, sources: Sources, style: Style) -> str:
    """Counts the aborts of children that nobody waited for, and returns their text."""
    if not (findings := journal.release_held()) or options.count:
        return ""
    from emusan._report.text import format_finding

    return "".join(format_finding(finding, sources, style) for finding in findings)


def format_summary(journal: Journal, options: Options, sources: Sources, style: Style) -> str:
    findings = journal.findings
    lines = [] if journal.failure else _details(journal, options, sources, style)
    was_replaced = any(what.reason == "replaced" for what in journal.unchecked)
    if findings or not ((options.quiet and not was_replaced) or journal.failure):
        headline = PREFIX + style.wrap(_headline(journal), len(PREFIX), len(PREFIX))
        lines.append(style.paint(headline, ALARM) if findings else headline)
    if options.count:
        kinds: Counter[str] = Counter()
        for finding in findings:
            kinds[finding.kind] += finding.count
        lines += [f"{count:>9,} x {kind}" for kind, count in kinds.most_common()]
    elif findings:
        lines += _listing(findings, sources, style)
    return "".join(line + "\n" for line in lines)


def _details(journal: Journal, options: Options, sources: Sources, style: Style) -> list[str]:
    if not (options.explain or options.stats):
        return []
    from emusan._report.excuses import counts_by_rule, explanations

    lines = explanations(journal.excused, sources, style) if options.explain else []
    if options.stats:
        lines += _statistics(journal.statistics) + counts_by_rule(journal.excused)
    return lines


def _headline(journal: Journal) -> str:
    text = counted(len(journal), "finding") if len(journal) else "no findings"
    text += _occurrences(sum(finding.count for finding in journal.findings), len(journal))
    if suppressed := len(journal.suppressed):
        text += f", {suppressed:,} suppressed{_occurrences(journal.suppressed_count, suppressed)}"
    text += losses(journal.unchecked)
    status = program_status(journal)
    if journal.stopped:
        text += "; stopped the program there"
    elif status is not None and status < 0:
        text += f"; the program was killed by {_signal_name(-status)}"
    elif status and len(journal):
        text += f"; the program exited with status {status}"
    return text


def losses(unchecked: Iterable[Unchecked]) -> str:
    """The end of a headline, with a clause for each way in which checking was lost, the gravest first."""
    paths: dict[str, dict[str, None]] = {}
    for what in sorted(unchecked, key=lambda what: (what.reason != "replaced", what.reason != "exec")):
        if what.reason in ("exec", "replaced"):
            clause = "{}" + what.message.removeprefix(what.path)
        elif what.reason == "library-without-debug-info":
            clause = "only the heap was checked in {} (not built with -g)"
        else:
            clause = "checking was incomplete in {}"
        paths.setdefault(clause, {})[printable(what.path)] = None
    clauses = [clause.format(_enumeration(list(names))) for clause, names in paths.items()]
    return f", but {'; '.join(clauses)}" if clauses else ""


def _enumeration(names: list[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _occurrences(count: int, groups: int) -> str:
    return f" ({counted(count, 'occurrence')})" if count > groups else ""


def _signal_name(number: int) -> str:
    try:
        return signal.Signals(number).name
    except ValueError:
        return f"signal {number}"


def _listing(findings: Sequence[Finding], sources: Sources, style: Style) -> list[str]:
    from emusan._report.text import place

    listed = findings[:_MOST_LISTED]
    count_width = max(len(f"{finding.count:,}") for finding in listed)
    kind_width = max(len(finding.kind) for finding in listed)
    lines = []
    for finding in listed:
        line = f"  {finding.count:{count_width},} x {finding.kind:{kind_width}}"
        if frame := culprit(finding.stack):
            least = min(len(frame.function or ""), _LEAST_FOR_FUNCTION)
            where = place(frame, sources, style.width and style.width - len(line) - least - 6)
            room = max((style.width or 120) - len(line) - len(where) - 6, least)
            function = f" in {shorten(printable(frame.function), room)}" if frame.function else ""
            line += f"  {style.paint(where, PLACE)}{function}"
        lines.append(line.rstrip())
    if len(findings) > len(listed):
        lines.append(f"  and {len(findings) - len(listed):,} more")
    return lines


def _statistics(counts: dict[str, int]) -> list[str]:
    checks = [counted(counts.get(f"{name}_checks", 0), f"{name} check") for name in ("type", "bounds")]
    lines = [
        PREFIX + ", ".join(checks),
        f"  {'Non-frame accesses':22}{'all code':>24}{'with debug info':>24}",
    ]
    for level, label in _LEVELS.items():
        line = f"  {label:22}"
        for scope in "", "debug_":
            count = counts.get(scope + level, 0)
            total = sum(counts.get(scope + other, 0) for other in _LEVELS)
            line += f"{count:17,}{count / total:7.1%}" if total else f"{count:17,}{'-':>7}"
        lines.append(line)
    return lines
