"""The plot: time per query against τ on each data set, and time per pair beside AStar-BMao's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

STYLES = {"AStar-LSa": ("#777777", "^"), "AStar-BMao": ("#E69F00", "s"), "nearmatch": ("#0072B2", "o")}

Curves = Mapping[str, Mapping[int, float]]
"""Per system and threshold, the seconds per query."""


def draw(searches: Mapping[str, Curves], pairs: Sequence[tuple[float, float]], path: Path) -> None:
    """`pairs` holds AStar-BMao's seconds and nearmatch's."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter

    figure = Figure(figsize=(10, 3.7), layout="constrained")
    *panels, scatter = figure.subplots(1, len(searches) + 1)
    for panel, (name, curves) in zip(panels, searches.items(), strict=True):
        for system, (colour, marker) in STYLES.items():
            times = curves[system]
            panel.plot(
                list(times), [1e3 * it for it in times.values()], color=colour, marker=marker, label=system
            )
        panel.set(title=name, yscale="log", xlabel="τ, the most edits", ylabel="CPU ms per query")
        panel.set_xticks(list(curves["nearmatch"]))
    panels[0].legend(frameon=False)

    theirs, ours = ([1e3 * it for it in times] for times in zip(*pairs, strict=True))
    span = [min(theirs + ours) / 2, max(theirs + ours) * 2]
    scatter.plot(span, span, color="#bbbbbb", linestyle="--", label="equal time")
    scatter.scatter(theirs, ours, color=STYLES["nearmatch"][0], s=18)
    scatter.set(title="Pairs, with no threshold", xscale="log", yscale="log")
    scatter.set(xlabel="AStar-BMao, CPU ms", ylabel="nearmatch, CPU ms")
    scatter.set_xticks([0.1, 10, 1000])
    scatter.legend(frameon=False)
    plain = FuncFormatter(lambda value, _: f"{value:,g}")
    scatter.xaxis.set_major_formatter(plain)
    for panel in (*panels, scatter):
        panel.yaxis.set_major_formatter(plain)
        panel.grid(axis="y", color="#e5e5e5")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "nearmatch"}):
        figure.savefig(path, metadata={"Date": None})
