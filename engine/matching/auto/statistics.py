"""What the planner knows of a graph and its columns. Each is worked out once, and kept with the graph."""

from __future__ import annotations

import hashlib
import math
import random
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.evaluation.condition_values import FALSE, FLOAT, INTEGER, NULL, TRUE, Encoded
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64, U32, Bools
from nearmatch.model.limits import check_watch

_UNORDERED = FLOAT + 1
_MAX_WHOLE = 2**62
"""Below this, the difference of two keys fits 64 bits."""
_SLOTS = 2048
_VALUES, _OTHER_VALUES = 8192, 512
"""A narrow range holds few pairs of two samples, so one of them is large."""
_BLOCK = 2**16
"""So many rows are read at once, so that no temporary array is as long as a column."""


@cache
def _fractions() -> NDArray[np.float64]:
    """The same draws for every graph, so that a query always gets the same plan."""
    draws = random.Random(0)
    return np.array([draws.random() for _ in range(_VALUES + _OTHER_VALUES)])


def _draw(count: int, below: int | I64, skip: int = 0) -> I64:
    return (_fractions()[skip : skip + count] * below).astype(np.int64)


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """Values are taken as the kernel's `real` takes them: text as its rank, and null as NaN."""

    encoded: Encoded
    whole: bool
    """Whether all its values are integers, or all are ranks of one ordered type."""
    has_integers: bool
    low: float
    high: float
    """The least and the greatest value. They are exact integers in a whole column."""
    digest: bytes
    sample: NDArray[np.float64]
    """Ascending, and with NaN last."""
    other_sample: NDArray[np.float64]

    @property
    def magnitude(self) -> float:
        return max(abs(self.low), abs(self.high))

    def share_between(self, low: NDArray[np.float64] | float, high: NDArray[np.float64] | float) -> float:
        """Estimate the share of the rows in a range, or its mean over many. It is never 0."""
        counts = self.sample.searchsorted(high, "right") - self.sample.searchsorted(low, "left")
        counts = np.maximum(counts, 0) * (low <= high)
        return (int(counts.sum()) + 0.5) / (int(counts.size) * _VALUES + 0.5)


def profile_column(graph: Graph, encoded: Encoded) -> ColumnProfile:
    """The profile holds the arrays, so their ids stay theirs for as long as it is kept."""
    return prepared(graph).get(("profile", *map(id, encoded)), partial(_profile_column, encoded))


def _profile_column(encoded: Encoded) -> ColumnProfile:
    tags, bits = encoded
    kinds: set[int] = set()
    lows, highs, digest = [], [], hashlib.sha256()
    for start in range(0, len(tags), _BLOCK):
        check_watch()
        own_tags, own_bits = tags[start : start + _BLOCK], bits[start : start + _BLOCK]
        digest.update(own_tags.data)
        digest.update(own_bits.data)
        is_uniform = own_tags.min() == own_tags.max()
        for tag in [int(own_tags[0])] if is_uniform else np.flatnonzero(np.bincount(own_tags)).tolist():
            if tag != NULL:
                kinds.add(tag)
                values = _decode(tag, own_bits if is_uniform or not len(bits) else own_bits[own_tags == tag])
                lows.append(np.fmin.reduce(values).item())
                highs.append(np.fmax.reduce(values).item())
    low = min((value for value in lows if not math.isnan(value)), default=0)
    high = max((value for value in highs if not math.isnan(value)), default=0)
    is_of_one_kind = len(kinds) == 1 and kinds.isdisjoint([FALSE, TRUE, FLOAT, _UNORDERED])
    whole = is_of_one_kind and max(abs(low), abs(high)) < _MAX_WHOLE
    samples = _sample(encoded, _VALUES, 0), _sample(encoded, _OTHER_VALUES, _VALUES)
    return ColumnProfile(encoded, whole, INTEGER in kinds, low, high, digest.digest(), *samples)


def _decode(tag: int, bits: I64) -> NDArray[np.int64 | np.float64]:
    if tag in (FALSE, TRUE) or not len(bits):
        return np.array([int(tag == TRUE)])
    return bits.view(np.float64) if tag == FLOAT else bits


def _sample(encoded: Encoded, count: int, skip: int) -> NDArray[np.float64]:
    tags, bits = encoded
    values = np.full(count, np.nan)
    if len(tags):
        rows = _draw(count, len(tags), skip)
        for tag in set(np.unique(tags[rows]).tolist()) - {NULL}:
            chosen = tags[rows] == tag
            values[chosen] = _decode(tag, bits[rows[chosen]] if len(bits) else bits)
    return np.sort(values)


def measure_offsets(graph: Graph, column: ColumnProfile, base: ColumnProfile) -> tuple[int, int] | None:
    """Return the least and the most by which one whole column exceeds another in the same row.

    Returns None unless `base` has a value wherever `column` has.
    """

    def measure() -> tuple[int, int] | None:
        (tags, bits), (base_tags, base_bits) = column.encoded, base.encoded
        extremes: list[int] = []
        for rows in (slice(start, start + _BLOCK) for start in range(0, len(tags), _BLOCK)):
            present = tags[rows] != NULL
            if not (len(bits) and len(base_bits) and base_tags[rows][present].all()):
                return None
            offsets = (bits[rows] - base_bits[rows])[present]
            extremes += [int(offsets.min()), int(offsets.max())] if len(offsets) else []
        return (min(extremes), max(extremes)) if extremes else None

    return prepared(graph).get(("offsets", column.digest, base.digest), measure)


@dataclass(frozen=True, eq=False)
class GraphProfile:
    """A sample of the ends of relationships. A search meets nodes in that way, and so mostly meets hubs."""

    nodes: I64
    relationships: I64
    degrees: dict[tuple[bool | None, bool | None], float]
    """A node's mean number of further relationships, by the direction there of the one that reached it, and
    by theirs. True is outgoing, and None is either."""
    parallel: float
    """By how much the relationships of such a node outnumber its neighbours."""


def profile_graph(graph: Graph) -> GraphProfile:
    """The graph must have a relationship."""
    return prepared(graph).get("degrees", partial(_profile_graph, graph))


def _profile_graph(graph: Graph) -> GraphProfile:
    offsets, neighbours, links = graph.adjacency.offsets, graph.adjacency.neighbours, graph.adjacency.links
    slots = _draw(_SLOTS, len(links))
    nodes = offsets.searchsorted(slots.astype(offsets.dtype), "right").astype(np.int64) - 1
    starts, ends = offsets[nodes].astype(np.int64), offsets[nodes + 1].astype(np.int64)
    onward = starts + _draw(_SLOTS, ends - starts, _SLOTS)

    def lying(chosen: I64, outgoing: bool | None) -> Bools:
        result: Bools = np.ones(_SLOTS, np.bool_) if outgoing is None else links[chosen] & 1 == outgoing
        return result

    others, ways = ends - starts - (onward == slots) * (ends - starts), (True, False, None)
    degrees = {
        (reached, way): (int(others[lying(slots, reached) & lying(onward, way)].sum()) + 1)
        / (int(lying(slots, reached).sum()) + 1)
        for reached in ways
        for way in ways
    }
    # Parallel relationships lie side by side, so steps that double in length measure their run.
    run = np.ones(_SLOTS, dtype=np.int64)
    for direction in (-1, 1):
        for step in (2**power for power in range(31)):
            near = np.clip(onward + direction * step, starts, ends - 1)
            alike = (near == onward + direction * step) & (neighbours[near] == neighbours[onward])
            if not alike.any():
                break
            run += alike * step
    distinct = math.fsum(((ends - starts) / run).tolist())
    return GraphProfile(
        nodes, (links[slots] >> 1).astype(np.int64), degrees, int((ends - starts).sum()) / distinct
    )


def estimate_share(sample: I64, all_codes: U32, codes: list[int] | None, mask: Bools | None) -> float:
    """Estimate the share of some rows that have one of the codes and pass the mask. It is never 0."""
    if codes is None and mask is None:
        return 1.0
    fits = np.ones(len(sample), np.bool_) if mask is None else mask[sample]
    if codes is not None:
        fits &= all_codes[sample] == codes[0] if len(codes) == 1 else np.isin(all_codes[sample], codes)
    return max(int(np.count_nonzero(fits)), 0.25) / len(sample)
