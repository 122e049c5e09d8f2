"""Building an index a few members at a time: with a progress bar on a terminal, and resumably.

A build that runs out of time, or is interrupted, leaves its finished chunks on the collection, and the
next one goes on from there. So searches with a short timeout get an index in the end.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from nearmatch.model.errors import InputError, SearchTimeout
from nearmatch.model.limits import Limits

T = TypeVar("T")

QUIET_SECONDS = 0.5


def check_time(limits: Limits) -> None:
    """Raise `SearchTimeout` if no time is left, which a short call of the kernel would not notice."""
    require_result(None if limits.expired else limits, limits)


def until_timeout(items: Iterable[T], limits: Limits) -> Iterator[T]:
    """Yield the items, and raise `SearchTimeout` before the first for which no time is left."""
    for item in items:
        check_time(limits)
        yield item


def require_result(result: T | None, limits: Limits) -> T:
    """Return what the kernel gave, or raise `SearchTimeout` if it gave nothing for lack of time."""
    if result is None:
        raise limits.timed_out("Building the index", "Call again to go on, or allow more time.")
    return result


@contextmanager
def resume_build(cache: dict[str, Any], name: str, settings: object) -> Iterator[dict[str, Any]]:
    """Yield a dict for a build's partial results, with those of an interrupted one with the same settings.

    The dict is taken out of the cache meanwhile, so threads that build at once never share theirs.
    """
    key = f"unfinished {name}"
    earlier, work = cache.pop(key, (settings, {}))
    work = work if earlier == settings else {}
    try:
        yield work
    except (SearchTimeout, KeyboardInterrupt):
        cache[key] = settings, work
        raise


def build_in_chunks(
    work: dict[str, Any],
    members: range,
    size: int,
    make: Callable[[int, int], T | None],
    limits: Limits,
    description: str,
) -> list[T]:
    """Return `make(start, stop)` for consecutive runs of members. `work` comes from `resume_build`."""
    done: list[tuple[int, T]] = work.setdefault("chunks", [])
    with show_bar(description, len(members)) as show:
        for start in range(done[-1][0] if done else members.start, members.stop, size):
            stop = min(start + size, members.stop)
            check_time(limits)
            done.append((stop, require_result(make(start, stop), limits)))
            show(stop - members.start)
    return [chunk for _, chunk in done]


@contextmanager
def show_bar(description: str, total: int) -> Iterator[Callable[[int], None]]:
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
