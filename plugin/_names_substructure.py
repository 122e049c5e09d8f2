"""Public names."""

from nearmatch.queries.containing import containing

__all__ = ["containing"]
