"""About how many matches are there?"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from nearmatch.engine.matching.refining import Refine
from nearmatch.engine.matching.task import MatchTask
from nearmatch.engine.matching.through import Through
from nearmatch.model.errors import InputError
from nearmatch.model.limits import Limits
from nearmatch.model.options import Values, declare, refusal, suggest_options, whole
from nearmatch.model.pattern.names import UnknownNames
from nearmatch.model.results.estimates import Estimate, Estimates
from nearmatch.model.results.matches import Identity, Unique
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.patterns import PatternLike
from nearmatch.queries.query import declare_method, run_call

if TYPE_CHECKING:
    from nearmatch.queries.matching.functions import GraphLike


def _share(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise refusal(name, "a share above 0 and below 1, such as 0.05 for 5%", value)
    return float(value)


SHARE = Values(float, _share, "SHARE")


@dataclass(frozen=True, kw_only=True, eq=False)
class EstimateCountQuery(PatternQuery[Estimates]):
    name = "estimate_count"
    takes_client = False

    method: str = declare_method()
    error: float = declare(0.05, SHARE, "Sample until each interval is within this share of its value.")
    confidence: float = declare(0.95, SHARE, "How often an interval must hold the count.")
    seed: int = declare(0, whole(), "Another seed draws other samples.")

    def _answer(self, data: Any, limits: Limits, client: object) -> Estimates:
        from nearmatch.engine.matching.sampling.estimator import Estimator
        from nearmatch.engine.matching.sampling.totals import estimate_totals

        if client is not None:
            raise InputError("An estimate is not spread over a cluster. Leave the cluster out, or use count.")
        nearest, farthest, tasks = self.min_missing, self.max_missing, self.tasks(data, limits)
        parts: Sequence[tuple[MatchTask, Refine | None]] = [(task, None) for task in tasks]
        if chosen := self.find_chosen(tasks[0].graph):
            parts = [part for task in tasks for part in Through(task, chosen).split()]
        refinement = self.refinement if self.is_refined else None
        estimators = [
            Estimator(task, self.error, self.confidence, f"{self.seed} {place}", refinement, refine)
            for place, (task, refine) in enumerate(parts)
        ]
        estimates, is_settled = estimate_totals(estimators, range(nearest, farthest + 1), self.error, limits)
        trials = sum(sampler.trials for estimator in estimators for sampler in estimator.samplers)
        stats = {"method": self.method, "seconds": limits.elapsed, "trials": trials}
        return Estimates(
            [Estimate(0, 0, 0, True)] * nearest + estimates, None if is_settled else "timeout", stats
        )


@suggest_options
def estimate_count(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    error: float = 0.05,
    confidence: float = 0.95,
    seed: int = 0,
    min_missing: int = 0,
    weights: Mapping[Any, int] | None = None,
    unique: Unique = False,
    identity: Identity = "nodes",
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    through: Iterable[Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Estimates:
    """Return about how many matches miss exactly 0, 1, … `max_missing` relationships, by sampling.

    Each `Estimate` has a `value`, and an interval from `low` to `high` that holds the count with this
    `confidence`. It samples until each interval is within `error` of its value, and is `exact` where counting
    is as quick. If the `timeout` comes first, the intervals are wider and the result is not `complete`.
    Otherwise one `seed` gives one result, whatever the threads. The other arguments are those of `match`.

    >>> import networkx as nx
    >>> estimate_count(nx.wheel_graph(5), "(a)--(b)--(c)--(a)", max_missing=1, unique=True)
    <Estimates: 4; 6>
    >>> [rings] = estimate_count(nx.gnp_random_graph(300, 0.3, seed=1), nx.cycle_graph(9))
    >>> rings.exact, rings.high <= 1.05 * rings.value
    (False, True)
    """
    return run_call(EstimateCountQuery, locals())
