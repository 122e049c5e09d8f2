"""The groups of options that several commands share."""

import functools
import inspect
import json
import os
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any, TypeAlias

from typer import Option

from nearmatch.cli.output import Format
from nearmatch.cli.reading import Reading
from nearmatch.connecting import connect
from nearmatch.connection import Database
from nearmatch.model.errors import InputError
from nearmatch.writers.tags.writing import MAX_MATCHES, Partial

OutputFormat: TypeAlias = Annotated[Format, Option("--format", help="How to print the result.")]
MaxMissing: TypeAlias = Annotated[
    int, Option(min=0, metavar="N", help="How many relationships may be missing.")
]
MaxDistance: TypeAlias = Annotated[int | None, Option(min=0, metavar="N", help="The most edits.")]
Timeout: TypeAlias = Annotated[
    float | None, Option(metavar="SECONDS", help="Stop searching after this long.")
]
Encoding: TypeAlias = Annotated[str | None, Option(metavar="NAME", help="Of files. [default: UTF-8]")]


@dataclass(frozen=True)
class Connection:
    uri: Annotated[
        str | None, Option(metavar="ADDRESS", help="[default: NEO4J_URI, or the local server]")
    ] = None
    user: Annotated[str | None, Option(metavar="NAME", help="[default: NEO4J_USERNAME, or neo4j]")] = None
    password: Annotated[
        str | None, Option(metavar="TEXT", help="Others can see it here. [default: NEO4J_PASSWORD]")
    ] = None
    database: Annotated[str | None, Option(metavar="NAME", help="[default: NEO4J_DATABASE]")] = None

    def open(self) -> Database:
        auth = None
        if self.user is not None or self.password is not None:
            user = self.user or os.environ.get("NEO4J_USERNAME") or "neo4j"
            auth = (user, self.password or os.environ.get("NEO4J_PASSWORD", ""))
        return connect(self.uri, auth=auth, database=self.database)


@dataclass(frozen=True)
class Loading(Reading):
    label: Annotated[
        list[str] | None, Option(metavar="NAME", help="Load only nodes with this label. Repeatable.")
    ] = None
    type: Annotated[
        list[str] | None, Option(metavar="NAME", help="Load only relationships of this type. Repeatable.")
    ] = None
    id_property: Annotated[str | None, Option(metavar="KEY", help="Name nodes by this property.")] = None
    label_property: Annotated[str | None, Option(metavar="KEY", help="Use this property as the label.")] = (
        None
    )
    type_property: Annotated[str | None, Option(metavar="KEY", help="Use this property as the type.")] = None
    node_where: Annotated[str | None, Option(metavar="CYPHER", help="Load only the nodes n that pass.")] = (
        None
    )
    relationship_where: Annotated[
        str | None, Option(metavar="CYPHER", help="Load only the relationships r that pass.")
    ] = None
    param: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A $parameter, as JSON or else text. Repeatable.")
    ] = None
    directed: Annotated[
        bool | None,
        Option("--directed/--undirected", help="[default: directed, or what the file says]"),
    ] = None
    encoding: Encoding = None

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: json_or_text(value) for name, value in assignments("--param", self.param)}

    @property
    def from_database(self) -> dict[str, Any]:
        """The given options that only a database has, as `Database.load_graph` names them."""
        same = ("id_property", "label_property", "type_property", "node_where", "relationship_where")
        given = {"labels": self.label or None, "types": self.type or None}
        given |= {name: getattr(self, name) for name in same}
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True)
class Search:
    method: Annotated[str, Option(metavar="NAME", help="All methods give the same answers.")] = "auto"
    timeout: Timeout = None
    threads: Annotated[int | None, Option(min=1, metavar="N", help="[default: one per core]")] = None


@dataclass(frozen=True)
class Tagging:
    tag: Annotated[
        str | None, Option(metavar="NAME", help="Store the result under this tag, and print what changed.")
    ] = None
    dry_run: Annotated[bool, Option("--dry-run", help="With --tag: change nothing.")] = False
    partial: Annotated[Partial, Option(help="With --tag: what to do with a result that is cut short.")] = (
        "refuse"
    )
    max_matches: Annotated[int, Option(min=0, metavar="N", help="With --tag: refuse more.")] = MAX_MATCHES


@dataclass(frozen=True)
class Exporting:
    output: Annotated[
        str | None, Option(metavar="FILE", help="Write the rows to a .csv, .jsonl or .parquet file.")
    ] = None
    keys: Annotated[
        list[str] | None,
        Option("--property", metavar="KEY", help="Add this node property, as name or a.name. Repeatable."),
    ] = None

    @property
    def properties(self) -> list[str]:
        return self.keys or []


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command whose parameters that are groups, as above, have become the options in them."""
    signature = inspect.signature(command, eval_str=True)
    groups: dict[str, Any] = {
        n: p.annotation for n, p in signature.parameters.items() if is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group, eval_str=True).parameters for name, group in groups.items()}
    parameters = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in signature.parameters.items()
        for member in (members[name].values() if name in groups else [parameter])
    ]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{member: values.pop(member) for member in members[name]})
        command(**values)

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def assignments(option: str, given: list[str] | None) -> list[tuple[str, str]]:
    pairs = []
    for text in given or []:
        name, equals, value = text.partition("=")
        if not name or not equals:
            raise InputError(f"{option} takes NAME=VALUE, not {text!r}.")
        pairs.append((name, value))
    return pairs


def json_or_text(text: str) -> Any:
    """Return what JSON text stands for, and other text as it is. NaN and Infinity are not JSON."""
    try:
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text
