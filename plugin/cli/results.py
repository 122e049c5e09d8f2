"""Ending a search command: print, write or tag the result, and say if it is not all there is."""

import json
import os
import stat
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from nearmatch.cli.options import OutputFormat
from nearmatch.cli.output import Format, note, rows_of, show, stdout, working
from nearmatch.connection import Database
from nearmatch.exit_codes import CUT_SHORT
from nearmatch.model.errors import InputError
from nearmatch.model.messages import option
from nearmatch.model.progress import step
from nearmatch.model.results.ranked import Stats, StoppedBy
from nearmatch.model.results.table import Fields, Properties, Tabular
from nearmatch.model.storage.atomic import require_writable
from nearmatch.writers.exporting import export, format_of
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.options import Write
from nearmatch.writers.text_tables import plain, write_csv, write_jsonl

Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Search on the workers of this Dask scheduler.")
]


@dataclass(frozen=True)
class Output:
    form: OutputFormat = Format.table
    output: Annotated[
        str | None, Option(metavar="FILE", help="Write the rows to a .csv, .jsonl or .parquet file.")
    ] = None
    stats: Annotated[bool, Option("--stats", help="Say what the method did, on standard error.")] = False

    def check(self, write: Write, inputs: Iterable[str]) -> None:
        """Raise before a search for what would otherwise be raised, ignored or lost after it."""
        for name in write.given() if write.tag is None else ():
            raise InputError(option(name) + " is about tagging. Add --tag NAME.")
        if self.output is not None:
            target = Path(os.path.realpath(self.output))
            read = {
                Path(os.path.realpath(path)) for word in inputs for path in (word, word.split("=", 1)[-1])
            }
            if os.path.lexists(target) and read & {target, target.parent}:
                raise InputError(f"{self.output} is read by this command. Give --output another name.")
            if format_of(self.output) == "parquet":
                import_module("nearmatch.writers.parquet")
            require_writable(self.output)

    def save(self, result: Tabular, properties: Properties = ()) -> None:
        if self.output is not None:
            with (
                working("Writing"),
                warnings.catch_warnings(action="ignore"),
            ):  # `finish` says what is cut short
                written = export(result, self.output, properties=properties)
            note(f"Wrote {written:,} row{'s' * (written != 1)} to {self.output}.")

    def print(
        self,
        result: Tabular,
        properties: Properties = (),
        records: Iterable[Mapping[str, Any]] | None = None,
        about: Mapping[str, Any] | None = None,
    ) -> None:
        """Print a result's rows. In JSON, `records` take their place, and `about` comes before them."""
        form = self.form

        def batches() -> Iterator[Fields]:
            for fields in result.batches(properties):
                yield fields
                printing.advance(len(next(iter(fields.values())).values))

        columns = list(map(str, result.fields(slice(0), properties)))
        with (
            working("Printing") if _prints_to_file() else nullcontext(),
            step("Rows", len(result)) as printing,
        ):
            if form in (Format.csv, Format.jsonl):
                (write_csv if form is Format.csv else write_jsonl)(stdout(), batches())
            else:
                rows = records if records is not None and form is Format.json else rows_of(batches())
                show(form, rows, columns, count=len(result), stopped_by=result.stopped_by, about=about)

    @property
    def repeats_file(self) -> bool:
        """Whether printing the rows would only repeat them, in a form that nobody asked for."""
        return self.form is Format.table and self.output is not None

    def deliver(self, result: Tabular, stats: Stats) -> None:
        """Write or print a result that cannot be tagged, and end."""
        self.save(result)
        if not self.repeats_file:
            self.print(result)
        self.finish(result.stopped_by, stats)

    def tag(self, database: Database, result: Result, write: Write) -> None:
        write.require_in_time(result)
        with working("Tagging"):
            row = {"tag": write.tag} | asdict(write.perform(database.runner, result))
        show(self.form, [row], list(row), stopped_by=result.stopped_by, about={"dry_run": write.dry_run})
        if write.dry_run:
            note("This was a dry run: nothing was changed.")

    def finish(self, stopped_by: StoppedBy, *stats: Stats) -> None:
        for each in stats if self.stats else ():
            note(json.dumps(plain(dict(each))))
        if stopped_by is not None:
            note(f"Incomplete: the search was stopped by its {stopped_by}.")
        if stopped_by == "timeout":
            raise Exit(CUT_SHORT)


def _prints_to_file() -> bool:
    """A pipe may well end at the terminal, where progress would mix with the rows."""
    with suppress(OSError, ValueError):
        return stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
    return False
