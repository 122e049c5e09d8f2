"""What the searches of a collection share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.results.hits import Hits
from nearmatch.queries.query import Result, SearchQuery
from nearmatch.queries.subjects import by_key, resolve, with_labels

T = TypeVar("T")
HitsByQuery: TypeAlias = Hits | list[Hits] | dict[Any, Hits]


@dataclass(frozen=True, kw_only=True, eq=False)
class CollectionQuery(SearchQuery[Result]):
    on_collection = True
    taggable = True

    def _prepare_each(
        self, query: object, collection: Collection, limits: Limits, prepare: Callable[[Any, str], T]
    ) -> list[T]:
        """Prepare the first query, and the others until the time runs out."""
        keys = {"label_property": collection.label_property, "type_property": collection.type_property}
        prepared: list[T] = []
        for key, subject in by_key(query).items():
            if prepared and limits.expired:
                break
            subject = with_labels(keys | {"query": subject}, required=False)["query"]
            prepared.append(
                prepare(resolve(subject, collection), "query" if key is None else f"query {key!r}")
            )
        return prepared

    def _asked_of(self, subject: object) -> dict[str, Any]:
        return replace(self, query=subject).to_plain()  # type: ignore[call-arg]


def as_collection(value: object, instead: str) -> Collection:
    if isinstance(value, Collection):
        return value
    if isinstance(value, list | tuple | dict):
        return Collection(value)
    raise InputError(f"The first argument must be a Collection, not {type(value).__name__}. {instead}")
