"""What a watch says, refuses and holds, case by case."""

import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine.evaluation.conditions import Question
from nearmatch.model.graph.changing import ChangingGraph
from nearmatch.model.graph.columns import Column
from nearmatch.model.limits import watched_by
from nearmatch.model.memory import results_within
from nearmatch.queries.matching.search import MatchQuery
from nearmatch.queries.watching import watch as watching
from support.streams import Ledger, follow

RING = "(a)-[x]->(b)-[y]->(c)-[z]->(a)"
PATH = "(a)--(b)--(c)--(d)--(e)--(f)--(g)--(h)"


def bank():
    graph = nx.MultiDiGraph()
    graph.add_edge("ann", "bob", label="PAYS", amount=900)
    graph.add_edge("bob", "cat", label="PAYS", amount=880)
    return graph


def test_a_relationship_can_make_a_match_bring_it_nearer_or_end_it():
    watch = nm.Watch(
        bank(), RING + " WHERE x.amount > y.amount AND y IS NOT NULL AND NOT (b)-[:OWNS]->(a)", 1
    )
    before = watch.counts
    closed = watch.update(relationships={"tx": ("cat", "ann", {"amount": 850})})
    assert [(it.nodes["a"], it.distance) for it in closed.changed] == [("ann", 0)]
    assert list(closed.previous_distances) == [1]
    assert [it.nodes["a"] for it in closed.appeared] == ["bob"]
    owned = watch.update(relationships={"o": ("bob", "ann", {"label": "OWNS"})})
    assert [it.nodes["a"] for it in owned.went] == ["ann"]
    watch.update(drop_relationships=["tx", "o"])
    assert watch.counts == before


def test_changes_keep_the_values_of_their_time_on_a_graph_of_their_own():
    graph = bank()
    graph.add_edges_from(nx.path_graph(list("uvw"), nx.DiGraph).edges, label="OTHER")
    watch = nm.Watch(graph, "(a)-[t:PAYS WHERE t.amount > 890]->(b)")
    swap = {("ann", "bob", 0): ("ann", "bob", {"label": "PAYS", "amount": 5})}
    changes = watch.update(relationships=swap | {"tx": ("bob", "dan", {"label": "PAYS", "amount": 999})})
    watch.update(drop_nodes=["ann", "dan"], relationships={"later": ("eve", "fay", {"amount": 1})})
    for matches, nodes, amount in (
        (changes.went, ["ann", "bob"], 900),
        (changes.appeared, ["bob", "dan"], 999),
    ):
        assert list(matches.graph.nodes.ids) == nodes
        assert matches.to_pandas(properties=["t.amount"])["t.amount"].tolist() == [amount]
    assert len(changes.changed.to_pandas()) == 0
    assert graph.number_of_edges() == 4


def test_changes_can_be_relaxed_and_drawn_as_any_matches():
    watch = nm.Watch(bank(), RING, 1, unique=True)
    changed = watch.update(relationships={"tx": ("cat", "ann")}).changed
    assert changed.relaxations().counts() == watch.matches().relaxations().counts()
    assert changed.assign(changed.mappings[:, [1, 2, 0]]).tolist() == changed.served()[:, [1, 2, 0]].tolist()
    assert "cat" in changed[0].draw().svg


def test_the_least_match_goes_by_id_and_not_by_arrival():
    watch = nm.Watch(bank(), RING, unique=True)
    [ring] = watch.update(
        relationships={"z": ("cat", "abe"), "p": ("abe", "bob"), "o": ("abe", "bob")}
    ).appeared
    assert (ring.nodes, ring.relationships["x"]) == ({"a": "abe", "b": "bob", "c": "cat"}, "o")


def test_ids_of_several_types_have_one_order():
    for first in ([1, 2], ["b", 1], [(1, "a"), (1, "b")]):
        watch = nm.Watch(nx.DiGraph([first]), RING, 1, unique=True)
        ledger, ids = Ledger(watch), [*first, "a", 0, (1, 2), 2.5, frozenset([1]), b"x", date(2024, 1, 1)]
        for number, node in enumerate(ids[2:], 2):
            links = {(number, "in"): (ids[number - 1], node), str(number): (node, ids[number - 2])}
            assert follow(watch, ledger, {"relationships": links})


def test_an_update_that_is_given_twice_changes_nothing_the_second_time():
    watch = nm.Watch(bank(), RING, 1)
    update = {
        "nodes": {"ann": {"label": ["A", "B"], "risk": float("nan"), "since": date(2024, 1, 1)}},
        "relationships": {"tx": ("cat", "ann", {"tags": [1, 2]})},
        "drop_nodes": ["nobody"],
        "drop_relationships": [("ann", "bob", 0), "nothing"],
    }
    watch.update(**update)
    graph = watch.graph
    assert list(graph.relationships.ids) == [("bob", "cat", 0), "tx"]
    assert not watch.update(**update)
    assert watch.graph is graph


def test_a_node_that_is_dropped_and_added_loses_its_relationships():
    watch = nm.Watch(bank(), "(a)-->(b)")
    changes = watch.update(drop_nodes=["bob"], nodes={"bob": {}}, relationships={"tx": ("ann", "bob")})
    assert (repr(changes), watch.counts) == ("<Changes: 0 appeared, 0 changed, 1 went>", [1])


def test_values_that_a_fresh_search_would_refuse_do_not_stop_a_watch():
    watch = nm.Watch(nx.DiGraph(), "(a)-->(b) WHERE a.flag OR b.flag")
    assert not watch.update(nodes={1: {"flag": 5}, 2: {"flag": "yes"}}, relationships={"tx": (1, 2)})
    assert len(watch.update(nodes={2: {"flag": True}}).appeared) == 1


def test_a_column_of_nulls_takes_the_type_of_its_first_values(monkeypatch):
    graph = nm.Graph.from_networkx(nx.DiGraph([(0, 1)]))
    graph = replace(graph, relationships=replace(graph.relationships, properties={"at": Column.nulls(1)}))
    watch = nm.Watch(graph, "(a)-[s]->(b)-[t]->(c) WHERE 0 < t.at - s.at < 5")
    monkeypatch.delattr(Question, "answer")  # the kernel has no need to ask
    assert len(watch.update(relationships={1: (0, 1, {"at": 1}), 2: (1, 2, {"at": 3})}).appeared) == 1


def test_ids_that_python_finds_equal_are_one_node():
    """A row of a table with amounts has its integers as floats."""
    watch = nm.Watch(nx.DiGraph([(0, 1), (1, 2)]), RING, unique=True)
    changes = watch.update(nodes={1.0: {"label": "A"}}, relationships={"tx": (np.float64(2), np.int64(0))})
    assert repr(changes.appeared[0].nodes) == "{'a': 0, 'b': 1, 'c': 2}"


def test_anchors_may_go_and_come_again():
    watch = nm.Watch(bank(), "(a)-->(b)", anchors={"a": "ann"})
    ledger = Ledger(watch)
    assert len(follow(watch, ledger, {"drop_nodes": ["ann"]}).went) == 1
    assert len(follow(watch, ledger, {"relationships": {1: ("ann", "cat"), 2: ("dan", "cat")}}).appeared) == 1
    with pytest.raises(nm.UnknownIdError):
        nm.Watch(bank(), "(a)-->(b)", anchors={"a": "anne"})


def test_updates_take_labels_from_the_attributes_that_the_graph_did():
    graph = nx.Graph([(0, 1, {"bond": "single"})])
    nx.set_node_attributes(graph, "C", "element")
    watch = nm.Watch(
        graph, "(:C)-[:single]-(:C)", unique=True, label_property="element", type_property="bond"
    )
    watch.update(nodes={2: {"element": "C"}}, relationships={(1, 2): (1, 2, {"bond": "single"})})
    assert watch.counts == [2]
    assert len(watch.update(drop_relationships=[(1, 0), (2, 1)]).went) == 2


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ({"nodes": ["dan"]}, "nodes must be a dict of attributes by id, not list"),
        ({"nodes": {"dan": "Account"}}, "attributes of the node 'dan' must be a dict, not str"),
        ({"nodes": {None: {}}}, "None cannot be an id"),
        ({"relationships": [("ann", "bob")]}, "relationships must be a dict by id"),
        ({"relationships": {"tx": "ab"}}, r"'tx' is not \(source, target, attributes\)"),
        ({"relationships": {"tx": ("ann", None)}}, "end of the relationship 'tx' is None"),
        ({"relationships": {"tx": ("ann", ["bob"])}}, "cannot be an id"),
        ({"relationships": {"tx": ("ann", "bob", {"label": ["A", "B"]})}}, "at most one type"),
        ({"relationships": {"tx": ("cat", "ann")}, "drop_nodes": ["cat"]}, "which the same update drops"),
        ({"drop_nodes": "ann"}, r"Write \['ann'\]"),
        ({"drop_relationships": [["ann", "bob", 0]]}, "cannot be an id"),
    ],
)
def test_a_malformed_update_is_refused_whole(update, message):
    watch = nm.Watch(bank(), RING, 1)
    graph = watch.graph
    with pytest.raises(nm.InputError, match=message):
        watch.update(**{"drop_relationships": [("ann", "bob", 0)]} | update)
    assert watch.graph is graph
    assert follow(watch, Ledger(watch), {"relationships": {"tx": ("cat", "ann")}})


@pytest.mark.parametrize(
    "options", [{"limit": 3}, {"order_by": "distance"}, {"through": ["tx"]}, {"method": "treespan"}]
)
def test_what_ranks_or_limits_is_refused_by_name(options):
    with pytest.raises(nm.InputError, match="A watch cannot honour") as refusal:
        nm.Watch.of(MatchQuery(pattern=RING, **options), nm.Graph.from_networkx(bank()))
    assert [refusal.value.option] == list(options)
    with pytest.raises(nm.InputError, match=next(iter(options))):
        nm.Watch(bank(), RING, **options)


def test_what_cannot_be_kept_current_is_refused():
    with pytest.raises(nm.InputError, match="reads the clock"):
        nm.Watch(bank(), RING + " WHERE x.on > date() - duration('P1D')")
    with pytest.raises(nm.LimitError, match="at most 500 relationships"):
        nm.Watch(bank(), nx.complete_graph(33))
    changes = nm.Watch(bank(), RING, listing=False).update(relationships={"tx": ("cat", "ann")})
    for read in (len, bool, lambda it: it.went):
        with pytest.raises(nm.InputError, match="listing=False"):
            read(changes)


def endless_update():
    """A watch, an update that makes some 10¹³ matches, and one that makes few."""
    watch = {"graph": nx.path_graph(8), "pattern": PATH}
    clique = {(u, w): (u, w) for u, w in nx.complete_graph(range(6, 56)).edges}
    return watch, {"relationships": clique, "drop_nodes": [0]}, {"relationships": {"tx": (7, 8)}}


@pytest.mark.parametrize("options", [{}, {"listing": False, "anchors": {"a": [0, 1, 7]}}])
def test_an_update_that_times_out_is_not_applied(options):
    given, endless, small = endless_update()
    watch = nm.Watch(**given, **options)
    graph, counts = watch.graph, watch.counts
    watch.query = MatchQuery(pattern=PATH, anchors=options.get("anchors"), timeout=0.02)
    with pytest.raises(nm.SearchTimeout, match="was not applied"):
        watch.update(**endless)
    watch.query = MatchQuery(pattern=PATH, anchors=options.get("anchors"))
    assert (watch.graph, watch.counts) == (graph, counts)
    watch.update(**small)
    assert watch.counts == watch.matches().counts() != counts


def test_an_update_that_is_too_large_or_is_called_off_is_not_applied():
    def call_off():
        raise KeyboardInterrupt

    given, endless, small = endless_update()
    watch = nm.Watch(**given)
    ledger = Ledger(watch)
    with results_within(2**20), pytest.raises(nm.LimitError, match="was not applied"):
        watch.update(**endless)
    with watched_by(call_off), pytest.raises(KeyboardInterrupt):
        watch.update(**endless)
    assert len(follow(watch, ledger, small).appeared) == 2


def test_an_interrupt_while_the_graph_takes_an_update_leaves_it_whole(monkeypatch):
    def commit_and_interrupt(state, edit, commit=ChangingGraph.commit):
        commit(state, edit)
        raise KeyboardInterrupt

    watch = nm.Watch(bank(), RING)
    with monkeypatch.context() as patch:
        patch.setattr(ChangingGraph, "commit", commit_and_interrupt)
        with pytest.raises(KeyboardInterrupt):
            watch.update(relationships={"tx": ("cat", "ann")})
    assert watch.counts == [3]
    assert len(follow(watch, Ledger(watch), {"drop_nodes": ["bob"]}).went) == 3


def test_counts_are_made_afresh_where_that_is_quicker():
    star = "(a)--(b), (a)--(c), (a)--(d), (a)--(e), (a)--(f), (a)--(g)"
    watch = nm.Watch(nx.empty_graph(1), star, listing=False)
    watch.update(relationships={leaf: (0, leaf) for leaf in range(1, 1001)})
    assert watch.counts == [1000 * 999 * 998 * 997 * 996 * 995]
    watch.update(relationships={-leaf: (1, 1000 + leaf) for leaf in range(1, 6)})
    assert watch.counts == [1000 * 999 * 998 * 997 * 996 * 995 + 720]


def test_memory_does_not_grow_as_a_window_slides(monkeypatch):
    """Ids, nodes and texts are all new each time, and the hub's row moves as it grows."""
    rng, sizes, built = random.Random(0), [], []
    monkeypatch.setattr(
        watching.Watch, "_build", lambda *given, build=nm.Watch._build: built.append(1) or build(*given)
    )
    text = "(a)-[s]->(b)-[t]->(c) WHERE s.at < t.at <= s.at + duration('PT9S') AND s.note <> t.note"
    watch = nm.Watch(nx.MultiDiGraph(), text)
    for step in range(100):
        ticks = range(200 * step, 200 * step + 200)
        at = (datetime(2024, 1, 1, tzinfo=UTC) + timedelta(seconds=tick) for tick in ticks)
        links = {
            f"tx{tick}": (
                *rng.sample([-1, tick // 8, tick // 8 + 1], 2),
                {"at": next(at), "note": f"n{tick}"},
            )
            for tick in ticks
        }
        watch.update(relationships=links, drop_nodes=range(max(0, 25 * step - 50), max(0, 25 * step - 25)))
        sizes.append(watch.nbytes)
    assert watch.state.relationship_count < 700
    assert max(sizes[50:]) < 1.2 * max(sizes[:50])
    assert len(built) < 8
    assert watch.counts == nm.count(watch.graph, text) != [0]
