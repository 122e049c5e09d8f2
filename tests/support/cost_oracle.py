"""Edit distance under costs by brute force, and random costs of every form."""

import math
from functools import cache
from typing import Any, NamedTuple

import pytest

import nearmatch as nm
from support.edit_oracle import assert_edits_turn, small_graph
from support.graphs import NODE_LABELS, TYPES


class Rules(NamedTuple):
    """The costs of nodes or of relationships, as functions of networkx's attributes."""

    delete: Any
    insert: Any
    change: Any


def random_costs(rng, forms=("number", "dict", "function", "euclidean")):
    """Return `Costs`, and the same as `Rules` for nodes and for relationships."""
    draw = rng.choice(
        [
            lambda: rng.choice([0, 0, 1, 2, 5]),
            lambda: rng.choice([0.1, 0.2, 0.3, 0.7, 3.1]),
            lambda: rng.uniform(0.5, 2),
            lambda: rng.expovariate(1) ** 3,
        ]
    )
    forms = rng.sample(forms, rng.randint(1, len(forms)))

    def alone(labels, default):
        form, number = rng.choice(forms), draw()
        if form == "dict":
            table = {label: draw() for label in labels if rng.random() < 0.7}
            return table, lambda it: table.get(it["label"], default(it))
        if form == "function":
            table = {(label, x): draw() for label in labels for x in range(3)}
            return (lambda it: table[it["label"], it["x"]],) * 2
        return number, lambda it: number

    def change(labels):
        form, number = rng.choice(forms), draw()
        if form == "dict":
            table = {
                (a, b): draw() for a in labels for b in labels if rng.random() < (0.2 if a == b else 0.8)
            }
            return table, lambda a, b: table.get((a["label"], b["label"]), a["label"] != b["label"])
        if form == "function":
            table = {(a, b, x): draw() for a in labels for b in labels for x in range(-2, 3)}
            return (lambda a, b: table[a["label"], b["label"], a["x"] - b["x"]],) * 2
        if form == "euclidean":
            apart = nm.Euclidean("x", "y", scale=number)
            return apart, lambda a, b: number * math.hypot(a["x"] - b["x"], a["y"] - b["y"])
        return number, lambda a, b: number * (a["label"] != b["label"])

    given, rules = {}, []
    for element, labels in (("node", NODE_LABELS), ("relationship", TYPES)):
        labels = list(dict.fromkeys(labels))
        given[f"{element}_insert"], insert = alone(labels, lambda it: 1)
        given[f"{element}_delete"], delete = alone(labels, insert) if rng.random() < 0.7 else (None, insert)
        given[f"{element}_change"], changing = change(labels)
        rules.append(Rules(delete, insert, changing))
    return nm.Costs(**given), rules


def placed(rng, graph):
    """Give every element the attributes that `random_costs` reads."""
    for *_, attributes in [*graph.nodes(data=True), *graph.edges(data=True)]:
        attributes.update(x=rng.randrange(3), y=rng.choice([0.0, 0.0, 1.5]))
    return graph


def placed_graph(rng, kind, most=4):
    return placed(rng, small_graph(rng, kind, most))


def _bundles(graph, directed):
    bundles = {}
    for source, target, attributes in graph.edges(data=True):
        bundles.setdefault((source, target) if directed else frozenset((source, target)), []).append(
            attributes
        )
    return bundles


def _cheapest(mine, theirs, rules):
    if not mine:
        return sum(map(rules.insert, theirs))
    changed = (
        rules.change(mine[0], other) + _cheapest(mine[1:], theirs[:at] + theirs[at + 1 :], rules)
        for at, other in enumerate(theirs)
    )
    return min([rules.delete(mine[0]) + _cheapest(mine[1:], theirs, rules), *changed])


def _mappings(nodes, images, anchors):
    if not nodes:
        yield dict(anchors)
        return
    yield from _mappings(nodes[1:], images, anchors)
    for image in images:
        yield from _mappings(nodes[1:], images - {image}, anchors | {nodes[0]: image})


def pricer(a, b, rules):
    """Return the function that gives the cost of a mapping of some nodes."""
    (nodes, relationships), directed = rules, a.is_directed() and b.is_directed()
    mine, theirs = _bundles(a, directed), _bundles(b, directed)
    bundle = cache(lambda ends, other: _cheapest(mine.get(ends, []), theirs.get(other, []), relationships))

    def cost(mapping):
        total = sum(
            nodes.change(it, b.nodes[mapping[node]]) if node in mapping else nodes.delete(it)
            for node, it in a.nodes(data=True)
        )
        total += sum(nodes.insert(it) for node, it in b.nodes(data=True) if node not in mapping.values())
        images = {ends: type(ends)(map(mapping.get, ends)) for ends in mine}
        total += sum(bundle(ends, other) for ends, other in images.items())
        return total + sum(bundle(None, other) for other in theirs.keys() - images.values())

    return cost


def brute_cost(a, b, rules, anchors=None):
    """Try every mapping of some nodes of `a` to nodes of `b`. Quick up to 5 nodes."""
    anchors = anchors or {}
    mappings = _mappings([node for node in a if node not in anchors], set(b) - {*anchors.values()}, anchors)
    return float(f"{min(map(pricer(a, b, rules), mappings)):.12g}")


def close(cost):
    return pytest.approx(cost, rel=1e-8, abs=1e-10)


def assert_path_costs(a, b, path, rules, cost):
    """The edits turn `a` into `b`, and both they and their mapping cost so much."""
    assert_edits_turn(a, b, path)
    assert path.cost == close(cost) == sum(edit.cost for edit in path)
    assert pricer(a, b, rules)(path.nodes) == close(cost)
