"""The same questions put in Python, through either client, and in Cypher, through the procedures.

Options are written as in Python. Nodes are named by their property `name`.
"""

import re

from neo4j.exceptions import Neo4jError

import nearmatch as nm

SUMMARY = ("created", "changed", "kept", "removed", "skipped")


class InPython:
    Error = nm.NearMatchError

    def __init__(self, db):
        self.db = db

    def size(self, **load):
        graph = self.db.load_graph(**load)
        return graph.node_count, graph.relationship_count

    def count(self, pattern, **options):
        return self.db.count(pattern, **options)

    def match(self, pattern, **options):
        matches = self._result("match", pattern, **options)
        return [(dict(match.nodes), list(match.missing), match.distance) for match in matches]

    def search(self, kind, query, **options):
        return [(hit.id, hit.distance) for hit in self._result(kind, query, **options)]

    def write(self, kind, query, tag, **options):
        summary = self.db.write(self._result(kind, query, **options), tag)
        return {name: count for name in SUMMARY if (count := getattr(summary, name))}

    def tags(self):
        return [(tag.name, tag.count) for tag in self.db.tags()]

    def read(self, tag):
        return [(dict(entry.nodes), entry.distance) for entry in self.db.read_tag(tag)]

    def drop(self, tag, **options):
        return self.db.drop_tag(tag, **options)

    def _result(self, kind, query, **options):
        if kind == "match":
            return self.db.match(query, id_property="name", **options)
        bounds = {name: options.pop(name) for name in ("max_distance", "max_missing") if name in options}
        return getattr(nm, kind)(self.db.load_collection(**options), query, **bounds)


class InCypher:
    Error = Neo4jError

    def __init__(self, cypher):
        self.cypher = cypher
        cypher("CALL nearmatch.setup()")

    def size(self, **load):
        (row,) = self._call("graph.project", "measured", load)
        self._call("graph.drop", "measured", {})
        return row["nodeCount"], row["relationshipCount"]

    def count(self, pattern, **options):
        return [row["matches"] for row in self._call("match.count", pattern, options)]

    def match(self, pattern, **options):
        rows = self._call("match.stream", pattern, options | {"id_property": "name"})
        return [(_names(row["nodes"]), row["missing"], row["distance"]) for row in rows]

    def search(self, kind, query, **options):
        return [(row["id"], row["distance"]) for row in self._call(f"{kind}.stream", query, options)]

    def write(self, kind, query, tag, **options):
        named = {"id_property": "name"} if kind == "match" else {}
        (row,) = self._call(f"{kind}.write", query, options | named | {"tag": tag})
        return {name: row[name] for name in SUMMARY if row[name]}

    def tags(self):
        return [(row["name"], row["count"]) for row in self.cypher("CALL nearmatch.tags.list()")]

    def read(self, tag):
        rows = self.cypher("CALL nearmatch.tags.read($tag)", tag=tag)
        return [(_names(row["nodes"]), row["distance"]) for row in rows]

    def drop(self, tag, **options):
        return self._call("tags.drop", tag, options)[0]["removed"]

    def _call(self, procedure, first, options):
        config = {re.sub("_(.)", lambda m: m[1].upper(), name): value for name, value in options.items()}
        return self.cypher(f"CALL nearmatch.{procedure}($first, $config)", first=first, config=config)


def _names(nodes):
    return {variable: node["name"] for variable, node in nodes.items()}
