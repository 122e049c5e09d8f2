"""A collection and its indexes in one file."""

from __future__ import annotations

from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.indexes import Index, KeptIndex
from nearmatch.model.storage.array_file import (
    PathLike,
    damaged,
    interpreting,
    read_arrays,
    write_arrays,
)
from nearmatch.model.storage.provenance import Provenance
from nearmatch.model.storage.tables import Packer, Part, Unpacker
from nearmatch.model.storage.values import decode, encode

_KIND = "collection"


def save_collection(
    collection: Collection, path: PathLike, source: PathLike | None, stamp: str | None
) -> None:
    """See `Collection.save`."""
    provenance = Provenance.for_saving(path, source, stamp)
    packer = Packer()
    description = {
        **provenance.description,
        "ids": packer.ids("members", collection.ids),
        "union": packer.graph(collection.union),
        "node_offsets": packer.array("members.nodes", collection.node_offsets),
        "relationship_offsets": packer.array("members.relationships", collection.relationship_offsets),
        "anchors": None if collection.anchors is None else packer.nodes("anchors", collection.anchors),
        "indexes": {name: _pack_index(packer, name, kept) for name, kept in list(collection.indexes.items())},
    }
    write_arrays(path, _KIND, description, packer.arrays)


def open_collection(
    path: PathLike, *, source: PathLike | None = None, stamp: str | None = None
) -> Collection:
    """Open a file that `Collection.save` wrote, with its indexes.

    The arrays are mapped, so processes share them, and are read once to check their checksums. The
    arguments and the errors are those of `open_graph`.
    """
    wanted = Provenance.of(source, stamp)
    saved, arrays = read_arrays(path, _KIND)
    with interpreting(path):
        wanted.require(path, saved)
        unpacker = Unpacker(arrays)
        collection = Collection.from_union(
            unpacker.ids(saved["ids"]),
            unpacker.graph(saved["union"]),
            unpacker.array(saved["node_offsets"]),
            unpacker.array(saved["relationship_offsets"]),
            None if saved["anchors"] is None else unpacker.nodes(saved["anchors"]),
        )
        for offsets, total in (
            (collection.node_offsets, collection.union.node_count),
            (collection.relationship_offsets, collection.union.relationship_count),
        ):
            if len(offsets) != len(collection) + 1 or offsets[-1] != total:
                raise damaged(path, "its members do not add up to its nodes and relationships")
        collection.indexes = {name: _unpack_index(unpacker, part) for name, part in saved["indexes"].items()}
    return collection


def _pack_index(packer: Packer, name: str, kept: KeptIndex) -> Part:
    return {
        "version": kept.version,
        "settings": encode(dict(kept.index.settings)),
        "rows": None if kept.rows is None else packer.array(f"rows[{name!r}]", kept.rows),
        "arrays": {
            key: packer.array(f"indexes[{name!r}].{key}", it) for key, it in kept.index.arrays.items()
        },
    }


def _unpack_index(unpacker: Unpacker, part: Part) -> KeptIndex:
    index = Index({key: unpacker.array(it) for key, it in part["arrays"].items()}, decode(part["settings"]))
    return KeptIndex(index, part["version"], None if part["rows"] is None else unpacker.array(part["rows"]))
