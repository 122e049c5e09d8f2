"""Checking a whole job against its database, before the first step loads anything."""

from __future__ import annotations

from nearmatch.database.errors import CypherError
from nearmatch.database.runner import CypherRunner
from nearmatch.jobs.job import Job, Source
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import first_line
from nearmatch.loaders.cypher.groupings import GROUPINGS, ByAnchor, ByNeighbourhood, ByQuery, Grouping
from nearmatch.loaders.cypher.options import CollectionLoad, Load
from nearmatch.loading import check_names
from nearmatch.model.errors import InputError

_FILTERS = {"node_where": ("(n)", "n"), "relationship_where": ("()-[r]->()", "r")}


def check_against(runner: CypherRunner, job: Job) -> None:
    """Raise for names that the database lacks, and for Cypher that it rejects."""
    catalog = runner.read(Catalog.read)
    document = job.document
    steps = [step for step in job.steps if step.source.is_loaded]
    for source in dict.fromkeys(step.source for step in steps):
        for name, value in source.load.given().items():
            with document.blaming(*source.key, name):
                alone = Load.of({name: value}, unknown_names=source.load.unknown_names)
                if not (source.load.relationship_query and name == "relationship_properties"):
                    catalog.require_all_in(alone.selection())
                if name == "relationship_query":
                    _try(runner, source, f"EXPLAIN {value}", "a Cypher query")
                if name in _FILTERS:
                    shape, variable = _FILTERS[name]
                    query = f"MATCH {shape} WITH {variable} LIMIT 0 WITH * WHERE (\n{value}\n) RETURN 1"
                    _try(runner, source, query, f"a Cypher condition on {variable}")
        if isinstance(source.load, CollectionLoad):
            _check_grouping(runner, job, source, source.load.group_by, catalog)
    document.require_no_problems()
    for step in steps:
        with document.blaming(*step.subject_key):
            check_names(catalog, step.source.load, step.query)
    document.require_no_problems()


def check_rising(runner: CypherRunner, job: Job) -> None:
    """Raise for a rising property that the database lacks, unless the steps expect names to be absent."""
    catalog = runner.read(Catalog.read)
    expects = all(step.source.load.unknown_names not in (None, "error") for step in job.steps)
    for name, key in job.follow.given(["rising", "rising_on_nodes"]).items():
        with job.document.blaming("follow", name):
            catalog.require(keys=[] if expects else [key])
    job.document.require_no_problems()


def _check_grouping(
    runner: CypherRunner, job: Job, source: Source, grouping: Grouping | None, catalog: Catalog
) -> None:
    wanted: dict[str, dict[str, list[str]]] = {}
    match grouping:
        case str(key):
            wanted["group_by"] = {"keys": [key]}
        case ByAnchor() as anchor:
            wanted["by_anchor"] = {"labels": [anchor.label]}
            wanted["anchor_type"] = {"types": [anchor.type] if anchor.type else []}
            wanted["anchor_id"] = {"keys": [anchor.id_property] if anchor.id_property else []}
        case ByNeighbourhood(label=str(label)):
            wanted["by_neighbourhood"] = {"labels": [label]}
        case ByQuery(cypher=cypher):
            with job.document.blaming(*source.key, "by_query"):
                _try(runner, source, f"EXPLAIN {cypher}", "a Cypher query")
        case None if not catalog.has_imports:
            job.document.report(
                (*source.key, "group_by"),
                "No collection was imported here, so say which nodes make a graph: " + GROUPINGS + ".",
            )
    for name, names in wanted.items():
        with job.document.blaming(*source.key, name):
            catalog.require(**names)


def _try(runner: CypherRunner, source: Source, query: str, what: str) -> None:
    try:
        runner.query(query, **source.load.selection().parameters)
    except CypherError as error:
        raise InputError(f"This must be {what}. {first_line(error)}") from error
