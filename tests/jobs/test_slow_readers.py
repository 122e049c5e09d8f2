"""A reader that pauses in the middle of its rows, while the tag's relationships change under its cursor."""

from contextlib import suppress

import neo4j
import pytest

import nearmatch as nm
from support.tags import ONE_RUN, Meddling, expected, rings

pytestmark = pytest.mark.neo4j


def grow(cypher, first, last):
    cypher(
        "UNWIND range($first, $last) AS i CREATE (:Account {name: i + 'a'})-[:PAYS {i: i}]->"
        "(:Account {name: i + 'b'})-[:PAYS]->(:Account {name: i + 'c'})",
        first=first,
        last=last,
    )


def read_around(cypher, action):
    with cypher.driver.session(fetch_size=1) as session:
        rows = session.run(ONE_RUN, tag="rings")
        seen = rows.fetch(7)
        action()
        return sorted(("".join(row["names"]), row["distance"]) for row in [*seen, *rows])


def two_results(db, cypher, size):
    grow(cypher, 1, size)
    old = rings(db)
    db.write(old, "rings")
    grow(cypher, 100, 160)
    cypher("MATCH ()-[r:PAYS]->() WHERE r.i % 3 = 0 DELETE r")
    return old, rings(db)


def test_a_paused_reader_gets_its_run_through_an_undo_and_a_write(db, cypher):
    def interrupt(query):
        if "CREATE (t)-[:NM_RUN]" in query:
            raise KeyboardInterrupt

    old, new = two_results(db, cypher, 80)
    with pytest.raises(KeyboardInterrupt):
        nm.Database(Meddling(cypher.driver, before=interrupt)).write(new, "rings")
    assert read_around(cypher, lambda: db.write(new, "rings")) == expected(old)


def test_a_reader_never_gets_a_part_when_neo4j_rearranges_a_growing_tag(db, cypher):
    """That happens once, at a node's 50th relationship. Neo4j then asks those in its midst to try again."""
    old, new = two_results(db, cypher, 20)
    with suppress(neo4j.exceptions.TransientError):
        assert read_around(cypher, lambda: db.write(new, "rings")) == expected(old)
    assert read_around(cypher, lambda: None) == expected(new)
