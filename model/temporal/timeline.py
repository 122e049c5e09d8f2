"""Moments of one type as 64-bit keys that are ordered, and equal, exactly as Cypher finds the moments.

Cypher orders by instant, then by offset, then by the zone's name. A key is therefore

    ticks * width + the rank of the moment's offset and zone among `width` of them

where a tick is the coarsest unit that every value is a whole number of. In one zone the instant decides the
offset, so the width is 1 and a key is a count of ticks. Adding a duration of fixed length keeps the rank, as
long as no offset changes, and so adds a constant to the key.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nearmatch.model.temporal.array import Place, TemporalArray
from nearmatch.model.temporal.calendar import DAY, DAY_SECONDS, SECOND
from nearmatch.model.temporal.values import DATED, Duration, Moment, truncated
from nearmatch.model.temporal.zones import I64

_LIMIT = 2**62
"""Keys and shifts stay below this, so that the sum or difference of any two fits 64 bits."""


@dataclass(frozen=True, eq=False)
class Timeline:
    kind: str
    unit: int
    """The nanoseconds in a tick."""
    places: tuple[Place, ...]
    """Those that are told apart, in order. Empty if the instant decides."""
    arrays: tuple[TemporalArray, ...]

    @classmethod
    def of(
        cls, values: Iterable[TemporalArray | Moment], durations: Iterable[Duration] = ()
    ) -> Timeline | None:
        """Return the timeline of some moments, with ticks fine enough for the durations that may be added.

        It is None if they are not moments of one type, or if their keys would be too large.
        """
        found = [TemporalArray.of([value]) if isinstance(value, Moment) else value for value in values]
        arrays = tuple(array for array in found if array is not None)
        kinds = {array.kind for array in arrays}
        if len(arrays) < len(found) or len(kinds) != 1 or "duration" in kinds:
            return None
        fractions = [array.nanos for array in arrays if array.nanos is not None]
        fractions.append(np.array([duration.nanos % SECOND for duration in durations], dtype=np.int64))
        unit = next(u for u in (SECOND, 10**6, 1000, 1) if not any((part % u).any() for part in fractions))
        places = sorted({place for array in arrays for place in array.places})
        one_zone = len({zone or offset for offset, zone in places}) == 1
        line = cls(kinds.pop(), unit, () if one_zone else tuple(places), arrays)
        reach = max(max(-int(a.seconds.min(initial=0)), int(a.seconds.max(initial=0))) for a in arrays) + 1
        return line if reach * line.per_second < _LIMIT else None

    @property
    def width(self) -> int:
        return len(self.places) or 1

    @property
    def per_second(self) -> int:
        """How far apart the keys of two moments are that differ only by a second."""
        return SECOND // self.unit * self.width

    def keys(self, array: TemporalArray) -> I64:
        """Return the keys of an array that the timeline was made of. They may be its own `seconds`."""
        keys = array.seconds if self.per_second == 1 else array.seconds * self.per_second
        if array.nanos is not None and self.unit < SECOND:
            keys += array.numbers("nanos") // self.unit * self.width
        if self.places:
            keys += array.place_ranks(self.places)
        return keys

    def key(self, moment: Moment) -> int:
        """Return the key of a moment that the timeline was made of."""
        rank = self.places.index((moment.offset, moment.zone)) if self.places else 0
        return moment.instant // self.unit * self.width + rank

    def holds(self, moment: Moment) -> bool:
        """Whether `key` can take one more moment of its type."""
        if self.places:
            is_placed = (moment.offset, moment.zone) in self.places
        else:
            offset, zone = self.arrays[0].places[0]
            is_placed = (moment.zone or moment.offset) == (zone or offset)
        ticks, rest = divmod(moment.instant, self.unit)
        return is_placed and not rest and abs(ticks) * self.width < _LIMIT

    @property
    def has_named_zone(self) -> bool:
        return any(zone for array in self.arrays for _, zone in array.places)

    def without_values(self) -> Timeline:
        """Return one that gives the same keys, and keeps none of the moments alive."""
        return replace(self, arrays=tuple(array.take(np.empty(0, dtype=np.intp)) for array in self.arrays))

    def shift(self, duration: Duration) -> int | None:
        """Return what adding a duration adds to the key of each of its moments, if that is one number.

        It is not for months, for times of day, which wrap, or where a sum crosses a change of the clocks.
        """
        if duration.months or self.kind not in DATED:
            return None
        nanos = duration.days * DAY + duration.nanos
        if self.kind == "date":
            nanos = (duration.days + truncated(duration.nanos // SECOND, DAY_SECONDS)) * DAY
        shift = nanos // self.unit * self.width
        if nanos % self.unit or abs(shift) >= _LIMIT:
            return None
        if duration.days or self.places:
            named = (array for array in self.arrays if any(zone for _, zone in array.places))
            if not all(self._moves_evenly(array, duration, nanos) for array in named):
                return None
        return shift

    def _moves_evenly(self, array: TemporalArray, duration: Duration, nanos: int) -> bool:
        try:
            later = array.plus(duration)
        except OverflowError:
            return False
        carried = (array.numbers("nanos") + nanos % SECOND) // SECOND
        if not np.array_equal(later.seconds, array.seconds + carried + nanos // SECOND):
            return False
        return not self.places or np.array_equal(later.offsets(), array.offsets())


def ranks(arrays: Sequence[TemporalArray]) -> list[I64]:
    """Number the values of arrays of one type, so that equal ones are equal and moments keep their order."""
    codes = TemporalArray.concatenate(arrays).distinct()[1]
    return np.split(codes, np.cumsum([len(array) for array in arrays])[:-1])
