import pickle
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nearmatch as nm
from nearmatch.model.constants import Constants
from nearmatch.queries.patterns import as_pattern
from nearmatch.queries.patterns.render import quoted
from support.graphs import KINDS, random_graph


def arrows(text):
    return [(r.source, r.target, r.directed, r.type) for r in nm.Pattern(text).relationships]


def test_every_kind_of_arrow():
    assert arrows("MATCH (a)-->(b)<--(c)--(d)<-->(e)<-[:T]-(a)-[r]->(a)") == [
        (0, 1, True, None),
        (2, 1, True, None),
        (2, 3, False, None),
        (3, 4, False, None),
        (0, 4, True, "T"),
        (0, 0, True, None),
    ]


def test_a_repeated_variable_is_one_node_with_all_its_labels():
    pattern = nm.Pattern("(a:A)--(), // a comment\n (a:B&`C``D` {x: 1})--(_1) /* another */ --(match)")
    assert [node.name for node in pattern.nodes] == ["a", "_2", "_1", "match"]
    assert pattern.nodes[0].labels == {"A", "B", "C`D"}
    assert pickle.loads(pickle.dumps(pattern)) == pattern


def test_unnamed_relationships_are_named_by_their_text():
    names = [r.name for r in nm.Pattern("(a)-[:T]->(b), (b)<-[:T]-(a), (a)--()").relationships]
    assert names == ["(a)-[:T]->(b)", "(a)-[:T]->(b)#2", "(a)--(_1)"]


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("-3", -3),
        ("2.5e1", 25.0),
        ("TRUE", True),
        (r"'it\'s\n\u00e9\ud83d\ude00'", "it's\né\U0001f600"),
        ('"// no comment"', "// no comment"),
        ("[1, ['a'], []]", (1, ("a",), ())),
        ("$p", "given"),
    ],
)
def test_values(written, value):
    (predicate,) = nm.Pattern(f"(a {{key: {written}}})").nodes[0].predicates
    assert repr(Constants({"p": "given"}).folded(predicate.value).value) == repr(value)


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("(a:A§-->(b)", r"Expected .*'\)'.*found '-'"),
        ("(a)-->§", "Expected '\\(', but the pattern ends"),
        ("(a)-§>(b)", "found '>'"),
        ("(a)-[:T§*1..3]->(b)", "Variable-length"),
        ("(a {x: §'open})", "never closed"),
        ("(a {x: §null})", "Nothing equals null"),
        ("(a {x: 'C:§\\dir'})", "not an escape"),
        ("(a {x: §9223372036854775808})", "64 bits"),
        ("(a {x: 1})--(a {x: §2})", "both 1 and 2"),
        ("(a)-[r]-(b)-[§r]-(c)", "already in use"),
        ("(a)-[r]-(b), (§r)", "already names a relationship"),
        ("(a {x: " + "[" * 64 + "§" + "[" * 5000 + "]" * 5064 + "})", "nest"),
    ],
    ids=lambda value: value[:30],
)
def test_an_error_points_at_its_place(marked, words):
    before = marked[: marked.index("§")].split("\n")
    with pytest.raises(nm.PatternError, match=words) as raised:
        nm.Pattern(marked.replace("§", ""))
    message = str(raised.value)
    assert f"line {len(before)}, column {len(before[-1]) + 1}:" in message
    assert message.endswith("\n    " + " " * (len(before[-1]) if len(before[-1]) <= 70 else 73) + "^")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("(a)--(b), (c)", r"nothing connects \(a\) with \(c\)"),
        (" ", "empty"),
        (nx.Graph(), "empty"),
        (3, "not int"),
    ],
)
def test_what_is_no_pattern_is_refused(source, words):
    with pytest.raises(nm.PatternError, match=words):
        as_pattern(source)


@given(st.text(min_size=1))
def test_any_text_can_be_a_label(label):
    assert nm.Pattern(f"(a:{quoted(label)})").nodes[0].labels == {label}


@given(
    st.lists(
        st.sampled_from([*"()[]{}<>-,:$`'\"\\*|&a1. \n", "(a)", "-->", "{k: ", "null", "//", "/*", "\\u"])
    )
)
def test_any_text_gives_a_pattern_or_a_pattern_error(pieces):
    try:
        outcome = len(nm.Pattern("".join(pieces)).nodes)
    except nm.PatternError as error:
        outcome = len(str(error))
    assert outcome > 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_graph_as_a_pattern_has_text_that_means_the_same(kind):
    rng = random.Random(2)
    for _ in range(20):
        pattern = nm.Pattern(random_graph(rng, kind, 5, 4))
        assert [node.labels for node in nm.Pattern(pattern.text).nodes] == [n.labels for n in pattern.nodes]
        assert arrows(pattern.text) == arrows(pattern)
