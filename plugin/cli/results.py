"""Ending a search command: tag the result if asked to, and say if it is not all there is."""

from __future__ import annotations

from dataclasses import asdict

import typer

from nearmatch.cli.options import Tagging
from nearmatch.cli.output import CUT_SHORT, Format, note, show, working
from nearmatch.connection import Database
from nearmatch.model.errors import InputError, LimitError, SearchTimeout
from nearmatch.model.results import StoppedBy
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.schema import checked_tag


def check_tagging(tagging: Tagging) -> None:
    """Raise before a search for what would otherwise be raised, or ignored, after it."""
    if tagging.tag is not None:
        checked_tag(tagging.tag)
    elif tagging != Tagging():
        raise InputError("--dry-run, --partial and --max-matches are about tagging. Add --tag NAME.")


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
