"""A Neo4j whose store holds a large random graph. It is made once, by the offline importer, and kept."""

import subprocess
from contextlib import contextmanager

import numpy as np

from benchmarks.scale.synthetic import draw_pairs
from nearmatch.database.local.releases import find_release
from nearmatch.database.local.server import Installation, free_port, server_environment

RELATIONSHIPS_PER_NODE = 4
RUN, GAP = 100_000, 1_400_000
"""With gaps, each run of node ids is followed by this many that are unused."""


def node_ids(relationships, gaps):
    numbers = np.arange(relationships // RELATIONSHIPS_PER_NODE)
    return numbers + numbers // RUN * GAP * gaps


def ends(relationships, gaps):
    ids = node_ids(relationships, gaps)
    return [ids[end] for end in draw_pairs(np.random.default_rng(0), len(ids), relationships)]


@contextmanager
def running(folder, relationships, heap, gaps):
    """Yield the server. Its nodes are `(:Thing {number})`, and its relationships `[:LINK]`."""
    installation = Installation(folder / f"neo4j-{relationships}{'-gaps' * gaps}", find_release())
    port = free_port()
    command = installation.prepare(port, heap)
    with (installation.folder / "conf" / "neo4j.conf").open("r+") as settings:
        # The whole store is to be in memory, so that neither contender waits for the disk.
        text = settings.read().replace(
            "pagecache.size=512m", f"pagecache.size={256 + relationships * 60 // 2**20}m"
        )
        settings.seek(0)
        settings.write(text)
        settings.truncate()
    if not (done := installation.folder / "imported").exists():
        _import(installation.folder, command[:2], relationships, gaps)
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


def _import(folder, java, relationships, gaps):
    numbers = node_ids(relationships, gaps)
    files = {
        folder / "nodes.csv": (":ID,number:long", numbers, numbers),
        folder / "relationships.csv": (":START_ID,:END_ID", *ends(relationships, gaps)),
    }
    for path, (header, left, right) in files.items():
        with path.open("w") as file:
            print(header, file=file)
            for start in range(0, len(left), 2**20):
                part = slice(start, start + 2**20)
                file.writelines(map("{},{}\n".format, left[part].tolist(), right[part].tolist()))
    nodes, links = files
    tool = ["org.neo4j.cli.AdminTool", "database", "import", "full", "neo4j", "--overwrite-destination"]
    subprocess.run(
        [
            *java,
            "-Xmx1g",
            *tool,
            "--id-type=actual",
            f"--nodes=Thing={nodes}",
            f"--relationships=LINK={links}",
        ],
        env=server_environment() | {"NEO4J_HOME": str(folder), "NEO4J_CONF": str(folder / "conf")},
        cwd=folder,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    for path in files:
        path.unlink()
