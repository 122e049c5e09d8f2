import datetime
import json
import pickle
import random

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import nearmatch as nm
from nearmatch.model.memory import results_within
from nearmatch.queries.matching import cases as module
from support.case_oracle import assert_same, group, listed
from support.match_oracle import random_case
from support.path_oracle import random_path_case

pytestmark = pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")
PAYS = "(m)-[t]->(c)"


@pytest.fixture
def bank():
    graph = nx.DiGraph()
    for day, (payer, payee, amount) in enumerate(
        [("a", "z", 9), ("b", "z", 8.5), ("c", "z", None), ("c", "y", 50), ("d", "y", 40), ("e", "f", None)],
        1,
    ):
        graph.add_edge(payer, payee, amount=amount, on=datetime.date(2026, 1, day), memo=amount or "none")
    nx.set_node_attributes(graph, {node: node.upper() for node in graph}, "name")
    return nm.Graph.from_networkx(graph)


def payees(cases):
    return "".join(min(case.nodes["c"]) for case in cases)


@pytest.mark.parametrize("block", range(4))
def test_cases_equal_the_brute_force(block, monkeypatch):
    if block % 2:
        monkeypatch.setattr(module, "_KEPT_CELLS", 0)
    several = 0
    for seed in range(40 * block, 40 * block + 40):
        rng, case = random.Random(seed), random_case(seed)
        names, most = [f"n{u}" for u in range(len(case.labels))], rng.randint(0, 2)
        options = {rng.choice(["unique", "induced", "missing_nodes"]): rng.random() < 0.6}
        matches = [
            (
                [(name, node) for name, node in zip(names, mapping, strict=True) if node is not None],
                [(r, edge) for r, edge in enumerate(assignment) if edge],
                assignment.count(None),
            )
            for mapping, assignment in case.matches(most, **options).items()
        ]
        for by in ("overlap", rng.sample(names, rng.randint(1, min(3, len(names))))):
            least = {rng.choice(names): rng.randint(0, 2)}
            found = nm.cases(case.graph, case.text, most, by=by, at_least=least, **options)
            assert_same(found, group(matches, by, least))
            ranks = [(it.distance, -it.matches) for it in found]
            assert ranks == sorted(ranks)
            several += len(found) > 1
    assert several


def test_cases_of_paths_rules_and_options_equal_the_brute_force(monkeypatch):
    sizes = []
    for seed in range(40):
        rng, case = random.Random(seed), random_path_case(seed)
        monkeypatch.setattr(module, "_KEPT_CELLS", seed % 2 << 20)
        weights = {case.links[0].name: 2}
        options = rng.choice([{}, {"identity": "relationships"}, {"min_missing": 1}, {"weights": weights}])
        matches = []
        for row in case.rows(1, **options):
            spans = list(zip(case.links, row.lengths, strict=True))
            nodes = [*case.labels, *(link.name for link, length in spans for _ in range(length - 1))]
            hops = [link.name for link, length in spans for _ in range(length)]
            served = [pair for pair in zip(hops, row.relationships, strict=True) if pair[1]]
            matches.append((list(zip(nodes, row.nodes, strict=True)), served, row.distance))
        for by in ("overlap", [rng.choice(list(case.labels))]):
            assert_same(found := nm.cases(case.graph, case.text, 1, by=by, **options), group(matches, by))
            assert sum(found.match_counts) == len(matches)
            sizes.append(len(found))
    assert max(sizes) > 1


@pytest.mark.parametrize("pattern", [PAYS, "(m)-[t]-(c)", "(c:A)<-[t:x]-(m) WHERE t.w > 0 AND m.w > 0"])
def test_one_relationship_is_read_as_the_search_finds_it(pattern):
    rng, graph = random.Random(pattern), nx.MultiDiGraph()
    graph.add_nodes_from((n, {"label": rng.choice("AAB"), "w": rng.randint(0, 5)}) for n in range(60))
    for _ in range(90):
        source = rng.randrange(60)
        target = source // 4 * 4 + rng.randrange(4)
        graph.add_edge(source, target, label=rng.choice("xxy"), w=rng.randint(0, 3))
    matches = listed(nm.match(graph, pattern))
    for by in ("overlap", ["m"], ["c"], ["c", "m"]):
        assert_same(nm.cases(graph, pattern, by=by), group(matches, by))


def test_ranking_counts_each_element_of_a_case_once():
    rng, pattern = random.Random(3), "(a)-[s]->(b)-[t]->(c)-[u]->(a) WHERE s.w <= t.w"
    graph = nx.gnm_random_graph(25, 70, seed=3, directed=True)
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 9) for edge in graph.edges}, "w")
    wanted = []
    for nodes, served, matches, _ in group(listed(nm.match(graph, pattern, 1)), ["a"]):
        total = sum(graph.edges[edge]["w"] for edge in {edge for name, edge in served if name != "u"})
        others = {node for name, node in nodes if name != "a"}
        wanted.append((-total, len(others), -matches, dict(nodes)["a"]))
    order = "sum(s.w, t.w) desc, SIZE(b,c), matches DESC"
    found = nm.cases(graph, pattern, 1, by="a", order_by=order, limit=12)
    ranks = [
        (-it.scores["sum(s.w, t.w)"], it.scores["size(b, c)"], -it.matches, *it.nodes["a"]) for it in found
    ]
    assert ranks == sorted(wanted)[:12]
    assert (found.stopped_by, found.total) == ("limit", len(wanted))
    assert found[3].relationships == nm.cases(graph, pattern, 1, by="a", order_by=order)[3].relationships


@pytest.mark.parametrize(
    ("order", "wanted"),
    [
        (None, "zyf"),
        ("sum(t.amount)", "fzy"),
        ("max(t.amount)", "zyf"),
        ("max(t.amount) DESC", "yzf"),
        ("max(t.on) DESC", "fyz"),
        ("min(m.`name`) DESCENDING", "fyz"),
        ("distance DESC, matches", "fyz"),
    ],
)
def test_nulls_come_last_and_any_ordered_type_ranks(bank, order, wanted):
    assert payees(nm.cases(bank, PAYS, by="c", order_by=order)) == wanted


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": ["x"]}, "no node 'x'"),
        ({"by": []}, "'overlap' or a list"),
        ({"at_least": {"t": 1}}, "no node 't'"),
        ({"at_least": {"m": -1}}, "0 or more"),
        ({"order_by": ""}, "not a way to rank"),
        ({"order_by": "matches,"}, "not a way to rank"),
        ({"order_by": "t.amount DESC"}, r"sum\(t.amount"),
        ({"order_by": "size(m, t)"}, "mixes nodes and relationships"),
        ({"order_by": "sum(t)"}, "takes one property"),
        ({"order_by": "sum(t.amont)"}, "Did you mean 'amount'"),
        ({"order_by": "sum(t.memo)"}, "needs numbers"),
        ({"order_by": "max(t.memo)"}, "can be compared"),
    ],
)
def test_refusals_name_the_option(bank, options, words):
    with pytest.raises(nm.InputError, match=words) as refused:
        nm.cases(bank, PAYS, **options)
    assert refused.value.option in options


def test_memory_follows_the_cases_and_not_the_matches():
    graph, path = nm.Graph.from_networkx(nx.complete_graph(32)), "(a)--(b)--(c)--(d)"
    with results_within(4 << 20):
        with pytest.raises(nm.LimitError):
            nm.match(graph, path)
        found = nm.cases(graph, path, by=["a", "b"])
        with pytest.raises(nm.LimitError, match="The cases would take more"):
            nm.cases(graph, path, by=["a", "b", "c", "d"])
    assert (len(found), set(found.matches.tolist())) == (32 * 31, {30 * 29})
    assert all(it.nodes["d"] == set(range(32)) - it.nodes["a"] - it.nodes["b"] for it in found)
    with pytest.raises(nm.SearchTimeout):
        nm.cases(graph, path + "--(e)--(f)--(g)", timeout=0.05)


def test_cases_are_a_table_a_graph_and_a_picture(bank, tmp_path):
    found = nm.cases(bank, PAYS, by="c", order_by="max(t.on)")
    first = {"c": "z", "m": ["a", "b", "c"], "matches": 3, "distance": 0}
    first |= {"c.name": "Z", "m.name": ["A", "B", "C"], "t.amount": [9, 8.5, None]}
    for ending in ("jsonl", "parquet", "csv"):
        nm.export(found, tmp_path / f"cases.{ending}", properties=["name", "t.amount"])
    assert json.loads((tmp_path / "cases.jsonl").read_text().splitlines()[0]) == first | {
        "max(t.on)": "2026-01-03"
    }
    assert pq.read_table(tmp_path / "cases.parquet").to_pylist()[0] == first | found[0].scores
    assert (tmp_path / "cases.csv").read_text().splitlines()[1].endswith('"Z","A; B; C","9; 8.5; "')
    assert found.to_networkx().nodes["c"]["cases"] == [0, 1]
    assert set(found[1].to_networkx().edges) == {("c", "y"), ("d", "y")}
    assert found[0].draw().svg.count('class="line') == 3
    copy = pickle.loads(pickle.dumps(found[0]))
    assert (copy, copy.relationships) == (found[0], found[0].relationships)
    assert len(nm.cases(bank, PAYS, at_least={"m": 9}, order_by="sum(t.amount)").to_pandas()) == 0


def test_a_selection_is_a_complete_result(bank):
    cases, matches = nm.cases(bank, PAYS, by="c"), nm.match(bank, PAYS)
    assert payees(cases.select(lambda case: case.matches < 3)) == payees(cases[cases.matches < 3]) == "yf"
    large = matches[matches.to_pandas(properties="t.amount")["t.amount"].fillna(0) > 10]
    assert (sorted(it.nodes["m"] for it in large), large.complete, large.asked) == (["c", "d"], True, None)
    assert not matches[:2].select([True, False]).complete
    for which in ([True], np.arange(6), "m", 0):
        with pytest.raises(nm.InputError, match=r"mask|truth value"):
            matches.select(which)
