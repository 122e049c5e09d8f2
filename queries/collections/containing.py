"""Which graphs of a collection contain a pattern, or most of it?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Any

from nearmatch.engine.containment import auto, grafd
from nearmatch.engine.containment.task import native_query, part
from nearmatch.engine.evaluation.candidates import require_local
from nearmatch.engine.hits import FoundHits, search_each
from nearmatch.model.errors import LimitError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.messages import by_door, option
from nearmatch.model.options import declare, whole
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.names import UnknownNames
from nearmatch.model.pattern.need import Need, PatternOptions
from nearmatch.model.results.hits import Hits
from nearmatch.model.warning import warn
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.collections.collection_query import CollectionQuery, HitsByQuery, as_collection
from nearmatch.queries.patterns import PatternLike, as_pattern
from nearmatch.queries.query import declare_method
from nearmatch.queries.subjects import Member, by_key, in_words, shape_like

MAX_RELATIONSHIPS = 1_000


@dataclass(frozen=True, kw_only=True, eq=False)
class ContainingQuery(CollectionQuery[HitsByQuery], PatternOptions):
    name = "containing"
    subjects = ("query",)

    query: Any
    max_missing: int = declare(0, whole(), "How many relationships may be missing.")
    method: str = declare_method("grafd")

    def needs(self) -> list[Need]:
        subjects = (subject for subject in by_key(self.query).values() if not isinstance(subject, Member))
        return [Need(_as_pattern(subject), self.parameters or {}, self.unknown_names) for subject in subjects]

    def _answer(self, data: Any, limits: Limits, client: object) -> HitsByQuery:
        collection = as_collection(data, "For one graph, use match.")
        patterns = self._prepare_each(self.query, collection, limits, self._prepare)
        values = dict(self.parameters or {})
        search = partial(_search, self.method, self.max_missing, values, self.unknown_names)
        if client is None:
            answers = search_each(collection, patterns, search, limits)
        else:
            client = require_dask_client(client)
            from nearmatch.queries.cluster.containing import in_shards

            answers = in_shards(client, self.threads, collection, patterns, search, limits)

        def hits(subject: object, pattern: Any, found: Any) -> Hits:
            found = found or FoundHits.nothing_decided(collection)
            return Hits(
                collection,
                "containing",
                f"containing {in_words(pattern or subject)}, max_missing={self.max_missing}",
                found.members,
                found.distances,
                "timeout" if len(found.undecided) else None,
                {"method": self.method, **found.stats},
                found.undecided,
                partial(part, collection, pattern, values),
                partial(self._asked_of, subject),
            )

        subjects = by_key(self.query).values()
        return shape_like(self.query, (hits(*it) for it in zip_longest(subjects, patterns, answers)))

    def _prepare(self, subject: PatternLike, role: str) -> Pattern:
        pattern = _as_pattern(subject)
        size, name = len(pattern.relationships), f"The {role}, {pattern.text[:80]},"
        if not size:
            warn(
                f"{name} has no relationship, so every graph contains it: a lone atom or node is not "
                "required of a hit. Add a relationship, or find single nodes with match."
            )
        elif size <= self.max_missing:
            allowed = option("max_missing", self.max_missing)
            warn(f"{name} can lose all of its relationships at " + allowed + ", so every graph is a hit.")
        elif len(pattern.components) > 1:
            warn(
                f"{name} is in {len(pattern.components)} fragments, and a hit need only contain one: the "
                "relationships of the others count as missing. Search for each fragment on its own."
            )
        return pattern


def _search(
    method: str,
    max_missing: int,
    values: Mapping[str, Any],
    unknown_names: UnknownNames | None,
    collection: Collection,
    pattern: Pattern,
    limits: Limits,
) -> FoundHits:
    started, search = limits.elapsed, auto.search if method == "auto" else grafd.search
    native = native_query(collection, pattern, values, unknown_names)
    found = search(collection, native, min(max_missing, len(pattern.relationships)), limits)
    return found._replace(stats={"seconds": limits.elapsed - started, **found.stats})


def _as_pattern(query: PatternLike) -> Pattern:
    pattern = as_pattern(query, connected=False)
    require_local(pattern)
    if len(pattern.relationships) > MAX_RELATIONSHIPS:
        raise LimitError(
            f"A query can have at most {MAX_RELATIONSHIPS:,} relationships, but this one has "
            f"{len(pattern.relationships):,}. Search for a part of it, or use "
            + by_door("similar()", cli="similar", job="similar", cypher="similar.stream")
            + " for whole graphs."
        )
    return pattern
