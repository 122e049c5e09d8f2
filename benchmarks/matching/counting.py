"""One query at rising θ, on nearmatch and the two native peers."""

from __future__ import annotations

import math
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from benchmarks.matching import daf, product, reference
from benchmarks.matching.results import Measurement
from benchmarks.matching.suite import PEER_SUITE, Query


@dataclass(frozen=True)
class Systems:
    """Those that are None are left out."""

    method: str | None
    reference: Path | None
    daf: Path | None


def count(query: Query, thetas: list[int], cap: float, systems: Systems) -> list[Measurement]:
    """A system that leaves the query unsolved is charged the cap at each higher θ, without being run."""
    latest: dict[str, Measurement] = {}
    measured = []
    with ExitStack() as stack:
        runs = {}
        if systems.method:
            runs["nearmatch"] = lambda theta: product.count(query, theta, cap, systems.method)
        if systems.reference:
            runs["reference"] = lambda theta: reference.count(systems.reference, query, theta, cap)
        if systems.daf:
            relaxed = stack.enter_context(closing(daf.RelaxAndMatch(systems.daf, query, cap)))
            runs["DAF"] = lambda theta: relaxed.count(
                theta, latest["reference"].seconds if systems.reference else math.inf
            )
        for theta in (theta for theta in thetas if theta == 0 or query.group != PEER_SUITE):
            for system, run in runs.items():
                if system in latest and not latest[system].solved:
                    outcome = {"solved": False, "skipped": True, "extrapolated": latest[system].extrapolated}
                    latest[system] = Measurement.of("counting", system, query, theta, cap, **outcome)
                else:
                    latest[system] = run(theta)
                measured.append(latest[system])
    return measured
