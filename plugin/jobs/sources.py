"""Loading each graph and collection once, and keeping it only while a later step needs it."""

from __future__ import annotations

import hashlib
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from nearmatch.database.runner import CypherRunner
from nearmatch.jobs.job import Source, Step
from nearmatch.loaders.cypher.options import CollectionLoad, Load
from nearmatch.loading import load_for, select_for
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.storage.array_file import SavedFileError, is_array_file
from nearmatch.model.storage.collection import open_collection
from nearmatch.model.storage.graph import open_graph
from nearmatch.queries.query import Query
from nearmatch.shown import load_showing

_log = logging.getLogger("nearmatch")


class Sources:
    def __init__(self, runner: CypherRunner, steps: Sequence[Step], *, save: bool) -> None:
        self._runner, self._save = runner, save
        self._steps = {it.source: [step for step in steps if step.source is it.source] for it in steps}
        self._identities = {source: _identity(own) for source, own in self._steps.items()}
        self._waiting = list(steps)
        self._held: dict[object, Graph | Collection] = {}

    def take(self, step: Step, query: Query[Any]) -> Graph | Collection:
        """Return a step's data, which is loaded at once for all later steps that need the same.

        `query` is the step's, after `select_through`. One that has selected loads its surroundings alone.
        """
        key = self._key(step)
        self._waiting.remove(step)
        later = [other for other in self._waiting if self._key(other) == key]
        if key in self._held:
            data = self._held.pop(key)
        elif step.source.file is not None:
            data = self._from_file(step.source)
        else:
            try:
                data = self._load([replace(step, query=query), *later])
            except InputError:
                if not later:
                    raise
                return self._load([step])  # the fault may be another step's
        if later:
            self._held[key] = data
        return data

    def _key(self, step: Step) -> object:
        is_alone = step.source.file is None and getattr(step.query, "is_through", False)
        return self._identities[step.source], step.source.file, is_alone and step.number

    def _from_file(self, source: Source) -> Graph | Collection:
        assert source.file is not None
        if source.max_age is None:
            return _open(source, None)
        (database,) = self._runner.query("CALL db.info() YIELD id")
        stamp = hashlib.sha256(f"{database['id']} {self._identities[source]}".encode()).hexdigest()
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
        data = self._load(self._steps[source])
        if self._save:
            try:
                data.save(source.file, stamp=stamp)
            except (InputError, OSError) as error:
                _log.warning("The next run will have to load again. %s", error)
        return data

    def _load(self, steps: Sequence[Step]) -> Graph | Collection:
        queries, reusable = [step.query for step in steps], steps[0].source.file is not None
        data: Graph | Collection = load_for(self._runner, load_of(steps), queries, reusable=reusable)
        _log.info("Loaded %r", data)
        return data


def _open(source: Source, stamp: str | None) -> Graph | Collection:
    assert source.file is not None
    data: Graph | Collection
    if isinstance(source.load, CollectionLoad):
        data = open_collection(source.file, stamp=stamp)
    else:
        data = open_graph(source.file, stamp=stamp, verify=True)
    _log.info("Opened %r from %s", data, source.file)
    return data


def load_of(steps: Sequence[Step]) -> Load:
    """Return the steps' load, with the properties that their files and tags get."""
    load = steps[0].source.load
    for step in steps:
        load = load_showing(load, step.query, [*step.output_properties, *step.write.tag_properties])
    return load


def _identity(steps: Sequence[Step]) -> str:
    """Sources with the same identity give the same data."""
    load = load_of(steps)
    selection = select_for(load, [need for step in steps for need in step.query.needs()], reusable=True)
    parts = {name: sorted(it) if isinstance(it, tuple) else it for name, it in vars(selection).items()}
    grouping = (load.group_by, load.directed) if isinstance(load, CollectionLoad) else None
    return repr((parts | {"parameters": steps[0].source.declared}, grouping))
