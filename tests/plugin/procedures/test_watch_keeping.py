"""Whose a watch is, what is kept of it on disk, and for how long its rows are kept."""

from datetime import UTC, date, datetime

import pytest

import nearmatch as nm
from nearmatch.loaders.cypher.options import Load
from nearmatch.procedures.memory_budget import MemoryBudget
from nearmatch.procedures.projections import Owner
from nearmatch.procedures.watching import standing
from nearmatch.procedures.watching.change_log import ChangeLog
from nearmatch.procedures.watching.definitions import Definition, Definitions
from nearmatch.procedures.watching.rows import Rows
from nearmatch.procedures.watching.standing import StandingQuery, Watches
from nearmatch.queries.matching.search import MatchQuery
from nearmatch.writers.tags.options import Write

ANN = Owner("bank", "ann", frozenset())
BUDGET = MemoryBudget(1 << 20)


def add(watches, name, owner=ANN, since=date(2026, 1, 31)):
    query = MatchQuery(pattern="(a) WHERE a.at > $since", parameters={"since": since})
    parts = query, Load(labels="Account"), Write(tag="late")
    definition = Definition.of(name, datetime.now(UTC), *parts, with_failed=False)
    watches.add(owner, StandingQuery(definition, BUDGET), replace=False)
    return definition


def test_a_watch_is_found_again_by_its_user_in_its_database(tmp_path):
    folder = tmp_path / "watches"
    saved = add(Watches(Definitions(folder), BUDGET), name := "../../a watch")
    later = Watches(Definitions(folder), BUDGET)
    assert later.of(ANN._replace(user="bob")) == later.of(ANN._replace(database_id="shop")) == {}
    found = later.find(ANN._replace(roles=frozenset(["reader"])), name).definition
    assert (found, found.query.parameters, found.load.labels) == (
        saved,
        {"since": date(2026, 1, 31)},
        ("Account",),
    )
    later.stop(ANN, name)
    assert list(tmp_path.rglob("*")) == [folder]


def test_what_cannot_be_kept_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(standing, "MOST_WATCHES", 1)
    watches = Watches(Definitions(tmp_path), BUDGET)
    with pytest.raises(nm.LimitError, match="at most 1 MB"):
        add(watches, "w", since="x" * 2**20)
    add(watches, "w")
    with pytest.raises(nm.LimitError, match="Stop one first"):
        add(watches, "another")
    (path,) = tmp_path.rglob("*.json")
    with pytest.raises(nm.NearMatchError, match="NEARMATCH_WATCHES_DIR"):
        add(Watches(Definitions(path), BUDGET), "w")
    path.write_text("{")
    with pytest.raises(nm.NearMatchError, match="damaged"):
        Watches(Definitions(tmp_path), BUDGET).of(ANN)


def test_rows_age_only_once_polled_but_always_fit_their_memory():
    log, cursors = ChangeLog(), []
    for number in range(3):
        cursors.append(log.end)
        log.add([Rows(1, {"distance": [number]})])
        log.note_deleted("nodes", [number])
    log.polled = cursors[1]
    log.trim(log.nbytes, seconds=60)
    assert all(map(log.has_all_since, cursors))
    log.trim(log.nbytes, seconds=-1)
    assert list(map(log.has_all_since, cursors)) == [False, True, True]
    log.trim(log.nbytes - 1, seconds=60)
    assert list(map(log.has_all_since, cursors)) == [False, False, True]
    log.trim(0, seconds=60)
    assert (log.nbytes, log.has_all_since(end := log.end)) == (0, True)
    log.lose()
    assert not log.has_all_since(end)
