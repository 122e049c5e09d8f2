"""A local Neo4j whose store is made once, by the offline importer, and kept for later runs."""

from __future__ import annotations

import subprocess
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from nearmatch.database.local.releases import find_release
from nearmatch.database.local.server import Equip, Installation, Server, free_port, server_environment

Tables = Mapping[str, pd.DataFrame]
"""The importer's input, by its flag: `--nodes=Label` or `--relationships=TYPE`."""


@contextmanager
def running(
    folder: Path,
    tables: Callable[[], Tables],
    *,
    id_type: str,
    heap: str,
    page_cache_mb: int = 512,
    equip: Equip | None = None,
) -> Iterator[Server]:
    installation, port = Installation(folder.absolute(), find_release()), free_port()
    command = installation.prepare(port, heap, equip=equip)
    settings = folder / "conf" / "neo4j.conf"
    settings.write_text(
        settings.read_text().replace("pagecache.size=512m", f"pagecache.size={page_cache_mb}m")
    )
    if not (done := folder / "imported").exists():
        _import(installation.folder, command[:2], tables(), id_type)
        done.touch()
    with (
        installation.log.open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=log, env=server_environment()) as process,
    ):
        try:
            server = installation.server(port, process.pid)
            installation.wait_until_ready(server, lambda: process.poll() is None)
            yield server
        finally:
            process.terminate()


def _import(folder: Path, java: list[str], tables: Tables, id_type: str) -> None:
    paths = {flag: folder / f"{number}.csv" for number, flag in enumerate(tables)}
    for flag, path in paths.items():
        tables[flag].to_csv(path, index=False)
    tool = ["org.neo4j.cli.AdminTool", "database", "import", "full", "neo4j", "--overwrite-destination"]
    subprocess.run(
        [*java, "-Xmx1g", *tool, f"--id-type={id_type}", *(f"{flag}={path}" for flag, path in paths.items())],
        env=server_environment() | {"NEO4J_HOME": str(folder), "NEO4J_CONF": str(folder / "conf")},
        cwd=folder,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    for path in paths.values():
        path.unlink()
