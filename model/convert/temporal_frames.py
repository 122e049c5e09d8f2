"""Arrow's and pandas' columns of dates, times and durations, converted without a Python object per row."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np

from nearmatch.model.graph.columns import TemporalColumn
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.calendar import DAY
from nearmatch.model.temporal.values import NUMPY_UNITS, zone_name
from nearmatch.model.temporal.zones import whole_seconds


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


def _arrow_zone(zone: str) -> int | str:
    fixed = re.fullmatch(r"Z|[+-]\d\d:?\d\d", zone)
    return whole_seconds(dt.datetime.strptime(zone, "%z").utcoffset()) if fixed else zone


def _placed(instants: TemporalArray, zone: int | str) -> TemporalArray:
    """These libraries call an offset of zero "UTC"."""
    if isinstance(zone, int):
        return instants.at_offsets(zone)
    return instants if zone == "UTC" else instants.in_zones([zone])
