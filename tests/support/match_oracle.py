"""Matching by brute force, straight from the definition. Shares no code with the product."""

import random
from itertools import permutations, product

import networkx as nx

from support.graphs import KINDS, NODE_LABELS, TYPES, labels_of, random_graph


class Case:
    """A networkx graph and a pattern, whose relationships are (source, target, directed, type, weight).

    A `weight` other than None is the predicate `{weight: …}`. The pattern's nodes are 0, 1, 2, ….
    """

    def __init__(self, graph, labels, relationships):
        self.graph, self.labels, self.relationships = graph, labels, relationships

    @classmethod
    def of(cls, graph, pattern):
        directed = pattern.is_directed()
        relationships = [(u, w, directed, kind, None) for u, w, kind in pattern.edges(data="label")]
        return cls(graph, [labels_of(pattern, node) for node in range(len(pattern))], relationships)

    @property
    def text(self):
        """The pattern, with the nodes n0, n1, … and the relationships r0, r1, …."""
        parts = ["(" + ":".join([f"n{u}", *sorted(labels)]) + ")" for u, labels in enumerate(self.labels)]
        for r, (source, target, directed, kind, weight) in enumerate(self.relationships):
            details = (f":{kind}" if kind else "") + ("" if weight is None else f" {{weight: {weight}}}")
            parts.append(f"(n{source})-[r{r}{details}]-{'>' if directed else ''}(n{target})")
        return ", ".join(parts)

    def __repr__(self):
        nodes, edges = dict(self.graph.nodes(data="label")), list(self.graph.edges(data=True))
        return f"{self.text} in {type(self.graph).__name__} {nodes} {edges}"

    def matches(self, max_missing, *, unique=False, induced=False, missing_nodes=False, anchors=None):
        """Return {mapping: assignment}, two tuples with None for what is unmapped or missing."""
        anchors = anchors or {}
        choices = [
            [v for v in anchors.get(u, self.graph) if labels <= labels_of(self.graph, v)]
            + [None] * (missing_nodes and u not in anchors)
            for u, labels in enumerate(self.labels)
        ]
        symmetries = self.symmetries(anchors) if unique else []
        between = {}
        for edge in self._edges():
            between.setdefault(frozenset(edge[0][:2]), []).append(edge)

        found = {}
        for mapping in product(*choices):
            images = [v for v in mapping if v is not None]
            if not images or len(set(images)) < len(images):
                continue
            assignment = self._assign(mapping, between)
            if assignment.count(None) > max_missing or not self._connected(mapping, assignment):
                continue
            among = sum(len(edges) for ends, edges in between.items() if ends <= set(images))
            if induced and among > len(assignment) - assignment.count(None):
                continue
            if None in mapping and self._extends(mapping, choices, between):
                continue
            ranked = [len(self.graph) if v is None else v for v in mapping]
            if all(ranked <= [ranked[u] for u in moved] for moved in symmetries):
                found[mapping] = assignment
        return found

    def counts(self, max_missing, **options):
        distances = [assignment.count(None) for assignment in self.matches(max_missing, **options).values()]
        return [distances.count(distance) for distance in range(max_missing + 1)]

    def symmetries(self, anchors):
        def shape(moved):
            ends = [
                (moved[s], moved[t]) if d else sorted((moved[s], moved[t]))
                for s, t, d, *_ in self.relationships
            ]
            return sorted(repr((*pair, *r[2:])) for pair, r in zip(ends, self.relationships, strict=True))

        nodes = range(len(self.labels))
        marks = [(self.labels[u], frozenset(anchors[u]) if u in anchors else None) for u in nodes]
        alike = (moved for moved in permutations(nodes) if all(marks[u] == marks[moved[u]] for u in nodes))
        return [moved for moved in alike if shape(moved) == shape(nodes)]

    def _edges(self):
        """Each relationship's networkx id and attributes, lower ids first."""
        if self.graph.is_multigraph():
            edges = sorted(self.graph.edges(keys=True, data=True), key=lambda edge: edge[2])
        else:
            edges = self.graph.edges(data=True)
        return [(edge[:-1], edge[-1]) for edge in edges]

    def _serving(self, relationship, mapping, between):
        source, target, directed, kind, weight = relationship
        return [
            edge
            for edge, data in between.get(frozenset((mapping[source], mapping[target])), [])
            if (not (directed and self.graph.is_directed()) or edge[0] == mapping[source])
            and kind in (None, data.get("label"))
            and weight in (None, data.get("weight"))
        ]

    def _assign(self, mapping, between):
        """Try every assignment: the fewest missing, then the earliest kept, then the lowest ids."""
        options = [[*self._serving(r, mapping, between), None] for r in self.relationships]
        distinct = (a for a in product(*options) if len(set(a) - {None}) == len(a) - a.count(None))
        return min(distinct, key=lambda a: (a.count(None), [edge is None for edge in a]))

    def _connected(self, mapping, assignment):
        kept = nx.Graph(r[:2] for r, edge in zip(self.relationships, assignment, strict=True) if edge)
        kept.add_nodes_from(u for u, v in enumerate(mapping) if v is not None)
        return nx.is_connected(kept)

    def _extends(self, mapping, choices, between):
        """Whether an unmapped node can take an unused graph node and keep a relationship to a mapped one."""
        return any(
            self._serving(r, (*mapping[:u], v, *mapping[u + 1 :]), between)
            for u in range(len(mapping))
            if mapping[u] is None
            for v in set(choices[u]) - set(mapping)
            for r in self.relationships
            if u in r[:2] and r[0] != r[1]
        )


def random_case(seed, kind=None):
    """A small graph and pattern, with loops, parallels, label sets, wildcards and mixed directions."""
    rng = random.Random(seed)
    kind = kind or rng.choice(KINDS)
    labels, types = rng.choice([(NODE_LABELS, TYPES), (["A"], [None]), (["A", "A", "B"], ["x"])])
    graph = random_graph(rng, kind, rng.randint(1, 6), rng.randint(3, 20), labels=labels, types=types)
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.choice([1, 1, 2, None])
    shape = random_graph(
        rng,
        rng.choice([nx.DiGraph, nx.MultiDiGraph]),
        rng.randint(1, 5),
        rng.randint(0, 4),
        connected=True,
        labels=[*labels, None] if rng.random() < 0.5 else labels,
        types=[*types, None],
        loops=rng.choice([0, 0.2]),
    )
    arrows, weights = rng.choice([0, 0.5, 1]), rng.choice([0, 0, 0.3])
    relationships = [
        (u, w, rng.random() < arrows, label, 1 if rng.random() < weights else None)
        for u, w, label in shape.edges(data="label")
    ]
    rng.shuffle(relationships)
    return Case(graph, [labels_of(shape, node) for node in range(len(shape))], relationships)


def as_oracle(case, matches):
    """Put the product's matches in the form that `Case.matches` gives, checking that none comes twice."""
    found = {}
    for match in matches:
        mapping = tuple(match.nodes.get(f"n{u}") for u in range(len(case.labels)))
        assert mapping not in found
        found[mapping] = tuple(match.relationships.get(f"r{r}") for r in range(len(case.relationships)))
        assert match.distance == len(match.missing) == found[mapping].count(None)
    return found
