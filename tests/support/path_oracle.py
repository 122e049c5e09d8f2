"""Paths, rules over what remains and the options of a search, by brute force from their definitions.

It shares no code with the product. A relationship is its networkx id, and None stands for null, for what is
missing and for what is unmapped.
"""

import math
import random
from collections import namedtuple
from itertools import pairwise, permutations, product

import networkx as nx

from support.graphs import KINDS, labels_of, random_graph

Link = namedtuple("Link", "name source target directed type bounds spelling")
"""A relationship, or a path if it has `bounds`."""
Part = namedtuple("Part", "text waiving holds shape")
"""`holds` takes a `View`. `shape` takes the hops by link, and gives what a symmetry has to preserve."""
Row = namedtuple("Row", "lengths nodes relationships distance")


def known(function):
    return lambda *values: None if None in values else function(*values)


less, at_most = known(lambda a, b: a < b), known(lambda a, b: a <= b)
plus, times = known(lambda a, b: a + b), known(lambda a, b: a * b)
negated = known(lambda a: not a)


def every(truths):
    truths = list(truths)
    return False if False in truths else None if None in truths else True


def some(truths):
    return negated(every(map(negated, truths)))


def extreme(pick, values):
    if not values or None in values:
        return None
    return math.nan if any(value != value for value in values) else pick(values)


def total(values):
    return None if None in values else sum(sorted(values))


def increasing(values):
    return None if None in values else all(a < b for a, b in pairwise(values))


class View:
    """The properties under one mapping and assignment."""

    def __init__(self, nodes, links):
        self.nodes, self.links = nodes, links

    def kept(self, names):
        return [hop for name in names for hop in self.links[name] if hop is not None]

    def values(self, names, key):
        return [hop[key] for hop in self.kept(names)]

    def first(self, name, key):
        return (self.links[name][0] or {}).get(key)

    def x(self, node):
        return (self.nodes[node] or {}).get("x")


def random_part(rng, links, nodes):
    """Return a part of WHERE over some of the links."""
    names = [link.name for link in rng.sample(links, rng.randint(1, len(links)))]
    one, node, other = rng.choice(links), *rng.choices(nodes, k=2)
    first = one.name + "[0]" * bool(one.bounds)
    t, u = (", ".join(f"{name}.{key}" for name in names) for key in "tu")
    listed, k = f"[{', '.join(names)}]", rng.randint(0, 3)

    def ts(view):
        return view.values(names, "t")

    def low(view):
        return extreme(min, ts(view))

    def high(view):
        return extreme(max, ts(view))

    def pairs(view, test):
        return every(test(a, b) for a, b in pairwise(view.kept(names)))

    ordered = [
        (f"increasing({t})", (), lambda v: increasing(ts(v))),
        (f"increasing({t})", (), lambda v: increasing(ts(v))),
        (f"NOT increasing({t})", (), lambda v: negated(increasing(ts(v)))),
        (
            f"pairwise(p, q IN {listed} WHERE 0.5 * p.u <= q.u <= p.u + 1)",
            (),
            lambda v: pairs(
                v, lambda p, q: every([at_most(times(0.5, p["u"]), q["u"]), at_most(q["u"], plus(p["u"], 1))])
            ),
        ),
        (
            f"pairwise(p, q IN {listed} WHERE p.t <= q.t AND q.u <= {first}.u + 1)",
            (one.name,),
            lambda v: pairs(
                v,
                lambda p, q: every(
                    [at_most(p["t"], q["t"]), at_most(q["u"], plus(v.first(one.name, "u"), 1))]
                ),
            ),
        ),
        (
            f"NOT pairwise(p, q IN {listed} WHERE q.t < 2)",
            (),
            lambda v: negated(pairs(v, lambda _, q: less(q["t"], 2))),
        ),
    ]
    unordered = [
        (f"max({t}) <= min({t}) + {k}", (), lambda v: at_most(high(v), plus(low(v), k))),
        (f"max({t}) - min({t}) < {k + 1}", (), lambda v: less(plus(high(v), times(-1, low(v))), k + 1)),
        (
            f"min({t}) >= 0.5 * max({u})",
            (),
            lambda v: at_most(times(0.5, extreme(max, v.values(names, "u"))), low(v)),
        ),
        (f"max({t}) > {k}", (), lambda v: less(k, high(v))),
        (f"max({t}) IS NULL", (), lambda v: high(v) is None),
        (f"sum({u}) <= {2 * k}", (), lambda v: at_most(total(v.values(names, "u")), 2 * k)),
        (f"sum({u}) > {k}", (), lambda v: less(k, total(v.values(names, "u")))),
        (f"floor(sum({u})) < {k + 2}", (), lambda v: less(total(v.values(names, "u")), k + 2)),
        (
            f"any(r IN {listed} WHERE r.t = 1)",
            (),
            lambda v: some(known(lambda a: a == 1)(it) for it in ts(v)),
        ),
        (f"min({t}) <= {first}.u", (one.name,), lambda v: at_most(low(v), v.first(one.name, "u"))),
        (f"max({t}) <= {node}.x + 1", (node,), lambda v: at_most(high(v), plus(v.x(node), 1))),
    ]
    by_item = [
        (
            f"none(r IN {listed} WHERE r.t = 3)",
            (),
            lambda v: every(known(lambda a: a != 3)(it) for it in ts(v)),
        ),
        (
            f"all(r IN {listed} WHERE r.t <= {node}.x)",
            (node,),
            lambda v: every(at_most(it, v.x(node)) for it in ts(v)),
        ),
        (
            f"all(r IN {listed} WHERE r.t < 3 AND {node}.x > 0)",
            (node,),
            lambda v: every(every([less(it, 3), less(0, v.x(node))]) for it in ts(v)),
        ),
        (f"{first}.t <= {node}.x", (one.name, node), lambda v: at_most(v.first(one.name, "t"), v.x(node))),
        (f"{node}.x <= {other}.x + 1", (node, other), lambda v: at_most(v.x(node), plus(v.x(other), 1))),
        (
            f"increasing({node}.x, {other}.x)",
            (),
            lambda v: increasing([v.x(n) for n in (node, other) if v.nodes[n]]),
        ),
    ]
    if one.bounds:
        by_item.append((f"size({one.name}) <> {k}", (), lambda v: len(v.kept([one.name])) != k))
    kind = rng.choices([ordered, unordered, by_item], [3, 3, 2])[0]
    text, waiving, holds = rng.choice(kind)

    def shape(hops, moved):
        members = [hop for name in names for hop in hops[name]]
        named = tuple(hops[name][0] if name in hops else moved[name] for name in waiving)
        return text, tuple(members if kind is ordered else sorted(members)), named

    # Where a part comes to tests of single elements, "as written" would depend on how it is taken apart.
    return Part(text, waiving, holds, None if kind is by_item or "pairwise" in text else shape)


class PathCase:
    def __init__(self, graph, labels, links, parts, required=()):
        """`labels` has those of each node by name."""
        self.graph, self.labels, self.links, self.parts, self.required = graph, labels, links, parts, required
        edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
        self.data = {edge[:-1]: edge[-1] for edge in edges}

    @property
    def text(self):
        paths = ["(" + ":".join([name, *sorted(labels)]) + ")" for name, labels in self.labels.items()]
        for name, source, target, directed, kind, bounds, spelling in self.links:
            inside, head = name + (f":{kind}" if kind else ""), ">" * directed
            low, high = bounds or (1, 1)
            middle = [
                f"-[{inside}*{low}..{high}]-{head}",
                f"-[{inside}]-{head}{{{low},{high}}}",
                f" (()-[{inside}]-{head}()){{{low},{high}}} ",
            ][spelling]
            paths.append(f"({source}){middle if bounds else f'-[{inside}]-{head}'}({target})")
        where = [*(part.text for part in self.parts), *(f"{name} IS NOT NULL" for name in self.required)]
        return ", ".join(paths) + (f" WHERE {' AND '.join(where)}" if where else "")

    def __repr__(self):
        return f"{self.text} in {type(self.graph).__name__} {dict(self.graph.nodes(data=True))} {self.data}"

    @property
    def has_known_symmetries(self):
        return all(part.shape for part in self.parts)

    def rows(self, max_missing, *, min_missing=0, key=None, **options):
        """Return the matches. `key` takes a `View` and a distance, and picks the least assignment."""
        choices = product(*(range(it.bounds[0], it.bounds[1] + 1) if it.bounds else [1] for it in self.links))
        found = (row for lengths in choices for row in Fixed(self, lengths, **options).rows(max_missing, key))
        return [row for row in found if row.distance >= min_missing]

    def view(self, row):
        return Fixed(self, row.lengths).view(row.nodes, row.relationships)

    def as_row(self, match):
        """Put one of the product's matches in the same form."""
        hops = [
            match.relationships[it.name] if it.bounds else [match.relationships.get(it.name)]
            for it in self.links
        ]
        inner = []
        for link in (link for link in self.links if link.bounds):
            first, *between, last = match.paths[link.name]
            assert (first, last) == (match.nodes.get(link.source), match.nodes.get(link.target))
            inner += between
        named = (
            (it.name + f"[{i}]" * bool(it.bounds), hop)
            for it, own in zip(self.links, hops, strict=True)
            for i, hop in enumerate(own)
        )
        assert list(match.missing) == [name for name, hop in named if hop is None]
        assert set(match.nodes) <= set(self.labels)
        nodes = (*map(match.nodes.get, self.labels), *inner)
        return Row(tuple(map(len, hops)), nodes, tuple(hop for own in hops for hop in own), match.distance)


class Fixed:
    """A case at one length of each path."""

    def __init__(
        self,
        case,
        lengths,
        *,
        weights=None,
        unique=False,
        identity="nodes",
        induced=False,
        missing_nodes=False,
        anchors=None,
        through=None,
    ):
        self.through = through
        self.case, self.lengths, self.unique, self.identity = case, lengths, unique, identity
        self.induced, self.missing_nodes, self.anchors = induced, missing_nodes, anchors or {}
        self.names, self.ends, self.hops = list(case.labels), [], {}
        for link, length in zip(case.links, lengths, strict=True):
            inner = [f"{link.name} {step}" for step in range(1, length)]
            self.names += inner
            self.hops[link.name] = list(range(len(self.ends), len(self.ends) + length))
            along = map(self.names.index, [link.source, *inner, link.target])
            self.ends += [(u, w, link) for u, w in pairwise(along)]
        self.weights = [(weights or {}).get(link.name, 1) for *_, link in self.ends]

    def view(self, mapping, assignment):
        nodes = {
            n: None if v is None else self.case.graph.nodes[v]
            for n, v in zip(self.names, mapping, strict=True)
        }
        return View(
            nodes, {n: [self.case.data.get(assignment[r]) for r in own] for n, own in self.hops.items()}
        )

    def cost(self, assignment):
        return sum(weight for weight, edge in zip(self.weights, assignment, strict=True) if edge is None)

    def images(self, u):
        name, graph = self.names[u], self.case.graph
        fitting = [
            v
            for v in self.anchors.get(name, graph)
            if self.case.labels.get(name, set()) <= labels_of(graph, v)
        ]
        return fitting + [None] * (self.missing_nodes and name not in self.anchors)

    def serving(self, mapping, u, w, link):
        ends = [(mapping[u], mapping[w])]
        ends += [ends[0][::-1]] * (not (link.directed and self.case.graph.is_directed()))
        edges = (
            edge
            for edge, data in self.case.data.items()
            if edge[:2] in ends and link.type in (None, data["label"])
        )
        return sorted(edges, key=lambda edge: edge[2]) if self.case.graph.is_multigraph() else list(edges)

    def is_valid(self, mapping, assignment):
        kept = [edge for edge in assignment if edge is not None]
        if len(set(kept)) < len(kept) or any(
            assignment[r] is None for n in self.case.required for r in self.hops[n]
        ):
            return False
        if self.induced and len(kept) < sum(set(edge[:2]) <= set(mapping) for edge in self.case.data):
            return False
        view = self.view(mapping, assignment)
        for part in self.case.parts:
            is_waived = any(
                (view.links[n][0] if n in self.hops else view.nodes[n]) is None for n in part.waiving
            )
            if not is_waived and part.holds(view) is not True:
                return False
        joined = nx.Graph(
            ends[:2] for ends, edge in zip(self.ends, assignment, strict=True) if edge is not None
        )
        joined.add_nodes_from(u for u, v in enumerate(mapping) if v is not None)
        return nx.is_connected(joined)

    def assignments(self, mapping, most):
        """Return the valid ones: the cheapest first, then those that keep earlier ones, then by id."""
        options = [[*self.serving(mapping, *ends), None] for ends in self.ends]
        valid = [a for a in product(*options) if self.cost(a) <= most and self.is_valid(mapping, a)]
        return sorted(valid, key=lambda a: (self.cost(a), [edge is None for edge in a]))

    def can_add(self, mapping, assignment):
        return any(
            self.is_valid(mapping, (*assignment[:r], edge, *assignment[r + 1 :]))
            for r, ends in enumerate(self.ends)
            if assignment[r] is None
            for edge in self.serving(mapping, *ends)
        )

    def can_grow(self, mapping):
        def fewest(mapping):
            return min((a.count(None) for a in self.assignments(mapping, math.inf)), default=math.inf)

        return None in mapping and any(
            fewest((*mapping[:u], v, *mapping[u + 1 :])) < own
            for own in [fewest(mapping)]
            for u in range(len(mapping))
            if mapping[u] is None
            for v in set(self.images(u)) - set(mapping)
        )

    def symmetries(self):
        def described(r, moved):
            u, w, link = self.ends[r]
            ends = (moved[u], moved[w]) if link.directed else frozenset((moved[u], moved[w]))
            return ends, link.type, link.name in self.case.required, self.weights[r]

        def written(moved, images):
            hops = {name: [images[r] for r in own] for name, own in self.hops.items()}
            return {part.shape(hops, dict(zip(self.names, moved, strict=True))) for part in self.case.parts}

        nodes, positions = range(len(self.names)), range(len(self.ends))
        marks = [(self.case.labels.get(name, set()), self.anchors.get(name)) for name in self.names]
        return [
            moved
            for moved in permutations(nodes)
            if [marks[u] for u in moved] == marks
            and any(
                len(set(images)) == len(images) and written(moved, images) == written(nodes, positions)
                for images in product(
                    *([s for s in positions if described(s, nodes) == described(r, moved)] for r in positions)
                )
            )
        ]

    def rows(self, most, key):
        def ranked(mapping):
            return [math.inf if v is None else v for v in mapping]

        symmetries, found = self.symmetries() if self.unique is True else [], []
        for mapping in product(*map(self.images, range(len(self.names)))):
            images, ranks = [v for v in mapping if v is not None], ranked(mapping)
            if (
                not images
                or len(set(images)) < len(images)
                or any([ranks[u] for u in it] < ranks for it in symmetries)
            ):
                continue
            if (valid := self.assignments(mapping, most)) and not self.can_grow(mapping):
                chosen = [a for a in valid if not self.can_add(mapping, a)]
                if self.identity == "nodes" or self.unique == "node_set":
                    nearest = [a for a in chosen if self.cost(a) == self.cost(valid[0])]
                    nearest = list(filter(self.is_through, nearest)) or nearest
                    chosen = [
                        min(nearest, key=lambda a: key(self.view(mapping, a), self.cost(a)) if key else 0)
                    ]
                found += [Row(self.lengths, mapping, a, self.cost(a)) for a in chosen]
        if self.unique == "node_set":
            by_set = {}
            for row in sorted(found, key=lambda row: (row.distance, ranked(row.nodes))):
                by_set.setdefault(frozenset(row.nodes) - {None}, row)
            found = list(by_set.values())
        return [row for row in found if self.is_through(row.relationships)]

    def is_through(self, assignment):
        return self.through is None or not set(self.through).isdisjoint(assignment)


POOLS = [[0, 1, 1, 2, 2, 3], [0, 1, 2, 3, None], [0.0, 0.5, 1.0, 2.5, 3.0, math.nan, None], [0, 1, 1.5, 2, 3]]


def random_path_case(seed, *, paths=True, most_parts=2):
    """A dense little graph, and a pattern of at most five nodes that mostly has a cycle."""
    rng = random.Random(seed)
    types = rng.choice([["x"], ["x", "x", "y"]])
    graph = random_graph(
        rng, rng.choice(KINDS), rng.randint(4, 5), rng.randint(8, 15), labels=["A", "A", "B"], types=types
    )
    pool = rng.choice(POOLS)
    for node in graph:
        graph.nodes[node]["x"] = rng.choice(pool)
    for *_, data in graph.edges(data=True):
        data["t"], data["u"] = rng.choice(pool), rng.choice(pool)

    nodes, directed = list("abcd"[: rng.randint(1, 3) if paths else rng.randint(2, 4)]), rng.random() < 0.5
    ends = [(rng.choice(nodes[:place]), node) for place, node in enumerate(nodes) if place]
    ends += [rng.choice([(nodes[-1], "a"), rng.choices(nodes, k=2)]) for _ in range(rng.choice([1, 1, 1, 2]))]
    links, room = [], (4 + (rng.random() < 0.3) - len(nodes)) * paths
    for number, (source, target) in enumerate(rng.sample(ends, len(ends))):
        high = 1 + rng.randint(min(room, 1), min(room, 3))
        bounds, room = (rng.randint(1, high), high) if high > 1 else None, room - high + 1
        links.append(
            Link(
                f"r{number}",
                source,
                target,
                directed,
                rng.choice([None, None, "x"]),
                bounds,
                rng.randrange(3),
            )
        )
    labels = {node: {"A"} if rng.random() < 0.15 else set() for node in nodes}
    parts = [random_part(rng, links, nodes) for _ in range(rng.randint(0, most_parts))]
    return PathCase(graph, labels, links, parts, [link.name for link in links if rng.random() < 0.1])
