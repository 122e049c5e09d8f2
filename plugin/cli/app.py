"""The commands, by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

import typer

from nearmatch import __version__
from nearmatch.cli import collections, jobs, local, matching, plugin, saving, storing, tags
from nearmatch.cli.flags import flatten

COMMANDS: dict[str, Callable[..., None]] = {
    "demo": local.demo,
    "match": matching.match,
    "count": matching.count,
    "estimate-count": matching.estimate_count,
    "cases": matching.cases,
    "node-counts": matching.node_counts,
    "missing-links": matching.missing_links,
    "similar": collections.similar,
    "similar-pairs": collections.similar_pairs,
    "containing": collections.containing,
    "distance": collections.distance,
    "bounds": collections.bounds,
    "common-subgraph": collections.common_subgraph,
    "distance-matrix": collections.distance_matrix,
    "run": jobs.run,
    "tags": tags.tags,
    "import": storing.import_file,
    "save": saving.save,
    "estimate": saving.estimate,
}
_GROUPS: dict[str, tuple[str, Any]] = {
    "local": ("Run a Neo4j of your own, on this machine.", [local.start, local.stop, local.status]),
    "plugin": ("Add CALL nearmatch.… to a Neo4j server.", [plugin.install, plugin.jar]),
}


def _root(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Exact near matches and edit-distance search, in Neo4j or in files.

    Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 cut short by a timeout.
    """
    if version:
        print(f"nearmatch {__version__}")
        raise typer.Exit


@cache
def build_app(only: str | None) -> Callable[..., object]:
    """Return the program, with all commands or `only` one, as making their flags takes time."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_root)
    for name in COMMANDS if only is None else [only]:
        app.command(name)(flatten(COMMANDS[name]))
    for name, (purpose, commands) in _GROUPS.items() if only is None else ():
        group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help=purpose)
        for command in commands:
            group.command()(command)
        app.add_typer(group, name=name)
    return typer.main.get_command(app)
