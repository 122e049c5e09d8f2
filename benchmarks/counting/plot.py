"""The plot: a row per question, with each system's seconds."""

from __future__ import annotations

from pathlib import Path

STYLES = {
    "ESCAPE": ("#E69F00", "s"),
    "SCOPE": ("#009E73", "D"),
    "GraphPi": ("#CC79A7", "v"),
    "Reference": ("#777777", "^"),
    "nearmatch": ("#0072B2", "o"),
}


def draw(groups: dict[str, list], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(8.5, 7.5), layout="constrained")
    panels = figure.subplots(len(groups), sharex=True, height_ratios=[len(rows) for rows in groups.values()])
    for panel, (title, rows) in zip(panels, groups.items(), strict=True):
        panel.set(xscale="log", ylim=(len(rows) - 0.4, -0.6))
        panel.set_title(title, loc="left")
        panel.set_yticks(range(len(rows)), [f"{row.case.graph}: {row.case.name}" for row in rows])
        panel.xaxis.set_major_formatter("{x:g}")
        panel.grid(color="#e5e5e5")
        panel.spines[["top", "right"]].set_visible(False)
        for place, row in enumerate(rows):
            for system, timing in (row.peers | {"nearmatch": row.later}).items():
                colour, marker = STYLES[system]
                fill = "white" if timing.answer is None else colour
                panel.plot(timing.seconds, place, marker=marker, color=colour, markerfacecolor=fill)
    keys = [Line2D([], [], color=c, marker=m, ls="", label=name) for name, (c, m) in reversed(STYLES.items())]
    keys.append(Line2D([], [], color="black", marker="o", mfc="white", ls="", label="stopped"))
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    panels[-1].set_xlabel("Seconds to count, on one thread")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "nearmatch"}):
        figure.savefig(path, metadata={"Date": None})
