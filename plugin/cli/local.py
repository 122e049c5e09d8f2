"""`nearmatch local` and `nearmatch demo`."""

from typing import Annotated

import typer
from typer import Option

from nearmatch.cli.options import OutputFormat
from nearmatch.cli.output import Format, note, show
from nearmatch.database.local import persistent
from nearmatch.database.local.server import Server


def start(
    neo4j_version: Annotated[
        str | None, Option(metavar="VERSION", help="5.26 or 2026.08. [default: the last one used, or 5.26]")
    ] = None,
    heap: Annotated[str | None, Option(metavar="SIZE", help="The most memory for Java, such as 4g.")] = None,
    form: OutputFormat = Format.table,
    plugin: Annotated[bool, Option(help="Install this nearmatch's Cypher procedures first.")] = True,
    browser: Annotated[bool, Option(help="Serve Neo4j Browser, on a loopback port.")] = True,
) -> None:
    """Start the local server, which is downloaded the first time. Other commands then find it."""
    if heap is not None and persistent.running() is not None:
        note("It is running already, so --heap has no effect. Stop it first.")
    _describe(_started(neo4j_version, heap, plugin=plugin, browser=browser), form)


def stop() -> None:
    """Stop the local server. Its data stays."""
    note("Stopped." if persistent.stop() else "The local server is not running.")


def status(form: OutputFormat = Format.table) -> None:
    """Show the local server's address and where its password is. Exits with 1 if it is not running."""
    server = persistent.running()
    if server is None:
        note("The local server is not running. To start it: nearmatch local start")
        raise typer.Exit(1)
    _describe(server, form)


def demo() -> None:
    """Find near matches in a real Neo4j on this machine, and tag them there."""
    from nearmatch.demo import run_demo

    run_demo(_started())


def _started(
    version: str | None = None, heap: str | None = None, *, plugin: bool = True, browser: bool = True
) -> Server:
    from nearmatch.jar.install import install_plugin

    if persistent.running() is None:
        note("Starting a local Neo4j. This takes 10 to 40 seconds.")
    return persistent.start(version, heap=heap, equip=install_plugin if plugin else None, browser=browser)


def _describe(server: Server, form: Format) -> None:
    row = {"uri": server.uri, "user": server.auth[0], "password_file": server.folder / "password"}
    row |= {"version": server.version, "pid": server.pid, "browser": server.browser}
    show(form, [row], list(row))
