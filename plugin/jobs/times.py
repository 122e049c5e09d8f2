"""Lengths of time, and parameters that are relative to the start of a run."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from nearmatch.model.errors import InputError, suggest

_LENGTH = re.compile(r"\s*([0-9]+(?:\.[0-9]{1,2})?)\s*(?a:(second|minute|hour|day|week)s?)\s*", re.IGNORECASE)
_LONGEST = timedelta(days=365_000).total_seconds()
_UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_FORMS = ("datetime", "localdatetime", "date", "epoch_seconds", "epoch_millis")


def seconds(length: object) -> float:
    """Return the seconds in a number of them, or in text such as "30 days".

    >>> seconds("1.5 hours")
    5400.0
    """
    if isinstance(length, str) and (found := _LENGTH.fullmatch(length)):
        length = float(found[1]) * _UNITS[found[2].lower()]
    if isinstance(length, bool) or not isinstance(length, int | float) or not 0 <= length <= _LONGEST:
        raise InputError(
            'A length of time is a number of seconds, or text such as "90 minutes", "12 hours", "30 days" or '
            '"2 weeks".'
        )
    return float(length)


def resolve_parameter(value: Any, now: datetime) -> Any:
    """Return a parameter's value. A table stands for a moment before `now`, or for a duration.

    >>> resolve_parameter({"ago": "30 days", "as": "date"}, datetime(2026, 3, 31, tzinfo=UTC))
    datetime.date(2026, 3, 1)
    """
    if isinstance(value, list):
        return [resolve_parameter(item, now) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {"duration"}:
        return timedelta(seconds=seconds(value["duration"]))
    if value.keys() - {"as"} != {"ago"}:
        raise InputError(
            'A table is a moment, such as { ago = "30 days", as = "date" }, or a duration, such as '
            '{ duration = "2 hours" }. It has no other keys.'
        )
    moment = now.astimezone(UTC) - timedelta(seconds=seconds(value["ago"]))
    match form := value.get("as", "datetime"):
        case "datetime":
            return moment
        case "localdatetime":
            return moment.replace(tzinfo=None)
        case "date":
            return moment.date()
        case "epoch_seconds":
            return int(moment.timestamp())
        case "epoch_millis":
            return int(moment.timestamp() * 1000)
    raise InputError(f"A moment cannot be given as {form!r}. {suggest(str(form), _FORMS)}")
