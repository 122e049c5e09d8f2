"""Every query of the registry, with every option, through every front door of a real server.

A new query needs a row in the manual's table and in `USUAL`, and a new option a value in `GOOD`.
"""

import inspect
import json

import numpy as np
import pytest

import nearmatch as nm
from nearmatch.loading import load_kind
from nearmatch.model.messages import as_message, spell
from nearmatch.queries.registry import QUERIES, query_from_plain
from nearmatch.writers.tags.options import Write
from support.doors import NAMES, Refused

RING = "(a)-[ab]->(b)-[bc]->(c)-[ca]->(a) WHERE ab.sum >= $least"
ON_GRAPH = {"id_property": "name", "max_missing": 1, "parameters": {"least": 0}}
ON_TEAMS = {"id_property": "name", "group_by": "team"}
USUAL = {
    "match": ([RING], ON_GRAPH, ["a", "b", "c", "distance", "missing"]),
    "count": ([RING], ON_GRAPH, ["distance", "matches"]),
    "estimate_count": ([RING], ON_GRAPH, ["distance", "matches", "low", "high", "exact"]),
    "iter_matches": ([RING], ON_GRAPH, ["a", "b", "c", "distance", "missing"]),
    "cases": ([RING], ON_GRAPH | {"by": ["a"]}, ["b", "c", "matches", "distance", "sum(ab.sum)"]),
    "node_counts": ([RING], ON_GRAPH, ["id", "distance_0", "distance_1", "distance_2"]),
    "missing_links": ([RING], ON_GRAPH, ["source", "target", "completes"]),
    "explain": ([RING], ON_GRAPH, ["search", "pruning", "tested"]),
    "similar": ([nm.Member("y")], ON_TEAMS | {"max_distance": 9}, ["id", "distance"]),
    "similar_pairs": ([], ON_TEAMS | {"max_distance": 9}, ["a", "b", "distance"]),
    "containing": ([RING], ON_TEAMS | ON_GRAPH, ["id", "distance"]),
    "edit_distance": ([nm.Member("y"), nm.Member("z")], ON_TEAMS, ["distance"]),
    "edit_bounds": ([nm.Member("y"), nm.Member("z")], ON_TEAMS, ["lower", "upper", "exact"]),
    "common_subgraph": ([nm.Member("x"), nm.Member("y")], ON_TEAMS, ["element", "a", "b"]),
    "distance_matrix": ([], ON_TEAMS, ["a", "b", "lower", "upper", "exact"]),
}
"""By query: its subjects, the options that it needs, and the columns to compare."""
GOOD = {
    "max_missing": 0,
    "unique": True,
    "induced": True,
    "missing_nodes": True,
    "anchors": {"a": "ann"},
    "through": ["stands for the element ids of THROUGH"],
    "through_where": "r.sum < 9",
    "limit": 2,
    "by": ["b", "c"],
    "at_least": {"c": 2},
    "order_by": "distance DESC",
    "min_missing": 1,
    "weights": {"ab": 2},
    "identity": "relationships",
    "error": 0.1,
    "confidence": 0.9,
    "seed": 3,
    "by_role": True,
    "top_k": 1,
    "max_distance": 2,
    "costs": {"node_insert": 0.25, "relationship_change": {"euclidean": ["sum"], "scale": 0.125}},
    "rooted": True,
    "exact": False,
    "parameters": {"least": 6},
    "unknown_names": "absent",
    "timeout": 60.0,
    "timeout_per_pair": 60.0,
    "threads": 1,
    "labels": ["Account"],
    "types": ["PAYS"],
    "properties": ["sum"],
    "relationship_properties": ["sum"],
    "id_property": "nick",
    "label_property": "kind",
    "type_property": "way",
    "directed": False,
    "node_where": "n.name <> 'cat'",
    "relationship_where": "r.sum > 1",
    "relationship_query": "MATCH (source)<-[r]-(target) RETURN source, target, r.sum AS sum, r AS id",
    "group_by": "kind",
    "dry_run": True,
    "partial": "add",
    "max_matches": 100,
    "max_removed": 0.5,
    "tag_properties": ["ab.sum"],
    "wait": 1.0,
}
THROUGH = "MATCH ({name: 'bob'})-[r]->() RETURN elementId(r)"
LOADED_BY = ("count", "similar_pairs")
"""One query on a graph and one on a collection try each option of a load."""


def good(query, name):
    declared = QUERIES[query].declared()
    if name == "method":
        return declared[name].values.choices[:2][-1]
    if (query, name) == ("cases", "order_by"):
        return "sum(ab.sum) DESC"
    if (query, name) == ("distance_matrix", "costs"):
        return GOOD[name] | {"relationship_insert": 0.5}
    return {"dan": "inn"} if query.startswith("edit_") and name == "anchors" else GOOD[name]


def bad(declared):
    """A value of the right type, so that it is the query that refuses it, and not the door's parser."""
    if declared.values.choices:
        return "nope"
    return {int: -1, float: 0.0, object: -1}.get(declared.values.type)


def table(door, query, options):
    subjects, usual, columns = USUAL[query]
    rows = door.ask(query, subjects, usual | options)
    if options.get("by_role"):
        columns = ["id", *(f"{role}_distance_{distance}" for role in "abc" for distance in (0, 1))]
        rows = [dict.fromkeys(columns, 0) | dict(row) for row in rows]
    if query == "node_counts":  # a procedure leaves out the nodes that are in no match
        rows = [row for row in rows if any(row.get(column) for column in columns[1:])]
    if query == "cases":  # a procedure has a list for a variable of `by` too
        rows = [row | {name: np.ravel(row[name]).tolist() for name in "bc"} for row in rows]
    if QUERIES[query].on_collection:  # a procedure's costs and bounds are always floats
        rows = [{name: float(it) if type(it) is int else it for name, it in row.items()} for row in rows]
    return sorted(json.dumps([row.get(column) for column in columns]) for row in rows)


def test_the_manual_lists_every_query():
    assert NAMES.keys() == QUERIES.keys() == USUAL.keys()


@pytest.mark.parametrize("query", QUERIES)
def test_functions_and_methods_spell_out_every_option(query):
    kind = QUERIES[query]
    own = {name: option.default for name, option in kind.declared().items()}
    own |= {"client": None} if kind.takes_client else {}
    load = {name: option.default for name, option in load_kind(kind).declared().items()}
    conversion = {"label_property": None, "type_property": None}
    for function, wanted in (
        (getattr(nm, query), {name: it for name, it in own.items() if name != "through_where"} | conversion),
        (getattr(nm.Database, query), own | load),
    ):
        parameters = inspect.signature(function).parameters.values()
        assert {
            it.name: it.default for it in parameters if it.default is not it.empty and it.name != "columns"
        } == wanted
        for error in (TypeError, nm.InputError):
            with pytest.raises(error, match="Did you mean 'timeout'"):
                function(None, timeuot=1)


def test_loading_and_writing_spell_out_every_option():
    for method, kind in ((nm.Database.load_graph, load_kind(QUERIES["match"])), (nm.Database.write, Write)):
        defaults = {it.name: it.default for it in inspect.signature(method).parameters.values()}
        assert {
            name: it.default for name, it in kind.declared().items() if name != "tag"
        }.items() <= defaults.items()


@pytest.mark.parametrize("query", QUERIES)
def test_a_query_turns_into_json_and_back(query):
    kind, (subjects, usual, _) = QUERIES[query], USUAL[query]
    for name in kind.declared():
        value = kind.of(usual | {name: good(query, name)}, **dict(zip(kind.subjects, subjects, strict=True)))
        again = query_from_plain(json.loads(json.dumps(value.to_plain())))
        assert (type(again), again.given(), again.to_plain()) == (kind, value.given(), value.to_plain())


@pytest.mark.neo4j
@pytest.mark.parametrize("query", QUERIES)
def test_the_same_answers(doors, cypher, monkeypatch, query):
    monkeypatch.setitem(GOOD, "through", cypher.column(THROUGH))
    kind = QUERIES[query]
    first, *others = (door for door in doors if door.has(query))
    names = kind.declared() | (load_kind(kind).declared() if query in LOADED_BY else {})
    if kind.on_collection:  # on the command line it also asks for a column, which only anchors could give
        names.pop("properties", None)
    for name in (
        () if query in LOADED_BY else ("timeout", "threads", "unknown_names")
    ):  # they change no answer
        names.pop(name, None)
    names.pop("rooted", None)  # it needs neighbourhoods, so test_costs_at_the_doors.py has it
    answers, further = set(), [{"unique": "node_set"}] * (query == "match")
    for options in [{}, *({name: good(query, name)} for name in names), *further]:
        wanted = table(first, query, options)
        answers.add(tuple(wanted))
        for door in others:
            assert table(door, query, options) == wanted, (door, options)
    assert len(answers) > 1 or query in ("explain", "common_subgraph")


@pytest.mark.neo4j
@pytest.mark.parametrize("query", QUERIES)
def test_the_same_refusals(doors, query):
    kind, (subjects, usual, _) = QUERIES[query], USUAL[query]
    cases = [({name: bad(it)}, None) for name, it in kind.declared().items() if bad(it) is not None]
    cases += [({"labels": ["NearMatch"]}, None), ({"node_where": " "}, None)]
    if "induced" in kind.declared():
        cases += [({"induced": True, "missing_nodes": True}, None), ({"anchors": {"z": "ann"}}, None)]
        cases += [({"method": "sasum", "missing_nodes": True}, None)]
        cases += [({"method": "sasum", "through": ["5:x:1"]}, None)]
    for name in ("partial", "max_matches", "max_removed") if kind.taggable else ():
        cases.append(({}, {"tag": "t", name: bad(Write.declared()[name])}))
    for options, write in cases:
        message = None
        for door in (door for door in doors if door.has(query)):
            with pytest.raises(Refused) as refused:
                door.ask(query, subjects, usual | options, write)
            message = message or as_message(refused.value.args[0])
            assert message.options[0] in options | (write or {})
            assert spell(message, door.spelling) in str(refused.value), door


@pytest.mark.neo4j
@pytest.mark.parametrize("query", [name for name, kind in QUERIES.items() if kind.taggable])
def test_every_door_writes_the_same_tag_and_it_can_be_asked_again(doors, db, query):
    subjects, usual, _ = USUAL[query]
    size = len(table(doors[0], query, {}))
    unused = ["tag", "dry_run", *["tag_properties"] * (query not in ("match", "cases"))]
    every = {name: GOOD[name] for name in Write.declared() if name not in unused}
    assert doors[0].ask(query, subjects, usual, {"tag": "t"} | every)["created"] == size > 0
    for door in doors[1:]:
        write = dict(every)
        if door.spelling.door == "cypher":
            del write["wait"]
        for more in ({"dry_run": GOOD["dry_run"]}, {}):
            summary = door.ask(query, subjects, usual, {"tag": "t"} | write | more)
            assert {name: count for name, count in summary.items() if count} == {"kept": size}, door
        again = db.write(db.ask_again(db.tag_runs("t")[-1]), "t", dry_run=True)
        assert (again.kept, again.created, again.removed) == (size, 0, 0), door
