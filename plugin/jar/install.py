"""Putting the jar and its settings in a server's plugins folder.

The settings lie beside the jar, as a key that Neo4j does not know would stop it from starting, and the
official image replaces its `conf` folder. Nothing of the server's own is changed.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from nearmatch.jar.build import built_jar, version_of
from nearmatch.jar.layout import Layout
from nearmatch.jar.sources import build_version
from nearmatch.model.errors import InputError, NearMatchError
from nearmatch.model.storage.atomic import replace_atomically
from nearmatch.procedures.settings import JOURNAL_SIZE, PROJECTION_SECONDS, WRITE_LIMIT

OLDEST_NEO4J = (5, 26)
_ALLOWLIST = "dbms.security.procedures.allowlist"
_PYTHON = re.compile(r"^[ \t]*NEARMATCH_PYTHON[ \t]*=.*$", re.MULTILINE)
_SETTINGS = f"""\
# Read whenever the engine starts. A variable of the same name in the server's environment goes first.
NEARMATCH_PYTHON=
# The engine's memory. The default is a quarter of the machine's or container's.
#NEARMATCH_ENGINE_MB=4096
# For how long a projection stays after its last use.
#NEARMATCH_PROJECTION_SECONDS={PROJECTION_SECONDS}
# The most relationships that one write procedure creates.
#NEARMATCH_WRITE_LIMIT={WRITE_LIMIT}
# How many touched ids are kept for a database that something follows. 0 forbids following.
#NEARMATCH_JOURNAL_SIZE={JOURNAL_SIZE}
"""


@dataclass(frozen=True)
class Installed:
    jar: Path
    settings: Path
    version: str
    left_to_do: list[str]
    not_checked: list[str]
    """The checks that could not be made, each with its reason."""


def install_plugin(
    home: Path,
    *,
    python: Path | None = None,
    plugins: Path | None = None,
    jar: Path | None = None,
    conf: Path | None = None,
) -> Installed:
    """Install or upgrade the plugin in the server at `home`. Settings from an earlier install stay.

    Args:
        python: The Python that runs the engine, with this nearmatch in it. The default is this one.
        plugins: The server's plugins folder. The default is the one that its `neo4j.conf` names.
        jar: A jar from `built_jar`, for a machine that cannot compile one.
        conf: The folder of `neo4j.conf`. The default is `conf` in `home`, or `/etc/neo4j` for the Debian and
            RPM packages. `NEO4J_CONF` is not read here, as it may be about another server.
    """
    try:
        layout = Layout.find(home, conf)
        _require_supported(layout)
        folder = (plugins or _plugins_folder(layout)).absolute()
        interpreter = Path(sys.executable) if python is None else _require_same_nearmatch(python.absolute())
        jar = jar or built_jar()
        if (version := version_of(jar)) != build_version():
            raise InputError(
                f"{jar} is version {version}, but this nearmatch is {build_version()}. "
                "Make the jar with the same one: nearmatch plugin jar"
            )
        target, settings = folder / "nearmatch.jar", folder / "nearmatch.conf"
        folder.mkdir(exist_ok=True)
        text = settings.read_text(encoding="utf-8") if settings.exists() else _SETTINGS
        line = f"NEARMATCH_PYTHON={interpreter}"
        text = _PYTHON.sub(lambda _: line, text) if _PYTHON.search(text) else f"{line}\n{text}"
        _replace(settings, text.encode())
        _replace(target, jar.read_bytes())
        not_checked = _not_checked(layout, interpreter, is_folder_inferred=plugins is None)
        return Installed(target, settings, version, _left_to_do(layout, interpreter), not_checked)
    except (OSError, UnicodeError) as error:
        if isinstance(error, NearMatchError) and not isinstance(error.__cause__, PermissionError):
            raise
        in_use = " Stop Neo4j first, as Windows does not replace an open jar." if os.name == "nt" else ""
        raise NearMatchError(
            f"Cannot install the plugin: {error}. Run this as a user who may write to the plugins folder."
            + in_use
        ) from error


def _require_supported(layout: Layout) -> None:
    if (version := layout.version()) is not None and version < OLDEST_NEO4J:
        raise InputError(
            f"The server in {layout.home} is Neo4j {'.'.join(map(str, version))}, and the plugin needs 5.26 "
            "or later. Upgrade it first."
        )


def _plugins_folder(layout: Layout) -> Path:
    if layout.is_computed("server.directories.plugins"):
        raise InputError(
            f"In {layout.conf}, a command gives server.directories.plugins. Name that folder with --plugins."
        )
    return layout.folder("plugins")


def _require_same_nearmatch(python: Path) -> Path:
    script = "from nearmatch.jar.sources import build_version; print(build_version())"
    try:
        found = subprocess.run([python, "-P", "-c", script], capture_output=True, text=True).stdout.strip()
    except OSError as error:
        raise InputError(f"Cannot run {python}: {error.strerror}. Name a Python program.") from None
    if found != build_version():
        raise InputError(
            f"{python} has {f'nearmatch {found}' if found else 'no nearmatch with procedures'}, but this is "
            f"{build_version()}. Install this one there first."
        )
    return python


def _replace(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a running server keeps the jar that it has open."""
    if not (path.exists() and path.read_bytes() == data):
        with replace_atomically(path, 0o644) as file:
            file.write(data)


def _not_checked(layout: Layout, python: Path, *, is_folder_inferred: bool) -> list[str]:
    """Return each check that could not be made, and why."""
    checks = []
    if layout.version() is None:
        checks.append(f"That Neo4j is 5.26 or later: there is no neo4j-kernel jar in {layout.folder('lib')}.")
    if layout.read_error is not None:
        where = ", and that this is the server's plugins folder" if is_folder_inferred else ""
        checks.append(
            f"That {_ALLOWLIST} lets nearmatch.* in{where}: {layout.conf} cannot be read "
            f"({layout.read_error}). If it is elsewhere, name its folder with --conf or NEO4J_CONF."
        )
    elif layout.is_computed(_ALLOWLIST):
        checks.append(f"That {_ALLOWLIST} lets nearmatch.* in: a command gives its value.")
    if _server_user(layout) is None:
        checks.append(
            f"That the server's user may run {python}: the owner of {layout.folder('data')} does not tell "
            "which user that is."
        )
    return checks


def _server_user(layout: Layout) -> os.stat_result | None:
    """Return the status of the server's data, unless its owner is 0: root, or anybody on Windows."""
    with suppress(OSError):
        data = layout.folder("data")
        if (status := (data if data.exists() else layout.home).stat()).st_uid:
            return status
    return None


def _left_to_do(layout: Layout, python: Path) -> list[str]:
    steps = []
    allowed = "*" if layout.is_computed(_ALLOWLIST) else layout.settings.get(_ALLOWLIST, "*")
    if not any(fnmatchcase("nearmatch.*", glob.strip()) for glob in allowed.split(",")):
        steps.append(f"Add nearmatch.* to {_ALLOWLIST} in {layout.conf}.")
    user = _server_user(layout)
    if user and (closed := _find_closed_folder(user, [python, python.resolve(), Path(__file__)])):
        steps.append(
            f"Let the server's user enter {closed}, as it has to run {python}. Or install nearmatch "
            "where it may, such as under /opt, and run this command from there."
        )
    return [
        *steps,
        "Restart Neo4j. In a cluster, install on every server.",
        "Check that jar and engine agree: CALL nearmatch.version()",
        "Before the first write, in each database: CALL nearmatch.setup()",
    ]


def _find_closed_folder(user: os.stat_result, files: list[Path]) -> Path | None:
    """Return a folder above some files that the owner of the server's data seems unable to enter."""
    for folder in (folder for file in files for folder in reversed(file.parents)):
        status = folder.stat()
        bit = 0o100 if status.st_uid == user.st_uid else 0o010 if status.st_gid == user.st_gid else 0o001
        if not status.st_mode & bit:
            return folder
    return None
