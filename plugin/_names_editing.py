"""Public names."""

from nearmatch.model.edits import Edit, EditPath, NewNode
from nearmatch.model.pairs import Pair, Pairs

__all__ = ["Edit", "EditPath", "NewNode", "Pair", "Pairs"]
