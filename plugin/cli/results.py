"""Ending a search command: print, write or tag the result, and say if it is not all there is."""

from __future__ import annotations

import os
import stat
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

from nearmatch.cli.options import Exporting, Tagging
from nearmatch.cli.output import Format, note, rows_of, show, working
from nearmatch.connection import Database
from nearmatch.exit_codes import CUT_SHORT
from nearmatch.model.errors import InputError, LimitError, SearchTimeout
from nearmatch.model.progress import step
from nearmatch.model.results.ranked import StoppedBy
from nearmatch.model.results.table import Fields, Tabular
from nearmatch.model.storage.atomic import require_writable
from nearmatch.writers.exporting import export, format_of
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.schema import checked_tag
from nearmatch.writers.text_tables import write_csv, write_jsonl


def check_tagging(tagging: Tagging) -> None:
    """Raise before a search for what would otherwise be raised, or ignored, after it."""
    if tagging.tag is not None:
        checked_tag(tagging.tag)
    elif tagging != Tagging():
        raise InputError("--dry-run, --partial and --max-matches are about tagging. Add --tag NAME.")


def check_exporting(exporting: Exporting, *inputs: str) -> None:
    """The same for a file that could not be written, or that is one of `inputs` and would be lost."""
    if exporting.output is not None:
        target = Path(os.path.realpath(exporting.output))
        read = {Path(os.path.realpath(path)) for word in inputs for path in (word, word.split("=", 1)[-1])}
        if os.path.lexists(target) and read & {target, target.parent}:
            raise InputError(f"{exporting.output} is read by this command. Give --output another name.")
        if format_of(exporting.output) == "parquet":
            import_module("nearmatch.writers.parquet")
        require_writable(exporting.output)


def deliver(
    result: Tabular,
    exporting: Exporting,
    form: Format | None,
    records: Iterable[Mapping[str, Any]] | None = None,
    about: Mapping[str, Any] | None = None,
) -> None:
    """Write a result's rows to `--output`, and print them in `form`, unless that would only repeat them.

    In JSON, `records` take the place of the rows, and `about` comes before them.
    """
    if exporting.output is not None:
        with working("Writing"), warnings.catch_warnings(action="ignore"):  # `finish` says what is cut short
            written = export(result, exporting.output, properties=exporting.properties)
        note(f"Wrote {written:,} row{'s' * (written != 1)} to {exporting.output}.")
    if form is None or (form is Format.table and exporting.output is not None):
        return

    def batches() -> Iterator[Fields]:
        for fields in result.batches(exporting.properties):
            yield fields
            printing.advance(len(next(iter(fields.values())).values))

    columns = list(map(str, result.fields(slice(0), exporting.properties)))
    with working("Printing") if _prints_to_file() else nullcontext(), step("Rows", len(result)) as printing:
        if form in (Format.csv, Format.jsonl):
            (write_csv if form is Format.csv else write_jsonl)(sys.stdout, batches())
        else:
            rows = records if records is not None and form is Format.json else rows_of(batches())
            show(form, rows, columns, count=len(result), stopped_by=result.stopped_by, about=about)


def _prints_to_file() -> bool:
    """A pipe may well end at the terminal, where progress would mix with the rows."""
    with suppress(OSError, ValueError):
        return stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
    return False


def tag_result(database: Database, result: Result, tagging: Tagging, form: Format) -> None:
    assert tagging.tag is not None
    if not result.complete and tagging.partial == "refuse":
        raise (SearchTimeout if result.stopped_by == "timeout" else InputError)(
            f"The search was stopped by its {result.stopped_by} after {len(result):,} results, so nothing "
            "was tagged. Search to the end, or use --partial add or --partial replace."
        )
    if len(result) > tagging.max_matches:
        raise LimitError(
            f"There are {len(result):,} results, so nothing was tagged. Narrow the search, or raise "
            f"--max-matches from {tagging.max_matches:,}."
        )
    with working("Tagging"):
        summary = database.write(
            result,
            tagging.tag,
            dry_run=tagging.dry_run,
            partial=tagging.partial,
            max_matches=tagging.max_matches,
        )
    row = {"tag": tagging.tag} | asdict(summary)
    show(form, [row], list(row), stopped_by=result.stopped_by, about={"dry_run": tagging.dry_run})
    if tagging.dry_run:
        note("This was a dry run: nothing was changed.")


def finish(stopped_by: StoppedBy) -> None:
    if stopped_by is not None:
        note(f"Incomplete: the search was stopped by its {stopped_by}.")
    if stopped_by == "timeout":
        raise typer.Exit(CUT_SHORT)
