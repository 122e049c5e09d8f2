"""Zones for the classes of Neo4j's driver, which takes pytz's. Imported on first use."""

from __future__ import annotations

import datetime as dt
from contextlib import suppress

import pytz  # type: ignore[import-untyped]

from nearmatch.model.temporal.calendar import EPOCH, SECOND
from nearmatch.model.temporal.values import Moment
from nearmatch.model.temporal.zones import NamedOffset, whole_seconds


class ZeroOffset(type(pytz.UTC)):  # type: ignore[misc]
    """Cypher's `Z`. It equals `pytz.UTC`, which the driver gives for `Z` but sends as the zone `[UTC]`."""

    is_offset = True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(pytz.UTC))

    def __hash__(self) -> int:
        return hash(pytz.UTC)

    def __reduce__(self) -> str:
        return "Z"


Z = ZeroOffset()


def zone_of(value: Moment) -> dt.tzinfo:
    """Return pytz's zone for an offset of whole minutes, unless it is wrong: its summer time ends in 2037."""
    if not value.zone:
        fixed: dt.tzinfo = pytz.FixedOffset(value.offset // 60) if value.offset else Z
        return fixed
    with suppress(KeyError, OverflowError):
        instant = EPOCH.replace(tzinfo=dt.UTC) + dt.timedelta(0, value.instant // SECOND)
        local = instant.astimezone(pytz.timezone(value.zone))
        if local.tzinfo and value.zone != "UTC" and whole_seconds(local.utcoffset()) == value.offset:
            return local.tzinfo
    return NamedOffset(value.zone, value.offset)
