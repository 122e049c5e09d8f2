"""Reading `transfers` into a graph, beside DuckDB's reading it into a table."""

from __future__ import annotations

import time
from argparse import Namespace

import numpy as np
import pandas as pd

import nearmatch as nm
from benchmarks.conditions.suite import Suite, with_datetimes
from benchmarks.conditions.timing import Timing, check_answers, ratio
from benchmarks.matching.page import table
from nearmatch.model.graph.columns import TemporalColumn

RUNS = 3
_SUMS = "count(*), sum(round(amount * 100))::BIGINT, sum({seconds})::BIGINT"
_NODES = "(SELECT count(*) FROM (SELECT src FROM e UNION SELECT dst FROM e))"


def sources(suite: Suite) -> dict[tuple[str, str], object]:
    """Return each input by its form and its columns. The files are kept."""
    plain = suite.table("transfers")
    dated = with_datetimes(plain).assign(**{end: "AC" + plain[end].astype(str) for end in ("src", "dst")})
    found = {}
    for name, columns, frame in [("integers", "Integers", plain), ("texts", "Text and datetimes", dated)]:
        text, parquet = suite.folder / f"{name}.csv", suite.folder / f"{name}.parquet"
        if not parquet.exists():
            frame.to_csv(text, index=False, date_format="%Y-%m-%dT%H:%M:%SZ")
            frame.to_parquet(parquet)
        found |= {("CSV", columns): str(text), ("Parquet", columns): str(parquet), ("pandas", columns): frame}
    return found


def reading(suite: Suite, options: Namespace) -> dict[str, str]:
    import duckdb

    db, rows = duckdb.connect(config={"threads": 1}), []
    for (form, columns), source in sources(suite).items():
        is_frame = isinstance(source, pd.DataFrame)
        if is_frame:
            db.register("frame", source)
        create = "CREATE TABLE e AS SELECT * FROM " + ("frame" if is_frame else f"read_{form.lower()}(?)")
        ours, theirs = [], []
        for _ in range(RUNS):
            graph = None
            db.execute("DROP TABLE IF EXISTS e")
            start = time.process_time()
            graph = nm.read_graph(source)
            ours.append((middle := time.process_time()) - start)
            db.execute(create, [] if is_frame else [source])
            theirs.append(time.process_time() - middle)
        sums = _SUMS.format(seconds="time" if columns == "Integers" else "epoch(time)::BIGINT")
        duck = Timing(min(theirs), list(db.execute(f"SELECT {sums}, {_NODES} FROM e").fetchall()[0]))
        own = Timing(min(ours), _sums(graph))
        check_answers(f"{form}, {columns}", {"nearmatch": own, "duckdb": duck})
        rows.append([form, columns, own, duck, ratio(own, duck)])
    return {"reading": table(["From", "Ids and times", "nearmatch", "DuckDB", "Ratio"], rows, text_columns=2)}


def _sums(graph: nm.Graph) -> list[int]:
    times, amounts = (graph.relationships.properties[key] for key in ("time", "amount"))
    seconds = times.times.seconds if isinstance(times, TemporalColumn) else times.values
    return [
        graph.relationship_count,
        int(np.rint(amounts.values * 100).sum()),
        int(seconds.sum()),
        graph.node_count,
    ]
