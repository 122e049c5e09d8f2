"""The keys of a job file of format 1, and their types. Keys may be added, but none may change its meaning."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model

from nearmatch.jobs.document import Document, Key
from nearmatch.jobs.times import seconds
from nearmatch.loaders.cypher.options import GroupingKeys, Load
from nearmatch.model.errors import suggest
from nearmatch.model.options import Options, Values
from nearmatch.queries.collections.two_graphs import TwoGraphsQuery
from nearmatch.queries.query import Query
from nearmatch.queries.registry import QUERIES
from nearmatch.writers.tags.options import Write

FORMAT = 1

Text: TypeAlias = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Names: TypeAlias = Annotated[list[Text], BeforeValidator(lambda it: [it] if isinstance(it, str) else it)]
Seconds: TypeAlias = Annotated[float, BeforeValidator(seconds)]
Table: TypeAlias = dict[str, Any]


class Keys(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, defer_build=True)

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        """Return those of some keys that the file has."""
        return {name: getattr(self, name) for name in names if name in self.model_fields_set}


class Top(Keys):
    format: Literal[1]
    scheduler: Text | None = None
    connection: Table = {}
    follow: Table = {}
    parameters: Table = {}
    graphs: dict[str, Table] = {}
    collections: dict[str, Table] = {}
    steps: Annotated[list[Table], Field(min_length=1)]


class ConnectionKeys(Keys):
    uri: Text | None = None
    user: Text | None = None
    password_env: Text | None = None
    password_file: Text | None = None
    database: Text | None = None
    retry: Seconds = 30.0


class FollowKeys(Keys):
    every: Annotated[Seconds, Field(gt=0)] = 1.0
    refresh: Annotated[Seconds, Field(gt=0)] = 3600.0
    rising: Text | None = None
    rising_on_nodes: Text | None = None
    overlap: Seconds = 10.0

    @property
    def is_rising(self) -> bool:
        return bool(self.rising or self.rising_on_nodes)


class Named(Keys):
    """The keys of `[graphs.x]` and `[collections.x]`, besides those of their load."""

    file: Text | None = None
    max_age: Seconds | None = None


class StepKeys(Keys):
    """The keys of a step, besides those of its subject, query, load and write."""

    query: str
    scheduler: Text | None = None
    output: Text | None = None
    output_properties: Names = []


K = TypeVar("K", bound=Keys)

SUBJECT_KEYS = {
    "pattern": ("pattern", "pattern_file"),
    "query": ("pattern", "pattern_file", "member", "smiles"),
}
"""By the field of a query that says what to look for, the keys of which a step has one."""
_TYPES: dict[type, Any] = {str: Text, list: Names, dict: Table, object: Any}


def _type(values: Values) -> Any:
    """What has more than one type is left to the option's own check."""
    if values.metavar == "SECONDS":
        return Seconds
    if values.type is list and values.metavar == "ID":
        return list[Any]
    return Any if values.type is bool and values.choices else _TYPES.get(values.type, values.type)


def _model(base: type[K], *kinds: type[Options], **others: Any) -> type[K]:
    declared = {name: it.values for kind in kinds for name, it in kind.declared().items()}
    keys = {name: _type(values) for name, values in declared.items() if name != "dry_run"} | others
    fields: dict[str, Any] = {name: (kind, None) for name, kind in keys.items()}
    return create_model(base.__name__, __base__=base, **fields)


def _step(kind: type[Query[Any]]) -> type[StepKeys]:
    subjects = {key: Any if key == "member" else Text for name in kind.subjects for key in SUBJECT_KEYS[name]}
    groups: list[type[Options]] = [kind, Load, *[GroupingKeys] * kind.on_collection, *[Write] * kind.taggable]
    return _model(StepKeys, *groups, **subjects, **{"collection" if kind.on_collection else "graph": Text})


NAMED = {"graphs": _model(Named, Load), "collections": _model(Named, Load, GroupingKeys)}
STEPS = {
    name: _step(kind)
    for name, kind in QUERIES.items()
    if name not in ("iter_matches", "explain") and not issubclass(kind, TwoGraphsQuery)
}

_WANTED = {
    "bool_type": "true or false, without quotes",
    "int_type": "a whole number, without quotes",
    "string_type": "text in quotes",
    "string_too_short": "text that is not empty",
    "string_pattern_mismatch": "text without a NUL",
    "list_type": "a list",
    "dict_type": "a table",
}


def validate(document: Document, keys: type[K], table: Table, at: Key) -> K | None:
    """Return a table as `keys`, or report its problems. No value is quoted, as any could be a secret."""
    try:
        return keys.model_validate(table)
    except ValidationError as error:
        for problem in error.errors(include_input=False):
            key = (*at, *problem["loc"])
            document.report(key, _in_words(keys, key, problem))
        return None


def _in_words(keys: type[Keys], key: Key, problem: Any) -> str:
    name, kind = str(key[-1]), problem["type"]
    if kind == "extra_forbidden":
        if name in ("password", "auth"):
            return "A job file holds no secret. In [connection], give password_env or password_file."
        others = [query for query, step in STEPS.items() if name in step.model_fields]
        if others and issubclass(keys, StepKeys):
            return f"This query has no such key. It belongs to {', '.join(others)}."
        return f"There is no such key here. {suggest(name, keys.model_fields)}"
    if key == ("steps",):
        return "A job needs steps. Begin each with the line [[steps]]."
    if kind == "missing":
        return "This key is missing. Add it."
    if kind == "value_error":
        return str(problem["ctx"]["error"])
    return f"This must be {_WANTED.get(kind) or problem['msg'].removeprefix('Input should be ')}."
