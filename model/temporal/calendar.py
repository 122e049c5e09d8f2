"""The Gregorian calendar for any year. Python's has only the years 1 to 9999, and Cypher's has two billion.

The calendar repeats every 400 years, weekdays included, so a far date is read from its twin in 2000 to 2399.
"""

from __future__ import annotations

import datetime as dt

SECOND = 10**9
DAY_SECONDS = 86_400
DAY = DAY_SECONDS * SECOND
CYCLE_DAYS = 146_097
"""The length of 400 years."""
MOST_YEARS = 999_999_999
"""Cypher's years lie within this many of year 0."""

EPOCH = dt.datetime(1970, 1, 1)
_EPOCH_ORDINAL = EPOCH.toordinal()
_YEAR_2000 = dt.date(2000, 1, 1).toordinal()


def twin_date(days: int) -> tuple[dt.date, int]:
    """Return the twin of a day that is counted from 1970, and how many years later the day itself is."""
    cycles, rest = divmod(days + _EPOCH_ORDINAL - _YEAR_2000, CYCLE_DAYS)
    return dt.date.fromordinal(_YEAR_2000 + rest), 400 * cycles


def epoch_days(year: int, month: int, day: int) -> int:
    """Count the days from 1970 to a date. Raises ValueError if there is no such date."""
    if abs(year) > MOST_YEARS:
        raise ValueError(f"the year {year} is out of range")
    cycles, rest = divmod(year - 2000, 400)
    return dt.date(2000 + rest, month, day).toordinal() - _EPOCH_ORDINAL + cycles * CYCLE_DAYS


def week_epoch_days(year: int, week: int, weekday: int) -> int:
    """Count the days from 1970 to an ISO week date."""
    twin = dt.date.fromisocalendar(2000 + year % 400, week, weekday)
    return epoch_days(twin.year + year - 2000 - year % 400, twin.month, twin.day)


DAY_RANGE = range(epoch_days(-MOST_YEARS, 1, 1), epoch_days(MOST_YEARS, 12, 31) + 1)
"""Cypher's dates, counted from 1970."""
