"""How `auto` searches for a pattern, as `explain` reports it."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class PlannedStep:
    relationship: str
    bounds: tuple[str, ...]
    """What is asked of it before it is kept, whether that was written or only follows."""
    estimated_rows: int
    """How many partial matches there may be after this step."""


@dataclass(frozen=True)
class PlannedRelaxation:
    """The search for the matches that miss just these relationships."""

    missing: tuple[str, ...]
    steps: tuple[PlannedStep, ...]
    windowed: bool
    """Whether it reads the graph a short run of the order at a time."""


@dataclass(frozen=True)
class Plan:
    """Which search `auto` chooses, in what order it maps the pattern, and which conditions prune.

    `str` gives it as a few lines of text.

    Attributes:
        search: Whether it maps `"nodes"` or `"relationships"`.
        reason: Why.
        ordered_by: The property by which it orders adjacency. A search by nodes has none.
        pruning: The conditions that narrow what is read.
        tested: The other conditions that span elements, which only reject what was read.
        relaxations: Those that can have a match. A search by nodes has none: it picks its order as it goes.
        counting: Whether a count is made by that `"search"` or by `"algebra"`, going by the estimates. A
            count changes to the algebra if the search takes far longer than expected.
        counting_reason: Why.
    """

    search: Literal["nodes", "relationships"]
    reason: str
    ordered_by: str | None = None
    pruning: tuple[str, ...] = ()
    tested: tuple[str, ...] = ()
    relaxations: tuple[PlannedRelaxation, ...] = ()
    counting: Literal["search", "algebra"] = "search"
    counting_reason: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Return it as dicts, lists, text and numbers."""
        return asdict(
            self, dict_factory=lambda pairs: {k: list(v) if type(v) is tuple else v for k, v in pairs}
        )

    def __str__(self) -> str:
        ordered = f", ordered by {self.ordered_by}" if self.ordered_by else ""
        lines = [f"Search by {self.search}{ordered}. {self.reason}"]
        for title, parts in (("Pruning", self.pruning), ("Only tested", self.tested)):
            lines += [f"{title}: {' AND '.join(parts)}"] if parts else []
        for relaxation in self.relaxations:
            title = (
                f"Without {', '.join(relaxation.missing)}" if relaxation.missing else "With nothing missing"
            )
            lines.append(f"{title}{', a window at a time' if relaxation.windowed else ''}:")
            for number, step in enumerate(relaxation.steps, start=1):
                bounds = f" where {' AND '.join(step.bounds)}" if step.bounds else ""
                lines.append(f"  {number}. {step.relationship}{bounds} (about {step.estimated_rows:,} rows)")
        if self.counting == "algebra":
            lines.append(f"Count by algebra. {self.counting_reason}")
        return "\n".join(lines)
