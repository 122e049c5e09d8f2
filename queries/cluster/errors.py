"""What goes wrong with a cluster, and not with the query."""

from __future__ import annotations

from nearmatch.model.errors import NearMatchError


class ClusterError(NearMatchError):
    """A Dask scheduler that does not answer, or workers that cannot do their part."""
