import datetime as dt

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.model.pattern.cycles import warn_if_nothing_can_be_missing
from nearmatch.model.warning import ComparisonWarning, PatternWarning, warnings_to


@pytest.fixture(scope="module")
def roads():
    graph, noon = nx.MultiDiGraph(), dt.datetime(2024, 1, 1, 12, tzinfo=dt.UTC)
    graph.add_node(1, label="Town", size=5, mixed=1, tags=["a"], rare=None)
    graph.add_node(2, label="Town", size=7, mixed="1", tags=[])
    graph.add_node(3, label="Port", rare="x")
    graph.add_edge(1, 2, label="ROAD", length="120.5", at=noon, on=noon.date())
    graph.add_edge(2, 1, label="RAIL", length=30, at=noon)
    return nm.Graph.from_networkx(graph)


def warnings_of(graph, where, **parameters):
    given = []
    with warnings_to(given.append):
        nm.count(graph, f"(a:Town)-[r:ROAD]->(b:Town)-[s:RAIL]->(a) WHERE {where}", parameters=parameters)
    return given


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("r.length > 100", "r.length holds text, and 100 is a number. Write toFloat(r.length)"),
        ("s.length = '30'", "Write toFloat('30')"),
        ("r.at >= $day", "r.at holds datetimes, and $day is a date. Write datetime($day)"),
        ("r.on > '2024-01-01'", "Write date('2024-01-01')"),
        ("r.at > 1700000000", "epochSeconds"),
        ("r.length < s.length", "toFloat(r.length)"),
        ("s.at <= r.on + duration('P7D')", "s.at holds datetimes"),
        ("a.size + b.size > r.length", "toFloat(r.length)"),
        ("a.size IN ['5', null]", "the list holds text"),
        ("1 IN a.tags", "the list holds text"),
        ("a.tags = 'a'", "use IN"),
        ("a.size STARTS WITH '5'", "toString(a.size)"),
        ("(r.length > 100 AND a.size = 5) OR r.length > 100", "toFloat"),
        ("NOT r.length > 100", "toFloat"),
        ("EXISTS { (b)-[x:RAIL]->(a) WHERE x.at > r.on }", "x.at holds datetimes"),
        ("duration.between(r.at, s.at) < duration('P1D')", "Durations have no order"),
    ],
)
def test_a_comparison_that_no_value_can_pass_warns_on_every_call(roads, where, words):
    for _ in range(2):
        (warning,) = warnings_of(roads, where, day=dt.date(2024, 1, 1))
        assert type(warning) is ComparisonWarning
        assert words in str(warning)


@pytest.mark.parametrize(
    "where",
    [
        "s.length > 100",
        "toFloat(r.length) > 100.0",
        "date(r.at) = r.on AND r.at >= datetime($day) AND r.at.year > 3",
        "a.mixed = 1 AND b.mixed = '1'",
        "a.size = 5 OR a.size = '5'",
        "a.size IN [5, '5'] AND 'a' IN a.tags AND NOT a.size IN []",
        "a.rare > 1",
        "a.size > $nothing",
        "coalesce(a.rare, 0) = 'x'",
        "r.length + 1 = '120.51'",
    ],
)
def test_types_that_may_compare_give_no_warning(roads, where):
    assert not warnings_of(roads, where, day=dt.date(2024, 1, 1), nothing=None)


@pytest.mark.parametrize(
    "where",
    [
        "a.size <> 'n/a'",
        "NOT a.size IN ['n/a', '']",
        "r.length > 100 OR a.size = 5",
        "coalesce(r.length > 100, true)",
        "NOT EXISTS { (b)-[x:RAIL]->(a) WHERE x.at > r.on }",
    ],
)
def test_a_part_that_can_still_hold_does_not_fail_a_job(roads, where):
    assert list(map(type, warnings_of(roads, where))) == [PatternWarning]


def test_the_warning_follows_the_parameter(roads):
    assert [len(warnings_of(roads, "a.size > $x", x=x)) for x in (1, "1", True, 1.0, "1")] == [0, 1, 1, 0, 1]


@pytest.mark.parametrize(
    ("text", "max_missing", "warns"),
    [
        ("(a)-->(b)-->(c)", 1, True),
        ("(a)-->(b)-->(c)", 0, False),
        ("(a)-->(b)-->(a)", 1, False),
        ("(a)-[r]->(a)-->(b) WHERE r IS NOT NULL", 1, True),
        ("(a)-[r]->(b)-->(a) WHERE r IS NOT NULL", 1, False),
    ],
)
def test_max_missing_on_a_pattern_that_can_miss_nothing(text, max_missing, warns):
    given = []
    with warnings_to(given.append):
        warn_if_nothing_can_be_missing(nm.Pattern(text), max_missing)
    assert ["max_missing=1 has no effect" in str(warning) for warning in given] == [True] * warns
