"""Public names."""

from nearmatch.connecting import connect
from nearmatch.connection import Database
from nearmatch.database.errors import AccessDeniedError, DatabaseError, DatabaseUnavailableError
from nearmatch.loaders.cypher.groupings import ByAnchor, ByComponent, ByNeighbourhood, ByQuery
from nearmatch.writers.importing import ImportSummary
from nearmatch.writers.tags.errors import TagAnnotatedError, TagBusyError
from nearmatch.writers.tags.reading import Tag, TagContents, Tagged
from nearmatch.writers.tags.writing import WriteSummary

__all__ = [
    "AccessDeniedError",
    "ByAnchor",
    "ByComponent",
    "ByNeighbourhood",
    "ByQuery",
    "Database",
    "DatabaseError",
    "DatabaseUnavailableError",
    "ImportSummary",
    "Tag",
    "TagAnnotatedError",
    "TagBusyError",
    "TagContents",
    "Tagged",
    "WriteSummary",
    "connect",
]
