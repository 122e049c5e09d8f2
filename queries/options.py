"""Checks of the options that several questions share."""

from __future__ import annotations

import os
from collections.abc import Collection
from numbers import Integral, Real

from nearmatch.model.errors import InputError, LimitError, suggest
from nearmatch.model.limits import Limits

MAX_THREADS = 1024


def whole_number(name: str, value: object, *, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int, or raise an error that names the option."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
        value = int(value)
    if value < least:
        raise InputError(f"{name} must be {least} or more, not {value}.")
    if most is not None and value > most:
        raise LimitError(f"{name} can be at most {most:,}, not {value:,}. Use a lower value.")
    return value


def flag(name: str, value: object) -> bool:
    if value is not True and value is not False:
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return value


def choice(name: str, value: object, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"There is no {name} {value!r} for this question. {suggest(str(value), known)}")
    return value


def limits(timeout: object, threads: object) -> Limits:
    """Check `timeout` and `threads`, and start the clock."""
    if timeout is not None and (
        isinstance(timeout, bool) or not isinstance(timeout, Real) or not float(timeout) > 0
    ):
        raise InputError(
            f"timeout must be a number of seconds above 0, or None for no limit, not {timeout!r}."
        )
    count = _cores() if threads is None else whole_number("threads", threads, least=1, most=MAX_THREADS)
    return Limits.starting_now(None if timeout is None else float(timeout), count)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
