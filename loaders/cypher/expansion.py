"""One statement that follows routes from anchors, or from the ends of some relationships.

Each hop is a subquery that takes lists and gives one row of lists, so a node is expanded once per hop,
however many paths lead to it. A subquery that several routes have, as in a ring, is written once.
Values are parameters, so the server plans once for all calls with a pattern.
If the types are named, the statement does not depend on the catalog, which can then come along with it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from nearmatch.database.names import OWN_LABELS, OWN_TYPES
from nearmatch.database.quoting import all_labels, quote
from nearmatch.database.tables import returning, returning_nodes
from nearmatch.loaders.cypher.anchors import Anchor
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.pushdown import Pushdown
from nearmatch.loaders.cypher.routes import Hop, Level, Route, Start, needed_of
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.pattern import Pattern

_ARROWS = {"out": "-[{}]->", "in": "<-[{}]-", "both": "-[{}]-"}
_ENDS = {
    "out": "[startNode(nm_r), endNode(nm_r)]",
    "in": "[endNode(nm_r), startNode(nm_r)]",
}
_NODES = "UNWIND nm_anchors + [r IN nm_links | startNode(r)] + [r IN nm_links | endNode(r)] AS n"


class Expansion:
    """Both statements take `$nm_most`. If the hops meet so many relationships, `cut` is true."""

    def __init__(
        self, catalog: Catalog, selection: Selection, pattern: Pattern, pattern_parameters: Mapping[str, Any]
    ) -> None:
        self._selection, self.pattern = selection, pattern
        self._pushdown = Pushdown(pattern_parameters, with_labels=selection.label_property is None)
        self._types = sorted(
            catalog.types.difference(OWN_TYPES) if selection.types is None else selection.types
        )
        self._numbers = count()
        self._clauses: list[str] = []
        self._calls: dict[tuple[str, ...], list[str]] = {}
        self._nodes = pattern.nodes
        self._levels: dict[Level, list[str]] = {}
        """Of the present route, the variables whose lists of nodes make up each level."""
        self._found: list[str] = []
        self._links: list[str] = []
        """The variables of the lists of nodes, and of relationships, that are loaded."""
        self._met: list[str] = []
        """The variables of all the lists of relationships that the limit applies to."""
        self._parameters = dict(selection.parameters)

    @property
    def parameters(self) -> dict[str, Any]:
        return self._parameters | self._pushdown.values

    @property
    def hops(self) -> int:
        return len(set(self._met))

    def follow_anchors(self, anchors: Mapping[int, Anchor], route: Route) -> None:
        self._nodes, self._levels = self.pattern.nodes, {}
        for node, anchor in sorted(anchors.items()):
            self._find(node, anchor)
        self._follow(route)

    def follow_relationships(self, numbers: Sequence[int], starts: Sequence[Start]) -> None:
        """Each is loaded only if a route meets it, as it does those of every match."""
        self._parameters["nm_through"] = numbers
        chosen = self._call([], "MATCH ()-[r]->() WHERE id(r) IN $nm_through", "r")[0]
        for pattern, relationship, route in starts:
            self._nodes, self._levels = pattern.nodes, {}
            types = "|".join(map(quote, self._types_of(needed_of(relationship.label_tests))))
            is_directed = relationship.directed and self._selection.directed
            for node, end in {relationship.source: "startNode(r)", relationship.target: "endNode(r)"}.items():
                body = (
                    f"UNWIND {chosen} AS r WITH r WHERE {f'r:{types}' if types else 'false'} "
                    f"UNWIND [{end if is_directed else 'startNode(r), endNode(r)'}] AS n "
                    f"WITH n WHERE {' AND '.join(self._fits(node))} {_filter(self._selection.node_where)}"
                )
                self._levels[Level(0, node)] = self._call([chosen], body, "DISTINCT n")
            self._follow(route)

    def _follow(self, route: Route) -> None:
        expanded = {hop: self._expand(hop) for hop in route.expansions}
        self._links += [self._check(hop, narrow=route.exact) for hop in route.closings]
        if route.exact:
            narrowed = {level for hop in route.closings for level in (hop.start, hop.end)}
            for hop in reversed(route.expansions):
                if hop.end in narrowed:
                    expanded[hop] = self._prune(hop, expanded[hop])
                    narrowed.add(hop.start)
        self._links += [*expanded.values(), *(self._check(hop, narrow=False) for hop in route.lookups)]

    def _gather(self) -> list[str]:
        """Return the clauses as far as `nm_nodes`, `nm_links` and `nm_cut`."""
        anchors, links = (" + ".join(dict.fromkeys(names)) or "[]" for names in (self._found, self._links))
        met = " + ".join(f"size({name})" for name in dict.fromkeys(self._met)) or 0
        return [
            *self._clauses,
            f"WITH {anchors} AS nm_anchors, {links} AS nm_links, {met} >= $nm_most AS nm_cut",
            "WITH nm_anchors, nm_cut, CASE WHEN nm_cut THEN [] ELSE nm_links END AS nm_links",
            f"CALL (nm_anchors, nm_links) {{ {_NODES} RETURN collect(DISTINCT n) AS nm_nodes }}",
        ]

    def returning_ids(self) -> str:
        """Return the statement that gives the numeric `ids` of the nodes."""
        return "\n".join([*self._gather(), "RETURN nm_cut AS cut, [n IN nm_nodes | id(n)] AS ids"])

    def returning_graph(self, *, induced: bool) -> str:
        """Return the statement that gives rows of `nodes` and `relationships`, and some element ids."""
        clauses = self._gather()
        if induced:
            among = self._match("nm_nodes", "out", self._types, ["nm_b IN nm_nodes"])
            clauses += [
                f"CALL (nm_nodes) {{ {among} RETURN collect(nm_r) AS nm_among }}",
                "WITH nm_nodes, nm_among, nm_cut OR size(nm_among) >= $nm_most AS nm_cut",
                "WITH nm_nodes, nm_cut, CASE WHEN nm_cut THEN [] ELSE nm_among END AS nm_links",
            ]
        node_keys, keys = self._selection.node_keys, self._selection.relationship_keys
        lists = {"ids": "id(r)", "sources": "id(startNode(r))", "targets": "id(endNode(r))"}
        relationships = "WITH DISTINCT r " + returning("r", "()-[x]->()", {"type": "type(r)"}, lists, keys)
        return "\n".join(
            [
                *clauses,
                _rows("nm_nodes", "n", returning_nodes(node_keys), ["labels", "ids"], node_keys),
                _rows("nm_links", "r", relationships, ["type", *lists], keys),
                "RETURN nm_cut AS cut, nm_nodes_rows AS nodes, nm_links_rows AS relationships, "
                f"{_samples('nm_nodes')} AS node_samples, {_samples('nm_links')} AS relationship_samples",
            ]
        )

    def _find(self, node: int, anchor: Anchor) -> None:
        """An anchor is loaded even if it fails its predicates, since one that is not there is an error."""
        lookups = []
        if anchor.numbers:
            self._parameters[f"nm_numbers{node}"] = anchor.numbers
            lookups.append(("(n)", f"id(n) IN $nm_numbers{node}"))
        if anchor.values:
            assert self._selection.id_property is not None
            self._parameters[f"nm_ids{node}"] = anchor.values
            lookups.append(
                (f"(n{self._labels(node)})", f"n.{quote(self._selection.id_property)} IN $nm_ids{node}")
            )
        names = []
        for shape, lookup in lookups:
            tests = " AND ".join([lookup, *self._selected()])
            names.append(self._variable())
            self._clauses.append(
                f"CALL () {{ MATCH {shape} WHERE {tests} {_filter(self._selection.node_where)} "
                f"RETURN collect(n) AS {names[-1]} }}"
            )
        self._levels[Level(0, node)] = names or [self._empty()]
        self._found += names

    def _expand(self, hop: Hop) -> str:
        start = self._level(hop.start)
        match = self._match(
            start, self._direction(hop), self._types_of(hop.types), [], self._fits(hop.end.node)
        )
        links, nodes = self._call([start], match, "nm_r", "DISTINCT nm_b")
        self._levels.setdefault(hop.end, []).append(nodes)
        self._met.append(links)
        return links

    def _check(self, hop: Hop, *, narrow: bool) -> str:
        """With `narrow`, both levels keep only the nodes that have such a relationship."""
        start, end = self._level(hop.start), self._level(hop.end)
        test = "nm_b = nm_a" if hop.start == hop.end else f"nm_b IN {end}"
        match = self._match(start, self._direction(hop), self._types_of(hop.types), [test])
        links, *ends = self._call([start, end], match, "nm_r", *["DISTINCT nm_a", "DISTINCT nm_b"] * narrow)
        for level, nodes in zip((hop.start, hop.end), ends, strict=False):
            self._levels[level] = [nodes]
        self._met.append(links)
        return links

    def _prune(self, hop: Hop, links: str) -> str:
        """Keep an expansion's relationships between what is left of its levels, and their start nodes."""
        start, end = self._level(hop.start), self._level(hop.end)
        direction = self._direction(hop)
        pairs = ", ".join(_ENDS.values()) if direction == "both" else _ENDS[direction]
        body = (
            f"UNWIND {links} AS nm_r UNWIND [{pairs}] AS nm_ends "
            f"WITH nm_r, nm_ends WHERE nm_ends[1] IN {end} AND nm_ends[0] IN {start}"
        )
        kept, nodes = self._call([links, start, end], body, "nm_r", "DISTINCT nm_ends[0]")
        self._levels[hop.start] = [nodes]
        return kept

    def _match(
        self,
        start: str,
        direction: str,
        types: Sequence[str],
        tests: Sequence[str],
        fits: Sequence[str] | None = None,
    ) -> str:
        """Return clauses that give `nm_r` from `nm_a` in a list to `nm_b`. `fits` test a new node, `n`.

        A user's condition sees `n` or `r` alone, as in a whole load, since it may use the other name itself.
        """
        arrow = _ARROWS[direction].format("nm_r" + (":" + "|".join(map(quote, types)) if types else ""))
        tests = tests if types else ["false"]
        text = f"UNWIND {start} AS nm_a MATCH (nm_a){arrow}(nm_b)"
        text += f" WHERE {' AND '.join(tests)}" if tests else ""
        kept = "WITH nm_a, nm_r, nm_b"
        if (condition := self._selection.relationship_where) is not None:
            text += f" {kept}, nm_r AS r {_filter(condition)} {kept}"
        if fits is not None:
            text += f" {kept}, nm_b AS n" + (f" WHERE {' AND '.join(fits)}" if fits else "")
            text += f" {_filter(self._selection.node_where)}"
        return f"{text} {kept} LIMIT $nm_most"

    def _call(self, imported: Sequence[str], body: str, *collected: str) -> list[str]:
        if (key := (body, *collected)) not in self._calls:
            names = self._calls[key] = [self._variable() for _ in collected]
            lists = ", ".join(f"collect({it}) AS {name}" for it, name in zip(collected, names, strict=True))
            self._clauses.append(f"CALL ({', '.join(dict.fromkeys(imported))}) {{ {body} RETURN {lists} }}")
        return list(self._calls[key])

    def _level(self, level: Level) -> str:
        """Return a variable that lists a level's nodes, each once."""
        parts = self._levels[level] = sorted(set(self._levels[level]))
        if len(parts) > 1:
            self._levels[level] = self._call(parts, f"UNWIND {' + '.join(parts)} AS n", "DISTINCT n")
        return self._levels[level][0]

    def _empty(self) -> str:
        return self._call([], "MATCH (n) WHERE id(n) IN []", "n")[0]

    def _variable(self) -> str:
        return f"nm_{next(self._numbers)}"

    def _direction(self, hop: Hop) -> str:
        return hop.direction if self._selection.directed else "both"

    def _types_of(self, wanted: Sequence[str] | None) -> list[str]:
        if wanted is None or self._selection.type_property is not None:
            return self._types
        return [name for name in self._types if name in wanted]

    def _fits(self, node: int) -> list[str]:
        """Return the tests of `n` that a pattern node's images pass."""
        own = [f"n{labels}"] if (labels := self._labels(node)) else []
        return [*own, *self._selected(), *self._pushdown.conditions(self._nodes[node].predicates)]

    def _labels(self, node: int) -> str:
        """Return the label expression that a pattern node's images pass, as it follows a variable."""
        wanted, names = self._nodes[node], self._selection.labels
        if self._selection.label_property is None:
            if wanted.labels:
                return all_labels(wanted.labels)
            names = needed_of(wanted.label_tests) or names
        return ":" + "|".join(map(quote, names)) if names else ""

    def _selected(self) -> list[str]:
        """Return the tests of `n` by the selection's labels."""
        labels = self._selection.labels
        tests = [f"n:{'|'.join(map(quote, labels))}"] if labels else []
        return tests + [f"NOT n:{label}" for label in OWN_LABELS]


def _filter(condition: str | None) -> str:
    """In a clause of its own, as `n:A:B` cannot share one with `n:A|B`. It may end in a comment."""
    return "" if condition is None else f"WITH * WHERE (\n{condition}\n)"


def _rows(elements: str, variable: str, ending: str, columns: list[str], keys: Sequence[str]) -> str:
    """Return a clause that gives the rows of `ending` over a list as one list of maps."""
    row = ", ".join(f"{name}: {name}" for name in columns + ["properties"] * bool(keys))
    inner = f"CALL ({elements}) {{ UNWIND {elements} AS {variable} {ending} }}"
    return f"CALL ({elements}) {{ {inner} RETURN collect({{{row}}}) AS {elements}_rows }}"


def _samples(elements: str) -> str:
    return f"[x IN {elements}[..1] + {elements}[-1..] | {{number: id(x), text: elementId(x)}}]"
