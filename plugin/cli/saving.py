"""`nearmatch save` and `nearmatch estimate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

from nearmatch.cli.options import ConnectionFlags, OutputFormat
from nearmatch.cli.output import Format, show, working
from nearmatch.cli.sources import GraphSource
from nearmatch.loaders.cypher.options import Load
from nearmatch.model.storage.array_file import SavedFileError, as_path, is_array_file


def estimate(*, form: OutputFormat = Format.table, load: Load, connection: ConnectionFlags) -> None:
    """Say how much a load would take, without loading."""
    with connection.open() as database, working("Estimating"):
        found = database.estimate(**load.given())
    row = asdict(found) | {"fits": found.fits}
    show(form, [row], list(row))


def save(
    *,
    file: Annotated[str, Argument(help="The file to write, for --graph to open.")],
    form: OutputFormat = Format.table,
    source: GraphSource,
) -> None:
    """Load a graph once, and save it as a file that opens at once. Load the properties that patterns test."""
    target = as_path(file)
    _require_free(target)
    with source:
        loaded = source.whole_graph()
    with working("Saving"):
        loaded.save(target)
    row = {
        "nodes": loaded.node_count,
        "relationships": loaded.relationship_count,
        "bytes": target.stat().st_size,
    }
    show(form, [row], list(row))


def _require_free(target: Path) -> None:
    """Fail before a long load, and never replace a file of the user's own that was named by mistake."""
    if not target.absolute().parent.is_dir():
        raise SavedFileError(f"Cannot save to {target}: its folder does not exist. Make it first.")
    if target.exists() and not is_array_file(target) and (target.is_dir() or target.stat().st_size):
        raise SavedFileError(
            f"{target} exists, and is not a file that nearmatch saved. Name another, or remove it. "
            "To save the graph in it, pass it as --graph."
        )
