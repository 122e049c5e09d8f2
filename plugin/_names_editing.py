"""Public names."""

from nearmatch.model.array_file import SavedFileError, StaleFileError
from nearmatch.model.edits import Edit, EditPath, NewNode
from nearmatch.model.pairs import Pair, Pairs
from nearmatch.model.saved_collection import open_collection
from nearmatch.queries.distance import edit_distance, edit_path
from nearmatch.queries.similar import similar, similar_pairs

__all__ = [
    "Edit",
    "EditPath",
    "NewNode",
    "Pair",
    "Pairs",
    "SavedFileError",
    "StaleFileError",
    "edit_distance",
    "edit_path",
    "open_collection",
    "similar",
    "similar_pairs",
]
