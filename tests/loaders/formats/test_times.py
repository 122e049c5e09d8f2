"""Dates and times keep their nanoseconds, years and zones, whatever they are read from."""

import datetime as dt

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nearmatch as nm
from nearmatch.model.convert.temporal_frames import column_from_arrow, column_from_pandas
from nearmatch.model.temporal.values import as_temporal

IN_ORDER = "(a)-[x]->(b)-[y]->(c) WHERE x.at < y.at"
CLOSE = ["2024-03-01T10:00:00.000000100", "2024-03-01T10:00:00.000000900"]


def read_text(tmp_path, cells, **options):
    lines = [f"{number},{number + 1},{cell}\n" for number, cell in enumerate(cells)]
    (tmp_path / "t.csv").write_text("source,target,at\n" + "".join(lines))
    return nm.read_graph(tmp_path / "t.csv", **options)


def texts_of(column):
    return [None if value is None else str(as_temporal(value)) for value in column]


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["2024-03-01T10:00:00.0000001Z", "2024-03-01T10:00:00.000000009+01:00"], {}),
        (
            ["2024-02-05T07:00:01Z[UTC]", "2024-02-05T07:00:01Z", "2040-07-01T00:30:00+02:00[Europe/Berlin]"],
            {},
        ),
        (["+12024-02-29", "-0044-03-15", "0000-01-01", "2024-01-01"], {}),
        (["+10000-01-01T00:00:00.000000001+01:00[Europe/Paris]", "9999-12-31T23:59:59-05:00"], {}),
        (["10:00:00.000000007", "23:59:59.999999999"], {}),
        (["10:00:00.000000007+02:00"], {"column_types": {"at": "time"}}),
        (["P1Y2M-3DT0.000000001S", "PT36H"], {"column_types": {"at": "duration"}}),
        (["2024-03-01T10:00:00.000000123"], {"date_format": "%Y-%m-%dT%H:%M:%S.%f"}),
    ],
)
def test_text_is_read_exactly(tmp_path, cells, options):
    assert texts_of(read_text(tmp_path, cells, **options).relationships.properties["at"]) == cells


def test_what_datetime_can_hold_comes_as_datetime(tmp_path):
    (value,) = read_text(tmp_path, ["2024-03-01T10:00:00.000001000Z"]).relationships.properties["at"]
    assert repr(value) == repr(dt.datetime(2024, 3, 1, 10, 0, 0, 1, dt.UTC))


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Paris"])
@pytest.mark.parametrize("source", ["pandas", "objects", "arrow", "parquet", "networkx"])
def test_nanoseconds_order_events(tmp_path, source, zone):
    frame = pd.DataFrame({"source": [0, 1], "target": [1, 2], "at": pd.to_datetime(CLOSE).tz_localize(zone)})
    if source == "parquet":
        frame.to_parquet(tmp_path / "t.parquet")
    if source == "networkx":
        graph = nx.from_pandas_edgelist(frame, edge_attr=True, create_using=nx.DiGraph)
    else:
        given = {"arrow": pa.table(frame), "parquet": tmp_path / "t.parquet", "objects": frame.astype(object)}
        graph = nm.read_graph(given.get(source, frame))
    assert nm.count(graph, IN_ORDER) == [1]


def test_numpy_keeps_nanoseconds_also_in_an_export(tmp_path):
    graph = nx.DiGraph([(n, n + 1, {"at": np.datetime64(text)}) for n, text in enumerate(CLOSE)])
    assert nm.count(graph, IN_ORDER) == [1]
    nx.set_node_attributes(graph, dict(enumerate(np.array(CLOSE, "M8[ns]"))), "at")
    nm.node_counts(graph, "(a)").to_parquet(tmp_path / "n.parquet", properties=True)
    written = pq.read_table(tmp_path / "n.parquet").sort_by("id")["at"]
    assert written.equals(pa.chunked_array([np.array([*CLOSE, "NaT"], "M8[ns]")]))


@pytest.mark.parametrize(
    ("type_", "ticks", "text"),
    [
        (pa.date32(), 3_000_000, "+10183-09-21"),
        (pa.date64(), -86_400_000, "1969-12-31"),
        (pa.time32("ms"), 1500, "00:00:01.5"),
        (pa.time64("ns"), 1, "00:00:00.000000001"),
        (pa.timestamp("s", "-03:30"), 0, "1969-12-31T20:30:00-03:30"),
        (
            pa.timestamp("us", "Europe/Berlin"),
            2_224_713_600_000_000,
            "2040-07-01T02:00:00+02:00[Europe/Berlin]",
        ),
        (pa.duration("ns"), 86_400 * 10**9 + 1, "P1DT0.000000001S"),
    ],
    ids=str,
)
def test_arrow_types_are_converted_as_arrays(type_, ticks, text):
    array = pa.chunked_array([pa.array([None], type_), pa.array([ticks], type_)])
    assert texts_of(column_from_arrow(array)) == [None, text]
    assert texts_of(column_from_pandas(pd.Series(pd.arrays.ArrowExtensionArray(array)))) == [None, text]
