"""Conditions that were compiled for one anchor's surroundings, on those of the next."""

import random
import warnings
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.evaluation.templates import Template
from nearmatch.model.graph.origin import Contents, Origin
from support.range_cases import VALUES

NEAR_AN_ANCHOR = Origin("id", contents=Contents(*[None] * 7, frozenset(), frozenset(), surroundings=True))
SPRING = datetime(2024, 3, 29, 12)
MOMENTS = [
    [date(2024, 3, day) for day in (1, 2, 3, 9)],
    [SPRING + timedelta(days=n) for n in range(4)],
    [SPRING + timedelta(days=n // 2, microseconds=n) for n in range(6)],
    [(SPRING + timedelta(days=n)).replace(tzinfo=UTC) for n in range(4)],
    [(SPRING + timedelta(days=n // 2)).replace(tzinfo=timezone(timedelta(hours=n % 2))) for n in range(6)],
    [(SPRING + timedelta(hours=12 * n)).astimezone(ZoneInfo("Europe/Paris")) for n in range(8)],
    ["2024-03-01"],
    [None],
]
NUMBERS = [*VALUES.values(), [None]]


def answer(graph, text):
    with warnings.catch_warnings(record=True, action="always") as noted:
        try:
            found = sorted(repr(match.nodes) for match in nm.match(graph, text, 1))
        except nm.InputError as error:
            found = str(error)
    return found, [str(warning.message) for warning in noted]


@pytest.mark.parametrize(
    ("where", "pools"),
    [
        ("r.t < s.t AND s.t <= q.t AND a.t <> b.t", NUMBERS),
        ("r.t + 1 < 2 * s.t AND a.t <= q.t", NUMBERS),
        ("max(r.t, s.t, q.t) - min(r.t, s.t, q.t) <= 2", NUMBERS),
        ("r.t < s.t AND s.t <= r.t + duration('P1D')", MOMENTS),
        ("increasing(r.t, s.t) AND max(r.t, s.t, q.t) <= min(r.t, s.t, q.t) + duration('P2D')", MOMENTS),
    ],
)
def test_the_answers_and_warnings_are_those_of_compiling_afresh(monkeypatch, where, pools):
    rng, text, filled, fill = (
        random.Random(where),
        f"(a)-[r]->(b)-[s]->(c)-[q]->(a) WHERE {where}",
        [],
        Template.fill,
    )
    monkeypatch.setattr(Template, "fill", lambda *arguments: filled.append(1) or fill(*arguments))
    for number in range(30):
        pool = rng.sample(values := rng.choice(pools), min(len(values), 4))
        source = nx.MultiDiGraph(nx.gnm_random_graph(5, 12, number, directed=True))
        for *_, data in [*source.nodes(data=True), *source.edges(data=True)]:
            data["t"] = rng.choice(pool)
        whole = Origin("id", contents=replace(NEAR_AN_ANCHOR.contents, surroundings=False))
        near, afresh = (replace(nm.Graph.from_networkx(source), origin=it) for it in (NEAR_AN_ANCHOR, whole))
        assert answer(near, text) == answer(afresh, text)
    assert len(filled) >= 3
