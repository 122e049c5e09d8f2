"""The brute force of `match_oracle`, with WHERE and required relationships. It shares no code either."""

import random
from itertools import permutations, product
from typing import NamedTuple

from support.graphs import KINDS, labels_of, random_graph
from support.match_oracle import Case


def _known(test):
    return lambda *values: None not in values and test(*values)


def _linked(case, source, target, kind, directed=True, later_than=None):
    return any(
        (
            edge[:2] == (source, target)
            or (edge[:2] == (target, source) and not (directed and case.is_directed))
        )
        and kind in (None, data["label"])
        and (later_than is None or later_than(data["t"]))
        for edge, data in case.edges
    )


class Form(NamedTuple):
    text: str
    slots: str
    """Per place in the text, `n` for a node's x, `r` for a relationship's t, or `N` for a node itself."""
    holds: object
    unordered: bool = False


FORMS = [
    Form("{}.t < {}.t", "rr", _known(lambda a, b: a < b)),
    Form("{}.t = {}.t", "rr", _known(lambda a, b: a == b), unordered=True),
    Form("{}.t + 1 >= {}.t + {}.t", "rrr", _known(lambda a, b, c: a + 1 >= b + c)),
    Form("({}.t > 1 OR {}.t > 1)", "rr", lambda a, b: (a or 0) > 1 or (b or 0) > 1, unordered=True),
    Form("{}.t <= {}.x", "rn", _known(lambda a, b: a <= b)),
    Form("toString({}.t) CONTAINS toString({}.x)", "rn", _known(lambda a, b: a == b)),
    Form("{}.x <> {}.x", "nn", _known(lambda a, b: a != b), unordered=True),
    Form("NOT {}.x < {}.x", "nn", _known(lambda a, b: a >= b)),
    Form("NOT ({})-->({})", "NN", lambda case, a, b: not _linked(case, a, b, None)),
    Form("NOT ({})-[:x]-({})", "NN", lambda case, a, b: not _linked(case, a, b, "x", False), unordered=True),
    Form("EXISTS {{ ({})-[:x]->({}) }}", "NN", lambda case, a, b: _linked(case, a, b, "x")),
    Form(
        "NOT ({})-[s WHERE s.t > {r}.t]->({})",
        "NNr",
        lambda case, a, b, t: not _linked(case, a, b, None, True, lambda own: _known(int.__gt__)(own, t)),
    ),
]


class ConditionalCase(Case):
    """`parts` are pairs of a form and the positions of the elements in its slots."""

    def __init__(self, graph, labels, relationships, parts, required):
        super().__init__(graph, labels, relationships)
        self.parts, self.required = parts, required
        self.edges, self.is_directed = self._edges(), graph.is_directed()
        self.times = {edge: data["t"] for edge, data in self.edges}

    @property
    def text(self):
        where = [f"r{r} IS NOT NULL" for r in sorted(self.required)]
        for form, places in self.parts:
            names = [f"{slot.lower()}{place}" for slot, place in zip(form.slots, places, strict=True)]
            where.append(form.text.format(*names, r=names[-1]))
        return super().text + (f" WHERE {' AND '.join(where)}" if where else "")

    def __repr__(self):
        return f"{super().__repr__()} x={dict(self.graph.nodes(data='x'))}"

    def _assign(self, mapping, between):
        """The best of all valid assignments. If there is none, one that misses more than any threshold."""
        options = [[*self._serving(r, mapping, between), None] for r in self.relationships]
        distinct = (a for a in product(*options) if len(set(a) - {None}) == len(a) - a.count(None))
        ranked = sorted(distinct, key=lambda a: (a.count(None), [edge is None for edge in a]))
        return next((a for a in ranked if self._is_valid(mapping, a)), (None,) * 1000)

    def _is_valid(self, mapping, assignment):
        if any(assignment[r] is None for r in self.required):
            return False
        for form, places in self.parts:
            slots = list(zip(form.slots, places, strict=True))
            if all(assignment[place] for slot, place in slots if slot == "r"):
                values = [self] * ("N" in form.slots)
                for slot, place in slots:
                    if slot == "r":
                        values.append(self.times[assignment[place]])
                    else:
                        values.append(
                            mapping[place] if slot == "N" else self.graph.nodes[mapping[place]]["x"]
                        )
                if not form.holds(*values):
                    return False
        return self._connected(mapping, assignment)

    def symmetries(self, anchors):
        def described(r, moved):
            source, target, directed, *rest = self.relationships[r]
            ends = (moved[source], moved[target])
            return ends if directed else frozenset(ends), *rest, r in self.required

        def written(moved, images):
            found = set()
            for form, places in self.parts:
                own = [
                    (images if slot == "r" else moved)[p] for slot, p in zip(form.slots, places, strict=True)
                ]
                found.add((form.text, *(sorted(own) if form.unordered else own)))
            return found

        nodes, positions = range(len(self.labels)), range(len(self.relationships))
        return [
            moved
            for moved in super().symmetries(anchors)
            if any(
                len(set(images)) == len(images) and written(moved, images) == written(nodes, positions)
                for images in product(
                    *([s for s in positions if described(s, nodes) == described(r, moved)] for r in positions)
                )
            )
        ]


def random_conditional_case(seed, kind=None, *, forms=FORMS):
    """A dense little graph, and a pattern that is often symmetric, also in its conditions."""
    rng = random.Random(seed)
    labels, types = rng.choice([(["A"], ["x"]), (["A"], ["x", "x", "y"]), (["A", "A", "B"], ["x"])])
    size = rng.randint(3, 5)
    graph = random_graph(rng, kind or rng.choice(KINDS), size, rng.randint(6, 18), labels=labels, types=types)
    for node in graph:
        graph.nodes[node]["x"] = rng.choice([0, 1, 1, 2, 2, 3, None])
    for *_, data in graph.edges(data=True):
        data["weight"], data["t"] = rng.choice([1, 1, 2]), rng.choice([0, 1, 1, 2, 2, 3, 3, None])

    count, directed = rng.randint(2, min(size, 4)), rng.random() < 0.5
    is_ring = rng.random() < 0.5
    if is_ring:
        relationships = [(u, (u + 1) % count, directed, None, None) for u in range(count)]
        node_labels = [frozenset()] * count
    else:
        shape = random_graph(rng, KINDS[-1], count, rng.randint(1, 3), connected=True, labels=["A", None])
        relationships = [
            (
                u,
                w,
                directed and rng.random() < 0.8,
                rng.choice([None, None, "x"]),
                rng.choice([None] * 5 + [1]),
            )
            for u, w in shape.edges()
        ]
        rng.shuffle(relationships)
        node_labels = [labels_of(shape, node) for node in range(count)]

    sizes = {"n": count, "N": count, "r": len(relationships)}
    parts = []
    for form in rng.choices(forms, k=rng.randint(0, 3)) if forms else ():
        places = [rng.randrange(sizes[slot]) for slot in form.slots]
        if "N" not in form.slots and form.slots[0] == form.slots[1]:
            places[:2] = rng.choice(list(permutations(range(sizes[form.slots[0]]), 2)))
        turns = range(0, count, rng.choice([1, 2])) if is_ring and rng.random() < 0.4 else [0]
        parts += [
            (form, [(p + turn) % sizes[s] for s, p in zip(form.slots, places, strict=True)]) for turn in turns
        ]
    required = {r for r in range(len(relationships)) if rng.random() < (0.15 if parts else 0.4)}
    return ConditionalCase(graph, node_labels, relationships, parts, required)
