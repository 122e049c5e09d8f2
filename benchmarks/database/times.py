"""Loading a datetime per relationship, beside an integer: through the driver, and into a projection."""

import numpy as np

from benchmarks.database.timing import against, best_of

CREATE = """
    UNWIND range(0, $count / 100 - 1) AS block
    CALL (block) {
        CREATE (a:Thing), (b:Thing) WITH * UNWIND range(100 * block, 100 * block + 99) AS i
        WITH a, b, 1700000000 + 31 * i AS seconds WITH *, datetime({epochSeconds: seconds}) AS utc
        WITH *, datetime({datetime: utc, timezone: $zone}) AS zoned
        CREATE (a)-[:LINK {integer: seconds, utc: utc, zoned: zoned}]->(b)
    } IN TRANSACTIONS OF 200 ROWS
"""
PROJECT = """
    CALL nearmatch.graph.project('g', {relationshipProperties: [$key]}) YIELD relationshipCount
    CALL nearmatch.graph.drop('g') YIELD bytes RETURN relationshipCount
"""
KEYS = {"integer": "integers", "utc": "datetimes in UTC", "zoned": "datetimes in Europe/Berlin"}


def run(server, driver, db, options):
    count = options.relationships // 100 * 100
    with driver.session() as session:
        session.run(CREATE, count=count, zone="Europe/Berlin").consume()

    def is_right(graph):
        (column,) = graph.relationships.properties.values()
        seconds = column.times.seconds if hasattr(column, "times") else column.values
        return np.array_equal(np.sort(seconds), 1_700_000_000 + 31 * np.arange(count))

    doors = {
        "`db.load_graph`": (lambda key: db.load_graph(relationship_properties=[key]), is_right),
        "`graph.project`": (
            lambda key: driver.execute_query(PROJECT, key=key).records[0][0],
            lambda loaded: loaded == count,
        ),
    }
    tables = []
    for door, (load, check) in doors.items():
        contenders = {name: (lambda key=key, load=load: load(key), check) for key, name in KEYS.items()}
        tables.append(against(best_of(server, 2, contenders), "integers", f"{door}, {count:,} relationships"))
    return "\n\n".join(tables)
