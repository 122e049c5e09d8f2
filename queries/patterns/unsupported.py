"""Cypher that a pattern cannot hold, each with the nearest way to say it."""

from __future__ import annotations

import re

from nearmatch.model.messages import option

_WHILE_LOADING = (
    "filter when loading, with "
    + option("node_where")
    + " or "
    + option("relationship_where")
    + ", which take any Cypher."
)
_IDS = (
    "To fix a node, use "
    + option("anchors")
    + ". To drop symmetric repeats, use "
    + option("unique", True)
    + "."
)
LIST_ADVICE = "Use IN, size() or an index such as a.list[0], or " + _WHILE_LOADING
_NAMED_PATHS = (
    "For a path that is named as in p = (a)-->(b), write length(p) or all(n IN nodes(p) WHERE ...)."
)

FUNCTION_ADVICE: dict[str, str] = {
    "id": _IDS,
    "elementid": _IDS,
    **dict.fromkeys(["single", "reduce"], "A path has sum(), all(), any() and pairwise(). " + LIST_ADVICE),
    **dict.fromkeys(["length", "nodes", "relationships"], _NAMED_PATHS),
    **dict.fromkeys(["head", "last"], "Write t[0].key or t[-1].key for a path, and a.list[0] for a list."),
    **dict.fromkeys(["startnode", "endnode"], "Name the node in the pattern instead."),
    **dict.fromkeys(["count", "collect"], "Use count, or aggregate the result."),
    "avg": "For a path t, write sum(t.key) / size(t).",
    **dict.fromkeys(["point", "point.", "apoc.", "gds.", "vector."], "Store the value, or " + _WHILE_LOADING),
}

# What comes before the place at which parsing stops, what starts there, and what to say.
_BY_PLACE = [
    (r"\bOPTIONAL\s*", r"MATCH\b", "OPTIONAL"),
    ("", r"OPTIONAL\b", "OPTIONAL"),
    (r"\b(all)?shortestPaths?\s*", r"\(", "shortest"),
    ("", r"(all)?shortestPaths?\b", "shortest"),
    (r"(^|\bMATCH|=|,)\s*(SHORTEST|ANY|ALL)\s*", "", "shortest"),
    ("", r"(SHORTEST|ANY|ALL)\b", "shortest"),
    (r"\bexists\s*\(\s*", r"\w+\.", "exists"),
    (r"\bCASE\s*", "", "CASE"),
    (r"\b(COUNT|COLLECT)\s*", r"\{", "subquery"),
    (r"\[[^\[\]]*", r"\.\.", "slice"),
    (r"\[[^\[\]]*\.", r"\.", "slice"),
    (r"[\[(]\s*\w+\s+IN\b.*", r"WHERE\b|\|", "comprehension"),
    (r"\)\s*", r"\{\s*[\d,]", "quantifier"),
    (r"\(\s*\(\s*", r"\(", "nested"),
    (r"[*{][\s\d.,]*", r"\$", "bound"),
    ("", r"IS\s*(NOT\s*)?(::|TYPED\b|NORMALIZED\b)|::", "type"),
    (r"[(\[][^()\[\]]*", r"\$", "dynamic"),
    ("=", "=", "=="),
    ("", r"(WITH|UNWIND|CALL|USING|USE|LOAD|FOREACH|UNION|LET|FILTER|ORDER|LIMIT|SKIP)\b", "clause"),
    (r"^\s*(WITH|UNWIND|CALL|USE|LOAD|EXPLAIN|PROFILE|CYPHER)\s*", "", "clause"),
    ("", r"(CREATE|MERGE|SET|DELETE|DETACH|REMOVE)\b", "write"),
    (r"^\s*(CREATE|MERGE)\s*", "", "write"),
    ("", r"'(?![^']*')|\"(?![^\"]*\")|`(?![^`]*`)", "quote"),
    ("", r"/\*", "comment"),
    ("", "[‘’“”]", "curly"),
]
_ADVICE = {
    "OPTIONAL": "OPTIONAL MATCH is not supported. Draw the relationship in the pattern, and use "
    + option("max_missing")
    + ".",
    "shortest": "Shortest paths are not supported. Write a path with bounds, as in (a)-[t*1..4]->(b).",
    "exists": "exists(a.key) is not supported. Write a.key IS NOT NULL.",
    "CASE": "CASE is not supported. Write the cases with AND and OR, or use coalesce().",
    "subquery": "COUNT and COLLECT are not supported. Draw the relationships, or " + _WHILE_LOADING,
    "slice": "List slices are not supported. " + LIST_ADVICE,
    "comprehension": "List comprehensions are not supported. " + LIST_ADVICE,
    "quantifier": "Bounds follow a relationship or a group, as in -->{1,3} or ((x)-->(y)){1,3}.",
    "nested": "A group cannot hold another. Write its hops out.",
    "bound": "A parameter cannot be a path's bound. Write the greatest, and add WHERE size(t) <= $most.",
    "type": "Type predicates are not supported. Compare with a value of that type, or " + _WHILE_LOADING,
    "dynamic": "A parameter cannot be a label, a type or a whole map. Write {key: $value}, or "
    "WHERE $label IN labels(a), or WHERE type(r) = $type.",
    "==": "Cypher compares with a single =.",
    "clause": "A pattern has only MATCH, WHERE and RETURN. Remove this, and pass values as parameters.",
    "write": "A pattern only reads. Remove this clause, and store the matches with a tag.",
    "quote": "This quote is never closed. Add the closing one.",
    "comment": "This comment is never closed. End it with */.",
    "curly": "This is a typographic quote. Use ' or \".",
}


def advice_at(before: str, rest: str) -> str | None:
    """Name what is not supported, given the text on both sides of the place at which parsing stopped."""
    for behind, ahead, topic in _BY_PLACE:
        if re.match(ahead, rest, re.IGNORECASE) and re.search(f"(?:{behind})\\Z", before[-200:], re.I | re.S):
            return _ADVICE[topic]
    return None
