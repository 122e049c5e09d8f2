"""How much more memory this process can take, so that a load is refused before the system kills it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from nearmatch.model.errors import InputError
from nearmatch.model.memory import total_bytes

VARIABLE = "NEARMATCH_LOAD_MB"
_SYSTEM = Path("/")
_CONTAINERS = (
    ("sys/fs/cgroup", "memory.max", "anon"),
    ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
)
"""For each version of cgroups: its folder, its limit, and the statistic for what cannot be reclaimed."""
_allowed: ContextVar[int | None] = ContextVar("allowed", default=None)


@contextmanager
def loads_within(size: int) -> Iterator[None]:
    """Lower `load_bytes` for this thread, where several loads share one process's memory."""
    token = _allowed.set(size)
    try:
        yield
    finally:
        _allowed.reset(token)


def load_bytes() -> int:
    """Return `NEARMATCH_LOAD_MB` in bytes, or else what is free now for this process."""
    megabytes = os.environ.get(VARIABLE)
    if megabytes and not (megabytes.isdecimal() and 0 < int(megabytes) < 2**40):
        raise InputError(f"{VARIABLE} must be a whole number of megabytes above 0, not {megabytes!r}.")
    free, allowed = int(megabytes) << 20 if megabytes else _free_bytes(), _allowed.get()
    return free if allowed is None else min(free, allowed)


def how_to_allow_more() -> str:
    """Return the advice that goes with `load_bytes`, unless `loads_within` has the last word."""
    return f" To try anyway, set {VARIABLE} higher." if _allowed.get() is None else ""


def give_back() -> None:
    """Return freed memory to the system. glibc would keep what each thread of a load once used."""
    with suppress(ImportError, AttributeError, OSError, TypeError):
        import ctypes

        ctypes.CDLL(None).malloc_trim(0)


def _free_bytes() -> int:
    """Only Linux tells what is in use. Elsewhere, this is all the memory that there is."""
    free = [total_bytes()]
    with suppress(OSError, ValueError):
        free.append(_figure("proc/meminfo", "MemAvailable") << 10)
    for folder, limit, used in _CONTAINERS:
        with suppress(OSError, ValueError):
            free.append(int((_SYSTEM / folder / limit).read_text()) - _figure(f"{folder}/memory.stat", used))
    with suppress(ImportError, OSError, ValueError):
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(kind)[0]) > 0:
                free.append(cap - (_figure("proc/self/status", used) << 10))
    return max(0, min(free))


def _figure(file: str, name: str) -> int:
    found = re.search(rf"^{name}:?\s+(\d+)", (_SYSTEM / file).read_text(), re.MULTILINE)
    if found is None:
        raise ValueError(name)
    return int(found[1])
