"""What a query looks for: a pattern, a graph or a collection's member, alone or several at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph, as_graph, is_subgraph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.messages import option
from nearmatch.model.pattern import Pattern
from nearmatch.queries.patterns import as_pattern

T = TypeVar("T")


@dataclass(frozen=True)
class Member:
    """The graph with this id in the collection that is searched. It names a query before that is loaded."""

    id: Any


def resolve(subject: Any, collection: Collection | None) -> Any:
    if not isinstance(subject, Member):
        return subject
    if collection is None:
        raise InputError(f"There is no collection here to take {subject} from. Pass the graph itself.")
    return collection[subject.id]


def as_whole_graph(value: object, role: str) -> Graph:
    """Return the graph that an argument stands for. In text, a node without a label has none."""
    if isinstance(value, str | Pattern):
        return as_pattern(value, connected=False).to_graph()
    return as_graph(value, role)


def is_many(subject: object) -> bool:
    return isinstance(subject, list | tuple | Mapping) and not is_subgraph(subject)


def by_key(subject: Any) -> dict[Any, Any]:
    """Return a list's subjects by position, a dict's by key, and a lone one under None."""
    if not is_many(subject):
        return {None: subject}
    return dict(subject) if isinstance(subject, Mapping) else dict(enumerate(subject))


def shape_like(subject: Any, results: Iterable[T]) -> T | list[T] | dict[Any, T]:
    """Return a result per subject in the form that the subjects have: a list, a dict, or alone."""
    if not is_many(subject):
        return next(iter(results))
    return dict(zip(subject, results, strict=True)) if isinstance(subject, Mapping) else list(results)


def with_labels(arguments: Mapping[str, Any], *, required: bool = True) -> dict[str, Any]:
    """Convert the networkx graphs among a call's arguments by its `label_property` and `type_property`."""
    keys = {name: arguments[name] for name in ("label_property", "type_property") if arguments.get(name)}
    if not keys:
        return dict(arguments)
    import networkx as nx

    from nearmatch.model.convert.foreign_graphs import is_foreign

    found = []

    def convert(value: Any) -> Any:
        if isinstance(value, nx.Graph) or is_foreign(value):
            found.append(value)
            return as_graph(value, **keys)
        nested = is_many(value) and not isinstance(value, Collection)
        return shape_like(value, map(convert, by_key(value).values())) if nested else value

    graphs = ("graph", "pattern", "query", "a", "b")
    converted = {name: convert(value) if name in graphs else value for name, value in arguments.items()}
    if isinstance(members := arguments.get("collection"), list | tuple | dict):
        return converted | {"collection": Collection(members, **keys)}
    if required and not found:
        raise InputError(
            option(next(iter(keys))) + " says how to take a networkx graph, but this call has none. "
            "Give it to the function that reads or loads the graph."
        )
    return converted


def subject_to_plain(subject: Any) -> Any:
    """A graph becomes pattern text, which has all of it that a query compares."""
    from nearmatch.model.storage.values import encode

    if isinstance(subject, Member):
        return {"member": encode(subject.id)}
    if is_many(subject):
        plain = shape_like(subject, map(subject_to_plain, by_key(subject).values()))
        return {"by_key": [[encode(key), it] for key, it in plain.items()]} if type(plain) is dict else plain
    return subject if isinstance(subject, str) else as_pattern(subject, connected=False).text


def subject_from_plain(plain: Any) -> Any:
    from nearmatch.model.storage.values import decode

    match plain:
        case {"member": saved}:
            return Member(decode(saved))
        case {"by_key": pairs}:
            return {decode(key): subject_from_plain(subject) for key, subject in pairs}
        case list():
            return list(map(subject_from_plain, plain))
    return plain


def in_words(subject: object, graph: Graph | None = None) -> str:
    """Name a subject in a line, for a tag's record of its runs."""
    if isinstance(subject, Pattern | str):
        return subject if isinstance(subject, str) else subject.text
    return repr(subject if graph is None else graph)
