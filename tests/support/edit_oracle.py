"""Edit distance by brute force, and a check that edits turn one networkx graph into another."""

from collections import Counter
from itertools import permutations

import networkx as nx

from nearmatch import NewNode
from support.graphs import labels_of, random_graph


def _bundles(graph, rename, directed):
    """The types of the relationships between each two nodes."""
    bundles = {}
    for source, target, label in graph.edges(data="label"):
        ends = (rename[source], rename[target])
        bundles.setdefault(ends if directed else frozenset(ends), Counter())[label] += 1
    return bundles


def brute_edit_distance(a, b, anchors=None):
    """Pad the smaller graph with absent nodes and try every bijection. Quick up to 6 nodes."""
    directed = a.is_directed() and b.is_directed()
    size = max(len(a), len(b))
    left = [labels_of(a, node) for node in a] + [None] * (size - len(a))
    right = [labels_of(b, node) for node in b] + [None] * (size - len(b))
    places = {node: place for place, node in enumerate(b)}
    wanted = _bundles(b, places, directed)
    best = None
    for images in permutations(range(size)):
        rename = dict(zip(a, images, strict=False))
        if any(rename[node] != places[image] for node, image in (anchors or {}).items()):
            continue
        cost = sum(label != right[image] for label, image in zip(left, images, strict=True))
        if best is not None and cost >= best:
            continue
        found = _bundles(a, rename, directed)
        for ends in found.keys() | wanted.keys():
            mine, theirs = found.get(ends, Counter()), wanted.get(ends, Counter())
            cost += max(mine.total(), theirs.total()) - (mine & theirs).total()
        best = cost if best is None else min(best, cost)
    return best


def brute_similar(graphs, query, max_distance):
    """The (position, distance) of each graph of a list that is near enough, in the order of `Hits`."""
    distances = [brute_edit_distance(query, graph) for graph in graphs]
    ranked = sorted(enumerate(distances), key=lambda hit: hit[1])
    return [hit for hit in ranked if hit[1] <= max_distance]


def assert_edits_turn(a, b, path):
    """Apply the edits to `a` one by one, refusing any that is not allowed, and compare with `b`."""
    directed = a.is_directed() and b.is_directed()

    def relationship(source, target, label):
        return ((source, target) if directed else frozenset((source, target)), label)

    nodes = {node: labels_of(a, node) for node in a}
    relationships = Counter(relationship(*edge) for edge in a.edges(data="label"))
    for edit in path:
        if edit.element == "relationship":
            assert all(end in nodes for end in edit.ends)
            if edit.action != "insert":
                assert relationships[relationship(*edit.ends, edit.before)] > 0
                relationships[relationship(*edit.ends, edit.before)] -= 1
            if edit.action != "delete":
                relationships[relationship(*edit.ends, edit.after)] += 1
        elif edit.action == "insert":
            assert NewNode(edit.b) not in nodes
            nodes[NewNode(edit.b)] = edit.after
        else:
            assert nodes.pop(edit.a) == edit.before
            if edit.action == "change":
                nodes[edit.a] = edit.after
            else:
                assert not any(edit.a in ends for ends, _ in +relationships)

    name = {node: NewNode(node) for node in b} | {image: node for node, image in path.nodes.items()}
    assert nodes == {name[node]: labels_of(b, node) for node in b}
    assert +relationships == Counter(relationship(name[s], name[t], x) for s, t, x in b.edges(data="label"))


def shuffled(rng, graph):
    """The same graph under other node ids."""
    return nx.relabel_nodes(graph, dict(zip(graph, rng.sample(range(len(graph)), len(graph)), strict=True)))


def edited(rng, graph, edits):
    """A graph at most `edits` away, with its nodes renumbered."""
    graph = graph.copy()
    for _ in range(edits):
        nodes, edges, step = list(graph), list(graph.edges), rng.randrange(5)
        if step == 0 or not nodes:
            graph.add_node(max(nodes, default=0) + 1, label=rng.choice("AB"))
        elif step == 1:
            graph.nodes[rng.choice(nodes)]["label"] = rng.choice("ABC")
        elif step == 2 or not edges:
            graph.add_edge(rng.choice(nodes), rng.choice(nodes), label=rng.choice("xy"))
        elif step == 3:
            graph.edges[rng.choice(edges)]["label"] = rng.choice("xyz")
        else:
            graph.remove_edge(*rng.choice(edges))
    return shuffled(rng, graph)


def small_graph(rng, kind, most=5):
    """A graph of any shape, the empty one included, that is small enough for the brute force."""
    nodes = rng.randint(0, most)
    return random_graph(rng, kind, nodes, rng.randint(0, 2 * nodes))
