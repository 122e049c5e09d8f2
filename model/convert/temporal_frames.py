"""Arrow's and pandas' columns of dates, times and durations, converted without an object per row."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from nearmatch.model.graph.columns import TemporalColumn
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.calendar import DAY, DAY_SECONDS, SECOND
from nearmatch.model.temporal.values import NUMPY_UNITS, zone_name
from nearmatch.model.temporal.zones import rules_of, whole_seconds


def column_from_arrow(column: Any) -> TemporalColumn | None:
    """Convert an Arrow array, which may be chunked. Return None if its type is not temporal."""
    from pyarrow import types

    type_ = column.type
    if not types.is_temporal(type_) or types.is_interval(type_):
        return None
    ticks = column.drop_null().cast(f"int{type_.bit_width}").to_numpy(zero_copy_only=False)
    if types.is_date(type_):
        times = TemporalArray.from_ticks(
            "date", ticks // (1 if types.is_date32(type_) else DAY // 10**6), DAY
        )
    elif types.is_timestamp(type_) and type_.tz:
        instants = TemporalArray.from_ticks("datetime", ticks, NUMPY_UNITS[type_.unit])
        times = _placed(instants, _arrow_zone(type_.tz))
    else:
        kind = "localtime" if types.is_time(type_) else "localdatetime"
        kind = "duration" if types.is_duration(type_) else kind
        times = TemporalArray.from_ticks(kind, ticks, NUMPY_UNITS[type_.unit])
    return TemporalColumn.spread(times, column.is_valid().to_numpy(zero_copy_only=False))


def column_from_pandas(series: Any) -> TemporalColumn | None:
    """Convert a pandas series. Return None if its dtype is not temporal."""
    if hasattr(series.dtype, "pyarrow_dtype"):
        return column_from_arrow(series.array.__arrow_array__())
    if series.dtype.kind not in "Mm":
        return None
    present = series.notna().to_numpy()
    series, zone = series[present], getattr(series.dtype, "tz", None)
    if zone is None:
        return TemporalColumn.spread(TemporalArray.from_numpy(series.to_numpy()), present)
    instants = series.dt.tz_convert(None).to_numpy()
    times = TemporalArray.from_numpy(instants, "")
    if name := zone_name(zone):
        return TemporalColumn.spread(_placed(times, name), present)
    offsets = (series.dt.tz_localize(None).to_numpy() - instants) // np.timedelta64(1, "s")
    return TemporalColumn.spread(times.at_offsets(offsets), present)


def arrow_type_of(column: TemporalColumn) -> Any:
    """Return Arrow's type for a column, or None if it has none that keeps every value's time.

    A timestamp has one zone for all rows, which is that of the first.
    """
    import pyarrow as pa

    times = column.times.take(column.present)
    unit = "ns" if (times.numbers("nanos") % 1000).any() else "us"
    reach = np.abs(times.seconds + times.numbers("days").astype(float) * DAY_SECONDS).max(initial=0) + 1
    if times.kind == "date":
        return pa.date32() if reach < 2**31 * DAY_SECONDS else None
    if times.kind == "time" or times.numbers("months").any() or reach * SECOND / NUMPY_UNITS[unit] >= 2**63:
        return None
    if times.kind != "datetime":
        return {"localtime": pa.time64, "localdatetime": pa.timestamp, "duration": pa.duration}[times.kind](
            unit
        )
    offset, zone = times.places[int(times.numbers("place_codes")[:1].sum())]
    hours, minutes = divmod(abs(offset) // 60, 60)
    if not isinstance(rules_of(zone or "UTC"), ZoneInfo) or (offset and not zone):
        zone = f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
    return pa.timestamp(unit, zone or "UTC")


def column_to_arrow(column: TemporalColumn, type_: Any) -> Any:
    """Convert some rows of a column to the type that `arrow_type_of` gave for all of it."""
    import pyarrow as pa

    times = column.times
    seconds = times.seconds + times.numbers("days") * DAY_SECONDS
    if times.kind == "date":
        return pa.array((seconds // DAY_SECONDS).astype(np.int32), type_, mask=~column.present)
    size = NUMPY_UNITS[type_.unit]
    return pa.array(seconds * (SECOND // size) + times.numbers("nanos") // size, type_, mask=~column.present)


def _arrow_zone(zone: str) -> int | str:
    fixed = re.fullmatch(r"Z|[+-]\d\d:?\d\d", zone)
    return whole_seconds(dt.datetime.strptime(zone, "%z").utcoffset()) if fixed else zone


def _placed(instants: TemporalArray, zone: int | str) -> TemporalArray:
    """These libraries call an offset of zero "UTC"."""
    if isinstance(zone, int):
        return instants.at_offsets(zone)
    return instants if zone == "UTC" else instants.in_zones([zone])
