"""Whatever a caller passes, the answer is rows or an error that explains, and the engine lives on."""

import os
import random

import pytest
from neo4j.exceptions import ClientError

from nearmatch.procedures.config import WRITE, camel_case, options_of
from nearmatch.queries.registry import QUERIES

pytestmark = pytest.mark.neo4j

VALUES = """[
    null, true, 0, -1, 2, 9223372036854775807, 0.5, 0.0 / 0, '', 'name', 'Account', '(a)', '`\\\\', date(),
    n, r, [], [null], ['name', 1], [n], [n, null], [[n, n]], [[1]], {}, {a: n}, {a: r}, {a: {}}, {a: [[]]},
    {id: {}}, {query: 1}, {anchor: null}, {neighbourhood: []}, duration('P1D'), point({x: 1, y: 2})
]"""
PATTERN = "(a:Account)-[:PAYS]->(b)"
PARTS = {"graph": "parts"}
CALLS = [
    ("match.stream", [PATTERN], {}, options_of(QUERIES["match"])),
    ("missingLinks.stream", [PATTERN], {"graph": "whole"}, QUERIES["missing_links"].declared()),
    ("match.write", [PATTERN], {"graph": "whole", "tag": "t", "dryRun": True}, [*WRITE, "limit"]),
    ("similar.stream", [PATTERN], PARTS | {"topK": 1}, [*QUERIES["similar"].declared(), "graph"]),
    ("containing.stream", [PATTERN], {"groupBy": "name"}, [*QUERIES["containing"].declared(), "group_by"]),
    ("editDistance", [PATTERN, PATTERN], PARTS, ["max_distance", "anchors", "timeout"]),
]


@pytest.mark.parametrize(("procedure", "arguments", "usual", "options"), CALLS, ids=[c[0] for c in CALLS])
def test_an_odd_value_in_any_place(cypher, call, engine, bank, procedure, arguments, usual, options):
    pid = engine.status["pid"]
    call("graph.project", "whole")
    call("graph.project", "parts", groupBy={"component": True})
    places = [*range(len(arguments)), *map(camel_case, options)]
    given = [f"CASE $place WHEN {i} THEN odd ELSE $arguments[{i}] END" for i in range(len(arguments))]
    entries = [
        f"{key}: CASE $place WHEN '{key}' THEN odd ELSE $usual.{key} END" for key in places[len(given) :]
    ]
    entries += [f"{key}: $usual.{key}" for key in usual if key not in places]
    query = (
        f"MATCH (n {{name: 'ann'}})-[r]->() WITH {VALUES}[$value] AS odd "
        f"CALL nearmatch.{procedure}({', '.join(given)}, {{{', '.join(entries)}}}) "
        f"YIELD {'created' if 'tag' in usual else 'type' if 'Links' in procedure else 'distance'} RETURN 1"
    )
    cases = [(place, value) for place in places for value in range(34)]
    random.Random(0).shuffle(cases)
    problems = []
    for place, value in cases[: 15 * int(os.environ.get("NEARMATCH_ROUNDS", "1"))]:
        try:
            cypher(query, place=place, value=value, arguments=arguments, usual=usual)
        except ClientError as error:
            if "has a bug" in error.message or "Exception" in error.message or "SyntaxError" in error.code:
                problems.append((place, value, error.message))
    assert not problems, "\n".join(map(str, problems))
    assert engine.status["pid"] == pid
