"""Converting a whole column of text at once, where every cell has the commonest spelling of one type.

Each function takes a chunked array without empty cells. It returns exactly what the parser in
`value_parsers` gives cell by cell, or else None, and the column then goes to the parsers. Arrow's
conversions accept more than those do, such as `007` and `0x1F`, so the cells are first held to a pattern.
A test on their bytes spares the commonest columns the regular expression, which is slower than converting.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from nearmatch.loaders.formats.arrow_buffers import Bytes, byte_pieces, to_numpy
from nearmatch.loaders.formats.arrow_text import ArrowText
from nearmatch.model.graph.arrays import I64, Bools
from nearmatch.model.graph.columns import Column, TemporalColumn
from nearmatch.model.temporal.array import TemporalArray

_INTEGER = r"0|-?[1-9][0-9]{0,18}"
_FLOAT = r"-?(?:0|[1-9][0-9]{0,14}|(?:0|[1-9][0-9]*)\.[0-9]*(?:[eE][-+]?[0-9]+)?|[0-9][eE][-+]?[0-9]+)"
_AFTER_YEAR = r"-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,%d})?)?"
_CLOCKS = (
    ("us", 1000, r"[1-9][0-9]{3}" + _AFTER_YEAR % 6),
    ("ns", 1, r"(?:1[7-9]|2[01])[0-9]{2}" + _AFTER_YEAR % 9),  # the years that 64 bits hold
)
_OFFSET = r"(?:Z|([-+])([0-9]{2})(?::?([0-9]{2}))?)"
_PROBE = 64
_MAX_OFFSET = 18 * 3600
_ZERO, _NINE, _MINUS, _POINT = b"09-."
_Shortcut: TypeAlias = Callable[[I64, I64, Bytes], bool]
"""Given a piece of a column whose first cell fits the pattern: whether all do that Arrow can convert."""


def parse_integers(texts: Any) -> Column | None:
    numbers = _cast(texts, _INTEGER, "int64", _are_plain_integers)
    return None if numbers is None else _without_nulls(to_numpy(numbers))


def parse_floats(texts: Any, decimal: str | None) -> Column | None:
    from pyarrow import compute

    if decimal == ",":
        if not _all_match(texts, _FLOAT.replace(r"\.", ",")):
            return None
        texts = compute.replace_substring(texts, ",", ".")
    numbers = _cast(texts, _FLOAT, "float64", _are_plain_decimals)
    if numbers is None or not np.isfinite(values := to_numpy(numbers)).all():
        return None
    return _without_nulls(values)


def parse_datetimes(texts: Any, *, in_utc: bool = False) -> Column | None:
    """All have an offset, or none has. `in_utc` puts those without one in UTC."""
    import pyarrow as pa

    for unit, nanos_per_tick, clock in _CLOCKS:
        if (moments := _cast(texts, clock + _OFFSET, pa.timestamp(unit, "UTC"), _are_alike)) is not None:
            kind, offsets = "datetime", _offsets(texts)
        elif (moments := _cast(texts, clock, pa.timestamp(unit), _are_alike)) is not None:
            kind, offsets = "datetime" if in_utc else "localdatetime", 0
        else:
            continue
        if np.abs(offsets).max() > _MAX_OFFSET:
            return None
        ticks = to_numpy(moments.cast("int64"))
        times = TemporalArray.from_ticks(kind, ticks, nanos_per_tick, offsets=offsets)
        return TemporalColumn(times, np.ones(len(times), dtype=np.bool_))
    return None


def are_among(texts: Any, words: list[str]) -> Bools:
    from pyarrow import compute

    return to_numpy(compute.match_substring_regex(texts, f"^(?:{'|'.join(map(re.escape, words))})$"))


def spread(column: Column, present: Bools) -> Column:
    """Return a column with a row for each of `present`, given the values of those that are."""
    if isinstance(column, TemporalColumn):
        return TemporalColumn.spread(column.times, present)
    values = np.zeros(len(present), dtype=column.dtype)
    values[present] = column.values
    return Column(values, present)


def _without_nulls(values: Any) -> Column:
    return Column(values, np.ones(len(values), dtype=np.bool_))


def _cast(texts: Any, pattern: str, kind: Any, shortcut: _Shortcut) -> Any:
    import pyarrow as pa

    try:
        return texts.cast(kind) if _all_match(texts, pattern, shortcut) else None
    except pa.ArrowInvalid:  # such as the 30th of February
        return None


def _all_match(texts: Any, pattern: str, shortcut: _Shortcut | None = None) -> bool:
    from pyarrow import compute

    def match(part: Any) -> bool:
        return bool(compute.all(compute.match_substring_regex(part, f"^(?:{pattern})$")).as_py())

    if not match(texts[:_PROBE]):
        return False
    row, fits = 0, re.compile(pattern.encode()).fullmatch
    for starts, lengths, data in byte_pieces(texts):
        if not lengths.all():
            return False
        quick = shortcut and fits(data[: lengths[0]].tobytes()) and shortcut(starts, lengths, data)
        if not quick and not match(texts[row : row + len(starts)]):
            return False
        row += len(starts)
    return True


def _are_plain_decimals(starts: I64, lengths: I64, data: Bytes) -> bool:
    """There is no letter, no more digits than a float keeps, and no zero or sign that could be left out."""
    if data.max() > _NINE or lengths.max() > 15:
        return False
    return _start_plainly(starts, lengths, data)


def _are_plain_integers(starts: I64, lengths: I64, data: Bytes) -> bool:
    if data.max() > _NINE or (data == _POINT).any():
        return False
    after_signs = data.take(np.flatnonzero(data == _MINUS) + 1, mode="clip")
    return not (after_signs == _ZERO).any() and _start_plainly(starts, lengths, data)


def _start_plainly(starts: I64, lengths: I64, data: Bytes) -> bool:
    """After any minus sign comes a digit, which is a zero only before the point or the end."""
    first = data.take(starts)
    rows = np.flatnonzero(first <= _ZERO)
    signed = first[rows] == _MINUS
    places, rest = starts[rows] + signed, lengths[rows] - signed
    digit, after = data.take(places, mode="clip"), data.take(places + 1, mode="clip")
    return bool(
        ((rest > 0) & ((digit > _ZERO) | ((digit == _ZERO) & ((rest == 1) | (after == _POINT))))).all()
    )


def _are_alike(starts: I64, lengths: I64, data: Bytes) -> bool:
    """The cells differ from the first only in their digits, and not in the century."""
    if (lengths != lengths[0]).any():
        return False
    free = data[: lengths[0]] - _ZERO <= 9
    free[:2] = False
    least = np.tile(np.where(free, np.uint8(_ZERO), data[: lengths[0]]), len(starts))
    return bool((data - least <= np.tile(free * np.uint8(9), len(starts))).all())


def _offsets(texts: Any) -> int | I64:
    """Return the seconds east of UTC that the cells end with."""
    from pyarrow import compute

    if compute.all(compute.ends_with(texts, "Z")).as_py():
        return 0
    endings = ArrowText(compute.utf8_slice_codeunits(texts, -len("+00:00"))).interned
    parts = [re.findall(_OFFSET + "$", ending)[0] for ending in endings.values]
    seconds = [int(f"{sign}1") * 60 * (60 * int(hours or 0) + int(rest or 0)) for sign, hours, rest in parts]
    return np.array(seconds, dtype=np.int64)[endings.codes]
