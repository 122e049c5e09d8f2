"""Why a tag cannot be read, written or dropped."""

from __future__ import annotations

from nearmatch.database.errors import DatabaseError


class TagBusyError(DatabaseError):
    """Another writer has the tag, or has taken it over. Nothing was published."""


class TagAnnotatedError(DatabaseError):
    """Dropping the tag would lose what users put on its matches."""
