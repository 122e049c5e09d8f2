"""Putting the jar and its settings in a server's plugins folder.

The settings lie beside the jar, as a key that Neo4j does not know would stop it from starting, and the
official image replaces its `conf` folder. Nothing of the server's own is changed.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from nearmatch.jar.build import built_jar, version_of
from nearmatch.jar.sources import build_version
from nearmatch.model.errors import InputError, NearMatchError
from nearmatch.model.storage.atomic import replace_atomically
from nearmatch.procedures.settings import PROJECTION_SECONDS, WRITE_LIMIT

OLDEST_NEO4J = (5, 26)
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
"""


@dataclass(frozen=True)
class Installed:
    jar: Path
    settings: Path
    version: str
    left_to_do: list[str]


def install_plugin(
    home: Path, *, python: Path | None = None, plugins: Path | None = None, jar: Path | None = None
) -> Installed:
    """Install or upgrade the plugin in the server at `home`. Settings from an earlier install stay.

    Args:
        python: The Python that runs the engine, with this nearmatch in it. The default is this one.
        plugins: The server's plugins folder. The default is the one that its `conf/neo4j.conf` names.
        jar: A jar from `built_jar`, for a machine that cannot compile one.
    """
    try:
        configuration = _read_configuration(home)
        folder = (plugins or home / configuration.get("server.directories.plugins", "plugins")).absolute()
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
        return Installed(target, settings, version, _left_to_do(home, configuration, interpreter))
    except (OSError, UnicodeError) as error:
        if isinstance(error, NearMatchError) and not isinstance(error.__cause__, PermissionError):
            raise
        raise NearMatchError(
            f"Cannot install the plugin: {error}. Run this as a user who may write to the plugins folder."
        ) from error


def _read_configuration(home: Path) -> dict[str, str]:
    """Check that this is the home of a server that can run the plugin, and return its settings."""
    file = home / "conf" / "neo4j.conf"
    if not (file.is_file() or (home / "plugins").is_dir() or any(home.glob("lib/neo4j-*.jar"))):
        raise InputError(
            f"{home} is not the home of a Neo4j server: it has no conf/neo4j.conf, lib or plugins. "
            "SHOW SETTINGS 'server.directories.neo4j_home' tells where that is."
        )
    for kernel in home.glob("lib/neo4j-kernel-[0-9]*.jar"):
        numbers = tuple(map(int, re.findall(r"\d+", kernel.name.removeprefix("neo4j-kernel-"))))
        if numbers < OLDEST_NEO4J:
            raise InputError(
                f"The server in {home} is Neo4j {'.'.join(map(str, numbers))}, and the plugin needs 5.26 or "
                "later. Upgrade it first."
            )
    text = file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""
    return dict(re.findall(r"^[ \t]*([\w.]+)[ \t]*=[ \t]*(.*?)\s*?$", text, re.MULTILINE))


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


def _left_to_do(home: Path, configuration: dict[str, str], python: Path) -> list[str]:
    steps = []
    allowed = configuration.get("dbms.security.procedures.allowlist", "*")
    if not any(fnmatchcase("nearmatch.*", glob.strip()) for glob in allowed.split(",")):
        steps.append(
            f"Add nearmatch.* to dbms.security.procedures.allowlist in {home / 'conf' / 'neo4j.conf'}."
        )
    data = home / configuration.get("server.directories.data", "data")
    if closed := _find_closed_folder(
        (data if data.exists() else home).stat(), [python, python.resolve(), Path(__file__)]
    ):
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
    for folder in (folder for file in files for folder in reversed(file.parents)) if user.st_uid else ():
        status = folder.stat()
        bit = 0o100 if status.st_uid == user.st_uid else 0o010 if status.st_gid == user.st_gid else 0o001
        if not status.st_mode & bit:
            return folder
    return None
