"""Tables as CSV and as JSON Lines. Text from users' data stays text in each."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import IO, Any

import numpy as np

from nearmatch.model.graph.columns import Column
from nearmatch.model.results.table import Field, Fields

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")


def write_csv(file: IO[str], batches: Iterable[Fields]) -> None:
    """Write a header and the rows. Numbers are bare, and everything else is in quotes."""
    for number, fields in enumerate(batches):
        if not number:
            file.write(",".join(csv_cell(str(name)) for name in fields) + "\n")
        columns = [_texts(field, csv_cell) for field in fields.values()]
        if columns[0]:
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def write_jsonl(file: IO[str], batches: Iterable[Fields]) -> None:
    for fields in batches:
        keys = (json.dumps(str(name)).replace("%", "%%") for name in fields)
        line = "{" + ", ".join(f"{key}: %s" for key in keys) + "}\n"
        columns = [_texts(field, lambda value: json.dumps(plain(value))) for field in fields.values()]
        file.write("".join(map(line.__mod__, zip(*columns, strict=True))))


def csv_cell(value: Any) -> str:
    """A spreadsheet would run text that begins like a formula, but not after an apostrophe.

    >>> print(csv_cell("=1+1"), csv_cell(-5), csv_cell(["x", "y"]))
    "'=1+1" -5 "x; y"
    """
    value = cell(value)
    if not isinstance(value, str):
        return str(value)
    return '"' + ("'" if _FORMULA.match(value) else "") + value.replace('"', '""') + '"'


def cell(value: Any) -> str | int | float:
    """Return a number as it is, and anything else as the text of one cell."""
    if isinstance(value, list):
        return "; ".join("" if item is None else _with_true_offset(str(item), item) for item in value)
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, int | float) else "" if value is None else as_text(value)


def plain(value: Any) -> Any:
    """Return a value as JSON can hold it. Dates, NaN and whatever else it has no type for become text."""
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "Mm":  # numpy would give nanoseconds as an integer
            array = np.asarray(value)
            return plain(list(array) if array.ndim else Column.of([array[()]])[0])
        return plain(value.tolist())
    if isinstance(value, list | tuple) and not hasattr(value, "iso_format"):  # Neo4j's Duration is a tuple
        return [plain(item) for item in value]
    return as_text(value)


def as_text(value: Any) -> str:
    """Return `str(value)`, but dates and times in ISO 8601."""
    return _with_true_offset(value.isoformat(), value) if hasattr(value, "isoformat") else str(value)


def _with_true_offset(text: str, value: Any) -> str:
    """Neo4j's driver, up to 6.2 at least, writes the offset -03:30 as -04:30."""
    offset = value.utc_offset() if hasattr(value, "utc_offset") else None
    if offset is None or offset.days >= 0:
        return text
    hours, minutes = divmod((-offset).seconds // 60, 60)
    return f"{text[:-5]}{hours:02}:{minutes:02}"


def _texts(field: Field, render: Callable[[Any], str]) -> list[str]:
    if field.values.dtype.kind in "iu" and field.present is None:
        return list(map(str, field.values.tolist()))
    if field.items is not None:
        return list(map(render, field.to_list()))
    if field.names:
        return list(map(cache(lambda names: render(list(names))), field.to_list()))
    once = cache(render)  # only for types whose equal values are written alike, as 1 and True are not
    return [
        once(value) if isinstance(value, str | bool | None) else render(value) for value in field.to_list()
    ]
