"""Public names."""

from nearmatch.model.edits import Edit, EditPath, NewNode
from nearmatch.model.pairs import Pair, Pairs
from nearmatch.queries.distance import edit_distance, edit_path
from nearmatch.queries.similar import similar, similar_pairs

__all__ = [
    "Edit",
    "EditPath",
    "NewNode",
    "Pair",
    "Pairs",
    "edit_distance",
    "edit_path",
    "similar",
    "similar_pairs",
]
