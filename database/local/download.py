"""Fetching a release's jars, once.

A jar gets its place in the cache only after its SHA-256 has matched the pinned one, so whatever is in
the cache can be run, and an interrupted download goes on where it stopped.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from filelock import FileLock
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from nearmatch.database.errors import LocalServerError
from nearmatch.database.local.paths import cache_folder
from nearmatch.database.local.releases import Jar, Release
from nearmatch.model.errors import MissingExtraError

REPOSITORY_VARIABLE = "NEARMATCH_MAVEN_REPOSITORY"
_CONNECTIONS = 6
_ATTEMPTS = 3


def release_jars(release: Release) -> list[Path]:
    """Return the paths of a release's jars, after fetching those that the cache lacks."""
    return fetch_jars(release.jars(), cache_folder() / f"neo4j-{release.version}", f"Neo4j {release.version}")


def fetch_jars(jars: list[Jar], folder: Path, title: str) -> list[Path]:
    paths = [folder / jar.filename for jar in jars]
    if not all(path.exists() for path in paths):
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "download.lock"):
            if missing := [jar for jar, path in zip(jars, paths, strict=True) if not path.exists()]:
                _fetch_all(missing, folder, title)
    return paths


def _fetch_all(jars: list[Jar], folder: Path, title: str) -> None:
    try:
        from jgo.constants import MAVEN_CENTRAL_URL
    except ImportError as error:
        raise MissingExtraError.of("local", "The local server") from error
    repository = (os.environ.get(REPOSITORY_VARIABLE) or MAVEN_CENTRAL_URL).rstrip("/")
    print(f"Downloading {title} to {folder}. This happens once.", file=sys.stderr, flush=True)
    columns = (BarColumn(), MofNCompleteColumn(), "jars", TimeElapsedColumn())
    pool = ThreadPoolExecutor(_CONNECTIONS)
    try:
        with Progress(*columns, console=Console(stderr=True)) as progress:
            downloads = [pool.submit(_fetch, jar, folder, repository) for jar in jars]
            for download in progress.track(as_completed(downloads), total=len(jars)):
                download.result()
    finally:
        pool.shutdown(cancel_futures=True)
        shutil.rmtree(folder / "partial", ignore_errors=True)


def _fetch(jar: Jar, folder: Path, repository: str) -> None:
    from jgo.maven import MavenContext

    partial = folder / "partial" / jar.filename
    context = MavenContext(repo_cache=partial, local_repos=[], remote_repos={"jars": repository}, timeout=60)
    artifact = context.project(jar.group, jar.artifact).at_version(jar.version).artifact(jar.classifier)
    for _ in range(_ATTEMPTS):
        shutil.rmtree(partial, ignore_errors=True)
        try:
            path = artifact.resolve()
        except (OSError, RuntimeError, ValueError) as error:
            problem = f"the download failed ({type(error).__name__})"  # its text may hold a mirror's password
            continue
        if hashlib.sha256(path.read_bytes()).hexdigest() == jar.sha256:
            path.replace(folder / jar.filename)
            return
        problem = "its checksum is not the pinned one, so it was discarded"
    raise LocalServerError(
        f"Cannot fetch {jar.filename} from {repository.rpartition('@')[2]}: {problem}. Check the network "
        f"and try again, or set {REPOSITORY_VARIABLE} to the address of a Maven mirror."
    )
