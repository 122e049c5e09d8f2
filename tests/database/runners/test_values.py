"""Every type of value through import, load, save, export and the procedures, with Neo4j as the oracle.

The originals are made by Cypher text, so they pass through none of the conversions under test.
NEARMATCH_ROUNDS gives more seeds.
"""

import csv
import datetime as dt
import json
import os
import random
import subprocess
import sys
import warnings
from zoneinfo import ZoneInfo

import networkx as nx
import pyarrow.parquet as pq
import pytest
from neo4j import time
from neo4j.spatial import CartesianPoint, WGS84Point

import nearmatch as nm
from nearmatch.model.convert.temporal_frames import column_from_arrow
from nearmatch.model.expressions.operators import as_value
from nearmatch.model.graph.columns import TemporalColumn
from nearmatch.model.temporal import functions
from nearmatch.model.temporal.python_values import STYLES, to_python
from nearmatch.model.temporal.values import Duration, Moment
from support.fronts import InCypher, InPython
from support.random_temporals import KINDS, OFFSETS, ZONES, random_temporal

pytestmark = pytest.mark.neo4j

ROWS = 14
PLAIN = {
    "text": ["", "a", "é", "\uff5e", "😀", "a\ufb01", "a😀", "x" * 200 + "\uff5e", "x" * 200 + "😀"],
    "number": [0, -(2**63), 2**53 + 1, 2.0**53, -0.5, 1e300],
    "flag": [True, False],
    "list": [[1, 2], [0.5], ["😀"], ["\uff5e"], [True], []],
    "point": [CartesianPoint((1.5, -2.0)), WGS84Point((12.0, 56.0, 10.0))],
    "bytes": [b"\0\xff", b""],
}
COMPARED = [*KINDS, "berlin", "recent", "mixed", "text", "number"]
CREATE = f"""
    UNWIND $entries AS e
    WITH e, [t IN e.times | CASE t[0] {" ".join(f"WHEN '{kind}' THEN {kind}(t[1])" for kind in KINDS)}
        ELSE datetime({{datetime: datetime(t[1]), timezone: t[2]}}) END] AS times
    MERGE (n:Original {{name: e.name}})
    SET n[e.key] = CASE WHEN e.several THEN times ELSE coalesce(times[0], e.plain) END
"""
IN_PROCEDURE = """
    MATCH (b {name: $name})
    CALL nearmatch.match.stream($pattern, {idProperty: 'name', parameters: {v: b[$key], step: $step}})
    YIELD nodes RETURN nodes.a.name
"""


def random_rows(rng):
    def row():
        values = {kind: random_temporal(rng, kind, zones=ZONES + OFFSETS[:-1]) for kind in KINDS}
        values["berlin"] = random_temporal(rng, "datetime", zones=["Europe/Berlin"], fine=False)
        values["recent"] = Moment.at(rng.randrange(3) * 10**18 + 1, 0, rng.choice(["", "UTC"]))
        values["mixed"] = rng.choice([*values.values(), 1, "a"])
        values["times"] = [random_temporal(rng, "datetime", zones=ZONES) for _ in range(2)]
        values |= {key: rng.choice(choices) for key, choices in PLAIN.items()}
        return {key: value for key, value in values.items() if rng.random() < 0.9}

    return [row() for _ in range(ROWS)]


def entry(name, key, value):
    """Describe a property to `CREATE`, with its times as text."""
    several = type(value) is list and any(isinstance(item, Moment) for item in value)
    if not several and not isinstance(value, Moment | Duration):
        return {"name": name, "key": key, "plain": value}
    times = [
        ["zone", str(Moment.at(item.instant, 0)), item.zone]
        if getattr(item, "zone", "")
        else [getattr(item, "kind", "duration"), str(item)]
        for item in (value if several else [value])
    ]
    return {"name": name, "key": key, "times": times, "several": several}


def as_users_have_it(value, style):
    if type(value) is list:
        return [as_users_have_it(item, style) for item in value]
    return to_python(value, style) if isinstance(value, Moment | Duration) else value


def records(graph):
    found = sorted((data for _, data in graph.to_networkx().nodes(data=True)), key=lambda data: data["name"])
    return [as_value({k: v for k, v in data.items() if k not in ("name", "label")}) for data in found]


@pytest.fixture(params=range(int(os.environ.get("NEARMATCH_ROUNDS", 1))))
def rng(request):
    return random.Random(request.param)


@pytest.fixture
def rows(rng, cypher):
    rows = random_rows(rng)
    cypher(CREATE, entries=[entry(name, *item) for name, row in enumerate(rows) for item in row.items()])
    return rows


@pytest.fixture
def clients(db, py2neo_graph):
    with nm.connect(py2neo_graph) as other:
        yield db, other


def keys_of(rows):
    return ["name", *sorted({key for row in rows for key in row})]


def test_import_load_save_and_export_lose_nothing(rows, rng, clients, cypher, tmp_path):
    for number, db in enumerate(clients):
        given, style = nx.empty_graph(0, nx.DiGraph), rng.choice(STYLES)
        for name, row in enumerate(rows):
            given.add_node(
                name, label=f"Copy{number}", **{k: as_users_have_it(v, style) for k, v in row.items()}
            )
        db.import_graph(given, id_property="name")
        differing = f"""
            MATCH (a:Original) OPTIONAL MATCH (b:Copy{number} {{name: a.name}})
            UNWIND keys(a) + coalesce(keys(b), []) AS key
            WITH a, b, key WHERE NOT coalesce(a[key] = b[key], false) RETURN a.name, key
        """
        assert cypher(differing) == []

        graph = db.load_graph(labels=["Original"], properties=keys_of(rows))
        graph.save(tmp_path / "graph")
        nm.Collection([graph]).save(tmp_path / "collection")
        opened = nm.open_graph(tmp_path / "graph"), nm.open_collection(tmp_path / "collection")[0]
        for each in (graph, *opened, nm.Graph.from_networkx(graph.to_networkx())):
            assert records(each) == list(map(as_value, rows))
            assert all(isinstance(each.nodes.properties[kind], TemporalColumn) for kind in KINDS)

    counts = nm.node_counts(graph, "(a)")
    for ending in ("csv", "jsonl", "parquet"):
        nm.export(counts, tmp_path / f"out.{ending}", properties=True)
    table = pq.read_table(tmp_path / "out.parquet")
    columns = {key: column_from_arrow(table[key]) or table[key].to_pylist() for key in keys_of(rows)}
    for written in (
        csv.DictReader((tmp_path / "out.csv").read_text().splitlines()),
        map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines()),
        ({key: column[row] for key, column in columns.items()} for row in range(ROWS)),
    ):
        by_name = {int(record["name"]): record for record in written}
        for name, row in enumerate(rows):
            for key in {*KINDS, "berlin", "recent"} & set(row):
                assert time_of(by_name[name][key], row[key]) == time_of(row[key], row[key])


def time_of(cell, like):
    """A table keeps a value's instant or length, though not always the name of its zone."""
    if isinstance(like, Duration):
        value = functions.duration(cell) if isinstance(cell, str) else as_value(cell)
        return value.months, value.days * 86_400 * 10**9 + value.nanos
    return (
        functions.moment(like.kind, cell.lstrip("'")) if isinstance(cell, str) else as_value(cell)
    ).instant


def test_conditions_give_the_answers_of_neo4j(rows, rng, clients, cypher):
    """Each key is compared with one node's value: in memory, in a procedure, and through a client."""
    warnings.simplefilter("ignore", nm.PatternWarning)
    graph = clients[0].load_graph(properties=keys_of(rows), id_property="name")
    for key in COMPARED:
        conditions = [f"? {operator} $v" for operator in ("=", "<", ">=")]
        if key in ("date", "localdatetime", "datetime", "berlin", "time"):
            conditions += ["? + $step <= $v", "$v - $step < ?"]
        if key in ("datetime", "berlin"):
            conditions += ["?.hour >= 3", "?.year > 9999"]
        name = rng.choice([name for name, row in enumerate(rows) if key in row])
        step = functions.duration(rng.choice(["P7D", "P1M", "-PT36H"]))
        sent = {"v": as_users_have_it(rows[name][key], rng.choice(STYLES)), "step": to_python(step, "neo4j")}
        own = {"key": key, "name": name, "step": sent["step"]}
        listed = ", ".join(conditions).replace("?", "a[$key]").replace("$v", "b[$key]")
        oracle = f"MATCH (a), (b {{name: $name}}) RETURN [{listed}] ORDER BY a.name"
        chosen = rng.randrange(3)
        for number, answers in enumerate(zip(*cypher.column(oracle, **own), strict=True)):
            expected = [name for name, answer in enumerate(answers) if answer]
            pattern = "(a:Original) WHERE " + conditions[number].replace("?", f"a.{key}")
            found = {"memory": [match.nodes["a"] for match in nm.match(graph, pattern, parameters=sent)]}
            if number == chosen:
                found["procedure"] = cypher.column(IN_PROCEDURE, pattern=pattern, **own)
                for client, db in enumerate(clients):
                    found[client] = [nodes["a"] for nodes, *_ in InPython(db).match(pattern, parameters=sent)]
            found = {way: sorted(names) for way, names in found.items()}
            assert found == dict.fromkeys(found, expected), (pattern, sent)


@pytest.mark.parametrize("where", ["a.s > '\uff5e'", "NOT a.s <= $high", "a.l > ['\uff5e']", "a.s > a.t"])
def test_text_is_ordered_by_code_point_whatever_neo4j_does(db, cypher, where):
    cypher("CREATE (:Word {s: '😀', t: '\uff5e', l: ['😀']}), (:Word {s: 'a', t: 'b', l: ['a']})")
    for front in (InPython(db), InCypher(cypher)):
        assert front.count(f"(a:Word) WHERE {where}", parameters={"high": "\uff5e"}) == [1]


def test_loaded_values_are_the_drivers(db, cypher):
    made = "date('2024-02-29'), datetime('2024-07-01T10:00:00.000000001[Europe/Paris]'), time('10:00+01:00')"
    made += ", duration('P1M2DT3S'), localdatetime('2024-01-01T10:00'), localtime('10:00'), datetime()"
    cypher(f"UNWIND [{made}] AS v CREATE (n) SET n[valueType(v)] = v, n.any = v")
    expected = cypher.column("MATCH (n) RETURN properties(n) ORDER BY id(n)")
    graph = db.load_graph(properties=sorted({key for record in expected for key in record}))
    found = [data for _, data in graph.to_networkx().nodes(data=True)]
    assert repr([sorted(data.items()) for data in found]) == repr([sorted(data.items()) for data in expected])


def test_a_filter_takes_a_named_zone_as_a_parameter(clients, cypher):
    texts = ["2023-10-29T02:30+01:00[Europe/Berlin]", "2040-07-01T00:00[UTC]"]
    cypher("UNWIND $texts AS text CREATE ({at: datetime(text)})", texts=texts)
    second = dt.datetime(2023, 10, 29, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Berlin"))
    for db in clients:
        for value in (second, time.DateTime(2040, 7, 1, tzinfo=ZoneInfo("UTC"))):
            assert db.load_graph(node_where="n.at = $at", parameters={"at": value}).node_count == 1


def test_a_time_outside_cyphers_range_is_refused_before_the_import(db, cypher):
    graph = nx.empty_graph(2)
    graph.nodes[1]["at"] = dt.datetime(2024, 1, 1, tzinfo=dt.timezone(dt.timedelta(hours=20)))
    with pytest.raises(nm.InputError, match=r"'at' of the node 1 .* 18 hours"):
        db.import_graph(graph)
    assert cypher.value("MATCH (n) RETURN count(n)") == 0


IMPORT = "import sys, nearmatch as nm; nm.connect().import_graph(nm.read_graph(sys.argv[1]))"


@pytest.mark.parametrize("runs", [1, pytest.param(50, marks=pytest.mark.long)])
def test_named_zones_are_imported_from_a_file(cypher, tmp_path, runs):
    """The driver's own conversion reads stray memory, so each run is a new process."""
    texts = [f"2024-{month:02}-14T10:00:00[Europe/Madrid]" for month in range(1, 13)]
    texts += [f"2023-10-29T02:30:00{offset}[Europe/Berlin]" for offset in ("+02:00", "+01:00")]
    texts += ["2040-07-01T00:30:00[Europe/Berlin]", "9999-12-31T23:59:59-05:00"]
    (tmp_path / "t.csv").write_text("source,target,at,text\n" + "".join(f"a,b,{t},'{t}\n" for t in texts))
    for run in range(1, runs + 1):
        subprocess.run([sys.executable, "-c", IMPORT, tmp_path / "t.csv"], check=True)
        right = "MATCH ()-[r]->() WHERE r.at = datetime(substring(r.text, 1)) RETURN count(r)"
        assert cypher.value(right) == run * len(texts)
