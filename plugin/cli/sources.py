"""Where a command's data comes from: files, or else Neo4j, which is opened only if it is needed."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Option

from nearmatch.cli.options import ConnectionFlags, Encoding
from nearmatch.cli.output import working
from nearmatch.cli.reading import ReadFlags
from nearmatch.cli.words import id_among, is_file, is_text, may_be_member
from nearmatch.connection import Database
from nearmatch.database.errors import DatabaseUnavailableError
from nearmatch.loaders.cypher.options import CollectionLoad, GroupingKeys, Load
from nearmatch.loaders.text_files import text_lines
from nearmatch.loading import check_query, keys_to_load, load_for, select_through
from nearmatch.model.convert.molecules import is_smiles, molecule
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.messages import option
from nearmatch.model.results.table import choose_properties, split_properties
from nearmatch.model.storage.array_file import is_array_file
from nearmatch.pattern_files import pattern_text
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.query import Query
from nearmatch.queries.subjects import Member
from nearmatch.shown import load_showing, relationship_names

Q = TypeVar("Q", bound=PatternQuery[Any])

_FOR_READERS = ("id_property", "label_property", "type_property", "directed")
_FOR_FILES_TOO = (*_FOR_READERS, "parameters", "unknown_names", "properties", "group_by", "by_component")
_FILES = Option(metavar="FILE", help="Use this file or folder, and not Neo4j. Repeatable.")


@dataclass(kw_only=True, eq=False)
class DataSource(ExitStack):
    load: Load
    reading: ReadFlags
    encoding: Encoding = None
    connection: ConnectionFlags

    def __post_init__(self) -> None:
        super().__init__()

    @cached_property
    def database(self) -> Database:
        return self.enter_context(self.connection.open())

    def read_word(self, word: str) -> str | Collection:
        """Return pattern text or SMILES as it is, and for a file its pattern as text, or its graphs."""
        if is_text(word):
            stripped = self.reading.strip_salts and is_smiles(word)
            return Collection([molecule(word, strip_salts=True)]) if stripped else word
        if not is_file(word):
            raise InputError(
                f"{word!r} is neither a file nor a pattern, which looks like '(a)-[:KNOWS]->(b)', nor SMILES."
            )
        if not Path(word).is_file():  # a pipe can be read only once
            return "".join(text_lines(word, self.encoding))
        text = pattern_text(word, self.encoding)
        return (
            self.reading.read_query(word, **self._for_readers | {"id_property": None})
            if text is None
            else text
        )

    @property
    def _for_readers(self) -> dict[str, Any]:
        return {name: getattr(self.load, name) for name in _FOR_READERS} | {"encoding": self.encoding}

    def _load(self, load: Load, *queries: Query[Any]) -> Any:
        for query in queries:  # before connecting
            check_query(load, query)
        runner = self.database.runner
        with working("Loading"):
            return load_for(runner, load, queries)

    def _refuse_database_flags(self, files: str, given: Iterable[str], *, tagged: bool) -> None:
        """`tagged` is for a command that writes a tag, on files whose nodes are in no database."""
        connection = [name for name, value in asdict(self.connection).items() if value and name != "user"]
        for name in [*connection, *["tag"] * tagged, *(name for name in given if name not in _FOR_FILES_TOO)]:
            instead = {"labels": "label, use --node-label", "types": "type, use --relationship-type"}.get(
                name
            )
            fix = f"To give a file's elements a {instead}." if instead else "Leave one of them out."
            raise InputError(option(name) + f" needs a database, but {files} names a file. {fix}")


@dataclass(kw_only=True, eq=False)
class GraphSource(DataSource):
    graph: Annotated[list[str] | None, _FILES] = None

    @property
    def files(self) -> list[str]:
        return [*(self.graph or ()), *(self.reading.nodes or ())]

    def whole_graph(self) -> Graph:
        if not self.graph:
            self.reading.require_no_files()
            graph: Graph = self._load(self.load)
            return graph
        if self.load.properties:
            raise InputError("--property needs a database, but --graph names a file. Leave one of them out.")
        return self._read(self.graph, tagged=False)

    def prepare(self, query: Q, shown: list[str], *, tagged: bool) -> tuple[Q, Graph]:
        """Return a query that knows its relationships, and its graph. `shown` are properties for the rows."""
        if query.is_through and not self.graph:
            check_query(self.load, query)  # before connecting
            query = select_through(self.database.runner, self.load, query)
        graph = self._graph_for(query, shown, tagged=tagged)
        if query.through and query.selected is None:
            query = replace(query, through=[id_among(graph.relationships.ids, it) for it in query.through])
        return query, graph

    def _graph_for(self, query: Query[Any], shown: list[str], *, tagged: bool) -> Graph:
        if self.graph:
            graph = self._read(self.graph, tagged=tagged)
            of_nodes, _ = split_properties(graph.nodes, graph.relationships, relationship_names(query), shown)
            choose_properties(graph.nodes, of_nodes, query.roles)
            return graph
        self.reading.require_no_files()
        bare = replace(
            self.load, properties=(), relationship_properties=self.load.relationship_properties or ()
        )
        loaded: Graph = self._load(load_showing(bare, query, shown), query)
        return loaded

    def _read(self, words: list[str], *, tagged: bool) -> Graph:
        """A graph that was saved from a database knows its nodes there, so its results can be tagged."""
        saved = tagged and is_file(words[0]) and Path(words[0]).is_file() and is_array_file(words[0])
        if not saved or self.load.given().keys() - _FOR_FILES_TOO:
            self._refuse_database_flags("--graph", self.load.given(), tagged=tagged)
        graphs = self.reading.read(words, separate=False, **self._for_readers)
        if len(graphs) != 1:
            raise InputError(
                f"{', '.join(words)} holds {len(graphs):,} graphs, not one. "
                "Search them with `containing` or `similar`, as a --collection."
            )
        if saved and graphs.union.origin is None:
            self._refuse_database_flags("--graph", (), tagged=True)
        return graphs.union


@dataclass(kw_only=True, eq=False)
class CollectionSource(DataSource):
    collection: Annotated[list[str] | None, _FILES] = None
    keys: GroupingKeys

    def collection_for(self, query: Query[Any], *, tagged: bool = False) -> Collection:
        if self.collection:
            self._refuse_database_flags("--collection", self.load.given() | self.keys.given(), tagged=tagged)
            return self.reading.read(
                self.collection, separate=True, group_by=self.keys.grouping, **self._for_readers
            )
        replace(
            self.reading, strip_salts=False, strict=False
        ).require_no_files()  # these two apply to a query
        keys = keys_to_load(query, self.load.properties)
        load = CollectionLoad.of(self.load.given(), group_by=self.keys.grouping, properties=keys)
        found: Collection = self._load(load, query)
        return found

    def optional_collection(self, query: Query[Any], words: list[str]) -> Collection | None:
        """Where no flag names a collection and there is none by default, SMILES cannot be a member's id."""
        named = self.collection or self.keys.given() or any(asdict(self.connection).values())
        try:
            return self.collection_for(query)
        except (DatabaseUnavailableError, InputError):
            if named or not all(map(is_smiles, filter(may_be_member, words))):
                raise
            return None

    def before_load(self, word: str) -> str | Collection | Member:
        """Return what a word stands for, or a stand-in until the collection can tell."""
        return Member(word) if may_be_member(word) else self.read_word(word)

    def after_load(self, word: str, collection: Collection | None) -> str | Collection | Member:
        if collection is None:
            return self.read_word(word)
        member = id_among(collection.ids, word)
        return self.read_word(word) if member not in collection and is_text(word) else Member(member)
