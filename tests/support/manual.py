"""Comparing a statement's rows with the table that the manual prints for it."""

import json


def rows_of(table):
    names, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines())
    return [dict(zip(names, map(json.loads, row), strict=True)) for row in rows]


def from_least_name(rows):
    """Turn each `ring` to begin at its least name, as Neo4j's ids choose where it does."""
    return [row | _turned(row["ring"], row.get("missing")) if "ring" in row else row for row in rows]


def _turned(ring, missing):
    by, hops = ring.index(min(ring)), ["ab", "bc", "ca"]
    turned = {"ring": ring[by:] + ring[:by]}
    return turned | {"missing": [hops[hops.index(hop) - by] for hop in missing]} if missing else turned
