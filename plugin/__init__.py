"""Exact near matches and edit-distance search for Neo4j graphs."""

from nearmatch import moved_modules  # noqa: F401
from nearmatch.connecting import connect
from nearmatch.connection import Database
from nearmatch.database.errors import AccessDeniedError, DatabaseError, DatabaseUnavailableError
from nearmatch.loaders.cypher.estimate import MemoryEstimate
from nearmatch.loaders.cypher.groupings import ByAnchor, ByComponent, ByNeighbourhood, ByQuery
from nearmatch.loaders.files import read_collection, read_graph, read_report
from nearmatch.loaders.formats.report import ReadReport, ReadWarning, RejectedRow
from nearmatch.model.convert.molecules import molecule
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
from nearmatch.model.graph.collection import Collection
from nearmatch.model.pattern import PatternWarning
from nearmatch.model.results.edits import Edit, EditPath, NewNode
from nearmatch.model.results.hits import Hit, Hits
from nearmatch.model.results.links import MissingLink, MissingLinks
from nearmatch.model.results.matches import Match, Matches
from nearmatch.model.results.node_counts import NodeCounts
from nearmatch.model.results.pairs import Pair, Pairs
from nearmatch.model.results.relaxations import Embedding, Relaxations
from nearmatch.model.storage.array_file import SavedFileError, StaleFileError
from nearmatch.model.storage.collection import open_collection
from nearmatch.model.storage.graph import open_graph
from nearmatch.model.warning import ComparisonWarning
from nearmatch.pattern_files import read_pattern
from nearmatch.progress_display import show_progress
from nearmatch.queries.cluster import ClusterError
from nearmatch.queries.collections.functions import (
    containing,
    edit_distance,
    edit_path,
    similar,
    similar_pairs,
)
from nearmatch.queries.collections.paper_indexes import build_grafd_index, build_pars_index
from nearmatch.queries.matching.functions import count, iter_matches, match, missing_links, node_counts
from nearmatch.queries.patterns import Pattern
from nearmatch.queries.subjects import Member
from nearmatch.reporting import report
from nearmatch.writers.exporting import export
from nearmatch.writers.importing import ImportSummary
from nearmatch.writers.tags.errors import TagAnnotatedError, TagBusyError
from nearmatch.writers.tags.history import TagChanges, TagRun
from nearmatch.writers.tags.reading import Tag, TagContents, Tagged, TaggedLink
from nearmatch.writers.tags.writing import WriteSummary

__version__ = "0.1.0"

__all__ = [
    "AccessDeniedError",
    "ByAnchor",
    "ByComponent",
    "ByNeighbourhood",
    "ByQuery",
    "ClusterError",
    "Collection",
    "ComparisonWarning",
    "Database",
    "DatabaseError",
    "DatabaseUnavailableError",
    "Edit",
    "EditPath",
    "Embedding",
    "Graph",
    "Hit",
    "Hits",
    "ImportSummary",
    "InputError",
    "LimitError",
    "Match",
    "Matches",
    "Member",
    "MemoryEstimate",
    "MissingExtraError",
    "MissingLink",
    "MissingLinks",
    "NearMatchError",
    "NewNode",
    "NodeCounts",
    "Pair",
    "Pairs",
    "Pattern",
    "PatternError",
    "PatternWarning",
    "ReadReport",
    "ReadWarning",
    "RejectedRow",
    "Relaxations",
    "SavedFileError",
    "SearchTimeout",
    "StaleFileError",
    "Tag",
    "TagAnnotatedError",
    "TagBusyError",
    "TagChanges",
    "TagContents",
    "TagRun",
    "Tagged",
    "TaggedLink",
    "UnknownIdError",
    "WriteSummary",
    "build_grafd_index",
    "build_pars_index",
    "connect",
    "containing",
    "count",
    "edit_distance",
    "edit_path",
    "export",
    "iter_matches",
    "match",
    "missing_links",
    "molecule",
    "node_counts",
    "open_collection",
    "open_graph",
    "read_collection",
    "read_graph",
    "read_pattern",
    "read_report",
    "report",
    "show_progress",
    "similar",
    "similar_pairs",
]
