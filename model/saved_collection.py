"""A collection and its indexes in one file."""

from __future__ import annotations

import hashlib

from nearmatch.model.array_file import (
    PathLike,
    SavedFileError,
    StaleFileError,
    as_path,
    damaged,
    interpreting,
    read_arrays,
    write_arrays,
)
from nearmatch.model.collection import Collection
from nearmatch.model.errors import InputError
from nearmatch.model.indexes import Index, KeptIndex
from nearmatch.model.saved_tables import Packer, Part, Unpacker
from nearmatch.model.saved_values import decode, encode

_KIND = "collection"


def save_collection(
    collection: Collection, path: PathLike, source: PathLike | None, stamp: str | None
) -> None:
    """See `Collection.save`."""
    digest = _digest(source)
    if source is not None and as_path(path).exists() and as_path(path).samefile(as_path(source)):
        raise SavedFileError(f"Saving to {path} would replace the source. Name another file.")
    packer = Packer()
    description = {
        "source": digest,
        "stamp": _checked(stamp),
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

    The arrays are mapped, so processes share them, and are read once to check their checksums. If `source`
    or `stamp` is given and differs from what `save` was given, `StaleFileError` is raised. It and the error
    for a missing, damaged or newer file are a `SavedFileError`.
    """
    digest, stamp = _digest(source), _checked(stamp)
    saved, arrays = read_arrays(path, _KIND)
    with interpreting(path):
        if digest not in (None, saved["source"]):
            why = (
                "it was saved without a source" if saved["source"] is None else f"{source} has changed since"
            )
            raise StaleFileError(f"{path} is stale: {why}. Read the source again, and save it with source=.")
        if stamp not in (None, saved["stamp"]):
            raise StaleFileError(
                f"{path} is stale: it has the stamp {saved['stamp']!r}, not {stamp!r}. "
                "Load the collection again, and save it with the new stamp."
            )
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


def _checked(stamp: object) -> str | None:
    if stamp is not None and not isinstance(stamp, str):
        raise InputError(f"stamp must be text, not {stamp!r}. Convert it with str().")
    return stamp


def _digest(source: PathLike | None) -> str | None:
    if source is None:
        return None
    try:
        with as_path(source).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read the source {source}: {error.strerror}. Check the path.") from error
