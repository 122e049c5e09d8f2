"""Warnings about a query. A front door that serves several callers collects each one's own."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class PatternWarning(UserWarning):
    """A pattern is searched as written, but probably does not say what was meant."""


class ComparisonWarning(PatternWarning):
    """A comparison that no value can pass, as its sides have different types. It fails a job's step."""


_handler: ContextVar[Callable[[PatternWarning], object] | None] = ContextVar("handler", default=None)


def warn(message: str, kind: type[PatternWarning] = PatternWarning) -> None:
    if (handler := _handler.get()) is None:
        warnings.warn(kind(message), stacklevel=2)
    else:
        handler(kind(message))


@contextmanager
def warnings_to(handler: Callable[[PatternWarning], object]) -> Iterator[None]:
    """Pass this thread's warnings to `handler`, which may raise. Python's own filters are per process."""
    token = _handler.set(handler)
    try:
        yield
    finally:
        _handler.reset(token)
