"""Where a Neo4j server keeps its files, and what its `neo4j.conf` says.

An archive or container has them all under its home. The Debian and RPM packages have the settings under
`/etc` and the jars under `/usr/share`.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from nearmatch.model.errors import InputError

_SYSTEM = Path("/")
_PACKAGE_HOME, _PACKAGE_CONF, _PACKAGE_PROGRAM = "var/lib/neo4j", "etc/neo4j", "usr/share/neo4j"
_KERNEL = "neo4j-kernel-[0-9]*.jar"
_SETTING = re.compile(r"^[ \t]*([\w.]+)[ \t]*=[ \t]*(.*?)\s*?$", re.MULTILINE)


@dataclass(frozen=True)
class Layout:
    home: Path
    default_lib: Path
    conf: Path
    """The file `neo4j.conf`."""
    settings: dict[str, str]
    read_error: str | None
    """Why `conf` could not be read, if it could not."""

    @classmethod
    def find(cls, home: Path, conf_folder: Path | None = None) -> Layout:
        """Return the layout of the server at `home`, whose settings are in `conf_folder` if that is given."""
        lib, usual_conf = home / "lib", home / "conf"
        package_home, program = _SYSTEM / _PACKAGE_HOME, _SYSTEM / _PACKAGE_PROGRAM
        # Neo4j's official image has the packages' home, but neither of their other folders.
        if home.resolve() in (package_home.resolve(), program.resolve()) and all(
            folder.is_dir() for folder in (package_home, program, _SYSTEM / _PACKAGE_CONF)
        ):
            home, lib, usual_conf = package_home, program / "lib", _SYSTEM / _PACKAGE_CONF
        conf = (conf_folder or usual_conf) / "neo4j.conf"
        if conf_folder is not None and not conf.exists():
            raise InputError(
                f"There is no {conf}. --conf, or else NEO4J_CONF, must name the folder that holds the "
                "server's neo4j.conf."
            )
        try:
            text, read_error = conf.read_text(encoding="utf-8", errors="replace"), None
        except OSError as error:
            text, read_error = "", error.strerror
        has_own_conf = read_error is None and conf_folder is None
        has_folders = (home / "plugins").is_dir() or (home / "data" / "databases").is_dir()
        if not (has_own_conf or has_folders or any(lib.glob("neo4j-*.jar"))):
            raise InputError(
                f"{home} is not the home of a Neo4j server: it has no conf/neo4j.conf, lib or plugins. "
                "SHOW SETTINGS 'server.directories.neo4j_home' tells where that is."
            )
        return cls(home, lib, conf, dict(_SETTING.findall(text)), read_error)

    def folder(self, name: str) -> Path:
        """Return the folder that `server.directories.<name>` sets, or its default."""
        if (chosen := self.settings.get(f"server.directories.{name}")) is not None:
            return self.home / chosen
        return self.default_lib if name == "lib" else self.home / name

    def is_computed(self, key: str) -> bool:
        """Whether a setting is a command, which only the server runs."""
        return self.settings.get(key, "").startswith("$(")

    def version(self) -> tuple[int, ...] | None:
        """Return the version of the server's jars, or None if they are not found."""
        names = (jar.name.removeprefix("neo4j-kernel-") for jar in self.folder("lib").glob(_KERNEL))
        return min((tuple(map(int, re.findall(r"\d+", name))) for name in names), default=None)
