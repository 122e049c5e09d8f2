"""A fresh server that ends, and leaves nothing behind, with the block or the process that started it."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from nearmatch.database.local import watchdog
from nearmatch.database.local.releases import find_release
from nearmatch.database.local.server import (
    DETACHED,
    Equip,
    Installation,
    Server,
    free_port,
    server_environment,
)


@contextmanager
def temporary_server(
    version: str | None = None, heap: str | None = None, *, equip: Equip | None = None
) -> Iterator[Server]:
    release = find_release(version)
    with ExitStack() as stack:
        installation = Installation(Path(tempfile.mkdtemp(prefix="nearmatch-neo4j-")), release)
        stack.callback(shutil.rmtree, installation.folder, ignore_errors=True)
        port = free_port()
        command = installation.prepare(port, heap, equip=equip)
        process = stack.enter_context(
            subprocess.Popen(
                [sys.executable, "-I", "-S", watchdog.__file__, str(installation.folder), *command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(installation.log.open("wb")),
                env=server_environment(),
                bufsize=0,
                **DETACHED,  # a signal to the parent's whole group must not stop the cleaning up
            )
        )
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pid = int(process.stdout.readline() or 0)
            server = installation.server(port, pid)
            installation.wait_until_ready(server, lambda: pid != 0 and psutil.pid_exists(pid))
            yield server
        finally:
            with suppress(OSError):
                process.stdin.write(b"\n")  # closing the pipe is not enough while a fork holds it too
