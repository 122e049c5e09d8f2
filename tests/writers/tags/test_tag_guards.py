"""`max_removed`, and the query that a run records."""

import pytest

import nearmatch as nm
from nearmatch.writers.tags.checks import check_max_removed, check_removal
from nearmatch.writers.tags.writing import rehearse_tag, write_tag
from support.tags import debris, pay, published, rings, summary, unpay


def write(db, result, **options):
    defaults = {"dry_run": False, "partial": "refuse", "max_matches": 100, "wait": 0}
    return write_tag(db._runner, result, "rings", **defaults | options)


@pytest.mark.neo4j
def test_a_write_that_removes_too_much_changes_nothing(db, cypher):
    pay(cypher, "ab bc de ef gh hi jk kl")
    assert write(db, rings(db), max_removed=0.0) == summary(created=4)
    before = published(cypher)
    unpay(cypher, "ab de")
    pay(cypher, "xy yz")
    found = rings(db)
    for options in ({"max_removed": 1}, {"max_removed": 0.49}, {"max_removed": 0, "dry_run": True}):
        with pytest.raises(nm.LimitError, match="remove 2 of the 4 matches") as refusal:
            write(db, found, **options)
        assert refusal.value.option == "max_removed"
    with pytest.raises(nm.LimitError):
        rehearse_tag(db._runner, found, "rings", partial="refuse", max_matches=9, max_removed=1)
    assert (published(cypher), debris(cypher), db.tags()[0].version) == (before, {}, 1)
    assert write(db, found, max_removed=2, dry_run=True).removed == 2
    assert write(db, found, max_removed=0.5) == summary(created=1, kept=2, removed=2)


@pytest.mark.parametrize("value", [-1, 1.0, 2.5, -0.1, float("nan"), True, "10%"])
def test_max_removed_is_a_count_or_a_share(value):
    with pytest.raises(nm.InputError, match="max_removed must be"):
        check_max_removed(value)


def test_a_share_is_not_lost_to_rounding():
    for removed in range(99):
        check_removal("rings", removed, 100, removed / 100)
        with pytest.raises(nm.LimitError):
            check_removal("rings", removed + 1, 100, removed / 100)


@pytest.mark.neo4j
def test_a_run_records_what_was_asked(db, cypher):
    pay(cypher, "ab bc")
    asked = {"query": {"max_missing": 1, "parameters": {"names": ["é", None, 1.5]}}, "load": {}}
    write(db, rings(db))
    write(db, rings(db), asked=asked)
    runs = db.tag_runs("rings")
    assert [run.asked for run in runs] == [None, asked]
    assert len(set(runs)) == 2
