"""The chart of docs/performance.md."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

Ratios = Mapping[str, Mapping[str, float]]  # by row, then by tool

_OTHER_TOOLS = {"ASan": "#bbbbbb", "Memcheck": "#e69f00"}
_OWN_COLOURS = ("#0072b2", "#56b4e9", "#009e73")
_GROUP_HEIGHT = 0.82


def draw(path: Path, panels: Mapping[str, Ratios]) -> None:
    """Draws a panel of bars for each title. All have the same rows and tools."""
    first = next(iter(panels.values()))
    rows, tools = list(first), list(next(iter(first.values())))
    own = [tool for tool in tools if tool not in _OTHER_TOOLS]
    colours = _OTHER_TOOLS | dict(zip(own, _OWN_COLOURS, strict=False))
    height = _GROUP_HEIGHT / len(tools)
    figure = Figure(figsize=(9, 1.2 + 0.15 * len(rows) * len(tools)), layout="constrained")
    all_axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, ratios) in zip(all_axes, panels.items(), strict=True):
        for index, tool in enumerate(tools):
            places = [row + (index + 0.5) * height - _GROUP_HEIGHT / 2 for row in range(len(rows))]
            bars = axes.barh(
                places, [ratios[row][tool] for row in rows], height, color=colours[tool], label=tool
            )
            axes.bar_label(bars, fmt="%.1f", fontsize=7, padding=2)
        axes.set_xlabel(title)
        axes.margins(x=0.1)
        axes.spines[["top", "right"]].set_visible(False)
    all_axes[0].set_yticks(range(len(rows)), rows)
    all_axes[0].set_ylim(len(rows) - 0.5, -0.5)
    figure.legend(
        *all_axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(tools), frameon=False
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    # Text stays text and ids stay fixed, so that a new SVG differs from the last only in its figures.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "emusan"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
