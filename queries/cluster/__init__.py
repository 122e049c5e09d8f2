"""Running the searches on a Dask cluster. Importing this package does not import Dask.

A search is cut into *pieces*, each a Dask task that runs the kernel on one thread. What pieces need, such as
the graph, travels in *parcels*, which stay on the workers.
"""

from nearmatch.queries.cluster.clients import checked, connected
from nearmatch.queries.cluster.errors import ClusterError

__all__ = ["ClusterError", "checked", "connected"]
