"""Checking a Dask client, and making one for an address."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from nearmatch.model.errors import InputError, MissingExtraError
from nearmatch.queries.cluster.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10.0


def require_dask_client(client: object) -> Client:
    """Refuse all but an open client. An address is never one, so no option from afar can name a scheduler."""
    distributed = sys.modules.get("distributed")
    if distributed is None or not isinstance(client, distributed.Client):
        raise InputError(
            f"client must be a dask.distributed.Client, not {type(client).__name__}. "
            "Make one with Client(address), or with the cluster's get_client()."
        )
    found: Client = client
    if found.asynchronous:
        raise InputError("client is asynchronous, but searches block. Make one without asynchronous=True.")
    require_open(found)
    return found


def require_open(client: Client) -> None:
    if client.status != "running":
        raise ClusterError(
            "The Dask client is closed, or has lost its scheduler. Check the cluster, and make a new Client."
        )


@contextmanager
def connect_to_scheduler(address: str | None) -> Iterator[Client | None]:
    """Give a client of the scheduler at an address for as long as the block runs, or None for no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError as error:
        raise MissingExtraError.of("dask", "Searching on a cluster") from error
    try:
        # Dask would take an empty address as a wish to start a cluster.
        if not all(get_address_host_port(address)):
            raise ValueError(address)
    except (ValueError, NotImplementedError):
        raise InputError(
            f"{address!r} is not a Dask scheduler's address. Write it as in tcp://127.0.0.1:8786."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="nearmatch")  # type: ignore[no-untyped-call]
    except (OSError, TypeError) as error:  # TypeError: tls:// without certificates
        raise ClusterError(
            f"Could not connect to a Dask scheduler at {address}: {error}. "
            "Check the address, and that the scheduler is running."
        ) from error
    with client:
        yield client
