"""With nothing missing, a pattern gives the distinct node tuples that Cypher gives."""

import datetime as dt
import os
import random
from itertools import combinations, product

import numpy as np
import pytest

import nearmatch as nm
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.operators import OPERATORS, as_value
from support.random_where import COMPARISONS, MIXED, ONLY_IN_QUERIES, VALUES, random_properties, random_query

pytestmark = pytest.mark.neo4j
ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
NODES = 9

WRITTEN = """
7 / -2; -7 % 3; 7.5 % -2; 2 ^ 3 ^ 2; -2 ^ 2; 1 + 2 * 3 - 4; 1.0 / 0; 0x1F; 1_000; .5e1; 'a' + 1; 1.5 + 'a'
[1] + 2; round(2.5); round(-2.5); round(0.49999999999999994); ceil(-0.5); sign(-0.1); abs(-3); sqrt(-1)
log10(1000); exp(0); toInteger('12'); toInteger('1.9'); toInteger('x'); toInteger(-1.9); toInteger(true)
toFloat('1e3'); toString(1e7); toString(0.0001); toString(true); toString(date('2024-01-02')); size('é')
right('abc', 2); substring('abc', 1); toUpper('ß'); isEmpty(''); isNaN(0.0 / 0.0); [1, 2][5]; [1, 2][-2]
{a: 1}.a; {a: 1}['b']; null IN []; 1 IN [null, 1]; 2 IN [null, 1]; [1, null] IN [[1, 2]]; null XOR true
null OR true; null AND false; 'ab' =~ 'a'; 1 STARTS WITH '1'; date('2024-W05-3'); date('2024060')
date('202402'); date({year: 2024, month: 2}); localtime('0930'); time('09:30-02')
datetime('2024-03-31T02:30[Europe/Paris]'); datetime('2024-10-27T02:30[Europe/Paris]')
datetime('2024-01-01'); datetime('2024-10-27T02:30+01:00[Europe/Paris]')
datetime({epochMillis: 1700000000123}); localdatetime('2024-01-01T10')
datetime({year: 2024, month: 7, day: 1, hour: 8, timezone: 'America/New_York'})
time(datetime('2024-01-01T10:00+02:00')); duration('P1.5M'); duration('PT1.5H'); duration('-P1W')
duration({days: 1.5, minutes: -1}); duration('P1M3D') / 2; duration('P1DT1H') * 1.5
duration('P1D') - duration('PT1S'); date('2024-01-31') + duration('P1M1DT25H')
date('2024-03-31') - duration('P1MT1H'); localtime('23:00') + duration('P1DT2H'); duration('P14M').years
datetime('2024-03-30T02:30[Europe/Paris]') + duration('P1D')
datetime('2024-03-30T12:00[Europe/Paris]') + duration('PT24H')
duration.between(date('2024-01-31'), date('2024-03-01'))
duration.between(date('2024-03-31'), date('2023-02-28'))
duration.between(date('2024-01-01'), datetime('2024-02-02T10:00+05:00'))
duration.between(localtime('10:00'), time('09:00Z'))
duration.inSeconds(date('2024-01-01'), localtime('01:00'))
duration.inMonths(date('2024-01-31'), date('2024-02-29'))
duration.inDays(localdatetime('2024-01-02T10:00'), localdatetime('2024-01-01T10:01'))
duration('PT-0.5S').seconds; duration('PT-90M').hours; duration('PT100M').minutesOfHour
duration('PT-1.5S').milliseconds; date('2021-01-03').week; date('2021-01-03').weekYear
date('2024-12-31').ordinalDay; date('2024-05-01').quarter; time('10:00:00.5-01:30').offsetMinutes
datetime('1969-12-31T23:59:59.5Z').epochSeconds; localtime('10:00:00.123456789').microsecond
"""
EXPRESSIONS = WRITTEN.strip().replace("\n", ";").split(";")


def computed(expression):
    (predicate,) = nm.Pattern(f"(a) WHERE a.x <> ({expression})").nodes[0].predicates
    return Constants({}).folded(predicate.operands[1]).value


def fill(cypher, rng):
    labels = ["", ":A", ":A", ":B", ":A:B"]
    parts = [f"(v{v}{labels[v % 5]} {random_properties(rng)})" for v in range(NODES)]
    for _ in range(45):
        source, target = rng.randrange(NODES), rng.randrange(NODES)
        parts.append(f"(v{source})-[:{rng.choice('XXY')} {random_properties(rng)}]->(v{target})")
    cypher(f"CREATE {', '.join(parts)}")


def test_operators_and_functions(cypher):
    with cypher.driver.session() as session:
        (expected,) = session.run(f"RETURN [{', '.join(EXPRESSIONS)}]").single()
    assert {text: repr(computed(text)) for text in EXPRESSIONS} == {
        text: repr(as_value(value)) for text, value in zip(EXPRESSIONS, expected, strict=True)
    }


def test_comparisons_of_every_pair_of_values(cypher):
    written = MIXED + ONLY_IN_QUERIES + VALUES["at"] + ["[(0.0 / 0.0)]", "[1, 2, null]", "[[1], 2]"]
    tests = ", ".join(f"a {operator} b" for operator in COMPARISONS)
    rows = cypher.column(
        f"WITH [{', '.join(written)}] AS all UNWIND all AS a UNWIND all AS b RETURN [{tests}]"
    )
    values = {text: computed(text) for text in written}
    differing = [
        (a, b, row)
        for (a, b), row in zip(product(written, repeat=2), rows, strict=True)
        if row != [OPERATORS[operator](values[a], values[b]) for operator in COMPARISONS]
    ]
    assert not differing, "\n".join(map(str, differing))


@pytest.mark.filterwarnings("ignore:Durations have no order")
@pytest.mark.parametrize("seed", range(ROUNDS))
def test_random_patterns(cypher, db, seed):
    rng, answered = random.Random(seed), 0
    fill(cypher, rng)
    graph = db.load_graph(properties=list(VALUES))
    for number in range(18):
        paths, parts, nodes = random_query(rng)
        parts += [f"{a} <> {b}" for a, b in combinations(nodes, 2)]
        ids = ", ".join(f"elementId({node})" for node in nodes)
        query = f"MATCH {paths} WHERE {' AND '.join(parts)} RETURN DISTINCT [{ids}]"
        expected = sorted(cypher.column(query))
        for found in [nm.match(graph, query)] + [db.match(query)] * (number % 3 == 0):
            assert sorted([match.nodes[node] for node in nodes] for match in found) == expected, query
        answered += bool(expected)
    assert answered > 4


@pytest.fixture
def shop(cypher):
    cypher(
        "UNWIND range(0, 9) AS i CREATE (:Person {n: i, name: 'p' + i, born: date({year: 2000 + i}), "
        "secret: 1})-[:BUYS {price: i}]->(s:Shop {n: i})-[:IN]->(:Town), (s)-[:BANS]->(:Person {n: 100})"
    )


@pytest.mark.usefixtures("shop")
@pytest.mark.parametrize(
    ("where", "people", "matches"),
    [
        ("p.n < 3 OR p.name ENDS WITH '9'", 4, 4),
        ("NOT (p.n >= 2 OR p.born IS NULL)", 2, 2),
        ("p.n IN $few", 2, 2),
        ("p.born >= $day + duration('P1Y')", 2, 2),
        ("p.born = $numpy_day", 1, 1),
        ("p.n < 5 AND p.n % 2 = 0", 5, 3),
        ("p.n < 5 OR p.n % 2 = 0", 20, 7),
        ("p.n < 5 AND b.price > 3", 5, 1),
    ],
)
def test_neo4j_applies_the_node_predicates(db, where, people, matches):
    parameters = {
        "few": [1, 2.0, "3", None],
        "day": dt.date(2007, 1, 1),
        "numpy_day": np.datetime64("2003-01-01"),
    }
    found = db.match(f"(p:Person)-[b:BUYS]->(:Shop) WHERE {where}", parameters=parameters)
    assert (found.graph.node_count - 10, len(found)) == (people, matches)


@pytest.mark.usefixtures("shop")
def test_only_what_is_needed_is_loaded(db):
    graph = db.match("(p:Person|Shop)-[b:BUYS]->(s:Shop) WHERE b.price = s.n AND NOT (s)-[:BANS]->(p)").graph
    assert set(graph.nodes.labels.values) == {frozenset(["Person"]), frozenset(["Shop"])}
    assert set(graph.relationships.types.values) == {"BUYS", "BANS"}
    assert (set(graph.nodes.properties), set(graph.relationships.properties)) == ({"n"}, {"price"})


@pytest.mark.usefixtures("shop")
def test_a_name_that_the_database_lacks(db):
    for pattern in ["(:Persn)", "(p:Person) WHERE p.nme > 1", "(:Person)-[:BYS]->()"]:
        with pytest.raises(nm.InputError, match=r"The database has no .* Did you mean"):
            db.count(pattern)
    for pattern in [
        "(:Shop|Stall)",
        "(s:Shop) WHERE s.closedOn IS NULL",
        "(p)-[:BUYS]->(s) WHERE NOT (s)-[:REFUNDS]->(p)",
    ]:
        with pytest.warns(UserWarning, match="The database has no"):
            assert db.count(pattern) == [10]


def test_a_tag_keeps_rotations_apart_that_a_condition_tells_apart(cypher, db):
    cypher("CREATE (a:N)-[:T {t: 1}]->(:N)-[:T {t: 2}]->(:N)-[:T {t: 3}]->(a)")
    ring = "(a:N)-[x:T]->(b:N)-[y:T]->(c:N)-[z:T]->(a)"
    ordered = db.match(f"{ring} WHERE x.t < y.t < z.t", 1, unique=True)
    assert ordered.counts() == [1, 2]
    assert db.write(ordered, "rings").created == 3
    assert db.write(db.match(f"{ring} WHERE x.t < y.t < z.t", 1, unique=True), "rings").kept == 3
    stored = cypher.column("MATCH ()-[f:NM_FOUND]->() RETURN f.missing ORDER BY f.missing")
    assert stored == [[], ["y"], ["z"]]
    distinct = db.match(f"{ring} WHERE x.t <> y.t AND y.t <> z.t AND z.t <> x.t", 1, unique=True)
    assert (len(distinct), db.write(distinct, "rings").removed) == (1, 2)
