"""Random updates of a networkx graph, and a ledger that adds up what a watch says of them."""

from collections import Counter


def edges_of(graph):
    """Return the attributes by id."""
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    return {edge[:-1]: edge[-1] for edge in edges}


def random_update(rng, graph, draw_node, draw_edge, *, nodes=6, keep=()):
    """Change a graph of the nodes below `nodes`, and return the same as the arguments of `update`."""
    update = {"nodes": {}, "relationships": {}, "drop_nodes": [], "drop_relationships": []}
    kinds = rng.choices(
        ["add", "change", "drop", "node", "drop node"], [8, 3, 4, 3, 1], k=rng.choice([1, 1, 2, 5])
    )
    for kind in kinds:
        if kind == "drop" and (edges := list(edges_of(graph))):
            update["drop_relationships"].append(edge := rng.choice(edges))
            graph.remove_edge(*edge)
        elif kind == "drop node" and (node := rng.randrange(nodes)) in graph and node not in keep:
            update["drop_nodes"].append(node)
            graph.remove_node(node)

    def put_node(node):
        graph.add_node(node)
        graph.nodes[node].clear()
        graph.nodes[node].update(update["nodes"].setdefault(node, draw_node()))

    for kind in kinds:
        if kind == "node":
            put_node(rng.randrange(nodes))
        elif kind in ("add", "change"):
            edges = list(edges_of(graph))
            ends = rng.sample(range(nodes), 2) if rng.random() < 0.9 else [rng.randrange(nodes)] * 2
            edge = (
                *(ends if graph.is_directed() else sorted(ends)),
                *[rng.randrange(4)] * graph.is_multigraph(),
            )
            edge = rng.choice(edges) if edges and kind == "change" else edge
            edge = edge if graph.is_directed() else (*sorted(edge[:2]), *edge[2:])
            for node in set(edge[:2]).difference(graph):
                put_node(node)
            graph.add_edge(*edge)
            graph.edges[edge].clear()
            graph.edges[edge].update(attributes := draw_edge())
            update["relationships"][edge] = *edge[:2], attributes
    return update


class Ledger:
    """The matches of a watch, as its first ones and all the changes since then make them."""

    def __init__(self, watch):
        self.is_by_relationships = watch.query.identity == "relationships"
        self.matches = self.index(watch.matches())

    def key(self, match):
        return repr((match.nodes, match.paths, self.is_by_relationships and match.relationships))

    def index(self, matches):
        by_key = {self.key(match): match for match in matches}
        assert len(by_key) == len(matches)
        assert sorted(matches.distances) == list(matches.distances)
        return by_key

    def add(self, changes):
        went, appeared, changed = map(self.index, (changes.went, changes.appeared, changes.changed))
        assert len(changes) == len(went) + len(appeared) + len(changed)
        assert not appeared.keys() & self.matches.keys()
        for key, match in went.items():
            assert self.matches.pop(key).distance == match.distance
        for (key, match), previous in zip(changed.items(), changes.previous_distances, strict=True):
            assert self.matches[key].distance == previous != match.distance
        for key, match in (kept := self.index(changes.kept)).items():
            assert self.matches[key].distance == match.distance
        self.matches |= appeared | changed | kept
        return appeared | changed

    def counts(self, most):
        counts = Counter(match.distance for match in self.matches.values())
        return [counts[distance] for distance in range(most + 1)]


def follow(watch, ledger, update, *, with_kept=False):
    """Apply an update, and check what the watch says of it against a fresh search. Return the changes."""
    before, changes = dict(ledger.matches), watch.update(**update)
    told, fresh = ledger.add(changes), ledger.index(watch.matches())
    assert {key: it.distance for key, it in ledger.matches.items()} == {
        k: it.distance for k, it in fresh.items()
    }
    pairs = [(ledger.matches[key], fresh[key]) for key in (fresh if with_kept else told)]
    pairs += [(match, before[ledger.key(match)]) for match in (changes.went if with_kept else ())]
    for match, expected in pairs:
        assert (match, match.reasons) == (expected, expected.reasons)
    assert watch.counts == ledger.counts(watch.query.max_missing)
    return changes
