"""Running the searches on a Dask cluster. Importing this package does not import Dask.

A search is cut into *pieces*, each a Dask task that runs the kernel on one thread. What pieces read, such as
the graph, is *broadcast*: sent once, and kept on the workers.
"""

from nearmatch.queries.cluster.clients import connect_to_scheduler, require_dask_client
from nearmatch.queries.cluster.errors import ClusterError

__all__ = ["ClusterError", "connect_to_scheduler", "require_dask_client"]
