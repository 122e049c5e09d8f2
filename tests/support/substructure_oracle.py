"""Substructure distance by its definition: try every partial mapping of the query's nodes."""

from itertools import permutations

import networkx as nx

from nearmatch.model.expressions.predicates import Literal, PropertyEquals
from nearmatch.model.pattern import Pattern, PatternNode, PatternRelationship
from support.graphs import labels_of


def passes(element, attributes):
    return all(attributes.get(test.key) == test.value.value for test in element.predicates)


def node_fits(wanted, graph, node):
    return wanted.labels <= labels_of(graph, node) and passes(wanted, graph.nodes[node])


def relationship_fits(wanted, image, graph, source, target, attributes):
    ends = image[wanted.source], image[wanted.target]
    either_way = not (wanted.directed and graph.is_directed())
    return (
        (ends == (source, target) or (either_way and ends == (target, source)))
        and wanted.type in (None, attributes.get("label"))
        and passes(wanted, attributes)
    )


def brute_substructure_distance(pattern, graph):
    edges = list(graph.edges(data=True))
    fitting = [[node for node in graph if node_fits(wanted, graph, node)] for wanted in pattern.nodes]
    bundles = {}
    for wanted in pattern.relationships:
        bundles.setdefault(frozenset([wanted.source, wanted.target]), []).append(wanted)
    known = {}

    def kept(ends, image):
        key = tuple((end, image[end]) for end in ends)
        if key not in known:
            wanted = bundles[ends]
            there = [edge for edge in edges if {edge[0], edge[1]} == {image[end] for end in ends}]
            known[key] = max(
                sum(
                    e is not None and relationship_fits(w, image, graph, *e)
                    for w, e in zip(wanted, order, strict=True)
                )
                for order in permutations(there + [None] * (len(wanted) - len(there)), len(wanted))
            )
        return known[key]

    def largest(image):
        if len(image) < len(pattern.nodes):
            return max(largest([*image, node]) for node in [None, *set(fitting[len(image)]) - set(image)])
        parts = []
        for ends in bundles:
            if count := all(image[end] is not None for end in ends) and kept(ends, image):
                touching = [part for part in parts if part[0] & ends]
                parts = [part for part in parts if not part[0] & ends]
                parts.append((ends.union(*(p[0] for p in touching)), count + sum(p[1] for p in touching)))
        return max((part[1] for part in parts), default=0)

    return len(pattern.relationships) - largest([])


def check_part(pattern, graph, hit):
    """Assert that a hit's part is a connected piece of the pattern that really lies in the graph."""
    part = hit.part
    image = [part.nodes.get(node.name) for node in pattern.nodes]
    kept = [wanted for wanted in pattern.relationships if wanted.name in part.relationships]
    assert part.distance == hit.distance == len(part.missing) == len(pattern.relationships) - len(kept)
    assert len(set(part.nodes.values())) == len(part.nodes)
    assert len(set(part.relationships.values())) == len(kept)
    for wanted, node in zip(pattern.nodes, image, strict=True):
        assert node is None or node_fits(wanted, graph, node)
    for wanted in kept:
        edge = part.relationships[wanted.name]
        assert relationship_fits(wanted, image, graph, edge[0], edge[1], graph.edges[edge])
    piece = nx.Graph((wanted.source, wanted.target) for wanted in kept)
    assert len(piece) == len(part.nodes)
    assert not kept or nx.is_connected(piece)


def with_properties(rng, graph):
    """Give most nodes and relationships a property `p`, for `loosened` patterns to test."""
    for *_, attributes in [*graph.nodes(data=True), *graph.edges(data=True)]:
        if rng.random() < 0.9:
            attributes["p"] = rng.choice([1, 1, 2])
    return graph


def loosened(rng, graph, rate):
    """Return a graph as a pattern with some labels, types and directions dropped, and some maps added."""

    def unless(value, otherwise):
        return otherwise if rng.random() < rate else value

    def tests():
        return unless(frozenset(), frozenset([PropertyEquals("p", Literal("1", 1))]))

    place = {node: position for position, node in enumerate(graph)}
    nodes = [PatternNode(f"n{node}", unless(labels_of(graph, node), frozenset()), tests()) for node in graph]
    relationships = [
        PatternRelationship(
            f"r{i}",
            place[a],
            place[b],
            unless(graph.is_directed(), not graph.is_directed()),
            unless(kind, None),
            tests(),
        )
        for i, (a, b, kind) in enumerate(graph.edges(data="label"))
    ]
    return Pattern(tuple(nodes), tuple(relationships), "a random pattern")
