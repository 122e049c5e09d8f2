"""Building an index a few members at a time: with a progress bar on a terminal, and resumably.

A build that runs out of time, or is interrupted, leaves its finished chunks on the collection, and the
next one goes on from there. So searches with a short timeout get an index in the end.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from nearmatch.engine.effort import Effort
from nearmatch.model.collection import Collection
from nearmatch.model.errors import InputError

T = TypeVar("T")

QUIET_SECONDS = 0.5


def in_time(result: T | None, effort: Effort) -> T:
    """Return what the kernel gave, or raise `SearchTimeout` if it gave nothing for lack of time."""
    if result is None:
        raise effort.timed_out("Building the index", "Call again to go on, or allow more time.")
    return result


def unfinished(collection: Collection, name: str, settings: object) -> dict[str, Any]:
    """Return the place where the build of an index keeps its work, emptied if its settings are new."""
    kept: tuple[object, dict[str, Any]] | None = collection.cache.get(f"unfinished {name}")
    if kept is None or kept[0] != settings:
        kept = collection.cache[f"unfinished {name}"] = (settings, {})
    return kept[1]


def in_chunks(
    work: dict[str, Any], members: range, size: int, make: Callable[[int, int], T], description: str
) -> list[T]:
    """Return `make(start, stop)` for consecutive runs of members. `work` comes from `unfinished`."""
    # The chunks and their end are replaced together, so threads that build at once cannot mix theirs.
    chunks: tuple[T, ...]
    position, chunks = work.get("chunks", (members.start, ()))
    with progress(description, len(members)) as show:
        while position < members.stop:
            stop = min(position + size, members.stop)
            position, chunks = work["chunks"] = stop, (*chunks, make(position, stop))
            show(position - members.start)
    work.clear()
    return list(chunks)


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Give a function that takes how much is done. A bar appears only on a terminal, and after a while."""
    started = time.perf_counter()
    bars: list[Any] = []

    def show(done: int) -> None:
        if not bars and time.perf_counter() - started >= QUIET_SECONDS and sys.stderr and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bars.append((bar, bar.add_task(description, total=total, completed=done)))
            stack.enter_context(bar)
        for bar, task in bars:
            bar.update(task, completed=done)

    with ExitStack() as stack:
        yield show


def damaged(name: str) -> InputError:
    """Return the error for a saved index whose arrays do not fit its collection."""
    return InputError(
        f"The collection's {name!r} index does not fit its graphs, so its file is damaged. "
        f"Run `del collection.indexes[{name!r}]`, and the next search builds it anew."
    )
