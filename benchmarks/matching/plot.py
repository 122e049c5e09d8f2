"""The plot: a panel per class, with each system's seconds against θ."""

from __future__ import annotations

from pathlib import Path

from benchmarks.matching.report import THETAS, Cell
from benchmarks.matching.results import Results
from benchmarks.matching.suite import CLASSES, PEER_SUITE

DESCRIPTION = "CPU seconds by class and θ, for nearmatch, the reference counter and DAF"
STYLES = {"DAF": ("#E69F00", "s"), "reference": ("#777777", "^"), "nearmatch": ("#0072B2", "o")}


def draw(results: Results, path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(9, 7.5), layout="constrained")
    panels = figure.subplots(3, 3, sharex=True, sharey=True)
    for panel, group in zip(panels.flat, (group for group in CLASSES if group != PEER_SUITE), strict=True):
        panel.set(title=group, yscale="log", xticks=THETAS)
        panel.grid(axis="y", color="#e5e5e5")
        panel.spines[["top", "right"]].set_visible(False)
        for system, (colour, marker) in STYLES.items():
            cells = {theta: cell for theta in THETAS if (cell := Cell.of(results, system, group, theta))}
            panel.plot(list(cells), [cell.seconds for cell in cells.values()], color=colour)
            for theta, cell in cells.items():
                fill = colour if cell.solved == len(cell.rows) else "white"
                panel.plot(theta, cell.seconds, marker=marker, color=colour, markerfacecolor=fill)
    keys = [Line2D([], [], color=c, marker=m, label=system) for system, (c, m) in STYLES.items()]
    keys.append(
        Line2D([], [], color="black", marker="o", mfc="white", ls="", label="some queries hit the cap")
    )
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    figure.supxlabel("θ, the most relationships missing")
    figure.supylabel("CPU seconds to count a class's ten queries")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "nearmatch"}):
        figure.savefig(path, metadata={"Date": None})
