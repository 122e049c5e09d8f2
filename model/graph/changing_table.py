"""The nodes, or the relationships, of a changing graph: a packed table, and the rows that differ from it.

Each element has a *place*, which it keeps for as long as it exists. The packed table's rows have theirs by
position, and the others take the places after those, which are used again. So memory follows the first
graph plus the most elements that were there at one time, however many have come and gone.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.text_ids import TextIds

Entry = TypeVar("Entry", bound=tuple[Any, ...])
"""What is held for a row that differs. Its first item is the id."""
Key: TypeAlias = tuple[Any, ...]

_NUMBERS = "#"
"""In a key, this stands before the name of any other type."""
_ELEMENT_ID = re.compile(r"(\d+:[0-9a-f-]+:)\d+")


class ChangingTable(Generic[Entry]):
    def __init__(self, base: Nodes | Relationships) -> None:
        self.base, self.base_size = base, len(base)
        self.entries: dict[int, Entry | None] = {}
        """By place, what differs from `base`. None is a row of it that was dropped."""
        self.places: dict[Any, int] = {}
        """By id, those of the entries."""
        self.free: list[int] = []
        self.end = self.size = len(base)
        self.prefix = base.ids.prefix

    def place_of(self, id_: Any) -> int | None:
        """Return the place of an element, or the one that it had in `base` and would take again."""
        place = self.places.get(id_)
        return self.base.ids.find(id_) if place is None else place

    def places_of(self, ids: Sequence[Any]) -> list[int | None]:
        """Return `place_of` each."""
        places = list(map(self.places.get, ids))
        if not self.base_size or None not in places:
            return places
        packed = iter(
            self.base.ids.find_all([id_ for id_, at in zip(ids, places, strict=True) if at is None])
        )
        return [next(packed) if place is None else place for place in places]

    def holds(self, place: int) -> bool:
        """Takes what `place_of` gave."""
        return self.entries.get(place, True) is not None

    def find(self, id_: Any) -> int | None:
        place = self.place_of(id_)
        return place if place is not None and self.holds(place) else None

    def id_at(self, place: int, pending: Mapping[int, Entry | None]) -> Any:
        """`pending` has the entries of an edit that is not yet made."""
        entry = pending.get(place) or self.entries.get(place)
        return self.base.ids[place] if entry is None else entry[0]

    def vacancy(self, number: int) -> int:
        """Return the place for the element that an edit adds after so many others."""
        return self.free[-1 - number] if number < len(self.free) else self.end + number - len(self.free)

    def prepare(self, entries: Mapping[int, Entry | None], vacancies: int) -> Callable[[], None]:
        """Return a function that takes an edit's entries, which fill the first so many vacancies.

        It can be called again, should it be interrupted.
        """
        own, base_size, still_free = self.entries, self.base_size, max(0, len(self.free) - vacancies)
        end = self.end + vacancies - (len(self.free) - still_free)
        added = {entry[0]: place for place, entry in entries.items() if entry is not None}
        dropped = [place for place, entry in entries.items() if entry is None]
        dropped_ids = [entry[0] for entry in map(own.get, dropped) if entry is not None]
        freed = [place for place in dropped if place >= base_size]
        restored = sum(own.get(place, True) is None for place in entries) if len(added) > vacancies else 0
        size = self.size + vacancies + restored - len(dropped)

        def write() -> None:
            own.update(entries)
            self.places.update(added)
            for id_ in dropped_ids:
                self.places.pop(id_, None)
            for place in freed:
                del own[place]
            self.free[still_free:], self.end, self.size = freed, end, size

        return write

    def rows(self, pending: Mapping[int, Entry | None]) -> tuple[I64, dict[int, Entry]]:
        """Return the rows of `base` that are as they were, and the entries of all other elements."""
        entries = {**self.entries, **pending}
        is_same, places = (
            np.ones(self.base_size, dtype=np.bool_),
            np.fromiter(entries, np.int64, len(entries)),
        )
        is_same[places[places < self.base_size]] = False
        return np.flatnonzero(is_same), {place: it for place, it in entries.items() if it is not None}

    @cached_property
    def is_by_id(self) -> bool:
        """Whether the rows are in the order of their ids. If the first ones are not, they go by place."""
        ids = self.base.ids
        if ids.is_numeric:
            return bool(np.all(np.diff(ids.numbers()) > 0))
        return isinstance(ids, TextIds) or all(a <= b for a, b in pairwise(map(self._id_key, ids)))

    def sort_key(self, place: int, id_: Any) -> Key:
        return (self._id_key(id_), place) if self.is_by_id else (place,)

    def _id_key(self, id_: Any) -> Key:
        if self.prefix is not None and (number := self._number(id_)) is not None:
            return _NUMBERS, number
        if isinstance(self.base, Relationships) and type(id_) is tuple:  # networkx's: only the key counts
            return "", _any_key(id_[2:])
        return _any_key(id_)

    def _number(self, id_: Any) -> int | None:
        """Return the number in one of Neo4j's element ids. A load that found none does not know the rest."""
        if type(id_) is not str or self.prefix is None:
            return None
        if not self.prefix and not self.base_size and (parts := _ELEMENT_ID.fullmatch(id_)):
            self.prefix = parts[1]
        digits = id_[len(self.prefix) :]
        is_number = id_.startswith(self.prefix) and digits.isdecimal() and len(digits) < 19
        return int(digits) if is_number and str(int(digits)) == digits else None

    def pack_ids(self, ids: Sequence[Any]) -> Ids:
        """Hold new ids in the form of the first ones, if they fit it."""
        if self.prefix is not None and None not in (numbers := list(map(self._number, ids))):
            return Ids(np.array(numbers, dtype=np.int64), self.prefix)
        return Ids.of([int(id_) if isinstance(id_, np.integer) else id_ for id_ in ids])

    def order(self, rows: I64, places: Sequence[int], ids: Sequence[Any]) -> I64:
        """Return the order of some ascending rows of `base`, followed by some entries."""
        packed, count = self.pack_ids(ids), len(rows)
        if not self.is_by_id:
            return np.argsort(np.concatenate([rows, np.array(places, dtype=np.int64)]), kind="stable")
        if packed.is_numeric and self.base.ids.is_numeric and packed.prefix == self.prefix:
            return np.argsort(
                np.concatenate([self.base.ids.take(rows).numbers(), packed.numbers()]), kind="stable"
            )
        keys = list(map(self.sort_key, places, ids))
        ranked = sorted(range(len(keys)), key=keys.__getitem__)

        def find_key(at: int) -> Key:
            return self.sort_key(row := int(rows[at]), self.base.ids[row])

        key_at: Callable[[int], Key] = find_key
        if 32 * len(keys) > count:
            key_at = list(map(self.sort_key, rows.tolist(), self.base.ids.take(rows))).__getitem__
        before = [bisect_right(range(count), keys[at], key=key_at) for at in ranked]
        return np.insert(np.arange(count), before, count + np.array(ranked, dtype=np.int64))

    def ranks(self, places: Sequence[int], pending: Mapping[int, Entry | None]) -> list[int]:
        """Return for each of some ascending places how many of the others come before it in a graph."""
        if not self.is_by_id or places[-1] < self.base_size:
            return list(range(len(places)))
        first = bisect_left(places, self.base_size)
        ids = self.base.ids.at(np.array(places[:first], dtype=np.int64)).tolist()
        ids += [self.id_at(place, pending) for place in places[first:]]
        is_plain = self.prefix is None and set(map(type, ids)) in ({int}, {str})
        keys = ids if is_plain else list(map(self.sort_key, places, ids))
        ranks = [0] * len(keys)
        for rank, at in enumerate(sorted(range(len(keys)), key=keys.__getitem__)):
            ranks[at] = rank
        return ranks


def _any_key(id_: Any) -> Key:
    """Order ids as Python does, and by their types where it cannot."""
    if isinstance(id_, str):
        return "str", id_
    if isinstance(id_, int | Real):
        return _NUMBERS, id_
    if isinstance(id_, tuple):
        return "tuple", tuple(map(_any_key, id_))
    is_ordered = not isinstance(id_, frozenset) and id_.__lt__(id_) is not NotImplemented
    return type(id_).__name__, id_ if is_ordered else repr(id_)
