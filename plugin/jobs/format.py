"""The keys of a job file of format 1, and their types. Keys may be added, but none may change its meaning."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from nearmatch.connection import WAIT_SECONDS
from nearmatch.jobs.document import Document, Key
from nearmatch.jobs.times import seconds
from nearmatch.model.errors import suggest
from nearmatch.writers.tags.writing import MAX_MATCHES, Partial

FORMAT = 1

Text: TypeAlias = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Names: TypeAlias = Annotated[list[Text], BeforeValidator(lambda it: [it] if isinstance(it, str) else it)]
Seconds: TypeAlias = Annotated[float, BeforeValidator(seconds)]
Count: TypeAlias = Annotated[int, Field(ge=0)]
Table: TypeAlias = dict[str, Any]


class Keys(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, defer_build=True)

    def given(self, *groups: type[Keys]) -> dict[str, Any]:
        """Return those keys of some groups that the file has."""
        names = (name for group in groups for name in group.model_fields)
        return {name: getattr(self, name) for name in names if name in self.model_fields_set}


class Top(Keys):
    format: Literal[1]
    scheduler: Text | None = None
    connection: Table = {}
    parameters: Table = {}
    graphs: dict[str, Table] = {}
    collections: dict[str, Table] = {}
    steps: Annotated[list[Table], Field(min_length=1)]


class Connection(Keys):
    uri: Text | None = None
    user: Text | None = None
    password_env: Text | None = None
    password_file: Text | None = None
    database: Text | None = None
    retry: Seconds = 30.0


class Load(Keys):
    """The options of `Database.load_graph`."""

    labels: Names | None = None
    types: Names | None = None
    properties: Names = []
    relationship_properties: Names | None = None
    label_property: Text | None = None
    type_property: Text | None = None
    id_property: Text | None = None
    directed: bool | None = None
    node_where: Text | None = None
    relationship_where: Text | None = None


class Groups(Keys):
    """The ways to cut a collection, named as on the command line."""

    group_by: Text | None = None
    by_anchor: Text | None = None
    anchor_type: Text | None = None
    anchor_id: Text | None = None
    by_component: bool = False
    by_neighbourhood: Text | None = None
    hops: Count = 1
    by_query: Text | None = None


class NamedGraph(Load):
    parameters: Table = {}
    file: Text | None = None
    max_age: Seconds | None = None


class NamedCollection(NamedGraph, Groups):
    pass


class Search(Keys):
    """The options that go to the query's function, under the same names. Subclasses add to them."""

    method: Text = "auto"
    timeout: Seconds | None = None
    threads: int | None = None


class CountSearch(Search):
    max_missing: int | None = None
    unique: bool = False
    induced: bool = False
    missing_nodes: bool = False
    anchors: Table = {}


class MatchSearch(CountSearch):
    limit: int | None = None


class LinkSearch(CountSearch):
    top_k: int | None = None


class NearSearch(Search):
    max_distance: int | None = None
    top_k: int | None = None


class ContainingSearch(Search):
    max_missing: int = 0


class Subject(Keys):
    """What a query looks for. A step has one of these keys."""

    pattern: Text | None = None
    pattern_file: Text | None = None


class MemberSubject(Subject):
    member: Any = None
    smiles: Text | None = None


class Write(Keys):
    tag: Text
    partial: Partial = "refuse"
    max_matches: Count = MAX_MATCHES
    wait: Seconds = WAIT_SECONDS


class StepKeys(Load):
    search: ClassVar[type[Search]]
    query: str
    parameters: Table = {}
    scheduler: Text | None = None


class GraphStep(StepKeys, Subject):
    graph: Text | None = None


class CollectionStep(StepKeys, Groups):
    collection: Text | None = None


class MatchStep(GraphStep, MatchSearch, Write):
    search = MatchSearch


class CountStep(GraphStep, CountSearch):
    search = CountSearch


class LinkStep(GraphStep, LinkSearch, Write):
    search = LinkSearch


class SimilarStep(CollectionStep, MemberSubject, NearSearch, Write):
    search = NearSearch


class ContainingStep(CollectionStep, MemberSubject, ContainingSearch, Write):
    search = ContainingSearch


class PairStep(CollectionStep, NearSearch, Write):
    search = NearSearch


STEPS: dict[str, type[StepKeys]] = {
    "match": MatchStep,
    "count": CountStep,
    "missing_links": LinkStep,
    "similar": SimilarStep,
    "containing": ContainingStep,
    "similar_pairs": PairStep,
}

K = TypeVar("K", bound=Keys)

_WANTED = {
    "bool_type": "true or false, without quotes",
    "int_type": "a whole number, without quotes",
    "string_type": "text in quotes",
    "string_too_short": "text that is not empty",
    "string_pattern_mismatch": "text without a NUL",
    "list_type": "a list",
    "dict_type": "a table",
}


def validated(document: Document, keys: type[K], table: Table, at: Key) -> K | None:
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
