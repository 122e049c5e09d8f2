"""After any updates, a watch's changes add up to a fresh search, and to the brute force."""

import os
import random
from collections import Counter
from functools import partial

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.predicates import Literal
from nearmatch.model.temporal.calendar import DAY, SECOND
from nearmatch.model.temporal.values import Moment
from nearmatch.queries.matching.search import MatchQuery
from nearmatch.queries.patterns import as_pattern
from support.condition_oracle import random_conditional_case
from support.graphs import KINDS, NODE_LABELS, TYPES, random_graph
from support.path_oracle import POOLS, PathCase, random_path_case
from support.random_temporals import random_temporal
from support.random_where import VALUES, random_query
from support.range_cases import random_hub_graph
from support.streams import Ledger, edges_of, follow, random_update

pytestmark = pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))


def seeds(count):
    return range(count * ROUNDS)


def random_options(rng, graph, names, anchored, *, may_be_unique=True):
    options = {"max_missing": (most := rng.choice([0, 1, 1, 2, 2, 3]))}
    if rng.random() < 0.3:
        options["weights"] = {name: rng.choice([0, 1, 2, 2, 3]) for name in names if rng.random() < 0.6}
    if rng.random() < 0.6:
        options["unique"] = rng.choice(["node_set", may_be_unique, may_be_unique])
    if rng.random() < 0.25:
        options["identity"] = "relationships"
    if rng.random() < 0.4:
        options[rng.choice(["induced", "missing_nodes", "missing_nodes"])] = True
    if rng.random() < 0.15 and len(graph) > 1:
        options["anchors"] = {anchored: sorted(rng.sample(list(graph), 2))}
    return options | ({"min_missing": rng.randint(1, most)} if most and rng.random() < 0.2 else {})


def run_stream(rng, graph, text, options, draw_node, draw_edge, *, updates=6, **shape):
    """Return a ledger, and how many changes there were. `graph` is changed along."""
    query, with_kept = MatchQuery(pattern=text, **options), rng.random() < 0.4
    watch = nm.Watch.of(query, nm.Graph.from_networkx(graph), with_kept=with_kept)
    counter, ledger, changes = nm.Watch(graph, text, listing=False, **options), Ledger(watch), 0
    for _ in range(updates):
        update = random_update(rng, graph, draw_node, draw_edge, **shape)
        try:
            changes += len(follow(watch, ledger, update, with_kept=with_kept))
            counter.update(**update)
            assert counter.counts == watch.counts
        except AssertionError as error:
            error.add_note(f"{text} {options} {update} gives {graph.nodes(data=True)} {edges_of(graph)}")
            raise
    return ledger, changes


def test_paths_rules_and_options_give_what_the_definitions_do():
    changing = 0
    for seed in seeds(100):
        rng, case = random.Random(-seed), random_path_case(seed, paths=seed % 3 > 0)
        pool, graph, names = rng.choice(POOLS), case.graph, [link.name for link in case.links]
        options = random_options(rng, graph, names, "a", may_be_unique=case.has_known_symmetries)
        ledger, changes = run_stream(
            rng,
            graph,
            case.text,
            options,
            lambda: {"label": rng.choice("AAB"), "x": rng.choice(pool)},  # noqa: B023
            lambda: {"label": rng.choice("xxy"), "t": rng.choice(pool), "u": rng.choice(pool)},  # noqa: B023
            nodes=5,
            keep=options.get("anchors", {}).get("a", ()),
        )
        changing += bool(changes)

        def identify(row, options=options, graph=graph):
            """networkx lists an undirected edge's ends in the order of its nodes."""
            is_told = options.get("identity") and options.get("unique") != "node_set"
            ids = [
                it if graph.is_directed() else it and (*sorted(it[:2]), *it[2:]) for it in row.relationships
            ]
            return row._replace(relationships=tuple(ids) if is_told else ())

        now = PathCase(graph, case.labels, case.links, case.parts, case.required)
        found = Counter(identify(now.as_row(match)) for match in ledger.matches.values())
        assert found == Counter(map(identify, now.rows(**options))), (seed, options, now)
    assert changing > 50 * ROUNDS


def test_present_and_absent_relationships_and_tests_that_python_answers():
    changing = 0
    for seed in seeds(100):
        rng, case = random.Random(-seed), random_conditional_case(seed)
        names, pool = [f"r{r}" for r in range(len(case.relationships))], [0, 1, 1, 2, 2, 3, None]
        changing += bool(
            run_stream(
                rng,
                case.graph,
                case.text,
                random_options(rng, case.graph, names, "n0"),
                lambda: {"label": rng.choice("AAAB"), "x": rng.choice(pool)},  # noqa: B023
                lambda: {"label": rng.choice("xxy"), "t": rng.choice(pool), "weight": rng.choice([1, 1, 2])},  # noqa: B023
            )[1]
        )
    assert changing > 50 * ROUNDS


def test_larger_shapes_in_graphs_that_grow_from_nothing():
    changing = 0
    for seed in seeds(40):
        rng = random.Random(seed)
        shape = random_graph(rng, KINDS[-1], rng.randint(1, 5), rng.randint(0, 4), connected=True, loops=0.05)
        arrow, kinds = rng.choice(["-", "->"]), [""] * 6 + [":x", ":x|y", ":!y"]
        nodes = [f"(n{u}{rng.choice([''] * 6 + [':A', ':A|B', ':!B'])})" for u in shape]
        links = [f"(n{u})-[r{r}{rng.choice(kinds)}]{arrow}(n{w})" for r, (u, w) in enumerate(shape.edges())]
        graph = random_graph(rng, rng.choice(KINDS), *rng.choice([(0, 0), (7, 16), (7, 24)]))
        changing += bool(
            run_stream(
                rng,
                graph,
                ", ".join(nodes + links),
                random_options(rng, graph, [f"r{r}" for r in range(len(links))], "n0"),
                lambda: {"label": rng.choice(NODE_LABELS)},  # noqa: B023
                lambda: {"label": rng.choice(TYPES)},  # noqa: B023
                updates=12,
                nodes=7,
            )[1]
        )
    assert changing > 20 * ROUNDS


WINDOWS = [
    "increasing(t.v) AND max(t.v) <= min(t.v) + $span",
    "increasing(t.v) AND max(t.v) - $span < min(t.v)",
    "pairwise(x, y IN t WHERE x.v <= y.v <= x.v + $span)",
    "t[0].v <= t[1].v AND t[-1].v - $span <= t[0].v",
    "t[1].v > t[0].v + $span AND t[-1].v = t[1].v",
    "t[0].v + $span >= t[-1].v AND a.v <= max(t.v)",
]
ELAPSED = [
    "duration.inSeconds(t[0].v, t[-1].v).hours <= 1 AND t[0].v <= t[-1].v",
    "duration.inDays(min(t.v), max(t.v)).days < 2",
]
SPANS = ["P1D", "P7D", "PT1H", "PT36H", "P1M", "P-1M", "P1M-3DT0.5S", "PT0S", "PT-30H"]


@pytest.mark.parametrize("kind", ["date", "localdatetime", "datetime", "time", "number"])
def test_windows_hold_for_values_that_were_not_there_at_first(kind):
    changing = 0
    for seed in seeds(24):
        rng = random.Random(seed)
        text = "(a)-[t*2..3]" + rng.choice(["->(a)", "-(a)", "->(b)"]) + " WHERE "
        if kind == "number":
            span = rng.choice([0, 1, 2, 0.1, -1, 2**62])
            far = [2**53, 2**53 + 1, 2**63 - 1, 2**64, 1e308, float("inf"), float("nan"), -0.0, 0.1, 0.2, 0.3]
            pool = [0, 1, 2, 3, None, *rng.sample(far, rng.choice([0, 3]))]
            text += rng.choice([*WINDOWS, "abs(t[0].v - t[-1].v) <= $span", "max(t.v) - min(t.v) <= $span"])
        else:
            span, zones = rng.choice(SPANS), rng.sample(["Europe/Berlin", "America/New_York", 0, 3600], 2)
            draw = {
                "far": rng.random() < 0.2,
                "fine": rng.random() < 0.4,
                "zones": zones[: rng.randint(1, 2)],
            }
            first = random_temporal(rng, kind, **draw)
            steps = (
                [0, 1, 1, 7, 28, 30, 31] if kind == "date" else [0, 1 / 24, 23 / 24, 1, 25 / 24, 1.5, 7, 31]
            )
            pool = [None, random_temporal(rng, kind, **draw), random_temporal(rng, kind, **draw)]
            pool += [later(first, round(days * 86_400) * SECOND) for days in steps]
            text += rng.choice(WINDOWS + ELAPSED * (kind != "time")).replace("$span", "duration($span)")

        def draw_value(rng=rng, pool=pool):
            return {"v": rng.choice(pool)}

        graph = random_graph(rng, nx.MultiDiGraph, 4, rng.choice([0, 14, 14]))
        for attributes in [*edges_of(graph).values(), *dict(graph.nodes(data=True)).values()]:
            attributes |= draw_value(pool=pool[1:5])
        options = {"max_missing": rng.randint(0, 1), "parameters": {"span": span}}
        changing += bool(run_stream(rng, graph, text, options, draw_value, draw_value, nodes=4)[1])
    assert changing > 8 * ROUNDS


def later(moment, nanos):
    if moment.kind == "datetime":
        return Moment.at(moment.instant + nanos, moment.offset, moment.zone)
    total = moment.nanos + nanos
    return Moment(moment.kind, total % DAY if moment.kind == "time" else total, moment.offset)


@pytest.mark.parametrize(
    "where",
    [
        "a.v = b.v OR r.v <> s.v",
        "r.v < s.v",
        "increasing(a.v, b.v, c.v) OR max(r.v, s.v) = 'b'",
        "coalesce(r.v, a.v) = s.v AND a.v IS NOT NULL",
        "a.v STARTS WITH b.v OR r.v IN [s.v, 1]",
        "r.v IN ['a', 2, true] AND NOT (c)-[{v: 'b'}]->(a)",
        "labels(a) = labels(c) AND (type(r) <> type(s) OR r.v = c.v)",
    ],
)
def test_a_property_may_come_to_hold_values_of_any_type(where):
    values = ["a", "ab", "b", "", None, 1, 2, 1.0, True, [1, 2], [1, 2.5], Moment("date", 0), 2**70]
    changing = 0
    for seed in seeds(6):
        rng = random.Random(seed)
        first, pool = rng.sample(values, 2), values[: rng.choice([5, len(values)])]
        graph = random_graph(rng, rng.choice(KINDS), 4, 9)
        for attributes in [*edges_of(graph).values(), *dict(graph.nodes(data=True)).values()]:
            attributes["v"] = rng.choice(first)

        def draw(rng=rng, pool=pool):
            return {"label": rng.choice("xy"), "v": rng.choice(pool)}

        text, options = (
            f"(a)-[r]->(b)-[s]->(c) WHERE {where}",
            {"max_missing": 1, "missing_nodes": seed % 2 > 0},
        )
        changing += run_stream(rng, graph, text, options, draw, draw, nodes=4)[1]
    assert changing


def test_counts_of_plain_patterns_keep_up_in_graphs_with_hubs():
    for seed in seeds(30):
        rng = random.Random(seed)
        shape = random_graph(
            rng, KINDS[seed % 2], rng.randint(2, 5), rng.randint(0, 6), connected=True, loops=0.03
        )
        tests, arrow = [""] * rng.choice([2, 200]), rng.choice(["-", "-", "->"])
        nodes = [f"(n{u}{rng.choice([*tests, ':A'])})" for u in shape]
        links = [
            f"(n{u})-[r{r}{rng.choice([*tests, ':x'])}]{arrow}(n{w})" for r, (u, w) in enumerate(shape.edges)
        ]
        text = ", ".join(nodes + links) + rng.choice([*tests, " WHERE r0 IS NOT NULL"])
        options = {"max_missing": rng.randint(0, 2), "unique": rng.random() < 0.5}
        options |= rng.choice([{}, {}, {"weights": {"r0": rng.choice([0, 2])}}])
        graph = rng.choice(KINDS)(random_hub_graph(seed, 30, 110, [0]))
        watch = nm.Watch(graph, text, listing=False, **options)
        for _ in range(8):
            draws = (lambda: {"label": rng.choice("AB")}), (lambda: {"label": rng.choice("xy")})  # noqa: B023
            watch.update(**random_update(rng, graph, *draws, nodes=rng.choice([4, 40])))
            assert watch.counts == nm.count(graph, text, **options), (seed, text, options)


def test_any_expression_means_the_same_for_an_update_as_for_a_whole_graph():
    def read(text):
        [test] = as_pattern(f"(a) WHERE a.x < {text}").nodes[0].predicates
        return next(it.value for it in Constants(None).folded(test).children if isinstance(it, Literal))

    values, changing = {key: list(map(read, texts)) for key, texts in VALUES.items()}, 0
    for seed in seeds(50):
        rng = random.Random(seed)

        def draw(labels, rng=rng):
            drawn = {key: rng.choice(own) for key, own in values.items() if rng.random() < 0.85}
            return drawn | {"label": rng.choice(labels)}

        graph = random_graph(rng, nx.MultiDiGraph, 4, 10)
        for attributes in edges_of(graph).values():
            attributes |= draw("XY")
        for node in graph:
            graph.nodes[node].update(draw("AB"))
        paths, parts, _ = random_query(rng)
        text, draws = f"{paths} WHERE {' AND '.join(parts)}", (partial(draw, "AB"), partial(draw, "XY"))
        changing += bool(run_stream(rng, graph, text, {"max_missing": 1}, *draws, nodes=4, keep=range(4))[1])
    assert changing > 15 * ROUNDS
