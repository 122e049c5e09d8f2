import copy
import csv
import dataclasses
import datetime
import gzip
import json
import pickle
import resource

import neo4j.time
import networkx as nx
import pandas as pd
import pyarrow.parquet as pq
import pytest
import pytz

import nearmatch as nm
from nearmatch.model.results import table
from nearmatch.writers.text_tables import cell, plain


def read_csv(path, **options):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, **options))


@pytest.fixture
def results(ports, trip, trips):
    shapes = nm.Collection({"path": nx.path_graph(4), "ring": nx.cycle_graph(4), "k4": nx.complete_graph(4)})
    return {
        "matches": trips,
        "none": trips[:0],
        "relaxations": trips.relaxations(),
        "links": nm.missing_links(ports, trip),
        "nodes": nm.node_counts(ports, trip, 1),
        "similar": nm.similar(shapes, nx.path_graph(4), 1),
        "containing": nm.containing(shapes, nx.cycle_graph(4), 1),
        "pairs": nm.similar_pairs(shapes, 2),
        "edits": nm.edit_path("(a:A)-[r:X]->(b:B)", "(c:A)-[s:Y]->(d:B)-[t:X]->(e:C)"),
    }


def test_every_result_has_the_same_rows_in_every_form(results, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BATCH_CELLS", 5)
    for name, result in results.items():
        frame = result.to_pandas()
        assert len(frame) == len(result) > -(name == "none")
        result.to_csv(tmp_path / "rows")
        texts = read_csv(tmp_path / "rows")
        result.to_jsonl(tmp_path / "rows")
        records = [json.loads(line) for line in (tmp_path / "rows").read_text().splitlines()]
        result.to_parquet(tmp_path / "rows")
        stored = pq.read_table(tmp_path / "rows")
        assert (stored.column_names, stored.to_pylist()) == (list(frame.columns), records), name
        for text, record, row in zip(texts, records, frame.to_dict("records"), strict=True):
            for key, value in record.items():
                if isinstance(value, list):
                    assert (text[key], row[key]) == ("; ".join(value), tuple(value))
                elif value is None:
                    assert (text[key], pd.isna(row[key])) == ("", True)
                else:
                    assert (text[key].lower(), row[key]) == (str(value).lower(), value)


def test_the_columns(results):
    frames = {name: result.to_pandas().to_dict("list") for name, result in results.items()}
    matches = results["matches"].to_pandas().set_index("c")
    assert list(matches.columns) == ["a", "b", "distance", "missing", "reasons"]
    assert matches.loc[3].tolist() == [0, 1, 1, ("back",), ("absent",)]
    assert matches.loc[matches.b == 1].loc[4].tolist() == [0, 1, 1, ("hop",), ("predicate",)]
    assert frames["links"] == {
        "source": [3],
        "target": [0],
        "type": ["SAILS"],
        "directed": [True],
        "completes": [1],
    }
    assert frames["nodes"] == {
        "id": [0, 1, 2, 3, 4],
        "distance_0": [1, 1, 1, 0, 0],
        "distance_1": [2, 2, 0, 1, 1],
    }
    assert frames["edits"]["action"] == ["change", "insert", "insert"]
    assert frames["edits"]["target"][2] == "new e"
    assert list(nm.match(nx.path_graph(2), "(a)--(b)").to_pandas().columns) == [
        "a",
        "b",
        "distance",
        "missing",
    ]


def test_properties_on_request(results, trips):
    frame = trips.to_pandas(properties=["name", "c.berths"]).set_index("c")
    assert list(frame.columns)[-4:] == ["a.name", "b.name", "c.name", "c.berths"]
    assert frame.loc[4, "c.berths"] == 2**60 + 1  # a null beside it does not make it a float
    assert frame["c.berths"].isna().tolist() == [True, False, False]
    assert results["links"].to_pandas(properties="berths")["source.berths"].tolist() == [-4]
    assert list(results["nodes"].to_pandas(properties=True).columns)[3:] == ["name", "berths", "opened"]
    with pytest.raises(nm.InputError, match="Did you mean 'name'"):
        trips.to_pandas(properties=["nmae"])
    with pytest.raises(nm.InputError, match="no node that stands for"):
        results["pairs"].to_pandas(properties=["name"])
    with pytest.raises(nm.InputError, match="list of property keys"):
        trips.to_pandas(properties=[1])


def test_a_property_never_takes_the_place_of_a_column():
    graph = nx.Graph([(0, 1)])
    nx.set_node_attributes(graph, "own", "id")
    assert nm.node_counts(graph, "(a)").to_pandas(properties=["id", "id"]).iloc[0].to_dict() == {
        "id": 0,
        "distance_0": 1,
        "node.id": "own",
    }


def test_an_unmapped_node_is_null(tmp_path):
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, 7, "size")
    matches = nm.match(graph, "(a)--(b)--(c)", 1, missing_nodes=True, anchors={"a": 0, "b": 1})
    nm.export(matches, tmp_path / "m.parquet", properties="size")
    [row] = pq.read_table(tmp_path / "m.parquet").to_pylist()
    assert (row["c"], row["c.size"], row["a.size"]) == (None, None, 7)


def test_text_stays_text(results, tmp_path):
    results["nodes"].to_csv(tmp_path / "n.csv", properties=True)
    rows = read_csv(
        tmp_path / "n.csv", quoting=csv.QUOTE_NONNUMERIC
    )  # what is not in quotes becomes a number
    assert [row["name"] for row in rows[1:3] + rows[4:]] == ["'=1+1", 'Zürich, "am See"\nOst', "007"]
    assert (rows[3]["berths"], rows[0]["opened"]) == (-4, "1901-05-01")
    results["nodes"].to_csv(tmp_path / "n.csv", encoding="utf-8-sig")
    assert (tmp_path / "n.csv").read_bytes().startswith(b'\xef\xbb\xbf"id"')
    nm.match(nx.Graph([("@x", "-y")]), "(`=a`)--(b)", unique=True).to_csv(tmp_path / "m.csv")
    assert read_csv(tmp_path / "m.csv")[0] == {"'=a": "'-y", "b": "'@x", "distance": "0", "missing": ""}


@pytest.mark.parametrize(
    ("minutes", "offset"), [(-210, "-03:30"), (-30, "-00:30"), (-300, "-05:00"), (345, "+05:45")]
)
def test_the_drivers_times_keep_their_offsets(minutes, offset):
    moment = neo4j.time.DateTime(2024, 1, 2, 3, 4, 5, 100, pytz.FixedOffset(minutes))
    clock = f"03:04:05.000000100{offset}"
    assert plain([moment, moment.timetz()]) == [f"2024-01-02T{clock}", clock]
    assert cell([moment.timetz(), 1]) == f"{clock}; 1"


def test_parquet_keeps_a_type_and_makes_a_mixture_text(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BATCH_CELLS", 1)
    noon = datetime.datetime(2024, 1, 2, 12)
    columns = {
        "late": ([None, None, noon.date()],) * 2,
        "numbers": ([1, 2.5, None],) * 2,
        "lists": ([[1], [], [2, 3]],) * 2,
        "mixed": ([1, "1", True], ["1", "1", "True"]),
        "huge": ([2**70, 1, None], [str(2**70), "1", None]),
        "zones": (
            [noon, noon.replace(tzinfo=datetime.UTC), None],
            ["2024-01-02T12:00:00", "2024-01-02T12:00:00+00:00", None],
        ),
        "broken": (["\udc80", "é", ""], ["\\udc80", "é", ""]),
    }
    graph = nx.empty_graph(3)
    for key, (values, _) in columns.items():
        nx.set_node_attributes(graph, dict(enumerate(values)), key)
    counts = nm.node_counts(graph, "(a)")
    counts.to_parquet(tmp_path / "n.parquet", properties=True)
    stored = pq.read_table(tmp_path / "n.parquet").to_pydict()
    assert {key: stored[key] for key in columns} == {key: wanted for key, (_, wanted) in columns.items()}
    for name in ("n.csv", "n.jsonl"):
        assert nm.export(counts, tmp_path / name, properties=True) == 3


def test_batches_are_written_as_they_come(tmp_path):
    graph, pattern = nx.complete_graph(20), "(a)--(b)--(c)--(d)"
    assert nm.export(nm.iter_matches(graph, pattern), tmp_path / "m.csv.gz") == 116_280
    lines = gzip.decompress((tmp_path / "m.csv.gz").read_bytes()).splitlines()
    assert len(lines) == len(set(lines)) == 116_281
    assert nm.export(nm.iter_matches(nx.path_graph(2), pattern), tmp_path / "m.parquet") == 0
    assert pq.read_table(tmp_path / "m.parquet").num_rows == 0


def test_a_result_that_was_cut_short_says_so(trips, tmp_path):
    stopped = dataclasses.replace(trips, stopped_by="timeout")
    with pytest.warns(UserWarning, match="timeout"):
        stopped.to_csv(tmp_path / "m.csv")
    stopped.to_parquet(tmp_path / "m.parquet")
    about = json.loads(pq.read_schema(tmp_path / "m.parquet").metadata[b"nearmatch"])
    assert about == stopped.to_pandas().attrs == {"complete": False, "stopped_by": "timeout"}


def test_a_write_that_fails_leaves_the_old_file(trips, tmp_path):
    def interrupted():
        yield trips
        raise KeyboardInterrupt

    (path := tmp_path / "m.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        nm.export(interrupted(), path)
    for arguments, options, message in [
        ((trips, tmp_path / "m.xlsx"), {}, "End it with"),
        ((trips, tmp_path / "no" / "m.csv"), {}, "no folder"),
        ((trips, tmp_path), {"format": "csv"}, "is a folder"),
        ((trips, path), {"format": "cvs"}, "Did you mean 'csv'"),
        ((trips, path), {"encoding": "klingon"}, "no encoding"),
        ((trips, path), {"properties": ["nmae"]}, "No node has"),
        (([1, 2], path), {}, "not int"),
        ((trips, None), {}, "file name"),
    ]:
        with pytest.raises(nm.InputError, match=message):
            nm.export(*arguments, **options)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("m.csv", "old")]


def test_to_networkx(results, trips):
    used = trips.to_networkx(properties=["berths"])
    assert sorted(used.edges) == [(0, 1), (1, 2), (1, 3), (2, 0), (4, 0)]
    assert (used.nodes[0], used.edges[0, 1]) == (
        {"berths": 12, "label": "Port"},
        {"miles": 10, "label": "SAILS"},
    )
    marked = trips.to_networkx(missing=True)
    assert sorted((u, v) for u, v, missing in marked.edges(data="missing") if missing) == [(1, 4), (3, 0)]
    assert sorted(trips[0].to_networkx().edges) == [(0, 1), (1, 2), (2, 0)]
    assert list(results["links"].to_networkx().edges(data="completes")) == [(3, 0, 1)]
    assert results["nodes"].to_networkx().nodes[1] == {"label": "Port", "distance_0": 1, "distance_1": 2}
    assert list(results["pairs"].to_networkx().edges(data="distance")) == [
        ("path", "ring", 1),
        ("ring", "k4", 2),
    ]
    hits = results["similar"].to_networkx()
    assert (len(hits), len(hits.edges), hits.nodes["ring", 2]) == (8, 7, {"distance": 1})
    edited = results["edits"].to_networkx()
    assert edited.edges["a", "b"] == {"label": "X", "edit": "change", "after": "Y"}
    assert edited.nodes[nm.NewNode("e")] == {"label": "C", "edit": "insert"}


def test_a_match_is_still_plain_data(trips):
    match = trips[1]
    assert (
        list(vars(match))
        == list(dataclasses.asdict(match))
        == ["nodes", "relationships", "missing", "distance", "reasons", "paths"]
    )
    for other in (pickle.loads(pickle.dumps(match)), copy.deepcopy(match)):
        assert (other, other.reasons, other._repr_svg_()) == (match, match.reasons, None)
        with pytest.raises(nm.InputError, match="copy"):
            other.draw()


def test_what_would_not_fit_in_memory_is_refused(monkeypatch):
    graph = nx.complete_graph(40)
    matches, counts = nm.match(graph, "(a)--(b)--(c)"), nm.node_counts(nx.path_graph(2000), "(a)")
    monkeypatch.setenv("NEARMATCH_RESULT_MB", "1")
    for refused, advice in [
        (matches.to_pandas, "to_parquet"),
        (counts.to_networkx, "to_parquet"),
        (lambda: nm.node_counts(counts.graph, "(a)", 250), "Lower max_missing"),
        (lambda: nm.match(graph, nx.path_graph(9)), "count, limit or iter_matches"),
    ]:
        with pytest.raises(nm.LimitError, match=advice):
            refused()
    assert len(nm.match(graph, "(a)--(b)--(c)")) == len(matches)  # most of what is allowed


@pytest.mark.parametrize("name", ["full.csv", "full.csv.gz", "full.jsonl", "full.parquet"])
def test_a_full_disk_is_an_error_that_names_the_file(trips, tmp_path, name):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20, limits[1]))  # a write then fails as it does on a full disk
    try:
        with pytest.raises(OSError, match=f"Cannot write .*{name}: .* Free some space") as raised:
            nm.export(trips, tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not (tmp_path / name).exists()
    assert isinstance(raised.value, nm.NearMatchError)
