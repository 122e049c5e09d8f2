"""A tag read in pages is the tag read whole, and a write gets by with smaller batches."""

import random

import pytest

import nearmatch as nm
from nearmatch.database.errors import from_status
from nearmatch.writers.tags import paging
from support.tags import Meddling, debris, expected, pay, published, rings, summary, unpay

pytestmark = pytest.mark.neo4j


def test_pages_hold_what_a_whole_read_does(db, cypher, monkeypatch):
    for name, value in {"FIRST_PAGE": 2, "LARGEST_WINDOW": 7, "NODES_IN_A_PAGE": 10}.items():
        monkeypatch.setattr(paging, name, value)
    rng, seen = random.Random(5), set()
    for version in range(1, 5):
        pairs = ["".join(rng.sample("abcdefg", 2)) for _ in range(20)]
        unpay(cypher, " ".join(pairs[:12]))
        pay(cypher, " ".join(pairs[12:]))
        pattern = "(a)-[:PAYS]->(b)-[:PAYS]->(c)-[:PAYS]->(a)"
        db.write(rings(db) if version < 4 else db.missing_links(pattern, id_property="name"), "rings")

        def check(run, version=version):
            tag = paging.PagedTag(run, "rings")
            assert [found for page in tag.pages() for found in page.matches] == db.read_tag("rings")
            for since in {0, 1, version - 1}:
                news = db.tag_changes("rings", since=since)
                wanted = [("appeared", None, found) for found in news.appeared]
                wanted += [("changed", before.distance, found) for before, found in news.changed]
                wanted += [("went", found.distance, found) for found in news.went]
                assert wanted == [
                    (page.change, page.previous_distances.get(found.key), found)
                    for page in tag.changed_pages(since)
                    for found in page.matches
                ]
                seen.update(change for change, _, _ in wanted)

        db._runner.read(check)
    assert seen == {"appeared", "changed", "went"}


class Cramped(Meddling):
    """Gives the server's memory error to a transaction that changes more than `most` matches."""

    most = 2

    def attempt_within(self, seconds, work):
        def limited(run):
            def step(query, /, **parameters):
                rows = run(query, **parameters)
                if len(parameters.get("rows") or parameters.get("keys") or ()) > self.most:
                    raise from_status("Neo.TransientError.General.MemoryPoolOutOfMemoryError", "Too much.")
                return rows

            return work(step)

        return super().attempt_within(seconds, limited)


def test_a_batch_that_the_server_has_no_memory_for_is_halved(db, cypher):
    runner = Cramped(cypher.driver)
    cramped = nm.Database(runner)
    pay(cypher, "ab bc de ef gh hi jk kl mn no pq qr st tu")
    assert cramped.write(rings(db), "rings") == summary(created=7)
    pay(cypher, "ca fd ig")
    unpay(cypher, "jk mn pq")
    assert cramped.write(rings(db), "rings") == summary(changed=3, kept=1, removed=3)
    assert (published(cypher), debris(cypher)) == (expected(rings(db)), {})
    runner.most = 0
    pay(cypher, "xy yz")
    with pytest.raises(nm.DatabaseError, match="ran out of memory"):
        cramped.write(rings(db), "rings")
    runner.most = 2
    assert cramped.drop_tag("rings") == 7
