"""Exact near matches and edit-distance search for Neo4j graphs."""

from nearmatch._names_database import *  # noqa: F403
from nearmatch._names_editing import *  # noqa: F403
from nearmatch._names_substructure import *  # noqa: F403
from nearmatch.loaders.files import read_collection, read_graph
from nearmatch.model.collection import Collection
from nearmatch.model.errors import (
    InputError,
    LimitError,
    MissingExtraError,
    NearMatchError,
    PatternError,
    SearchTimeout,
    UnknownIdError,
)
from nearmatch.model.graph import Graph
from nearmatch.model.hits import Hit, Hits
from nearmatch.model.matches import Match, Matches
from nearmatch.model.relaxations import Embedding, Relaxations
from nearmatch.queries.matching import count, iter_matches, match
from nearmatch.queries.patterns import Pattern

__version__ = "0.1.0"

__all__ = [
    "Collection",
    "Embedding",
    "Graph",
    "Hit",
    "Hits",
    "InputError",
    "LimitError",
    "Match",
    "Matches",
    "MissingExtraError",
    "NearMatchError",
    "Pattern",
    "PatternError",
    "Relaxations",
    "SearchTimeout",
    "UnknownIdError",
    "count",
    "iter_matches",
    "match",
    "read_collection",
    "read_graph",
]
