"""Results to files: CSV, JSON Lines and Parquet, a batch at a time."""

from __future__ import annotations

import codecs
import gzip
import io
import warnings
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import IO, cast

from nearmatch.model.errors import InputError, suggest
from nearmatch.model.progress import step
from nearmatch.model.results.ranked import Ranked
from nearmatch.model.results.table import Fields, Properties, Tabular, check_properties
from nearmatch.model.storage.atomic import open_output
from nearmatch.writers.text_tables import write_csv, write_jsonl

_ENDINGS = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}


def export(
    result: Tabular | Iterable[Tabular],
    path: str | PathLike[str],
    *,
    properties: Properties = (),
    format: str | None = None,
    encoding: str = "utf-8",
) -> int:
    """Write a result as a table, and return the number of rows. The file is replaced only once it is whole.

    Args:
        result: Any result, or the batches of `iter_matches`, which are written in constant memory.
        path: Its ending chooses the format: `.csv`, `.jsonl` or `.parquet`. `.gz` may follow the first two.
        properties: Columns to add: `["name"]` of every node, `["a.name", "t.amount"]` of one node or
            relationship, or True for all properties of nodes.
        format: `"csv"`, `"jsonl"` or `"parquet"`, whatever the ending.
        encoding: Of CSV. With `"utf-8-sig"`, Excel reads accents right when the file is double-clicked.
    """
    format, properties = format_of(path, format), check_properties(properties)
    try:
        codecs.lookup(encoding)
    except (LookupError, TypeError):
        raise InputError(f"There is no encoding {encoding!r}. Use one such as 'utf-8'.") from None
    whole = result if isinstance(result, Tabular) else None
    if isinstance(whole, Ranked) and whole.stopped_by == "timeout" and format != "parquet":
        warnings.warn(f"The search was stopped by its timeout, so {path} lacks rows.", stacklevel=2)

    def batches() -> Iterator[Fields]:
        for part in [result] if whole is not None or not isinstance(result, Iterable) else result:
            if not isinstance(part, Tabular):
                raise InputError(
                    f"Export a result, or the batches of iter_matches, and not {type(part).__name__}."
                )
            for fields in part.batches(properties):
                yield fields
                writing.advance(len(next(iter(fields.values())).values))

    total = None if whole is None else len(whole)
    with step(f"Writing {Path(path).name}", total, "rows") as writing, open_output(path) as file:
        if format == "parquet":
            from nearmatch.writers.parquet import write_parquet

            write_parquet(file, batches(), None if whole is None else whole.stopped_by)
        else:
            if Path(path).suffix.lower() == ".gz":
                file = cast(IO[bytes], gzip.GzipFile("", "wb", 6, file, mtime=0))
            with io.TextIOWrapper(
                file, encoding if format == "csv" else "utf-8", "backslashreplace", ""
            ) as text:
                (write_csv if format == "csv" else write_jsonl)(text, batches())
    return writing.done


def format_of(path: str | PathLike[str], given: str | None = None) -> str:
    """Return the format that is given, or else the one that a file's name calls for."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"The path must be a file name, not {type(path).__name__}.")
    name = Path(path).name.lower()
    found = given or _ENDINGS.get(Path(name.removesuffix(".gz")).suffix)
    if found is None or (found == "parquet" and name.endswith(".gz")):
        raise InputError(
            f"The name {str(path)!r} does not say which format to write. "
            "End it with .csv, .jsonl, .parquet, .csv.gz or .jsonl.gz."
        )
    if found not in _ENDINGS.values():
        raise InputError(f"There is no format {found!r}. {suggest(str(found), set(_ENDINGS.values()))}")
    return found
