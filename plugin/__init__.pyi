from .connecting import connect
from .connection import Database
from .database.errors import AccessDeniedError, DatabaseError, DatabaseUnavailableError
from .loaders.cypher.estimate import MemoryEstimate
from .loaders.cypher.groupings import ByAnchor, ByComponent, ByNeighbourhood, ByQuery
from .loaders.files import read_collection, read_graph, read_report
from .loaders.formats.report import ReadReport, ReadWarning, RejectedRow
from .model.convert.molecules import molecule
from .model.costs import Costs, Euclidean
from .model.errors import (
    InputError,
    LimitError,
    MissingExtraError,
    NearMatchError,
    PatternError,
    SearchTimeout,
    UnknownIdError,
)
from .model.graph import Graph
from .model.graph.collection import Collection
from .model.pattern import PatternWarning
from .model.results.bounds import DistanceMatrix, EditBounds
from .model.results.cases import Case, Cases
from .model.results.changes import Changes
from .model.results.common import CommonSubgraph
from .model.results.edits import Edit, EditPath, NewNode
from .model.results.estimates import Estimate, Estimates
from .model.results.hits import Hit, Hits
from .model.results.links import MissingLink, MissingLinks
from .model.results.matches import Match, Matches
from .model.results.node_counts import NodeCounts
from .model.results.pairs import Pair, Pairs
from .model.results.plan import Plan
from .model.results.relaxations import Embedding, Relaxations
from .model.storage.array_file import SavedFileError, StaleFileError
from .model.storage.collection import open_collection
from .model.storage.graph import open_graph
from .model.warning import ComparisonWarning
from .pattern_files import read_pattern
from .progress_display import show_progress
from .queries.cluster import ClusterError
from .queries.collections.functions import (
    common_subgraph,
    containing,
    edit_bounds,
    edit_distance,
    edit_path,
    similar,
    similar_pairs,
)
from .queries.collections.matrix import distance_matrix
from .queries.collections.paper_indexes import build_grafd_index, build_pars_index
from .queries.matching.cases import cases
from .queries.matching.estimate import estimate_count
from .queries.matching.functions import count, explain, iter_matches, match, missing_links, node_counts
from .queries.patterns import Pattern
from .queries.patterns.example_text import example_text
from .queries.subjects import Member
from .queries.watching.watch import Watch
from .reporting import report
from .writers.exporting import export
from .writers.importing import ImportSummary
from .writers.tags.errors import TagAnnotatedError, TagBusyError
from .writers.tags.history import TagChanges, TagRun
from .writers.tags.reading import Tag, TagContents, Tagged, TaggedCase, TaggedLink
from .writers.tags.writing import WriteSummary

__version__: str

__all__ = [
    "AccessDeniedError",
    "ByAnchor",
    "ByComponent",
    "ByNeighbourhood",
    "ByQuery",
    "Case",
    "Cases",
    "Changes",
    "ClusterError",
    "Collection",
    "CommonSubgraph",
    "ComparisonWarning",
    "Costs",
    "Database",
    "DatabaseError",
    "DatabaseUnavailableError",
    "DistanceMatrix",
    "Edit",
    "EditBounds",
    "EditPath",
    "Embedding",
    "Estimate",
    "Estimates",
    "Euclidean",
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
    "Plan",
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
    "TaggedCase",
    "TaggedLink",
    "UnknownIdError",
    "Watch",
    "WriteSummary",
    "build_grafd_index",
    "build_pars_index",
    "cases",
    "common_subgraph",
    "connect",
    "containing",
    "count",
    "distance_matrix",
    "edit_bounds",
    "edit_distance",
    "edit_path",
    "estimate_count",
    "example_text",
    "explain",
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
