"""Loading each graph and collection once, and keeping it only while a later step needs it."""

from __future__ import annotations

import hashlib
import logging
import time
from collections import Counter
from collections.abc import Sequence

from nearmatch.connection import Database
from nearmatch.jobs.job import Source, Step
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.storage.array_file import SavedFileError, is_array_file
from nearmatch.model.storage.collection import open_collection
from nearmatch.model.storage.graph import open_graph

_log = logging.getLogger("nearmatch")


class Sources:
    def __init__(self, database: Database, steps: Sequence[Step], *, save: bool) -> None:
        self._database, self._save = database, save
        self._uses = Counter(_identity(step.source) for step in steps)
        self._held: dict[str, Graph | Collection] = {}

    def take(self, source: Source) -> Graph | Collection:
        """Return a source's data for one of its steps."""
        identity = _identity(source)
        self._uses[identity] -= 1
        data = self._held.pop(identity) if identity in self._held else self._fetch(source)
        if self._uses[identity] > 0:
            self._held[identity] = data
        return data

    def _fetch(self, source: Source) -> Graph | Collection:
        if source.file is None:
            return self._load(source)
        if source.max_age is None:
            return _open(source, None)
        (database,) = self._database._runner.query("CALL db.info() YIELD id")
        stamp = hashlib.sha256(f"{database['id']} {_identity(source, file=False)}".encode()).hexdigest()
        if source.file.exists():
            if not is_array_file(source.file):
                raise InputError(
                    f"{source.file} was not saved by nearmatch, so it is not replaced. Name another file."
                )
            if -1 <= time.time() - source.file.stat().st_mtime < source.max_age:
                try:
                    return _open(source, stamp)
                except SavedFileError:
                    _log.info(
                        "%s is damaged, or was loaded with other options or from another database.",
                        source.file,
                    )
        data = self._load(source)
        if self._save:
            try:
                data.save(source.file, stamp=stamp)
            except (InputError, OSError) as error:
                _log.warning("The next run will have to load again. %s", error)
        return data

    def _load(self, source: Source) -> Graph | Collection:
        load = self._database.load_collection if source.is_collection else self._database.load_graph
        data: Graph | Collection = load(**source.load_options, parameters=source.parameters)
        _log.info("Loaded %r", data)
        graph = data.union if isinstance(data, Collection) else data
        if source.parameters and source.load_options["types"] != [] and not graph.relationship_count:
            _log.warning(
                "The filters let no relationship through. In Cypher, a date and a datetime never compare: "
                "check that each parameter has the type of its property."
            )
        return data


def _open(source: Source, stamp: str | None) -> Graph | Collection:
    assert source.file is not None
    data: Graph | Collection
    if source.is_collection:
        data = open_collection(source.file, stamp=stamp)
    else:
        data = open_graph(source.file, stamp=stamp, verify=True)
    _log.info("Opened %r from %s", data, source.file)
    return data


def _identity(source: Source, *, file: bool = True) -> str:
    """Sources with the same identity give the same data."""
    return repr((sorted(source.load_options.items()), source.declared, file and source.file))
