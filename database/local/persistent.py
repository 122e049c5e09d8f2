"""The user's own local server, which runs until it is stopped and keeps its data.

A small file records the last start. A process counts as that server only if it has the recorded id and
the installation's folder among its arguments, so a reused process id is never signalled.
"""

from __future__ import annotations

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass

import psutil
from filelock import FileLock

from nearmatch.database.errors import LocalServerError
from nearmatch.database.local.paths import home_folder, write_private
from nearmatch.database.local.releases import find_release
from nearmatch.database.local.server import (
    DETACHED,
    Equip,
    Installation,
    Server,
    address,
    free_port,
    server_environment,
)
from nearmatch.model.errors import InputError, NearMatchError

_STOP_SECONDS = 120


@dataclass(frozen=True)
class _Start:
    version: str
    port: int
    pid: int
    browser_port: int | None = None


def running(at: str | None = None) -> Server | None:
    """Return the local server, if it is running and, if an address is given, has that one."""
    last = _last_start()
    if last is None or at not in (None, address(last.port)) or _process(last) is None:
        return None
    with _file_errors():
        return _installation(last.version).server(last.port, last.pid, last.browser_port)


def start(
    version: str | None = None, *, heap: str | None = None, equip: Equip | None = None, browser: bool = False
) -> Server:
    """Start the local server unless it is running, and return once it answers.

    Each version has its own data. The version and the ports stay those of the last start where they can.
    """
    with _exclusively():
        last = _last_start()
        installation = _installation(version or (last.version if last else None))
        if last is not None and _process(last) is not None:
            if last.version != installation.release.version:
                raise InputError(f"Neo4j {last.version} is running. Stop it first: nearmatch local stop")
            server = installation.server(last.port, last.pid, last.browser_port)
            installation.wait_until_ready(server, lambda: _process(last) is not None)
            return server

        port = free_port(last.port if last else 0)
        browser_port = free_port((last and last.browser_port) or 0) if browser else None
        while browser_port == port:
            browser_port = free_port()
        command = installation.prepare(port, heap, equip=equip, browser_port=browser_port)
        with installation.log.open("wb") as log:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=installation.folder,
                env=server_environment(),
                **DETACHED,
            )
        try:
            record = _Start(installation.release.version, port, process.pid, browser_port)
            write_private(home_folder() / "server.json", json.dumps(asdict(record)))
            server = installation.server(port, process.pid, browser_port)
            installation.wait_until_ready(server, lambda: process.poll() is None)
        except BaseException:
            process.kill()
            process.wait()
            raise
        process.returncode = 0  # it is meant to outlive this object, which would warn of that
        return server


def stop() -> bool:
    """Stop the local server, and return whether it was running. Its data stays."""
    with _exclusively():
        last = _last_start()
        process = None if last is None else _process(last)
        if last is None or process is None:
            return False
        with suppress(psutil.NoSuchProcess):
            process.terminate()
            for _ in range(_STOP_SECONDS * 10):
                if _process(last) is None:
                    return True
                with suppress(psutil.TimeoutExpired):
                    process.wait(0.1)
            process.kill()  # Neo4j recovers from its transaction log at the next start
        return True


@contextmanager
def _exclusively() -> Iterator[None]:
    with _file_errors():
        home_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(home_folder() / "server.lock"):
            yield


@contextmanager
def _file_errors() -> Iterator[None]:
    try:
        yield
    except NearMatchError:
        raise
    except OSError as error:
        raise LocalServerError(
            f"The local server cannot use its files: {error}. NEARMATCH_HOME and NEARMATCH_CACHE choose "
            "other folders."
        ) from error


def _installation(version: str | None) -> Installation:
    release = find_release(version)
    return Installation(home_folder() / f"neo4j-{release.version}", release)


def _last_start() -> _Start | None:
    try:
        last = _Start(**json.loads((home_folder() / "server.json").read_text(encoding="utf-8")))
        find_release(last.version)
    except (OSError, TypeError, ValueError):
        return None
    return last


def _process(last: _Start) -> psutil.Process | None:
    with suppress(psutil.Error):
        process = psutil.Process(last.pid)
        if _installation(last.version).home_argument in process.cmdline():
            return process
    return None
