"""Giving each column of text a type: the one declared for it, or else the one that all its cells spell.

Only an empty cell is null by itself. A word such as `NA` is null only among numbers, booleans or dates,
and that is noted, as is a column that stays text although it looks like numbers or dates: a comparison
with it would be null, and would quietly match nothing.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.loaders.formats import arrow_values, value_parsers
from nearmatch.loaders.formats.arrow_text import ArrowText
from nearmatch.loaders.formats.options import ReadContext, ReadSettings
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import Cells, Table, as_text, blank, is_untyped
from nearmatch.loaders.formats.value_parsers import KINDS, Parser
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.columns import Column, TemporalColumn

_NULLS = frozenset(
    spelling
    for word in ("NA", "N/A", "#N/A", "<NA>", "n.a.", "NaN", "NaT", "NULL", "None", "\\N", "-", "–", "?", ".")
    for spelling in (word, word.lower(), word.upper(), word.title())
)
_NUMBER_LIKE = re.compile(
    r"""[-+−('="$€£¥ ]{0,4}\d[\d.,'’ \xa0\u202f]{0,40}(?:[eE][-+]?\d+)?(?:[-%)"$€£¥]| [A-Za-z]{1,3})?"""
    r"|(?i:true|false)"
)
_DATE_LIKE = re.compile(
    r"(?:\d{1,4}([-/.])(?:\d{1,2}|[A-Za-z]{3})\1\d{2,4}|\d{4}([-/.])\d\d?\2\d|\d\d? [A-Za-z]{3,9} \d{4}"
    r"|[A-Za-z]{3,9} \d\d?, \d{4})(?:[T ,].{0,40})?"
)
_SAMPLE = 1000


def with_declared_types(table: Table, context: ReadContext) -> Table:
    """Convert the columns whose type the file or the caller names, and reject the rows that do not fit."""
    options = context.options
    for key in list(table.columns):
        kind = (options.column_types or {}).get(key) or table.kinds.get(key)
        if kind is None:
            continue
        name, at, zone = kind.partition("@")
        if (name := name.lower()).removesuffix("[]") not in KINDS:
            raise InputError(f"There is no column type {kind!r}. {suggest(name, set(KINDS.values()))}")
        if (column := _declared_at_once(table.columns[key], name, zone, options)) is not None:
            table = replace(table, columns=table.columns | {key: column})
            continue
        parser = value_parsers.declared(
            name + at + zone, options.decimal, options.date_format, options.array_delimiter
        )
        cells = as_text(table.columns[key])
        values = [_attempt(parser, text) for text in cells.values]
        if options.decimal is None and KINDS.get(name) in ("int", "float"):
            values = _with_fitting_mark(table, key, cells, name, values, context)
        unfit = [bool(text) and value is None for text, value in zip(cells.values, values, strict=True)]
        words = _NULLS.intersection(text for text, bad in zip(cells.values, unfit, strict=True) if bad)
        if words and key not in (options.column_types or {}):
            _note_nulls(table, key, cells, words, context)
        bad = np.array(unfit, dtype=np.bool_)[cells.codes] & ~cells.where(words.__contains__)

        def reason(row: int, key: str = key, name: str = name, cells: Interned[str] = cells) -> str:
            fix = _fix_for(cells[row], options)
            return f"{shown(key)} is declared as {name}, but is {shown(cells[row])}.{fix}"

        table = replace(table, columns=table.columns | {key: Column.of(values).take(cells.codes)})
        table = table.without(bad, reason, context)
    return table


def properties_of(table: Table, context: ReadContext) -> dict[str, Column]:
    return {key: _property(table, key, cells, context) for key, cells in table.columns.items()}


def _property(table: Table, key: str, cells: Cells, context: ReadContext) -> Column:
    if isinstance(cells, Column):
        return _as_given(table, key, cells, context)
    if isinstance(cells, ArrowText):
        column = _inferred_at_once(table, key, cells, context) if is_untyped(cells) else cells.to_column()
        if column is not None:
            return column
    return _inferred(table, key, as_text(cells), context)


def plainly_typed(cells: Cells) -> Column:
    """For values that no search compares: anything in doubt stays text, and nothing is noted."""
    if isinstance(cells, Column):
        return cells
    if isinstance(cells, ArrowText) and not is_untyped(cells):
        return cells.to_column()
    cells = as_text(cells)
    texts = [text for text in cells.values if text]
    values = iter(_parsed(texts, _parsers(ReadSettings())) or texts)
    return Column.of([next(values) if text else None for text in cells.values]).take(cells.codes)


def _declared_at_once(cells: Cells, kind: str, zone: str, options: ReadSettings) -> Column | None:
    """Convert a large column whose cells all fit the type plainly, or are empty."""
    if not isinstance(cells, ArrowText) or not is_untyped(cells):
        return None
    present, column = ~blank(cells), None
    texts = (cells if present.all() else cells.take(np.flatnonzero(present))).in_rows()
    if KINDS.get(kind) == "int":
        column = arrow_values.parse_integers(texts)
    elif KINDS.get(kind) == "float":
        column = arrow_values.parse_floats(texts, options.decimal)
    elif KINDS.get(kind) == "datetime" and zone in ("", "UTC") and options.date_format is None:
        column = arrow_values.parse_datetimes(texts, in_utc=bool(zone) and kind == "datetime")
    return column if column is None or present.all() else arrow_values.spread(column, present)


def _inferred_at_once(table: Table, key: str, cells: ArrowText, context: ReadContext) -> Column | None:
    """Do what `_inferred` does, for a large column of plain numbers or datetimes."""
    texts = cells.in_rows()
    if (column := _parsed_at_once(texts, table, context.options)) is not None:
        return column
    nulls = arrow_values.are_among(texts, ["", *_NULLS])
    if not nulls.any():
        return None
    if (
        column := _parsed_at_once(cells.take(np.flatnonzero(~nulls)).in_rows(), table, context.options)
    ) is None:
        return None
    absent = ArrowText(cells.take(np.flatnonzero(nulls)).in_rows()).interned
    if words := _NULLS.intersection(absent.values):
        _note_nulls(Table(table.file, table.lines[nulls], {}, unit=table.unit), key, absent, words, context)
    return arrow_values.spread(column, ~nulls)


def _parsed_at_once(texts: Any, table: Table, options: ReadSettings) -> Column | None:
    """The first cells show whether a reading that would go first, or would raise a doubt, is ruled out."""
    first, date_format = texts[:_SAMPLE].to_pylist(), options.date_format
    if date_format is not None and _parsed(first, [value_parsers.formatted(date_format)]) is not None:
        return None
    if (column := arrow_values.parse_integers(texts)) is not None:
        return column
    if options.decimal is None and table.delimiter == ";" and _parsed(first, _numbers(",")) is not None:
        return None
    column = arrow_values.parse_floats(texts, options.decimal)
    return arrow_values.parse_datetimes(texts) if column is None else column


def _with_fitting_mark(
    table: Table, key: str, cells: Interned[str], kind: str, values: list[Any], context: ReadContext
) -> list[Any]:
    """If declared numbers can be read only with one decimal mark, read them so."""
    rows = [row for row, text in enumerate(cells.values) if text and text not in _NULLS]
    odd = next((row for row in rows if values[row] is None), None)
    if odd is None:
        return values
    parsers = [value_parsers.declared(kind, mark, None) for mark in ".,"]
    readings = [[_attempt(parser, text) for text in cells.values] for parser in parsers]
    fitting = [reading for reading in readings if all(reading[row] is not None for row in rows)]
    if not fitting or fitting[0] != fitting[-1]:
        return values
    _note_number(table, key, cells, cells.values[odd], fitting[0][odd], context)
    return fitting[0]


def _note_number(
    table: Table, key: str, cells: Interned[str], text: str, value: float, context: ReadContext
) -> None:
    context.note(
        f"{_where(table, cells, text)}: {shown(text)} in {shown(key)} is read as {value}, and the others "
        f"likewise. Set {option('decimal')} to confirm it, or {option('column_types')} to keep text."
    )


def _fix_for(text: str, options: ReadSettings) -> str:
    if options.date_format is None and _DATE_LIKE.fullmatch(text):
        return f" Set {option('date_format')}."
    if options.decimal is None and re.fullmatch(r"-?[0-9]+([., \xa0][0-9]+)+", text):
        return f" If that is how numbers are written, set {option('decimal')}."
    return ""


def _as_given(table: Table, key: str, column: Column, context: ReadContext) -> Column:
    if column.dtype != object or isinstance(column, TemporalColumn):
        return column
    kinds = list(map(type, column.to_list()))
    if str in kinds and (int in kinds or float in kinds):
        row = kinds.index(str)
        context.note(
            f"{table.place(row)}: {shown(key)} is the text {shown(column[row])}, and elsewhere a number. "
            f"To make them alike, set {option('column_types')}."
        )
    return column


def _inferred(table: Table, key: str, cells: Interned[str], context: ReadContext) -> Column:
    words = _NULLS.intersection(cells.values)
    texts = [text for text in cells.values if text and text not in words]
    values = _parsed(texts, _parsers(context.options)) if texts else None
    if texts and context.options.decimal is None and (values is None or table.delimiter == ";"):
        values = _local_numbers(table, key, cells, texts, values, context)
    if values is None:
        _note_lookalikes(table, key, cells, texts, context)
        return Column.of([text or None for text in cells.values]).take(cells.codes)
    if words:
        _note_nulls(table, key, cells, words, context)
    if len(texts) < len(cells.values):
        rest = iter(values)
        values = [next(rest) if text and text not in words else None for text in cells.values]
    return Column.of(values).take(cells.codes)


def _parsers(options: ReadSettings) -> list[Parser]:
    return [
        *([] if options.date_format is None else [value_parsers.formatted(options.date_format)]),
        *_numbers(options.decimal),
        *(
            value_parsers.plain_boolean,
            value_parsers.iso_date,
            value_parsers.iso_datetime,
            value_parsers.iso_time,
        ),
    ]


def _numbers(decimal: str | None) -> list[Parser]:
    plain: list[Parser] = [value_parsers.plain_integer, value_parsers.plain_float]
    return plain if decimal is None else [value_parsers.local(parser, decimal) for parser in plain]


def _parsed(texts: Sequence[str], parsers: Sequence[Parser]) -> list[Any] | None:
    for parser in parsers:
        try:
            return list(map(parser, texts))
        except ValueError:
            continue
    return None


def _attempt(parser: Parser, text: str) -> Any:
    try:
        return parser(text) if text else None
    except ValueError:
        return None


def _local_numbers(
    table: Table,
    key: str,
    cells: Interned[str],
    texts: list[str],
    plain: list[Any] | None,
    context: ReadContext,
) -> list[Any] | None:
    """Read `1,5` and `1,234.5` if only one decimal mark fits the column.

    Semicolons separate cells where the comma is the decimal mark, so there even `1.234` is in doubt.
    """
    comma = _parsed(texts, _numbers(","))
    point = plain if plain is not None else _parsed(texts, _numbers("."))
    if comma is not None and point is not None and comma != point:
        text, a, b = next(each for each in zip(texts, point, comma, strict=True) if each[1] != each[2])
        raise InputError(
            f"{_where(table, cells, text)}: {shown(text)} in {shown(key)} could be {a} or {b}. "
            f"Set {option('decimal')} to '.' or ',', or give the column a type with {option('column_types')}."
        )
    values = point if point is not None else comma
    if plain is None and values is not None:
        odd = (pair for pair in zip(texts, values, strict=True) if _parsed([pair[0]], _numbers(None)) is None)
        text, value = next(odd, (texts[0], values[0]))
        _note_number(table, key, cells, text, value, context)
    return values


def _note_nulls(
    table: Table, key: str, cells: Interned[str], words: frozenset[str], context: ReadContext
) -> None:
    count = int(cells.where(words.__contains__).sum())
    first = cells[int(np.argmax(cells.where(words.__contains__)))]
    context.note(
        f"{_where(table, cells, first)}: {shown(first)} in {shown(key)} is read as null ({count:,} in all), "
        f"as the column is not otherwise text. Give it a type with {option('column_types')} to settle this."
    )


def _note_lookalikes(
    table: Table, key: str, cells: Interned[str], texts: list[str], context: ReadContext
) -> None:
    sample = [cells.values[code] for code in cells.codes[:: max(1, len(cells) // _SAMPLE)].tolist()]
    sample = [text for text in sample if text and text not in _NULLS]
    for looks, what, fix in ((_DATE_LIKE, "dates", "date_format"), (_NUMBER_LIKE, "numbers", "column_types")):
        alike = [text for text in sample if looks.fullmatch(text)]
        if not alike or 2 * len(alike) < len(sample):
            continue
        parsers = _parsers(context.options)[::-1]
        best = max(parsers, key=lambda parser: sum(_attempt(parser, text) is not None for text in alike))
        odd = next(text for text in texts if _attempt(best, text) is None)
        context.note(
            f"{_where(table, cells, odd)}: because of {shown(odd)}, all of {shown(key)} is read as text, "
            f"which does not compare as {what} do. Correct it, or set "
            f"{option(fix)}."
        )
        return


def _where(table: Table, cells: Interned[str], text: str) -> str:
    return table.place(int(np.argmax(cells.codes == cells.values.index(text))))
