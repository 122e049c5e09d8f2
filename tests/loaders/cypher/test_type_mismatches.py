import datetime as dt

import pytest

from nearmatch.loaders.cypher.comparisons import comparisons_in
from nearmatch.model.warning import ComparisonWarning, warnings_to

DAY, FUTURE = dt.date(2024, 1, 1), dt.datetime(2999, 1, 1, tzinfo=dt.UTC)
DATA = """
CREATE (a:Account {name: 'ann', opened: datetime('2024-03-01T10:00Z'), size: '12', mixed: 'x'}),
    (b:Account {name: 'bob', opened: datetime('2024-04-01T10:00Z'), size: '7', mixed: 3}), (c:Case),
    (a)-[:SENT {at: datetime('2024-05-01T10:00Z'), amount: 5, `odd key`: 1.5}]->(b), (c)-[:ABOUT]->(a)
"""


@pytest.fixture
def warned(db, cypher):
    cypher(DATA)

    def warnings_of(call, *arguments, **options):
        found = []
        with warnings_to(found.append):
            call(*arguments, **options)
        return [str(warning) for warning in found if isinstance(warning, ComparisonWarning)]

    return warnings_of


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("$a <= r.at < $b", ["at >= $a", "at < $b"]),
        (
            "r.a>1 and (r.b IN [1, 2] Or r.`c``d` starts  with 'x')",
            ["a > 1", "b IN [1, 2]", "c`d STARTS WITH 'x'"],
        ),
        ("r.at > date() - duration({days: $n}) // r.b = 1", ["at > date() - duration({days: $n})"]),
        ("r.at + duration('P1D') >= -1.5e3", ["at >= - 1.5e3"]),
        ("r.a = 'x AND r.b = 2' /* AND r.c = 3 */", ["a = 'x AND r.b = 2'"]),
        ("NOT r.a = 1 AND r.b <> 1 AND NOT (r.c IN $l OR r.d < 2) AND NOT r.e <> 3", ["d < 2", "e = 3"]),
        ("r.a IS NOT NULL AND r.end = $end AND r:Case", ["end = $end"]),
        ("r.a > r.b AND r.at.year = 2024 AND size(r.s) > 2 AND x.a = 1 AND r.a > f(1)", []),
        ("any(r IN $l WHERE true AND r.a = 1) OR CASE WHEN true AND r.b = 2 AND true THEN true END", []),
        ("(" * 5000 + "r.a = 1" + ")" * 5000, []),
    ],
    ids=lambda value: str(value)[:30],
)
def test_comparisons_of_a_property_with_a_constant_are_found(condition, expected):
    assert [f"{it.key} {it.operator} {it.constant}" for it in comparisons_in(condition, "r")] == expected


@pytest.mark.neo4j
def test_a_filter_that_nothing_can_pass_names_both_types(db, warned):
    (message,) = warned(db.load_graph, relationship_where="r.at > $since", parameters={"since": DAY})
    assert message == (
        "relationship_where compares the property 'at', which is a datetime with a zone, with $since, which "
        "is a date. Those types never compare, so nothing passes. Compare it with a datetime with a zone, "
        "such as datetime('2026-01-31T00:00:00Z')."
    )
    for options, value, words in [
        ({"relationship_where": "$v IS NULL OR $v - duration('P1D') <= r.at"}, DAY, "is a date."),
        ({"relationship_where": "r:ABOUT OR r.at > $v"}, dt.datetime(2024, 1, 1), "without a zone"),
        ({"relationship_where": "date(r.at) >= $v"}, "2024-01-01", "it makes a date, with $v, which is text"),
        ({"relationship_where": "r.`odd key` IN $v"}, ["1.5"], "is a number, with $v, which is text"),
        ({"node_where": "n:Case OR n.opened > $v"}, DAY, "node_where compares the property 'opened'"),
    ]:
        (message,) = warned(db.load_graph, **options, parameters={"v": value})
        assert words in message
    assert warned(db.load_collection, group_by="name", node_where="n.size = 12")


@pytest.mark.neo4j
def test_a_window_that_is_honestly_empty_does_not_warn(db, warned):
    parameters = {"future": FUTURE, "day": dt.date(2999, 1, 1), "nothing": None, "empty": []}
    for options in [
        {"relationship_where": "r.at > $future AND r.amount > 5.5 AND NOT r.amount = 'x'"},
        {"relationship_where": "r.at > $future OR r.at > $day OR r.at > $nothing OR r.amount IN $empty"},
        {"relationship_where": "date(r.at) > $day OR r.name > 3"},
        {"node_where": "n.mixed > 100 AND n.mixed < 'a'"},
    ]:
        assert warned(db.load_graph, **options, parameters=parameters) == []


@pytest.mark.neo4j
def test_a_predicate_that_the_server_applies_warns_too(db, warned):
    (message,) = warned(db.count, "(c:Case)-->(a:Account WHERE a.size > 10)")
    assert message.startswith("The pattern compares the property 'size', which is text, with a number.")
    assert warned(db.count, "(a WHERE a.opened > $v)", parameters={"v": DAY})
    assert not warned(db.count, "(a:Account WHERE a.opened > $v)", parameters={"v": FUTURE})
