"""How much memory there is and how much one task may take, so that it fails before the system kills it."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from typing import Protocol, TypeVar

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.messages import by_door

T = TypeVar("T")

_LOAD_VARIABLE = "NEARMATCH_LOAD_MB"
_SYSTEM = Path("/")
_CGROUPS = (
    ("sys/fs/cgroup", "memory.max", "anon"),
    ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
)
"""For each version of cgroups: its folder, its limit, and the statistic for what cannot be reclaimed."""


class SharedMemory(Protocol):
    """Memory for which several threads compete, as the calls of the procedures' engine do."""

    advice: str
    """A sentence on how to get more."""

    @property
    def free(self) -> int: ...

    def claim(self, size: int) -> bool:
        """Take `size` more bytes if they are free, in one step, or else expect the load to fail.

        A negative size gives bytes back.
        """


_result_limit: ContextVar[int | None] = ContextVar("result_limit", default=None)
_load_limit: ContextVar[int | None] = ContextVar("load_limit", default=None)
_shared: ContextVar[SharedMemory | None] = ContextVar("shared", default=None)


def results_within(size: int) -> AbstractContextManager[None]:
    """Set `result_bytes` for this thread, where several searches share one process's memory."""
    return _setting(_result_limit, size)


def loads_within(size: int) -> AbstractContextManager[None]:
    """Lower `load_bytes` for this thread."""
    return _setting(_load_limit, size)


def loads_charged_to(memory: SharedMemory) -> AbstractContextManager[None]:
    """Have this thread's loads take each `Reservation` from memory that other threads use too."""
    return _setting(_shared, memory)


def bytes_from_environment(variable: str) -> int | None:
    """Return a setting in megabytes as bytes, or None if it is not set."""
    megabytes = os.environ.get(variable)
    if not megabytes:
        return None
    if not (megabytes.isdecimal() and len(megabytes) <= 12 and int(megabytes)):
        raise InputError(f"{variable} must be a whole number of megabytes above 0, not {megabytes!r}.")
    return int(megabytes) << 20


def result_bytes() -> int:
    """Return `NEARMATCH_RESULT_MB` in bytes, or else a quarter of the memory that the process can have."""
    if (limit := _result_limit.get()) is not None:
        return limit
    return bytes_from_environment("NEARMATCH_RESULT_MB") or total_bytes() // 4


OR_ALLOW_MORE = by_door(
    ", or allow more with NEARMATCH_RESULT_MB.",
    cypher=", or allow more with NEARMATCH_ENGINE_MB, of which a search gets at most a quarter.",
)
"""How the advice ends when a result is too large."""


def require_room(size: int, what: str, instead: str) -> None:
    """Refuse `what`, which would take `size` bytes, if that is more than a result may."""
    if size > (allowed := result_bytes()):
        raise LimitError(
            what
            + f" would take more than the {allowed / 2**20:,.0f} MB allowed for a result. "
            + instead
            + OR_ALLOW_MORE
        )


def load_bytes(*, is_small: bool = False) -> int:
    """Return `NEARMATCH_LOAD_MB` in bytes, or else what is free now for this thread's load.

    Asking the system takes a good part of a load that `is_small`, so there its answer may be a second old.
    """
    shared, unshared = _shared.get(), _unshared_load_bytes(is_small=is_small)
    return unshared if shared is None else min(unshared, shared.free)


def how_to_allow_more() -> str:
    """Return the advice for `load_bytes`, after a space, unless `loads_within` overrules it."""
    if (shared := _shared.get()) is not None:
        return f" {shared.advice}"
    return f" To try anyway, set {_LOAD_VARIABLE} higher." if _load_limit.get() is None else ""


class Reservation:
    """Memory that a step of a load claims before it allocates.

    What is still claimed when the load ends is settled by whoever called `loads_charged_to`.
    """

    def __init__(self) -> None:
        self._size, self._limit, self._shared = 0, _unshared_load_bytes(), _shared.get()

    def resize(self, size: int) -> bool:
        """Claim `size` bytes in all, or return False and keep the claim as it was."""
        if size > self._limit or not (self._shared is None or self._shared.claim(size - self._size)):
            return False
        self._size = size
        return True


def trim_heap() -> None:
    """Return freed memory to the system. glibc would keep what each thread once used."""
    with suppress(ImportError, AttributeError, OSError, TypeError):
        import ctypes

        ctypes.CDLL(None).malloc_trim(0)


@cache
def total_bytes() -> int:
    """Return the least of the machine's memory, the container's limit and the process's."""
    import psutil

    return min([psutil.virtual_memory().total, *(limit for limit, _, _ in _limits())])


def free_bytes() -> int:
    """Return how much more the process can take."""
    import psutil

    free = [total_bytes(), psutil.virtual_memory().available]
    for limit, file, used in _limits():
        with suppress(OSError, ValueError):
            free.append(limit - _read_statistic(file, used))
    return max(0, min(free))


@lru_cache(maxsize=1)
def _free_bytes_in(second: int) -> int:
    return free_bytes()


def _unshared_load_bytes(*, is_small: bool = False) -> int:
    given, limit = bytes_from_environment(_LOAD_VARIABLE), _load_limit.get()
    free = given or (_free_bytes_in(int(time.monotonic())) if is_small else free_bytes())
    return free if limit is None else min(free, limit)


def _limits() -> list[tuple[int, str, str]]:
    """Return each limit on this process, with the file and the statistic that tell how much of it is used."""
    limits = []
    for folder, limit, used in _CGROUPS:
        with suppress(OSError, ValueError):
            limits.append((int((_SYSTEM / folder / limit).read_text()), f"{folder}/memory.stat", used))
    with suppress(ImportError):
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(kind)[0]) > 0:
                limits.append((cap, "proc/self/status", used))
    return limits


def _read_statistic(file: str, name: str) -> int:
    found = re.search(rf"^{name}:?\s+(\d+)( kB)?", (_SYSTEM / file).read_text(), re.MULTILINE)
    if found is None:
        raise ValueError(name)
    return int(found[1]) << (10 if found[2] else 0)


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
