"""Dispatching one piece to a worker: coroutines for the client's event loop.

Dask chooses a worker. If that lacks an input, it is sent it, and then runs the piece. So a worker that joins
or restarts needs no special care. Dask itself repeats an unbound task whose worker dies, but a bound one
would wait for ever, so the wait for it checks that its worker is alive.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from nearmatch.model.errors import NearMatchError
from nearmatch.model.limits import Limits
from nearmatch.queries.cluster import worker
from nearmatch.queries.cluster.broadcast import Input, Place, Workers, pack, serialise
from nearmatch.queries.cluster.errors import ClusterError
from nearmatch.queries.cluster.handshake import describe_release, make_task_function

T = TypeVar("T")

ATTEMPTS = 5
WATCH_SECONDS = 0.25
WORKERLESS_SECONDS = 60.0


@dataclass(frozen=True, eq=False)
class Piece:
    name: Any
    work: Callable[..., object]
    """Is called with the values of `inputs` and of `temporary`, and a `Limits`."""
    inputs: tuple[Input, ...]
    place: Place | None = None
    temporary: tuple[Input, ...] = ()
    """Inputs that the worker fetches for this piece, and does not keep."""


class _Lost(Exception):
    """A worker has gone, or something that it held."""


class Dispatcher:
    def __init__(self, client: Client) -> None:
        self.client: Any = client  # whose methods give coroutines on this loop
        self.deadline: float | None = None
        self._workers: Workers = {}
        self._polled = -WATCH_SECONDS
        self._polling = asyncio.Lock()

    @property
    def threads(self) -> int:
        """The cluster's threads, as of the last poll."""
        return sum(self._workers.values())

    async def workers(self) -> Workers:
        """Return the running workers, and wait a while if there are none."""
        async with self._polling:
            if time.monotonic() - self._polled >= WATCH_SECONDS:
                self._workers = await self.client.scheduler.ncores_running() or await self._first_workers()
                self._polled = time.monotonic()
        return self._workers

    async def set_deadline(self, limits: Limits) -> None:
        """The machines' clocks may differ, but every worker knows the scheduler's."""
        if limits.timeout is not None:
            now = await self.client.run_on_scheduler(time.time)
            self.deadline = now + limits.timeout - limits.elapsed

    async def run(self, piece: Piece) -> tuple[str, Any]:
        """Return the worker that ran the piece, and the result."""
        for _ in range(ATTEMPTS):
            try:
                return await self._attempt(piece)
            except (_Lost, CancelledError, OSError):
                await asyncio.sleep(WATCH_SECONDS)
            except KilledWorker:
                break
        raise ClusterError(
            "A piece of the search has lost one worker after another. Look at their logs: most often the "
            "graph, or a shard, does not fit a worker's memory limit."
        )

    async def _attempt(self, piece: Piece) -> tuple[str, Any]:
        workers = await self.workers()
        call = partial(
            worker.run, piece.work, [source.broadcast.token for source in piece.inputs], self.deadline
        )
        temporary = [
            await self._send(source, source.place and source.place(workers)) for source in piece.temporary
        ]
        address, reply = await self._result(call, temporary, piece.place and piece.place(workers))
        supplied: dict[str, object] = {}
        while isinstance(reply, worker.MissingInputs):
            for source in [it for it in piece.inputs if it.broadcast.token in reply.tokens]:
                held = source.broadcast.held
                if source.broadcast.token in supplied:  # the worker has dropped it, for lack of memory
                    if held.get(address) is supplied[source.broadcast.token]:
                        del held[address]
                    raise _Lost
                for gone in [other for other, task in held.items() if not _is_usable(task)]:
                    del held[gone]
                if address not in held:
                    held[address] = _start_detached(self._load_on(source, address))
                supplied[source.broadcast.token] = held[address]
                await asyncio.shield(held[address])
            address, reply = await self._result(call, temporary, address)
        if isinstance(reply, NearMatchError):
            raise reply
        return address, reply

    async def _load_on(self, source: Input, address: str) -> Future[Any]:
        if source.shortcut is not None:
            future = self._submit(
                partial(worker.load_with, source.broadcast.token, source.shortcut), [], address
            )
            if (await self._reply(future, address))[1].ok:
                return future
        frames = await self._send(source, address)
        future = self._submit(partial(worker.load, source.broadcast.token), [frames], address)
        await self._reply(future, address)
        return future

    async def _send(self, source: Input, address: str | None) -> Future[Any]:
        """The frames leave the client once, for one worker. The others fetch them from there."""

        async def send() -> Future[Any]:
            frames = await asyncio.to_thread(lambda: pack(source.make()))
            key = f"nearmatch-broadcast-{uuid4().hex}"
            try:
                sending = self.client.scatter({key: frames}, workers=address and [address])
                return (await self._await_while_alive(sending, address))[key]  # type: ignore[no-any-return]
            except KeyError:  # the scheduler no longer knows this worker
                raise _Lost from None

        if source.broadcast.sent is None or not _is_usable(source.broadcast.sent):
            source.broadcast.sent = _start_detached(send())
        return await asyncio.shield(source.broadcast.sent)

    async def _result(self, call: object, data: list[Future[Any]], address: str | None) -> tuple[str, Any]:
        return await self._reply(self._submit(call, data, address), address)

    def _submit(self, call: object, data: list[Future[Any]], address: str | None) -> Future[Any]:
        arguments = describe_release(), serialise(call), *data
        future: Future[Any] = self.client.submit(
            make_task_function(), *arguments, pure=False, workers=address and [address]
        )
        return future

    async def _reply(self, future: Future[Any], address: str | None) -> tuple[str, Any]:
        try:
            ran_on, mismatch, reply = await self._await_while_alive(future, address)
        except BaseException as error:
            # This is what stops a piece. A result that is on its way is left to arrive, or Dask complains.
            if isinstance(error, _Lost) or future.status != "finished":
                future.release()  # type: ignore[no-untyped-call]
            raise
        if mismatch is not None:
            raise ClusterError(
                f"The Dask worker at {ran_on} {mismatch}, and this process has nearmatch "
                f"{describe_release()}. Install the same nearmatch on every worker, and restart them."
            )
        return ran_on, reply

    async def _await_while_alive(self, waiting: Awaitable[T], address: str | None) -> T:
        """`waiting` is never cancelled: Dask joins gathers into one request, which would fail for all."""
        task = _start_detached(waiting)
        while not (await asyncio.wait([task], timeout=WATCH_SECONDS))[0]:
            workers = await self.workers()
            if address is not None and address not in workers:
                raise _Lost
        return task.result()

    async def _first_workers(self) -> Workers:
        demand = self.client.submit(int, pure=False)  # a waiting task makes an adaptive cluster grow
        started = time.monotonic()
        try:
            while not (workers := await self.client.scheduler.ncores_running()):
                if time.monotonic() - started > WORKERLESS_SECONDS:
                    raise ClusterError(
                        f"The Dask scheduler has had no running worker for {WORKERLESS_SECONDS:g} s. Start "
                        "some, or give them more memory if they have paused for lack of it."
                    )
                await asyncio.sleep(WATCH_SECONDS)
        finally:
            demand.release()
        return dict(workers)


def _start_detached(work: Awaitable[T]) -> asyncio.Future[T]:
    """Start what goes on even if no piece waits for it any more, such as sending the graph."""
    task = asyncio.ensure_future(work)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


def _is_usable(task: asyncio.Future[Future[Any]]) -> bool:
    if not task.done():
        return True
    return not task.cancelled() and task.exception() is None and task.result().status == "finished"
