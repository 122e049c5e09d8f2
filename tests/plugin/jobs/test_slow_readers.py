"""A reader that pauses in the middle of its rows, while the tag's relationships change under its cursor."""

import pytest

import nearmatch as nm
from support.tags import ONE_RUN, Meddling, debris, expected, rings, summary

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


def test_a_paused_reader_gets_its_run_while_a_small_tag_grows_large(db, cypher):
    old, new = two_results(db, cypher, 20)
    assert read_around(cypher, lambda: db.write(new, "rings")) == expected(old)


@pytest.mark.parametrize("commits", [1, 2, 3])
def test_a_first_write_that_is_interrupted_leaves_nothing_to_the_next(db, cypher, commits):
    def interrupt(number):
        if number == commits:
            raise KeyboardInterrupt

    grow(cypher, 1, 2)
    found = rings(db)
    with pytest.raises(KeyboardInterrupt):
        nm.Database(Meddling(cypher.driver, after=interrupt)).write(found, "rings")
    assert cypher(ONE_RUN, tag="rings") == []
    assert db.write(found, "rings", dry_run=True) == db.write(found, "rings", wait=0) == summary(created=2)
    assert (debris(cypher), cypher.value("MATCH (m:NearMatch) RETURN count(m)")) == ({}, 2)
