"""The options of `read_graph` and `read_collection`, and the state that one call's readers share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from nearmatch.loaders.formats.limits import MAX_REJECTED, InputBudget
from nearmatch.loaders.formats.report import ReadReport, RejectedRow, option
from nearmatch.model.errors import InputError, LimitError, suggest

_ANYWHERE = ("format", "directed", "encoding", "strict")
_NAMING = (
    *("node_label", "relationship_type", "label_property", "type_property", "id_property"),
    *("column_types", "decimal", "date_format", "array_delimiter", "group_by"),
)
_COLUMNS = (*_NAMING, "source_column", "target_column", "id_column")
_LAYOUT = ("delimiter", "quote", "header_line")
_SMILES_COLUMN = ("strip_salts", "id_column", "id_property", "smiles_column", "sheet", *_LAYOUT)
FORMATS = {
    "csv": (*_COLUMNS, *_LAYOUT),
    "parquet": _COLUMNS,
    "excel": (*_COLUMNS, "sheet", "header_line"),
    "edgelist": (*_NAMING, "delimiter", "header_line"),
    "sif": _NAMING,
    "matrix": (*_NAMING, "delimiter"),
    "mtx": _NAMING,
    "pajek": _NAMING,
    "tudataset": _NAMING,
    "graphml": _NAMING,
    "gexf": _NAMING,
    "gxl": _NAMING,
    "cxl": _NAMING,
    "gml": _NAMING,
    "json": (*_NAMING, "links_by"),
    "smiles": ("strip_salts", "delimiter"),
    "sdf": ("strip_salts", "id_property"),
    "tve": (),
}
"""Each format, and the options that it takes besides those of all formats."""


@dataclass(frozen=True)
class ReadSettings:
    """See `read_graph`."""

    format: str | None = None
    directed: bool | None = None
    encoding: str | None = None
    node_label: str | None = None
    relationship_type: str | None = None
    label_property: str | None = None
    type_property: str | None = None
    id_property: str | None = None
    source_column: str | None = None
    target_column: str | None = None
    id_column: str | None = None
    smiles_column: str | None = None
    sheet: str | None = None
    links_by: str | None = None
    delimiter: str | None = None
    quote: str | None = None
    array_delimiter: str | None = None
    header_line: int | None = None
    column_types: Mapping[str, str] | None = None
    decimal: str | None = None
    date_format: str | None = None
    strip_salts: bool = False
    strict: bool = False
    group_by: Any = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> ReadSettings:
        kinds = {each.name: str(each.type).removesuffix(" | None") for each in fields(cls)}
        values = {name: value for name, value in given.items() if value is not None or name not in kinds}
        for name, value in values.items():
            if name not in kinds:
                raise InputError(f"There is no option {name!r} for reading. {suggest(name, kinds)}")
            if kinds[name] == "str" and not isinstance(value, str):
                raise InputError(f"{option(name)} must be text, not {value!r}.")
            if kinds[name] == "bool":
                if value not in (True, False):
                    raise InputError(f"{option(name)} must be True or False, not {value!r}.")
                values[name] = bool(value)
        for name in values.keys() & {"delimiter", "array_delimiter"}:
            values[name] = {"tab": "\t", "\\t": "\t", "space": " "}.get(values[name], values[name])
        options = cls(**values)
        options._check_values()
        return options

    def _check_values(self) -> None:
        if self.format not in (None, *FORMATS):
            raise InputError(f"There is no format {self.format!r}. {suggest(str(self.format), FORMATS)}")
        for name in ("delimiter", "array_delimiter"):
            if (mark := getattr(self, name)) is not None and (len(mark) != 1 or mark in '"\r\n\0'):
                raise InputError(f"{option(name)} is one character, 'tab' or 'space', not {mark!r}.")
        if self.quote is not None and (
            len(self.quote) != 1 or self.quote in f",;|\t \r\n\0{self.delimiter or ''}"
        ):
            raise InputError(f"{option('quote')} is one character that is no delimiter, not {self.quote!r}.")
        if self.links_by not in (None, "id", "position"):
            raise InputError(f"{option('links_by')} is 'id' or 'position', not {self.links_by!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} is '.' or ',', not {self.decimal!r}.")
        if self.header_line is not None and (type(self.header_line) is not int or self.header_line < 0):
            raise InputError(
                f"{option('header_line')} is a line's number, or 0 for none, not {self.header_line!r}."
            )
        if (self.source_column is None) != (self.target_column is None):
            raise InputError(f"Give both {option('source_column')} and {option('target_column')}.")
        if self.source_column is not None and self.source_column == self.target_column:
            raise InputError(f"{option('source_column')} and {option('target_column')} must differ.")
        types = {} if self.column_types is None else self.column_types
        if not isinstance(types, Mapping) or not all(
            isinstance(x, str) for pair in types.items() for x in pair
        ):
            raise InputError(f"column_types is a dict such as {{'zip': 'string'}}, not {types!r}.")
        for name in ("label", "type"):
            whole = "node_label" if name == "label" else "relationship_type"
            if getattr(self, whole) == "":
                raise InputError(
                    f"{option(whole)} is empty. For no {name}, make {option(f'{name}_property')} empty."
                )

    def unused_by(self, formats: set[str]) -> list[str]:
        """Return the given options that none of some formats takes."""
        known = FORMATS | {"smiles column": _SMILES_COLUMN, "memory": _NAMING}
        taken = {*_ANYWHERE, *(name for form in formats for name in known.get(form, ()))}
        return [
            each.name
            for each in fields(self)
            if each.name not in taken and getattr(self, each.name) != each.default
        ]


@dataclass
class ReadContext:
    """One call to read."""

    options: ReadSettings
    lenient: bool = False
    """The options were given for other data, as for a command's query, so they need not all apply."""
    separate: bool = False
    """The caller wants a collection."""
    report: ReadReport = field(default_factory=ReadReport)
    allowance: InputBudget = field(default_factory=InputBudget)
    header: tuple[str, list[str]] | None = None
    """The delimiter and headings of the last table, if it had no rows. They serve files that have none."""

    def note(self, message: str) -> None:
        self.report.notes.append(message)

    def reject(self, file: str, line: int, reason: str, unit: str = "line") -> None:
        row = RejectedRow(file, line, reason, unit)
        if self.options.strict:
            raise InputError(f"{row} Correct it, or read without {option('strict')} to leave it out.")
        if len(self.report.rejected) >= MAX_REJECTED:
            raise LimitError(
                f"Over {MAX_REJECTED:,} rows are rejected, so the options hardly fit the file. "
                f"The first is {self.report.rejected[0]}"
            )
        self.report.rejected.append(row)
