"""`nearmatch tags`."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from nearmatch.cli.options import Connection, OutputFormat
from nearmatch.cli.output import Format, note, show, working
from nearmatch.model.errors import InputError
from nearmatch.writers.tags.reading import Tag, TagContents


def tags(
    *,
    name: Annotated[str | None, Argument(help="A tag, to list what it holds.")] = None,
    drop: Annotated[bool, Option("--drop", help="Remove the tag, with its matches.")] = False,
    force: Annotated[bool, Option("--force", help="With --drop: even matches that users annotated.")] = False,
    form: OutputFormat = Format.table,
    connection: Connection,
) -> None:
    """List the tags in Neo4j, show one, or drop one."""
    if (drop and name is None) or (force and not drop):
        raise InputError("To drop a tag, write: nearmatch tags NAME --drop [--force]")
    with connection.open() as database:
        if name is None:
            columns = ["name", "kind", "count", "complete", "version", "written_at"]
            show(form, map(_row, database.tags()), columns)
        elif drop:
            with working("Dropping"):
                removed = database.drop_tag(name, force=force)
            show(form, [{"tag": name, "removed": removed}], ["tag", "removed"])
        else:
            with working("Reading"):
                contents = database.read_tag(name)
            _show_contents(contents, form)


def _row(tag: Tag) -> dict[str, object]:
    return asdict(tag) | {"written_at": tag.written_at and tag.written_at.isoformat(timespec="seconds")}


def _show_contents(contents: TagContents, form: Format) -> None:
    kind = contents.tag.kind
    roles = [("nodes", role) for role in dict.fromkeys(role for found in contents for role in found.nodes)]
    columns: list[str | tuple[str, str]] = [*roles, "distance"] if kind == "match" else ["id", "distance"]
    columns += {"similar": ["edits"], "pairs": []}.get(kind or "", ["missing"])
    rows = (
        vars(found)
        | {"missing": list(found.missing), "edits": list(found.edits)}
        | {"first_seen": found.first_seen and found.first_seen.isoformat(timespec="seconds")}
        for found in contents
    )
    about = {"tag": _row(contents.tag)}
    show(form, rows, columns, count=len(contents), stopped_by=contents.stopped_by, about=about)
    if not contents.complete:
        note(f"Incomplete: the search that was last tagged was stopped by its {contents.stopped_by}.")
