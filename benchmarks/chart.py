"""The chart of speeds."""

from __future__ import annotations

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

COMMAND = "Command: "
"""How the name of work begins that goes from file to file, start-up included."""

Bar = tuple[str, str, float]
"""The work, the peer, and our speed as a multiple of the peer's."""


def draw_chart(bars: list[Bar], path: Path) -> None:
    groups = {
        "In memory": [bar for bar in bars if not bar[0].startswith(COMMAND)],
        "Commands, with Python's start-up": [bar for bar in bars if bar[0].startswith(COMMAND)],
    }
    groups = {title: group for title, group in groups.items() if group}
    figure = Figure(figsize=(10, 0.23 * len(bars) + 1.3), layout="constrained")
    heights = [len(group) for group in groups.values()]
    panels = figure.subplots(len(groups), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, group) in zip(panels, groups.items(), strict=True):
        _draw_bars(axes, sorted(group, key=lambda bar: bar[2]))
        axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
    ratios = [ratio for *_, ratio in bars]
    ticks = [tick for tick in (0.5, 1, 3, 10, 30, 100) if tick < 2 * max(ratios)]
    lowest = panels[-1]
    lowest.set_xticks(ticks, [f"{tick}×" for tick in ticks])
    lowest.set_xlim(min(*ratios, 1) / 1.2, max(ratios) * 1.6)
    lowest.set_xlabel("terrain's speed as a multiple of the peer's")
    figure.savefig(path, dpi=100)


def _draw_bars(axes: Axes, bars: list[Bar]) -> None:
    ratios = [ratio for *_, ratio in bars]
    colours = ["#2a7f62" if ratio >= 1 else "#b5533c" for ratio in ratios]
    axes.barh(range(len(bars)), [ratio - 1 for ratio in ratios], left=1, color=colours, height=0.65)
    for place, ratio in enumerate(ratios):
        label = f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2g}×"
        axes.text(max(ratio, 1) * 1.05, place, label, va="center", fontsize=9)
    names = [f"{work.removeprefix(COMMAND)}  ·  {peer}".replace("`", "") for work, peer, _ in bars]
    axes.set_yticks(range(len(bars)), names, fontsize=9)
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.margins(y=0.01)
    axes.axvline(1, color="#333333", linewidth=0.8)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)
