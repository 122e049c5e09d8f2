"""A Neo4j whose store holds a large random graph. It is made once, by the offline importer, and kept."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks import kept_store
from benchmarks.scale.synthetic import draw_pairs

RELATIONSHIPS_PER_NODE = 4
RUN, GAP = 100_000, 1_400_000
"""With gaps, each run of node ids is followed by this many that are unused."""


def node_ids(relationships, gaps):
    numbers = np.arange(relationships // RELATIONSHIPS_PER_NODE)
    return numbers + numbers // RUN * GAP * gaps


def ends(relationships, gaps):
    ids = node_ids(relationships, gaps)
    return [ids[end] for end in draw_pairs(np.random.default_rng(0), len(ids), relationships)]


def running(folder, relationships, heap, gaps):
    """Run the server. Its nodes are `(:Thing {number})`, and its relationships `[:LINK]`."""
    return kept_store.running(
        folder / f"neo4j-{relationships}{'-gaps' * gaps}",
        partial(_tables, relationships, gaps),
        id_type="actual",
        heap=heap,
        page_cache_mb=256 + relationships * 60 // 2**20,  # all of it, so that no contender waits for the disk
    )


def _tables(relationships, gaps):
    numbers, (sources, targets) = node_ids(relationships, gaps), ends(relationships, gaps)
    return {
        "--nodes=Thing": pd.DataFrame({":ID": numbers, "number:long": numbers}),
        "--relationships=LINK": pd.DataFrame({":START_ID": sources, ":END_ID": targets}),
    }
