"""What is new in a tag, from Python, the command line and the manual's Cypher."""

import json
import random
import re

import pytest

import nearmatch as nm
from nearmatch.cli import main
from nearmatch.writers.tags import sweeping
from support import ROOT
from support.tags import Meddling, expected, pay, rings, unpay

pytestmark = pytest.mark.neo4j

MANUAL = (ROOT / "docs" / "tags.md").read_text(encoding="utf-8")


def difference(before, after):
    """By names, the distance before and after, for the matches in which that differs."""
    pairs = {names: (before.get(names), after.get(names)) for names in before | after}
    return {names: (was, now) for names, (was, now) in pairs.items() if was != now}


def reported(changes):
    pairs = [(None, it) for it in changes.appeared] + changes.changed + [(it, None) for it in changes.went]
    return {
        "".join((now or was).nodes.values()): (was and was.distance, now and now.distance)
        for was, now in pairs
    }


def test_changes_are_the_difference_from_any_run_on_record(db, cypher, monkeypatch):
    monkeypatch.setattr(sweeping, "KEPT_RUNS", 3)
    monkeypatch.setattr(sweeping, "KEPT_SECONDS", 0)
    (query,) = re.findall(r"```cypher\n([^`]*'appeared'[^`]*)```", MANUAL)
    rng = random.Random(3)
    held, summaries = [{}], [None]
    pay(cypher, "ab bc cd de")
    for version in range(1, 9):
        pairs = ["".join(rng.sample("abcde", 2)) for _ in range(8)]
        unpay(cypher, " ".join(pairs[:5]))
        pay(cypher, " ".join(pairs[5:]))
        found = rings(db)
        summaries.append(db.write(found, "rings"))
        held.append(dict(expected(found)))

        runs = db.tag_runs("rings")
        assert [run.version for run in runs] == list(range(max(1, version - 3), version + 1))
        for run in runs:
            assert vars(summaries[run.version]).items() <= vars(run).items()
            assert run.count == len(held[run.version])
        for since in (0, runs[0].version, version):
            assert reported(db.tag_changes("rings", since=since)) == difference(held[since], held[-1])
        last = difference(held[-2], held[-1])
        assert reported(db.tag_changes("rings")) == last
        assert {"".join(r["names"]): (r["was"], r["distance"]) for r in cypher(query, tag="rings")} == last
    with pytest.raises(nm.InputError, match=r"no version 4 on record\. Give one from 5 to 8"):
        db.tag_changes("rings", since=4)


def test_a_write_under_way_is_not_news(db, cypher):
    pay(cypher, "ab bc de ef")
    db.write(rings(db), "rings")
    pay(cypher, "ca")
    db.write(rings(db), "rings")
    unpay(cypher, "ca de")
    pay(cypher, "xy yz")
    seen = []
    writer = Meddling(cypher.driver, after=lambda _: seen.append(reported(db.tag_changes("rings"))))
    nm.Database(writer).write(rings(db), "rings")
    assert seen[:-1] == [{"abc": (1, 0)}] * (len(seen) - 1)
    assert seen[-1] == {"abc": (0, 1), "def": (1, None), "xyz": (None, 1)}


def test_the_command_line(db, cypher, capsys):
    def tags(*arguments, code=0):
        assert main(["tags", *arguments]) == code
        return capsys.readouterr().out

    pay(cypher, "ab bc de ef")
    db.write(rings(db), "rings")
    pay(cypher, "ca xy yz")
    unpay(cypher, "de")
    db.write(rings(db), "rings")
    assert [line.split() for line in tags("rings", "--changes").splitlines()] == [
        ["change", "was", "a", "b", "c", "distance", "missing"],
        ["appeared", "x", "y", "z", "1", "ca"],
        ["changed", "1", "a", "b", "c", "0"],
        ["went", "1", "d", "e", "f", "ca"],
    ]
    everything = json.loads(tags("rings", "--changes", "--since", "0", "--format", "json"))
    assert (everything["since"], [row["change"] for row in everything["rows"]]) == (0, ["appeared"] * 2)
    runs = json.loads(tags("rings", "--runs", "--format", "json"))["rows"]
    assert [(run["version"], run["created"], run["removed"]) for run in runs] == [(1, 2, 0), (2, 1, 1)]
    for wrong in (
        ["--changes"],
        ["rings", "--since", "1"],
        ["rings", "--runs", "--drop"],
        ["ring", "--runs"],
    ):
        tags(*wrong, code=2)

    banks = db.load_collection(group_by=nm.ByComponent(), id_property="name")
    db.write(nm.similar(banks, banks["a"], max_distance=0), "rings")  # another kind
    assert [line.split()[0] for line in tags("rings", "--changes").splitlines()[1:]] == [
        "appeared",
        "went",
        "went",
    ]
    assert [found.missing for found in db.tag_changes("rings").went] == [(), ("ca",)]
