"""Whatever the text, the outcome is an answer or a `NearMatchError`. NEARMATCH_ROUNDS lengthens the run."""

import datetime as dt
import os
import pickle
import random
import re
from contextlib import suppress

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.model.expressions.operators import FUNCTIONS
from nearmatch.model.expressions.predicates import canonical
from support.random_where import MIXED, VALUES, random_query

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
WORDS = """
MATCH WHERE RETURN AND OR NOT IN IS NULL EXISTS null --> <- .. // /* */ =~ n0 r0 (n0) $p 0x 1e999
9223372036854775807 -9223372036854775808 {year:99999} 'P99999999999Y'
"""
PIECES = [*"()[]{}<>-+*/%^,:;.$`'\"\\|&!= \n\0é\ud800", *WORDS.split(), *(f"{name}(" for name in FUNCTIONS)]


@pytest.fixture(scope="module")
def graph():
    rng, source = random.Random(0), nx.MultiDiGraph(nx.complete_graph(3, nx.DiGraph))
    pools = {
        "any": [1, "a", 2.5, float("inf"), True, [1], {"a": 1}, b"x", 2**70, -(2**63), object(), dt.date.max],
        **{"whole": [0, 2**63 - 1], "real": [0.0, float("nan")], "text": ["", "P1D"], "flag": [True, None]},
        **{"list": [[1], []], "day": [dt.date.min], "at": [dt.datetime.max.replace(tzinfo=dt.UTC)]},
        "span": [dt.timedelta.max, dt.timedelta(0)],
    }
    for *_, data in [*source.nodes(data=True), *source.edges(data=True)]:
        data.update({key: rng.choice(pool) for key, pool in pools.items()}, label=rng.choice("AX"))
    return nm.Graph.from_networkx(source)


def valid_text(rng):
    paths, parts, _ = random_query(rng)
    return f"MATCH {paths} WHERE {' AND '.join(parts)} RETURN *"


def test_damaged_patterns(graph):
    rng, searched = random.Random(0), 0
    for _ in range(500 * ROUNDS):
        tokens = re.findall(r"\w+|'[^']*'|.", valid_text(rng))
        for _ in range(rng.choice([0, 1, 1, 2, 5])):
            place = rng.randrange(len(tokens))
            tokens[place : place + rng.choice([0, 1, 1, 3])] = [
                rng.choice(["", *rng.choices([*PIECES, *tokens], k=3)])
            ]
        with suppress(nm.NearMatchError):
            list(nm.match(graph, "".join(tokens), 1, unique=True, parameters={"p": [1, "a"]}))
            searched += 1
    assert searched > 60


def test_any_operator_on_any_values(graph):
    rng, searched = random.Random(0), 0
    atoms = [*MIXED, "null", "{year: 2024}", "{days: 1e308}", "1e999", "9223372036854775807", "-1"]
    atoms += [f"{element}.{key}" for element in "abr" for key in VALUES] * 2

    def expression(depth):
        if not depth:
            return rng.choice(atoms)
        operands = [expression(rng.randrange(depth)) for _ in range(3)]
        if rng.random() < 0.5:
            name = rng.choice(list(FUNCTIONS))
            return f"{name}({', '.join(operands[: rng.randint(*FUNCTIONS[name])])})"
        operator = rng.choice([*"+-*/%^=<", ">=", "IN", "CONTAINS", "=~", "AND", "XOR"])
        forms = [f"({{}} {operator} {{}})"] * 6 + ["(-{})", "[{}, {}]", "({})[{}]", "({}).days", "({}).week"]
        return rng.choice(forms).format(*operands)

    for _ in range(500 * ROUNDS):
        with suppress(nm.NearMatchError):
            nm.count(graph, f"(a)-[r]->(b) WHERE {expression(2)} {rng.choice(['IS NULL', '= a.any', '< 1'])}")
            searched += 1
    assert searched > 60


def test_a_condition_written_out_reads_back_the_same():
    rng = random.Random(0)
    for _ in range(100 * ROUNDS):
        paths, parts, _ = random_query(rng)
        pattern = nm.Pattern(f"{paths} WHERE {' AND '.join(parts)}")
        text = nm.Pattern.from_parts(pattern.nodes, pattern.relationships).text
        assert [n.predicates for n in nm.Pattern(text).nodes] == [n.predicates for n in pattern.nodes], text
        for condition in pattern.conditions:
            (again,) = nm.Pattern(f"{paths} WHERE {condition}").conditions
            assert canonical(again) == canonical(condition), condition
        assert pickle.loads(pickle.dumps(pattern)) == pattern


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(a) WHERE " + "NOT " * 3000 + "a.x", "nest at most 64"),
        ("(a) WHERE " + "(1 + " * 3000 + "a.x" + ")" * 3000, "nest at most 64"),
        ("(a) WHERE a.x" + " + 1" * 3000, "nest at most 64"),
        ("(a) WHERE a" + ".x" * 3000, "nest at most 64"),
        ("(a:" + "!" * 3000 + "A)", "nest at most 64"),
        ("(a) WHERE " + "(0 < " * 25 + "a.x" + " < 1)" * 25, "at most 20,000 terms"),
        ("(a)--(b) WHERE " + " AND ".join(f"a.x < b.x + {n}" for n in range(1100)), "5,000 terms"),
        ("(a)" + " " * 1_000_000, "1,000,000 characters"),
        ("()" + "--()" * 128, "at most 128 nodes"),
        ("(a)" + "--(a)" * 201, "at most 200 relationships"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(graph, text, words):
    with pytest.raises(nm.NearMatchError, match=words):
        nm.count(graph, text)


def test_just_within_the_limits(graph):
    deep = "(a)-->(b) WHERE " + "NOT " * 60 + "a.whole <= b.whole"
    assert nm.count(graph, deep, unique=True) == nm.count(graph, "(a)-->(b) WHERE a.whole <= b.whole")
    assert pickle.loads(pickle.dumps(nm.Pattern(deep))) == nm.Pattern(deep)
    assert nm.count(graph, "(a) WHERE " + "(" * 3000 + "true" + ")" * 3000) == [3]
    assert nm.count(graph, "(a)", 250) == [3] + [0] * 250
    with pytest.raises(nm.NearMatchError, match=r"max_missing.* 250"):
        nm.count(graph, "(a)", 251)
