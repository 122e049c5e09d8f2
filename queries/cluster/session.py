"""One query's use of a cluster: submitting its pieces until the end, the timeout or Ctrl-C."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextvars import Context
from typing import Any, Self, TypeVar

from distributed import Client

from nearmatch.model.limits import Limits, check_watch
from nearmatch.model.progress import Step
from nearmatch.queries.cluster.broadcast import Broadcast, Input, Workers
from nearmatch.queries.cluster.clients import require_open
from nearmatch.queries.cluster.dispatch import Dispatcher, Piece
from nearmatch.queries.cluster.errors import ClusterError

T = TypeVar("T")

GRACE_SECONDS = 0.25
"""Pieces stop themselves at the timeout. This is how long their last results may take to arrive."""
_POLL_SECONDS = 0.02


class Session:
    """Leaving its `with` block stops the pieces that still run, and frees what was sent for this query."""

    def __init__(self, client: Client, limits: Limits, threads: int | None) -> None:
        self.client, self.limits, self._most_threads = client, limits, threads
        self.workers: Workers = {}
        """The workers at the start. There are none if the time ran out before any came."""
        self._dispatcher = Dispatcher(client)
        self._loop: asyncio.AbstractEventLoop = self._dispatcher.client.loop.asyncio_loop
        self._waiting: deque[Piece] = deque()
        self._running: dict[Future[tuple[str, Any]], Piece] = {}
        self._own: list[Broadcast] = []
        self._used: set[str] = set()
        self._ended = 0

    def __enter__(self) -> Self:
        async def begin() -> Workers:
            await self._dispatcher.set_deadline(self.limits)
            return await self._dispatcher.workers()

        beginning = self._start(begin())
        try:
            if self._wait([beginning], grace=0):
                self.workers = beginning.result()
        except OSError as error:
            raise ClusterError(f"The Dask scheduler does not answer: {error}. Check the cluster.") from error
        finally:
            beginning.cancel()
        return self

    def __exit__(self, *_: object) -> None:
        def free() -> None:
            for broadcast in self._own:
                broadcast.sent, broadcast.held = None, {}

        self.drop(lambda name: True)
        if self.client.status == "running":
            self._loop.call_soon_threadsafe(free)

    @property
    def threads(self) -> int:
        return max(1, sum(self.workers.values()))

    @property
    def stats(self) -> dict[str, int]:
        return {"workers": len(self._used), "tasks": self._ended}

    def broadcast(self, value: object) -> Input:
        """Return an input that is freed when this session ends."""
        self._own.append(Broadcast())
        return Input(self._own[-1], lambda: value)

    def results(self, pieces: Iterable[Piece], progress: Step) -> Iterator[tuple[Any, str, Any]]:
        """Yield each piece's name, worker and result as it ends. After a timeout, some never do."""
        self._waiting.extend(pieces)
        progress.total = progress.done + len(self._waiting)
        while True:
            # A second piece per thread hides the round trip, unless the caller has limited the threads.
            room = self._most_threads or 2 * max(self.threads, self._dispatcher.threads)
            while self._waiting and len(self._running) < room and not self.limits.expired:
                piece = self._waiting.popleft()
                self._running[self._start(self._dispatcher.run(piece))] = piece
            if not (ended := self._wait(list(self._running), GRACE_SECONDS)):
                return
            self._ended += 1
            address, result = ended.result()
            self._used.add(address)
            yield self._running.pop(ended).name, address, result
            progress.done = progress.total - len(self._waiting) - len(self._running)

    def resume(self, piece: Piece) -> None:
        """Add a piece to `results`, ahead of those that have not started."""
        self._waiting.appendleft(piece)

    def drop(self, is_unwanted: Callable[[Any], bool]) -> None:
        """Cancel the pieces with some names, whether or not they have started."""
        self._waiting = deque(piece for piece in self._waiting if not is_unwanted(piece.name))
        for future in [future for future, piece in self._running.items() if is_unwanted(piece.name)]:
            del self._running[future]
            if self.client.status != "closed":
                future.cancel()

    def _start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        try:
            require_open(self.client)
        except ClusterError:
            work.close()
            raise
        # In a context of its own, or a cached broadcast would keep the caller's alive.
        return Context().run(asyncio.run_coroutine_threadsafe, work, self._loop)

    def _wait(self, futures: list[Future[T]], grace: float) -> Future[T] | None:
        """Return the earliest that has ended. Short waits let Ctrl-C through."""
        timeout = self.limits.timeout
        while futures:
            check_watch()
            done = wait(futures, _POLL_SECONDS, FIRST_COMPLETED).done
            require_open(self.client)
            if done:
                return next(future for future in futures if future in done)
            if timeout is not None and self.limits.elapsed >= timeout + grace:
                break
        return None
