"""How much memory one result may take, so that a search fails with an error before the system kills it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from nearmatch.model.errors import InputError, LimitError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_allowed: ContextVar[int | None] = ContextVar("allowed", default=None)


@contextmanager
def results_within(size: int) -> Iterator[None]:
    """Set `result_bytes` for this thread, where several searches share one process's memory."""
    token = _allowed.set(size)
    try:
        yield
    finally:
        _allowed.reset(token)


def result_bytes() -> int:
    """Return `NEARMATCH_RESULT_MB` in bytes, or else a quarter of the memory that the process can have."""
    if (allowed := _allowed.get()) is not None:
        return allowed
    megabytes = os.environ.get("NEARMATCH_RESULT_MB")
    if not megabytes:
        return total_bytes() // 4
    if not megabytes.isdecimal() or not 0 < int(megabytes) < 2**40:
        raise InputError(
            f"NEARMATCH_RESULT_MB must be a whole number of megabytes above 0, not {megabytes!r}."
        )
    return int(megabytes) << 20


def require_room(size: int, what: str, instead: str) -> None:
    """Refuse `what`, which would take `size` bytes, if that is more than a result may."""
    if size > (allowed := result_bytes()):
        raise LimitError(
            f"{what} would take more than the {allowed / 2**20:,.0f} MB allowed for a result. {instead}, "
            "or allow more with NEARMATCH_RESULT_MB."
        )


@cache
def total_bytes() -> int:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        limits += [cap for cap in caps if cap > 0]
    return min(limits, default=8 << 30)
