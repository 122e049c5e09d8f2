"""`nearmatch tags`."""

from collections.abc import Sequence
from datetime import datetime
from itertools import starmap
from typing import Annotated, Any

from typer import Argument, Option

from nearmatch.cli.options import ConnectionFlags, OutputFormat
from nearmatch.cli.output import Format, note, show, working
from nearmatch.model.errors import InputError
from nearmatch.model.results.ranked import StoppedBy
from nearmatch.writers.tags.history import Change, TagChanges, list_changes
from nearmatch.writers.tags.reading import OCCASIONAL, Tag, Tagged

_COLUMNS = {
    "match": ["distance", "missing"],
    "cases": ["matches", "distance"],
    "similar": ["id", "distance", "edits"],
    "containing": ["id", "distance", "missing"],
    "pairs": ["id", "distance"],
    "links": ["type", "distance", "completes"],
}
_RUN_COLUMNS = [
    "version",
    "written_at",
    "complete",
    "count",
    "created",
    "changed",
    "kept",
    "removed",
    "skipped",
]


def tags(
    *,
    name: Annotated[str | None, Argument(help="A tag, to list what it holds.")] = None,
    changes: Annotated[
        bool, Option("--changes", help="List what appeared, changed distance or went in its last run.")
    ] = False,
    since: Annotated[
        int | None, Option(min=0, metavar="VERSION", help="With --changes: compare with this version.")
    ] = None,
    runs: Annotated[bool, Option("--runs", help="List its runs.")] = False,
    drop: Annotated[bool, Option("--drop", help="Remove the tag, with its matches.")] = False,
    force: Annotated[bool, Option("--force", help="With --drop: even matches that users annotated.")] = False,
    form: OutputFormat = Format.table,
    connection: ConnectionFlags,
) -> None:
    """List the tags in Neo4j, show one or what is new in it, or drop one."""
    if (drop and name is None) or (force and not drop):
        raise InputError("To drop a tag, write: nearmatch tags NAME --drop [--force]")
    if changes + runs + drop > (name is not None) or (since is not None and not changes):
        raise InputError("Name a tag, and give one of --changes [--since VERSION], --runs and --drop.")
    with connection.open() as database:
        if name is None:
            columns = ["name", "kind", "count", "complete", "version", "written_at"]
            show(form, map(_row, database.tags()), columns)
        elif drop:
            with working("Dropping"):
                removed = database.drop_tag(name, force=force)
            show(form, [{"tag": name, "removed": removed}], ["tag", "removed"])
        elif runs:
            show(form, map(_row, database.tag_runs(name)), _RUN_COLUMNS)
        elif changes:
            with working("Reading"):
                difference = database.tag_changes(name, since=since)
            _show_changes(difference, form)
        else:
            with working("Reading"):
                contents = database.read_tag(name)
            _show_matches(form, list(map(_row, contents)), contents.tag, contents.stopped_by)


def _row(record: object) -> dict[str, Any]:
    return {
        name: value.isoformat(timespec="seconds")
        if isinstance(value, datetime)
        else list(value)
        if name in ("missing", "edits")
        else value
        for name, value in vars(record).items()
        if value or name not in OCCASIONAL
    }


def change_row(change: Change, was: int | None, found: Tagged) -> dict[str, Any]:
    row = {"change": change, "was": was} | _row(found)
    return row | {"distance": None} if change == "went" else row


def _show_changes(changes: TagChanges, form: Format) -> None:
    rows = list(starmap(change_row, list_changes(changes)))
    # What went can be of another kind than the tag is now.
    rows = [row | {name: row.get(name) for name in _COLUMNS[changes.tag.kind or ""]} for row in rows]
    _show_matches(form, rows, changes.tag, changes.stopped_by, ["change", "was"], since=changes.since)


def _show_matches(
    form: Format,
    rows: list[dict[str, Any]],
    tag: Tag,
    stopped_by: StoppedBy,
    first: Sequence[str] = (),
    **about: Any,
) -> None:
    def within(*fields: str) -> list[tuple[str, str]]:
        return list(
            dict.fromkeys((field, key) for field in fields for row in rows for key in row.get(field, ()))
        )

    roles, values = (
        within("nodes", "paths") if tag.kind in ("match", "cases", "links") else [],
        within("values"),
    )
    columns: list[str | tuple[str, str]] = [*first, *roles, *_COLUMNS[tag.kind or ""], *values]
    show(form, rows, columns, count=len(rows), stopped_by=stopped_by, about={"tag": _row(tag), **about})
    if stopped_by is not None:
        note(f"Incomplete: the search that was last tagged was stopped by its {stopped_by}.")
