"""Matches summed up, as a report shows them."""

from __future__ import annotations

from dataclasses import dataclass

from nearmatch.model.graph.arrays import I64
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.matches import Matches


@dataclass(frozen=True, eq=False)
class Overview:
    matches: Matches
    lacking: I64
    """Per pattern relationship, in how many matches it is absent, and in how many it fails a predicate."""
    links: MissingLinks
    """The best missing links of `matches`."""
    shown: Matches
    """All of `matches`, or as many as a page holds."""
    helped: list[list[int]]
    """Per link, the positions in `shown` of the matches that lack it."""
