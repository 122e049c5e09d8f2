"""Small graphs for tests: written in a line, or drawn at random."""

import networkx as nx

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
NODE_LABELS = ["A", "A", "A", "B", "B", None, frozenset("AB")]
TYPES = ["x", "x", "y", None]


def sketch(text, kind=nx.Graph):
    """`sketch("ABC 01 12x")` has nodes labelled A, B and C, an edge 0-1, and an edge 1-2 of type x."""
    labels, *edges = text.split()
    graph = kind()
    graph.add_nodes_from(
        (node, {} if label == "_" else {"label": label}) for node, label in enumerate(labels)
    )
    graph.add_edges_from((int(e[0]), int(e[1]), {"label": e[2:]} if e[2:] else {}) for e in edges)
    return graph


def random_graph(rng, kind, nodes, edges, *, connected=False, labels=NODE_LABELS, types=TYPES, loops=0.1):
    """Draw `edges` relationships, on top of a spanning tree if `connected`. Simple kinds merge repeats."""
    graph = kind()
    order = rng.sample(range(nodes), nodes)
    for node in order:
        graph.add_node(node, label=rng.choice(labels))
    pairs = [(order[i], rng.choice(order[:i])) for i in range(1, nodes)] if connected else []
    for _ in range(edges if nodes else 0):
        if rng.random() < loops:
            pairs.append((rng.randrange(nodes),) * 2)
        elif pairs and graph.is_multigraph() and rng.random() < 0.25:
            pairs.append(rng.choice(pairs))
        elif nodes > 1:
            pairs.append(rng.sample(range(nodes), 2))
    for pair in rng.sample(pairs, len(pairs)):
        graph.add_edge(*rng.sample(list(pair), 2), label=rng.choice(types))
    return graph


def labels_of(graph, node):
    label = graph.nodes[node].get("label")
    return frozenset() if label is None else frozenset([label] if isinstance(label, str) else label)
