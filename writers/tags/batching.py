"""Changing many matches in transactions that the server has the memory for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from nearmatch.database.errors import TransactionMemoryError
from nearmatch.model.progress import step

Item = TypeVar("Item")
T = TypeVar("T")


def cut_evenly(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def run_batches(task: str, batches: Iterable[Sequence[Item]], work: Callable[[Sequence[Item]], T]) -> list[T]:
    """Call `work` on each batch, as progress, and return what it gave.

    A batch that the server has no memory for is halved, and later ones are kept to that size. Halves stay
    within their batch, so if an earlier attempt at it was committed unheard, each half is wholly done too.
    """
    waiting = list(batches)[::-1]
    most = max(map(len, waiting), default=0)
    outcomes = []
    with step(task, sum(map(len, waiting)), "matches") as progress:
        while waiting:
            batch = waiting.pop()
            if len(batch) > most:
                waiting += reversed(list(cut_evenly(batch, most)))
                continue
            try:
                outcomes.append(work(batch))
            except TransactionMemoryError:
                if len(batch) == 1:
                    raise
                most = (len(batch) + 1) // 2
                waiting.append(batch)
            else:
                progress.advance(len(batch))
    return outcomes
