"""Many temporal values of one type, as arrays of numbers. Each method gives what `Moment`'s gives per row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.temporal.calendar import DAY_RANGE, DAY_SECONDS, SECOND
from nearmatch.model.temporal.python_values import Style, to_python, widest
from nearmatch.model.temporal.values import DATED, TIMED, ZONED, Duration, Moment, Temporal, numpy_ticks
from nearmatch.model.temporal.zones import I64, instants_of, offsets_at

Place: TypeAlias = tuple[int, str]
"""An offset in seconds east of UTC, and the name of the zone that has it, or ""."""
Integers: TypeAlias = NDArray[np.integer[Any]]

_ARRAYS = ("seconds", "nanos", "place_codes", "months", "days")
_FRACTIONS = {"millisecond": 10**6, "microsecond": 1000, "nanosecond": 1}
_FAR = 2**57
"""More seconds than lie between any two of Cypher's dates, and few enough that sums of them fit 64 bits."""


@dataclass(frozen=True, eq=False)
class TemporalArray:
    """An array that is None stands for zeros, so whole seconds at one offset take 8 bytes a row."""

    kind: str
    """A `Moment`'s kind, or "duration"."""
    seconds: I64
    """Of a moment's instant, or of a duration's part below days. Rounded down."""
    nanos: Integers | None = None
    """From 0 to 999,999,999."""
    places: tuple[Place, ...] = ((0, ""),)
    """Distinct, and in Cypher's order. Some may be unused."""
    place_codes: Integers | None = None
    months: I64 | None = None
    days: I64 | None = None
    style: Style = "python"

    @classmethod
    def of(cls, values: Sequence[Temporal], style: Style = "python") -> TemporalArray | None:
        """Return None unless there are values, all of one type, and their parts fit 64 bits."""
        kinds = {getattr(value, "kind", "duration") for value in values}
        if len(kinds) != 1:
            return None
        moments = [value for value in values if isinstance(value, Moment)]
        durations = [value for value in values if isinstance(value, Duration)]
        totals = [moment.instant for moment in moments] or [duration.nanos for duration in durations]
        try:
            seconds = _integers(total // SECOND for total in totals)
            months, days = _integers(d.months for d in durations), _integers(d.days for d in durations)
        except OverflowError:
            return None
        nanos = _integers(total % SECOND for total in totals)
        array = cls.from_parts(kinds.pop(), seconds, nanos, months=months, days=days, style=style)
        table: dict[Place, int] = {}
        codes = _integers(table.setdefault((moment.offset, moment.zone), len(table)) for moment in moments)
        return array._with_places(list(table), codes)

    @classmethod
    def from_parts(
        cls,
        kind: str,
        seconds: I64,
        nanos: Integers | None = None,
        *,
        months: I64 | None = None,
        days: I64 | None = None,
        style: Style = "python",
    ) -> TemporalArray:
        """Build an array in UTC. If `datetime` cannot hold a row, all come in the driver's classes."""
        nanos, months, days = _unless_zero(nanos), _unless_zero(months), _unless_zero(days)
        if style == "python" and (months is not None or (nanos is not None and (nanos % 1000).any())):
            style = "neo4j"
        nanos = None if nanos is None else nanos.astype(np.int32, copy=False)
        return cls(kind, seconds, nanos, months=months, days=days, style=style)

    @classmethod
    def from_ticks(
        cls,
        kind: str,
        ticks: I64,
        nanos_per_tick: int,
        *,
        zone: str = "",
        offsets: int | Integers = 0,
        on_clock: bool = False,
        style: Style = "python",
    ) -> TemporalArray:
        """Build an array from counts since 1970 or midnight: in UTC, or else `on_clock` where each one is.

        The whole days of a duration become its days, as those of a `timedelta` do.
        """
        ticks, nanos, days = ticks.astype(np.int64, copy=False), None, None
        if nanos_per_tick >= SECOND:
            seconds = ticks if nanos_per_tick == SECOND else ticks * (nanos_per_tick // SECOND)
        else:
            seconds, rest = np.divmod(ticks, SECOND // nanos_per_tick)
            nanos = rest * nanos_per_tick
        if kind == "duration":
            days, seconds = np.divmod(seconds, DAY_SECONDS)
        if on_clock:
            seconds = instants_of(zone, seconds) if zone else seconds - offsets
        array = cls.from_parts(kind, seconds, nanos, days=days, style=style)
        return array.in_zones([zone]) if zone else array.at_offsets(offsets)

    @classmethod
    def from_numpy(cls, values: NDArray[Any], zone: str | None = None) -> TemporalArray:
        """Convert numpy's times, without NaT. With a `zone`, they are instants in UTC, and "" is `Z`."""
        kind, ticks, size = numpy_ticks(values)
        return cls.from_ticks(kind if zone is None else "datetime", ticks, size, zone=zone or "")

    @classmethod
    def zeros(cls, kind: str, length: int, style: Style = "python") -> TemporalArray:
        return cls(kind, np.zeros(length, dtype=np.int64), style=style)

    @classmethod
    def concatenate(cls, parts: Sequence[TemporalArray]) -> TemporalArray:
        """Join one or more arrays of one type."""
        if len(parts) == 1:
            return parts[0]
        joined: dict[str, Any] = {
            name: np.concatenate([part.numbers(name) for part in parts])
            for name in ("seconds", "nanos", "months", "days")
            if any(name in part.arrays() for part in parts)
        }
        array = cls.from_parts(parts[0].kind, **joined, style=widest(part.style for part in parts))
        places = sorted({place for part in parts for place in part.places})
        if len(places) == 1:
            return replace(array, places=tuple(places))
        return array._with_places(places, np.concatenate([part.place_ranks(places) for part in parts]))

    def at_offsets(self, offsets: int | Integers) -> TemporalArray:
        """Return the same instants at one offset, or at one for each row."""
        if isinstance(offsets, int):
            return replace(self, places=((offsets, ""),), place_codes=None)
        distinct, codes = _factorized(offsets)
        return self._with_places([(offset, "") for offset in distinct], codes)

    def in_zones(self, zones: Sequence[int | str], codes: Integers | None = None) -> TemporalArray:
        """Return the same instants, with row `i` in `zones[codes[i]]`, which is a name or an offset."""
        places: list[Place] = []
        found = np.zeros(len(self), dtype=np.int64)
        for zone, rows in zip(zones, _groups(codes, len(zones)), strict=True):
            if isinstance(zone, int):
                found[rows] = len(places)
                places.append((zone, ""))
            else:
                offsets, own = _factorized(offsets_at(zone, self.seconds[rows]))
                found[rows] = own + len(places)
                places += [(offset, zone) for offset in offsets]
        return self._with_places(places, found)

    def _with_places(self, places: Sequence[Place], codes: Integers) -> TemporalArray:
        ordered = sorted(set(places)) or [(0, "")]
        if len(ordered) == 1:
            return replace(self, places=tuple(ordered), place_codes=None)
        return replace(self, places=tuple(ordered), place_codes=_ranks(places, ordered)[codes])

    def __len__(self) -> int:
        return len(self.seconds)

    def arrays(self) -> dict[str, Integers]:
        """Return the arrays that are not None, by name."""
        return {name: array for name in _ARRAYS if (array := getattr(self, name)) is not None}

    def numbers(self, name: str) -> I64:
        """Return one of the arrays as 64-bit integers, also if it is None."""
        array = getattr(self, name)
        return np.zeros(len(self), np.int64) if array is None else np.asarray(array, np.int64)

    def take(self, rows: slice | NDArray[Any]) -> TemporalArray:
        taken: dict[str, Any] = {name: array[rows] for name, array in self.arrays().items()}
        return replace(self, **taken)

    def place_ranks(self, ordered: Sequence[Place]) -> Integers:
        """Return where each row's place is in a list that has all of `places`."""
        return _ranks(self.places, ordered)[self.numbers("place_codes")]

    def offsets(self) -> I64:
        return _integers(offset for offset, _ in self.places)[self.numbers("place_codes")]

    def clocks(self) -> I64:
        """Return the seconds on the local clock."""
        return self.seconds + (self.places[0][0] if self.place_codes is None else self.offsets())

    def value(self, row: int) -> Temporal:
        return self.take(np.array([row])).values()[0]

    def values(self) -> list[Temporal]:
        totals = (s * SECOND + n for s, n in zip(*self._lists("seconds", "nanos"), strict=True))
        if self.kind == "duration":
            return list(map(Duration, *self._lists("months", "days"), totals))
        places = map(self.places.__getitem__, *self._lists("place_codes"))
        return [
            Moment(self.kind, total + offset * SECOND, offset, zone)
            for total, (offset, zone) in zip(totals, places, strict=True)
        ]

    def _lists(self, *names: str) -> list[list[int]]:
        return [self.numbers(name).tolist() for name in names]

    def to_python(self) -> list[Any]:
        """Return the values in the classes of `style`. Equal ones are one object."""
        if len(self) < 2:
            return [to_python(value, self.style) for value in self.values()]
        distinct, codes = self.distinct()
        made = [to_python(value, self.style) for value in distinct.values()]
        return list(map(made.__getitem__, codes.tolist()))

    def distinct(self) -> tuple[TemporalArray, I64]:
        """Return the distinct values, ascending if they are moments, and which of those each row holds."""
        keys = list(self.arrays().values())
        order = np.lexsort(keys[::-1])
        starts = np.zeros(len(self), dtype=np.bool_)
        starts[:1] = True
        for key in keys:
            ordered = key[order]
            starts[1:] |= ordered[1:] != ordered[:-1]
        codes = np.empty(len(self), dtype=np.int64)
        codes[order] = np.cumsum(starts) - 1
        return self.take(order[starts]), codes

    def plus(self, duration: Duration) -> TemporalArray:
        """Add a duration to each moment. Raises OverflowError if a sum is beyond Cypher's years."""
        if self.kind == "duration":
            raise ValueError("only moments are added to as an array")
        seconds, fraction = divmod(duration.nanos, SECOND)
        if self.kind not in DATED:
            moved = self._later(seconds % DAY_SECONDS, fraction)
            return replace(moved, seconds=moved.clocks() % DAY_SECONDS - moved.offsets())
        if (
            max(abs(duration.months) * 31 * DAY_SECONDS, abs(duration.days) * DAY_SECONDS, abs(seconds))
            > _FAR
        ):
            raise OverflowError("the year is out of range")
        moved = self._months_later(duration.months) if duration.months else self
        if self.kind == "date":
            moved = moved._later((duration.days + int(_truncated(seconds, DAY_SECONDS))) * DAY_SECONDS, 0)
        else:
            moved = moved._on_clock(duration.days * DAY_SECONDS) if duration.days else moved
            moved = moved._later(seconds, fraction) if duration.nanos else moved
        days = moved.clocks() // DAY_SECONDS
        if int(days.min(initial=0)) not in DAY_RANGE or int(days.max(initial=0)) not in DAY_RANGE:
            raise OverflowError("the year is out of range")
        return moved

    def _later(self, seconds: int | I64, fraction: int) -> TemporalArray:
        """Move the instants, and let named zones take the offsets that they have then."""
        moved = replace(self, seconds=self.seconds + seconds)
        if fraction:
            carried, nanos = np.divmod(self.numbers("nanos") + fraction, SECOND)
            moved = replace(moved, seconds=moved.seconds + carried, nanos=nanos.astype(np.int32))
        return moved.in_zones(*self.zones()) if any(zone for _, zone in self.places) else moved

    def _on_clock(self, seconds: int | I64) -> TemporalArray:
        if not any(zone for _, zone in self.places):
            return self._later(seconds, 0)
        zones, codes = self.zones()
        clocks, offsets = self.clocks() + seconds, self.offsets()
        instants = clocks - offsets
        for zone, rows in zip(zones, _groups(codes, len(zones)), strict=True):
            if isinstance(zone, str):
                instants[rows] = instants_of(zone, clocks[rows], offsets[rows])
        return self._later(instants - self.seconds, 0)

    def _months_later(self, months: int) -> TemporalArray:
        days = self.clocks() // DAY_SECONDS
        month = _converted(days, "D", "M")
        first, following = (_converted(month + months + step, "M", "D") for step in (0, 1))
        later = np.minimum(first + days - _converted(month, "M", "D"), following - 1)
        return self._on_clock((later - days) * DAY_SECONDS)

    def zones(self) -> tuple[list[int | str], Integers | None]:
        """Return the arguments of `in_zones` that describe this array."""
        table: dict[int | str, int] = {}
        codes = _integers(table.setdefault(zone or offset, len(table)) for offset, zone in self.places)
        return list(table), None if len(table) == 1 else codes[self.numbers("place_codes")]

    def component(self, name: str) -> I64:
        """Raises KeyError if the type has no such part, and OverflowError if it does not fit 64 bits."""
        name = name.lower()
        if self.kind in TIMED and name in _FRACTIONS:
            return self.numbers("nanos") // _FRACTIONS[name]
        if self.kind in TIMED and name in ("hour", "minute", "second"):
            size, count = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 60)}[name]
            return self.clocks() // size % count
        if self.kind in ZONED and name in ("offsetseconds", "offsetminutes"):
            return _truncated(self.offsets(), 60 if name == "offsetminutes" else 1)
        if self.kind == "datetime" and name in ("epochseconds", "epochmillis"):
            if np.abs(self.seconds).max(initial=0) >= 2**63 // 1000:
                raise OverflowError("the result does not fit 64 bits")
            millis = self.seconds * 1000 + self.numbers("nanos") // 10**6
            return _truncated(millis, 1000 if name == "epochseconds" else 1)
        if self.kind in DATED:
            return _date_component(self.clocks() // DAY_SECONDS, name)
        if self.kind != "duration":
            raise KeyError(name)
        distinct, codes = self.distinct()
        return _integers(value.component(name) for value in distinct.values())[codes]


def _date_component(days: I64, name: str) -> I64:
    weekday = (days + 3) % 7 + 1
    if name in ("dayofweek", "weekday"):
        return weekday
    if name in ("week", "weekyear"):  # a week is in the year of its Thursday
        days = days - weekday + 4
    if name in ("month", "quarter", "day"):
        month = _converted(days, "D", "M")
        if name == "day":
            return days - _converted(month, "M", "D") + 1
        return month % 12 // (3 if name == "quarter" else 1) + 1
    year = _converted(days, "D", "Y")
    if name in ("year", "weekyear"):
        return year + 1970
    return (days - _converted(year, "Y", "D")) // {"ordinalday": 1, "week": 7}[name] + 1


def _converted(counts: I64, unit: str, to: str) -> I64:
    """Convert days, months or years since 1970, rounding down."""
    return counts.view(f"M8[{unit}]").astype(f"M8[{to}]").view(np.int64)


def _truncated(dividend: Any, divisor: int) -> I64:
    return np.asarray(np.sign(dividend) * (np.abs(dividend) // divisor), dtype=np.int64)


def _integers(values: Iterable[int]) -> I64:
    return np.fromiter(values, dtype=np.int64)


def _unless_zero(array: Any) -> Any:
    return array if array is not None and array.any() else None


def _ranks(places: Sequence[Place], ordered: Sequence[Place]) -> Integers:
    ranks = {place: rank for rank, place in enumerate(ordered)}
    return np.array([ranks[place] for place in places], dtype=np.min_scalar_type(len(ordered)))


def _factorized(offsets: Integers) -> tuple[list[int], I64]:
    """Return the distinct offsets, and which each row has. Counting is quicker than sorting."""
    low = int(offsets.min(initial=0))
    above = offsets.astype(np.int64) - low
    used = np.bincount(above) > 0
    return (np.flatnonzero(used) + low).tolist(), (np.cumsum(used) - 1)[above]


def _groups(codes: Integers | None, count: int) -> Iterator[slice | I64]:
    """Yield the rows that have each code."""
    if codes is None:
        yield slice(None)
    elif count:
        ends = np.cumsum(np.bincount(codes, minlength=count))
        yield from np.split(np.argsort(codes, kind="stable"), ends[:-1])
