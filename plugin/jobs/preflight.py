"""Checking a whole job against its database, before the first step loads anything."""

from __future__ import annotations

from dataclasses import replace

from nearmatch.database.errors import CypherError
from nearmatch.database.runner import CypherRunner
from nearmatch.jobs.job import Job, Source
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import first_line
from nearmatch.loaders.cypher.groupings import ByAnchor, ByNeighbourhood, ByQuery
from nearmatch.loaders.cypher.needs import narrowed
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.errors import InputError
from nearmatch.queries.patterns import as_pattern

_FILTERS = {"node_where": ("(n)", "n"), "relationship_where": ("()-[r]->()", "r")}


def check_against(runner: CypherRunner, job: Job) -> None:
    """Raise for names that the database lacks, and for Cypher that it rejects."""
    catalog = runner.read(Catalog.read)
    document = job.document
    steps = [step for step in job.steps if step.source.is_loaded]
    for source in dict.fromkeys(step.source for step in steps):
        for name, value in source.options.items():
            with document.blaming(*source.key, name):
                catalog.require_all_in(Selection.checked(**{name: value}))
                if name in _FILTERS:
                    shape, variable = _FILTERS[name]
                    query = f"MATCH {shape} WITH {variable} LIMIT 0 WITH * WHERE (\n{value}\n) RETURN 1"
                    _try(runner, source, query, f"a Cypher condition on {variable}")
        _check_grouping(runner, job, source, catalog)
    document.require_no_problems()
    for step in steps:
        with document.blaming(*step.subject_key):
            catalog.require_all_in(step.need)
            if not step.source.is_collection:  # also for names that the load's own options leave out
                named = replace(step.need, labels=None, types=None)
                pattern, parameters = as_pattern(step.subject), step.options["parameters"]
                catalog.require_all_in(narrowed(named, pattern, parameters, induced=False))
    document.require_no_problems()


def _check_grouping(runner: CypherRunner, job: Job, source: Source, catalog: Catalog) -> None:
    wanted: dict[str, dict[str, list[str]]] = {}
    match source.grouping:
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
        case None if source.is_collection and not catalog.has_imports:
            job.document.report(
                (*source.key, "group_by"),
                "No collection was imported here, so say which nodes make a graph: give group_by, by_anchor, "
                "by_component, by_neighbourhood or by_query.",
            )
    for name, names in wanted.items():
        with job.document.blaming(*source.key, name):
            catalog.require(**names)


def _try(runner: CypherRunner, source: Source, query: str, what: str) -> None:
    try:
        runner.query(query, **source.parameters)
    except CypherError as error:
        raise InputError(f"This must be {what}. {first_line(error)}") from error
