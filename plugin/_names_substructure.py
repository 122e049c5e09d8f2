"""Public names."""

from nearmatch.queries.containing import containing
from nearmatch.queries.paper_indexes import build_grafd_index, build_pars_index

__all__ = ["build_grafd_index", "build_pars_index", "containing"]
