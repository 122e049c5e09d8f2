"""The index of `auto`: per member a signature of counts, in a tree of boxes, and a sketch of its structure.

After a change, only new members are read; the tree is ordered again from the signatures. Which counts
share a byte is chosen from the members at hand, and chosen again once they have grown fourfold.
"""

from __future__ import annotations

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.indexing import damaged
from nearmatch.engine.native import native_graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.indexes import Index, IndexKind
from nearmatch.model.limits import Limits

_KINDS = {False: IndexKind("similar", version=2), True: IndexKind("similar-directed", version=2)}
_LAYOUT = ("node_bytes", "degree_bytes")
_GROWTH = 4


def native_index(collection: Collection, directed: bool, limits: Limits) -> _kernel.EditIndex:
    """Return the index for searches in which direction counts, or does not. May raise TimeoutError."""
    index = _KINDS[directed].on(
        collection,
        build=lambda: _index(collection, directed, limits),
        update=lambda old, rows: _index(collection, directed, limits, (old, rows)),
        suits=lambda old: len(collection) <= _GROWTH * old.settings["laid_out_for"],
    )
    handle: _kernel.EditIndex | None = index.cache.get("native")
    if handle is None:
        try:
            arrays = index.arrays
            handle = index.cache["native"] = _kernel.EditIndex(
                native_graph(collection.union),
                collection.node_offsets,
                directed,
                layout=[arrays[name].tobytes() for name in _LAYOUT],
                signatures=arrays["signatures"].ravel(),
                sketches=arrays["sketches"].ravel(),
                **{name: arrays[name] for name in ("members", "boxes", "contents")},
            )
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(_KINDS[directed].name) from error
    return handle


def _index(
    collection: Collection, directed: bool, limits: Limits, before: tuple[Index, I64] | None = None
) -> Index:
    widths = {"signatures": _kernel.EDIT_SIGNATURE_BYTES, "sketches": _kernel.EDIT_SKETCH_BYTES}
    kept = {name: np.empty((0, width), dtype=np.uint8) for name, width in widths.items()}
    layout, first, settings = None, 0, {"laid_out_for": len(collection)}
    if before is not None:
        old, rows = before
        places = np.empty_like(old.arrays["members"])
        places[old.arrays["members"]] = np.arange(len(places))
        kept = {name: old.arrays[name][places[rows]] for name in widths}
        layout, first, settings = (
            [old.arrays[name].tobytes() for name in _LAYOUT],
            len(rows),
            dict(old.settings),
        )

    graphs = native_graph(collection.union), collection.node_offsets, directed
    layout, signatures = _kernel.edit_signatures(*graphs, layout, first, limits.remaining, limits.threads)
    sketches = _kernel.edit_sketches(*graphs, first, limits.remaining, limits.threads)
    signatures = np.concatenate([kept["signatures"], signatures.reshape(-1, widths["signatures"])])
    sketches = np.concatenate([kept["sketches"], sketches.reshape(-1, widths["sketches"])])
    tree = _kernel.edit_tree(signatures.ravel(), limits.remaining)
    arrays = {name: np.frombuffer(table, dtype=np.uint8) for name, table in zip(_LAYOUT, layout, strict=True)}
    ordered = {"signatures": signatures[tree["members"]], "sketches": sketches[tree["members"]]}
    return Index({**arrays, **ordered, **tree}, settings)
