from pathlib import Path

import numpy as np
import pytest

import nearmatch as nm
from nearmatch.model.expressions.operators import as_value
from nearmatch.model.graph.columns import TemporalColumn

HERE = Path(__file__).parent
SAVED = {
    "utc": ["2024-01-01T10:00:00.000000001Z"] * 2,
    "paris": ["2023-10-29T02:30:00+02:00[Europe/Paris]", "2040-07-01T02:00:00+02:00[Europe/Paris]"],
    "day": ["2024-02-29", "None"],
    "clock": ["01:02:03.000000004-03:30"] * 2,
    "span": ["P1MT-2.999999995S"] * 2,
    "own": ["2020-10-25T02:30:00+01:00[Europe/Paris]", "2020-01-01T00:00:00Z"],
}


@pytest.mark.parametrize("kind", ["graph", "collection"])
def test_times_of_format_1_open_as_numbers_and_are_saved_as_arrays(kind, tmp_path):
    if kind == "graph":
        old = nm.open_graph(HERE / "times-graph-format-1.nearmatch")
    else:
        old = nm.open_collection(HERE / "times-format-1.nearmatch")[0]
    old.save(tmp_path / "new")
    for graph in (old, new := nm.open_graph(tmp_path / "new")):
        columns = graph.nodes.properties
        assert {key: [str(as_value(value)) for value in columns[key]] for key in SAVED} == SAVED
        assert all(isinstance(columns[key], TemporalColumn) for key in SAVED)
        assert repr(columns["utc"][0]) == "neo4j.time.DateTime(2024, 1, 1, 10, 0, 0, 1, tzinfo=<UTC>)"
        assert repr(columns["mixed"].to_list()) == (
            "[datetime.timedelta(days=1, seconds=2, microseconds=3), "
            "[datetime.date(2020, 1, 2), datetime.time(3, 4)]]"
        )
    seconds = new.nodes.properties["paris"].times.seconds
    assert (seconds.dtype, seconds.flags.writeable) == (np.int64, False)  # mapped from the file
