"""No expression takes more than the memory limit, and every phase can be called off."""

import random
import tracemalloc

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.evaluation.candidates import fit_pattern
from nearmatch.engine.matching.automorphisms import symmetry_of
from nearmatch.model.expressions import regexes
from nearmatch.model.limits import Limits, watched_by
from nearmatch.model.memory import results_within

LIMIT = 4 * 2**20
LONG = "x" * 500_000


@pytest.fixture(scope="module")
def graph():
    source = nx.path_graph(200)
    for node, data in source.nodes(data=True):
        data.update(s=f"s{node}", n=node, l=[node], r="(a{1000}){3000}", long=LONG)
    return nm.Graph.from_networkx(source)


def many(term, times):
    return f"[{', '.join([term] * times)}]"


@pytest.mark.filterwarnings("ignore:Possible nested set")
@pytest.mark.parametrize(
    "where",
    [
        "a.s =~ '(a{1000}){3000}'",
        "a.s =~ a.r",
        "a.s =~ '(?x)(a{1 000}){3 000}'",
        "a.s =~ '(a{1000}[[:alpha:])([]){3000}]x)'",
        f"a.s =~ '{'(' * 22}a{')+' * 22}'",
        "a.s =~ $t",
        "size(a.s + $t) > 3",
        "size(a.l + $l) > 3",
        "a.n IN $range",
        f"a.s IN {many('$t + $t', 50)}",
        f"a.s IN {many('[toUpper(a.long)]', 50)}",
        f"a.s IN {many('a.n + 1', 500)}",
        "size(a.s + $t) > b.n",
    ],
    ids=lambda where: where[:40],
)
def test_an_expression_that_would_fill_the_memory_is_refused(graph, where):
    pattern = nm.Pattern(f"(a)--(b) WHERE {where}")
    parameters = {"t": LONG, "l": ["x"] * 20_000, "range": range(10**12)}
    regexes.matches_whole("", "")
    tracemalloc.start()
    try:
        with results_within(LIMIT), pytest.raises((nm.LimitError, nm.InputError), match=r"MB|long|not a reg"):
            nm.count(graph, pattern, parameters=parameters)
        assert tracemalloc.get_traced_memory()[1] < 2 * LIMIT
    finally:
        tracemalloc.stop()


def test_many_alternatives_take_the_memory_of_one(graph):
    pattern = nm.Pattern(f"(a) WHERE {' OR '.join(f'a.n * 2 = {n}' for n in range(300))}")
    with results_within(50_000):
        assert nm.count(graph, pattern) == [150]


def test_compiled_regular_expressions_are_kept_within_a_bound():
    tracemalloc.start()
    try:
        assert regexes.matches_whole("a" * 2000, "a{2000}")
        size = tracemalloc.get_traced_memory()[0]
        regexes._compiled.shrink(0)
        assert size - tracemalloc.get_traced_memory()[0] > 100_000
    finally:
        tracemalloc.stop()
    for count in range(40_000, 40_004):
        assert not regexes.matches_whole("b", f"a{{{count}}}")
    assert regexes._compiled.nbytes < 32 * 2**20


def test_a_long_text_that_is_nearly_a_number():
    source = nx.empty_graph(1)
    source.nodes[0]["s"] = "1" * 300_000 + "x"
    assert nm.count(source, "(a) WHERE toInteger(a.s) IS NULL") == [1]


class CalledOffError(Exception):
    pass


def calling_off(after):
    calls = iter(range(after))

    def check():
        if next(calls, None) is None:
            raise CalledOffError

    return watched_by(check)


def latin_square(order, seed):
    """Cells are joined if they share a row, a column or a symbol. Refinement tells none of them apart."""
    rng, rows = random.Random(seed), []
    for _ in range(order):
        pairs = [(c, order + s) for c in range(order) for s in range(order) if all(r[c] != s for r in rows)]
        rng.shuffle(pairs)
        matching = nx.bipartite.maximum_matching(nx.Graph(pairs), range(order))
        rows.append([matching[c] - order for c in range(order)])
    cells = [(r, c, rows[r][c]) for r in range(order) for c in range(order)]
    alike = ((u, w) for u in cells for w in cells if u < w and any(map(int.__eq__, u, w)))
    return nx.Graph(alike)


def test_finding_symmetries_is_stopped():
    pattern = nm.Pattern(latin_square(9, 0))
    with calling_off(after=50), pytest.raises(CalledOffError):
        symmetry_of(pattern, [None] * 81)
    with Limits.starting_now(0.001, 1).enforced(), pytest.raises(nm.SearchTimeout, match="symmetries"):
        symmetry_of(pattern, [None] * 81)


@pytest.mark.parametrize("where", ["toLower(a.s) = 'x'", "[$l, a.n] = [$l, 0]"])
def test_the_predicate_pass_is_stopped(graph, where):
    pattern, parameters = nm.Pattern(f"(a)--(b) WHERE {where}"), {"l": [[1] * 20] * 20}
    with Limits.starting_now(0, 1).enforced(), pytest.raises(nm.SearchTimeout, match="conditions"):
        fit_pattern(graph, pattern, parameters)
    with calling_off(after=100), pytest.raises(CalledOffError):
        fit_pattern(graph, pattern, parameters)
    assert fit_pattern(graph, pattern, parameters).node_masks[0].sum() == ("$l" in where)


@pytest.mark.parametrize(
    "text",
    [
        f"(a) WHERE a.n IN {many('1', 10_000)}",
        f"(a) WHERE a.n IN {many('1 + 1', 3000)}",
        "()-->" * 3000 + "()",
    ],
    ids=len,
)
def test_reading_a_long_pattern_is_stopped(text):
    with Limits.starting_now(0, 1).enforced():
        assert len(nm.Pattern("(a)-->(b) WHERE a.n IN [1, 2]").nodes) == 2
        with pytest.raises(nm.SearchTimeout, match="Reading the pattern"):
            nm.Pattern(text)


def test_a_timeout_before_the_search_is_reported_as_one_in_it(graph):
    found = nm.match(graph, "(a) WHERE toUpper(a.long + a.s) = 'x'", timeout=0.01)
    assert (len(found), found.stopped_by) == (0, "timeout")
    with pytest.raises(nm.SearchTimeout, match="symmetries"):
        nm.count(graph, nm.Pattern(latin_square(9, 1)), unique=True, timeout=0.01)
