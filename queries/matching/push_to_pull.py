"""Turning a search that pushes batches into an iterator that pulls them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from contextvars import copy_context
from queue import Empty, Queue
from typing import TypeVar

from nearmatch.model.limits import check_watch

T = TypeVar("T")
R = TypeVar("R")


def iterate_in_thread(
    search: Callable[[Callable[[T], bool]], R], cancel: Callable[[], None]
) -> Generator[T, None, R]:
    """Yield what `search` passes to its argument, and return what it returns.

    The search runs on a thread of its own and waits while two batches are unread. If the generator is
    closed early, its argument returns False from then on, `cancel` is called, and the thread is joined.
    """
    batches: Queue[tuple[T] | None] = Queue(maxsize=2)
    closed = threading.Event()
    results: list[R] = []
    errors: list[BaseException] = []

    def push(batch: T) -> bool:
        if not closed.is_set():
            batches.put((batch,))
        return not closed.is_set()

    def run() -> None:
        try:
            results.append(search(push))
        except BaseException as error:
            errors.append(error)
        batches.put(None)

    thread = threading.Thread(target=copy_context().run, args=[run], name="nearmatch-search", daemon=True)
    thread.start()
    finished = False
    try:
        while (item := _next(batches)) is not None:
            yield item[0]
        finished = True
    finally:
        if not finished:
            closed.set()
            cancel()
        while thread.is_alive():
            with suppress(Empty):
                batches.get_nowait()
            thread.join(0.001)
    if errors:
        raise errors[0]
    return results[0]


def _next(queue: Queue[T]) -> T:
    """Wait in short spells, since Ctrl-C does not end a wait if another thread receives the signal."""
    while True:
        check_watch()
        with suppress(Empty):
            return queue.get(timeout=0.02)
