"""What the words on a command line stand for: pattern text, a file, or an id."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from nearmatch.cli.options import Connection, Loading, json_or_text
from nearmatch.loaders.cypher.groupings import ByComponent
from nearmatch.loaders.text_files import text_lines
from nearmatch.model.convert.molecules import is_smiles, molecule
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.ids import Ids
from nearmatch.pattern_files import PATTERN_TEXT, pattern_text

_NAMING = ("id_property", "label_property", "type_property")


def is_file(word: str) -> bool:
    try:
        return Path(word).exists() and not Path(word).is_dir()
    except (OSError, ValueError):  # too long for a name, or with a NUL
        return False


def is_text(word: str) -> bool:
    return bool(PATTERN_TEXT.match(word)) or (not is_file(word) and ("(" in word or is_smiles(word)))


def written(word: str, loading: Loading) -> str | Collection:
    """Return pattern text or SMILES as it is, and for a file its pattern as text, or its graphs."""
    if is_text(word):
        stripped = loading.strip_salts and is_smiles(word)
        return Collection([molecule(word, strip_salts=True)]) if stripped else word
    if not is_file(word):
        raise InputError(
            f"{word!r} is neither a file nor a pattern, which looks like '(a)-[:KNOWS]->(b)', nor SMILES."
        )
    if not Path(word).is_file():  # a pipe can be read only once
        return "".join(text_lines(word, loading.encoding))
    text = pattern_text(word, loading.encoding)
    return loading.read_query(word, **_shared(loading) | {"id_property": None}) if text is None else text


def graph_in(
    words: list[str], loading: Loading, connection: Connection, tag: str | None = None, **others: Any
) -> Graph:
    """Read what --graph names. `others` are the command's further flags that need a database."""
    require_no_database("--graph", connection, _needs_database(loading) | {"tag": tag} | others)
    graphs = loading.read(words, separate=False, **_shared(loading))
    if len(graphs) != 1:
        raise InputError(
            f"{', '.join(words)} holds {len(graphs):,} graphs, not one. "
            "Search them with `containing` or `similar`, as a --collection."
        )
    return graphs.union


def collection_in(
    words: list[str],
    loading: Loading,
    connection: Connection,
    grouping: str | ByComponent | None,
    **others: Any,
) -> Collection:
    """The same for --collection."""
    require_no_database("--collection", connection, _needs_database(loading) | others)
    return loading.read(words, separate=True, group_by=grouping, **_shared(loading))


def file_grouping(group_by: str | None, by_component: bool) -> str | ByComponent | None:
    if group_by is not None and by_component:
        raise InputError("Give only one of --group-by and --by-component.")
    return ByComponent() if by_component else group_by


def _shared(loading: Loading) -> dict[str, Any]:
    """The flags that files have in common with a database."""
    return {name: getattr(loading, name) for name in (*_NAMING, "directed", "encoding")}


def _needs_database(loading: Loading) -> dict[str, Any]:
    return {name: value for name, value in loading.from_database.items() if name not in _NAMING}


def only_one(word: str, found: str | Graph | Collection) -> str | Graph:
    if not isinstance(found, Collection):
        return found
    if len(found) != 1:
        raise InputError(
            f"{word} holds {len(found):,} graphs, and one is needed here. Give it a file of its own."
        )
    return found.member(0)


def graph_named(
    word: str, loading: Loading, collection: Callable[[], Collection]
) -> str | Graph | Collection:
    """Return what a word stands for: pattern text, else a file's contents, else a member, else SMILES."""
    if PATTERN_TEXT.match(word) or is_file(word) or word.lower().startswith("smiles:"):
        return written(word, loading)
    members = collection()
    member = id_among(members.ids, word)
    return written(word, loading) if member not in members and is_text(word) else members[member]


def id_among(ids: Ids, word: str) -> Any:
    """Return the id that a word stands for: itself, or a number or list if the ids are such."""
    if ids.find(word) is not None or (
        len(ids) and isinstance(ids[0], str) and ids.find(json_or_text(word)) is None
    ):
        return word
    value = json_or_text(word)
    return tuple(value) if isinstance(value, list) else value


def require_no_database(option: str, connection: Connection, others: dict[str, Any]) -> None:
    given = {"uri": connection.uri, "database": connection.database, "password": connection.password} | others
    for name, value in given.items():
        if value is not None and value is not False:
            flag = {"labels": "label", "types": "type"}.get(name, name).replace("_", "-")
            instead = {"label": "--node-label", "type": "--relationship-type"}.get(flag)
            fix = (
                f"To give a file's elements a {flag}, use {instead}." if instead else "Leave one of them out."
            )
            raise InputError(f"--{flag} needs a database, but {option} names a file. {fix}")
