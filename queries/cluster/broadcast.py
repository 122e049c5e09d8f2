"""A value broadcast to Dask workers, and which workers hold it.

The value is pickled here and unpickled only on a worker that has the same nearmatch. Neither Dask's scheduler
nor a worker without nearmatch has to understand it.
"""

from __future__ import annotations

import asyncio
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias
from uuid import uuid4

import cloudpickle  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError

if TYPE_CHECKING:
    from distributed import Client, Future

Frames: TypeAlias = list[NDArray[np.uint8]]
Workers: TypeAlias = Mapping[str, int]
"""The threads of each running worker, by its address."""
Place: TypeAlias = Callable[[Workers], str | None]
"""Chooses a worker, or leaves that to Dask."""


@dataclass(eq=False)
class Broadcast:
    """Dask drops the workers' copies when this is collected. Only the client's event loop changes it."""

    token: str = field(default_factory=lambda: uuid4().hex)
    sent: asyncio.Future[Future[Any]] | None = None
    """The pickled value, once it is in the cluster."""
    held: dict[str, asyncio.Future[Future[Any]]] = field(default_factory=dict)
    """By worker, the unpickled value."""


@dataclass(frozen=True)
class Input:
    """A broadcast with the means to send it. These are apart so that a graph can cache its broadcast."""

    broadcast: Broadcast
    make: Callable[[], object]
    shortcut: Callable[[], object] | None = None
    """Lets a worker get the value by itself, such as from a file. It is tried before anything is sent."""
    place: Place | None = None
    """For a value that only one worker holds."""


def get_client_cache(client: Client, cache: dict[str, Any]) -> dict[str, Any]:
    """Return the part of a graph's or a collection's cache that belongs to one client."""
    by_client: dict[Client, dict[str, Any]] = cache.setdefault("cluster", {})
    for closed in [other for other in list(by_client) if other.status == "closed"]:
        by_client.pop(closed, None)
    return by_client.setdefault(client, {})


def serialise(value: object, buffers: list[pickle.PickleBuffer] | None = None) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value, 5, None if buffers is None else buffers.append))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"An id, property or parameter cannot be sent to the workers: {error}. Leave it out."
        ) from error


def pack(value: object) -> Frames:
    """Arrays become frames of their own, without a copy."""
    buffers: list[pickle.PickleBuffer] = []
    head = memoryview(serialise(value, buffers))
    return [np.frombuffer(frame, dtype=np.uint8) for frame in (head, *(buffer.raw() for buffer in buffers))]


def unpack(frames: Frames) -> Any:
    """The kernel needs aligned arrays. Copies take the place of the frames, so that no second set stays."""
    if any(frame.ctypes.data % 8 for frame in frames[1:]):
        frames[:] = [frame.copy() for frame in frames]
    head, *buffers = frames
    return pickle.loads(head.data, buffers=[buffer.data for buffer in buffers])
