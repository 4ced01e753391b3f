"""The accesses that rules have excused, as text for --explain and --stats."""

from collections import Counter
from collections.abc import Sequence

from emusan._report.frames import culprit, shorten
from emusan._report.model import Excused
from emusan._report.sources import Sources
from emusan._report.style import FAINT, PLACE, PREFIX, STRONG, Style, clip, printable
from emusan._report.text import place

_LONGEST_FUNCTION = 60
_WIDEST = 120


def counts_by_rule(excused: Sequence[Excused]) -> list[str]:
    counts: Counter[str] = Counter()
    for accesses in excused:
        counts[accesses.rule] += accesses.count
    rows = [f"  {rule:22}{count:17,}" for rule, count in counts.most_common()]
    return [f"  {'Excused by':22}{'accesses':>17}", *rows] if rows else []


def explanations(excused: Sequence[Excused], sources: Sources, style: Style) -> list[str]:
    if not excused:
        return [f"{PREFIX}no access needed a rule to excuse it"]
    lines = [f"{PREFIX}rules excused these accesses (--list-rules describes them):"]
    count_width = max(len(f"{accesses.count:,}") for accesses in excused)
    indent = " " * len(f"  {'':{count_width}} x ")
    for accesses in excused:
        line = f"  {accesses.count:{count_width},} x {style.paint(accesses.rule, STRONG)}"
        if frame := culprit(accesses.stack):
            line += f"  {style.paint(place(frame, sources), PLACE)}"
            if frame.function:
                line += f" in {shorten(printable(frame.function), _LONGEST_FUNCTION)}"
        lines.append(line)
        if frame and frame.file and frame.line:
            for text in sources.lines(frame.file)[frame.line - 1 : frame.line]:
                shown = clip(printable(text.expandtabs(4).strip()), (style.width or _WIDEST) - len(indent))
                lines.append(indent + style.paint(shown, FAINT))
    return lines
