import pickle
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nearmatch as nm
from nearmatch.model.expressions.constants import Constants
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


def test_a_pasted_query_is_its_match_and_where():
    pasted = """
        MATCH p = (a:A WHERE a.x > 1)-[r:T]->(b)
        WHERE a <> b AND r.k = 'RETURN'
        MATCH (b)--(c) WHERE c:C AND NOT b = c
        RETURN p, count(*) AS `; UNION ALL` ORDER BY a.limit; // done
    """
    assert nm.Pattern(pasted) == nm.Pattern("(a:A)-[r:T {k: 'RETURN'}]->(b)--(c:C) WHERE a.x > 1")
    with pytest.warns(UserWarning, match="RETURN is ignored, and its LIMIT"):
        nm.Pattern("MATCH (a) RETURN a LIMIT 5")


def test_where_splits_at_its_top_level_ands():
    pattern = nm.Pattern(
        "(a)-[r:X|Y]->(b)-[s {k: a.k}]->(c:A&(B|C)) "
        "WHERE (a.x < 1 AND r.t < s.t <= 5) AND (a.y OR b.y AND c.y) AND NOT (c)<-[:Z]-(a) AND r IS NOT NULL"
    )
    assert [str(test) for test in pattern.nodes[0].predicates] == ["a.x < 1"]
    assert [str(test) for test in pattern.relationships[1].predicates] == ["s.t <= 5"]
    conditions = ["s.k = a.k", "r.t < s.t", "a.y OR b.y AND c.y", "NOT (a)-[:Z]->(c)"]
    assert list(map(str, pattern.conditions)) == conditions
    assert [(r.types, r.required) for r in pattern.relationships] == [(("X", "Y"), True), (None, False)]
    assert (pattern.nodes[2].caption, pattern.absent) == (":A&(B|C)", [(0, 2, True, ":Z")])
    assert (pattern.node_keys, pattern.relationship_keys) == (["k", "x", "y"], ["k", "t"])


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
        ("(a)-[:T§*]->(b)", "needs an upper bound"),
        ("(a)-[:T§*2..]->(b)", "needs an upper bound"),
        ("(a)-->§{1,}(b)", "needs an upper bound"),
        ("((a)-->(b))§+", "needs an upper bound"),
        ("(a)-[§*0..2]->(b)", "at least one hop"),
        ("(a)-->§{,2}(b)", "at least one hop"),
        ("(a)-[§*3..2]->(b)", "lower bound is above"),
        ("(a)-[*1..§$n]->(b)", "parameter cannot be a path's bound"),
        ("(a)-[*1..2]->§{2}(b)", "two lengths"),
        ("(a§*2)", "A node has no length"),
        ("((a))§{2}", "group needs a relationship"),
        ("((a)-[§*2]->(b)){2}", "cannot hold a path of variable length"),
        ("((§(a)-->(b)){2}){2}", "cannot hold another"),
        ("(a)((§a)-->(b)){2}", "'a' is already in use"),
        ("((x)-->(y)){2}(§y)", "'y' already names a path, or the nodes of a group"),
        ("(a)-[t*2]->(b) WHERE §t.x > 1", "t stands for several relationships"),
        ("(a)-[t*2]->(b) WHERE t[§a.i].x > 1", "chosen by a whole number"),
        ("(a)-[t*2]->(b) WHERE sum(§t.x + a.x) > 1", "reads one relationship, node or path"),
        ("(a)-[t*2]->(b) WHERE §pairwise(x IN t WHERE x.k > 1)", "Write it as pairwise"),
        ("(a)-[t*2]->(b) WHERE pairwise(x, y IN §[t, a] WHERE x.k > y.k)", "but not both"),
        ("(a)-->(b) WHERE §(a)-[*2]->(b)", "is one relationship"),
        ("p = §shortestPath((a)--(b))", "Shortest paths"),
        ("(a) §OPTIONAL MATCH (a)--(b)", "OPTIONAL MATCH .* max_missing"),
        ("(a)--(b)\n  §WITH a MATCH (a)--(c)", "only MATCH, WHERE and RETURN"),
        ("(a) §SET a.x = 1", "only reads"),
        ("(a) RETURN a §UNION MATCH (b) RETURN b", "UNION"),
        ("(a) WHERE CASE §WHEN a.x THEN true END", "CASE is not"),
        ("(a) WHERE any(x IN §a.list WHERE x > 1)", "takes a path, or a list of the pattern's elements"),
        ("(a) WHERE [x IN a.list §WHERE x > 1] = []", "List comprehensions"),
        ("(a) WHERE a.list[1.§.2] = [1]", "slices"),
        ("(a) WHERE COUNT §{ (a)--() } > 1", "COUNT"),
        ("(a) WHERE exists(§a.x)", "IS NOT NULL"),
        ("(a) WHERE a.x =§= 1", "single ="),
        ("(a) WHERE a.x §IS :: INTEGER", "Type predicates"),
        ("(a:§$label)", r"IN labels\(a\)"),
        ("(a)--(b) WHERE §id(a) < id(b)", "unique=True"),
        ("(a) WHERE §lowr(a.x) = 'a'", "Did you mean .*'toLower'"),
        ("(a) WHERE §abs(a.x, 1) = 1", "takes 1 argument, not 2"),
        ("(a) WHERE a.x = §MX", "Text needs quotes"),
        ("(a) WHERE a.x = §‘MX’", "typographic"),
        ("(a) WHERE a.x >§", "Expected a value"),
        ("(a) WHERE NOT §(a)-->()", "cannot bring in a new node"),
        ("(a)--(b) WHERE NOT §(a)-->(b)-->(a)", "one relationship between"),
        ("(a)-[r]-(b) WHERE §r IS NULL", r"NOT \(a\)-->\(b\)"),
        ("(a)-[§:A:B]-(b)", "one type"),
        ("(a) §/* open", "comment is never closed"),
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


def test_a_long_list_of_constants_reads_as_a_short_one_does():
    items = ["1", "-2", "1.5", "1E3", "-0.5e-1", "'a, ]'", r'"b\"\u00e9"', "TRUE", "false", "null", "''"]

    def read(separator, items=items):
        (test,) = nm.Pattern(f"(a) WHERE a.x IN [ {separator.join(items)}\n]").nodes[0].predicates
        return test.operands[1]

    assert repr(read(" ,\n").value) == repr(read(", /* a comment makes them tokens */").value)
    assert str(read(",", [*items, "1 + 1"])).endswith("'', 1 + 1]")
    for bad, words in [("9" * 19, "column 38: This integer"), (r"'\q'", r"column 39: \\q is not an escape")]:
        with pytest.raises(nm.PatternError, match=words):
            read(",", [*"123456789", bad])


def test_a_text_warns_each_time_that_it_is_used():
    for _ in range(2):
        with pytest.warns(nm.PatternWarning, match="LIMIT"):
            as_pattern("(a) RETURN a LIMIT 17")
