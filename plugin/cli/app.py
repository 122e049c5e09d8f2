"""The commands, by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

import typer

from nearmatch import __version__
from nearmatch.cli import collections, jobs, local, matching, plugin, saving, storing, tags
from nearmatch.cli.options import flattened

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Exact near matches and edit-distance search, in Neo4j or in files.

    Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 cut short by a timeout.
    """
    if version:
        print(f"nearmatch {__version__}")
        raise typer.Exit


_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": local.demo,
    "match": matching.match,
    "count": matching.count,
    "node-counts": matching.node_counts,
    "missing-links": matching.missing_links,
    "similar": collections.similar,
    "containing": collections.containing,
    "distance": collections.distance,
    "run": jobs.run,
    "tags": tags.tags,
    "import": storing.import_file,
    "save": saving.save,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(flattened(_command))

_server = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Run a Neo4j of your own, on this machine."
)
for _command in (local.start, local.stop, local.status):
    _server.command()(_command)
app.add_typer(_server, name="local")

_plugin = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Add CALL nearmatch.… to a Neo4j server."
)
for _command in (plugin.install, plugin.jar):
    _plugin.command()(_command)
app.add_typer(_plugin, name="plugin")
