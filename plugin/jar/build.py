"""Compiling the jar with no JDK: the Eclipse compiler runs on the Java runtime of the `local` extra.

It is compiled for Java 17 against the oldest supported Neo4j, so the one jar loads on every later one.
"""

from __future__ import annotations

import os
import subprocess
import tempfile
import zipfile
from pathlib import Path
from typing import IO

from nearmatch.database.errors import LocalServerError
from nearmatch.database.local.download import fetch_jars
from nearmatch.database.local.paths import cache_folder
from nearmatch.database.local.releases import RELEASES, Jar
from nearmatch.database.local.server import java_program
from nearmatch.jar.sources import build_version, java_sources, resources
from nearmatch.model.errors import InputError
from nearmatch.model.storage.atomic import replace_atomically

COMPILER = Jar(
    "c786468c65e906498e7e36ece4e0d04c6d3dd34c9a61b34a3a5b512801911a82", "org.eclipse.jdt", "ecj", "3.43.0"
)
_INTERFACES = (
    *("annotations", "neo4j-common", "neo4j-graphdb-api", "neo4j-logging", "neo4j-procedure-api"),
    *("neo4j-gql-status", "neo4j-resource", "neo4j-values"),
    *("neo4j-configuration", "neo4j-id-generator", "neo4j-kernel", "neo4j-kernel-api"),
)
_VERSION = "Implementation-Version: "


def built_jar() -> Path:
    """Return the jar that came in the wheel, or else the cache's, after compiling it if it is not there."""
    name = f"nearmatch-{build_version()}.jar"
    if (shipped := Path(__file__).with_name(name)).exists():
        return shipped
    path = cache_folder() / "plugin" / name
    if not path.exists():
        java = java_program("Compiling the plugin")
        (compiler,) = fetch_jars([COMPILER], path.parent, "the Eclipse compiler")
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch, replace_atomically(path) as jar:
            _compile(java, compiler, Path(scratch), jar)
    return path


def interface_jars() -> list[Path]:
    """Return those of Neo4j's jars that the sources are compiled against."""
    release = RELEASES[0]
    jars = [jar for jar in release.jars() if jar.group == "org.neo4j" and jar.artifact in _INTERFACES]
    return fetch_jars(jars, cache_folder() / f"neo4j-{release.version}", "Neo4j's interfaces")


def version_of(jar: Path) -> str:
    try:
        with zipfile.ZipFile(jar) as archive:
            archive.getinfo("nearmatch/Procedures.class")
            return archive.read("META-INF/MANIFEST.MF").decode().partition(_VERSION)[2].strip()
    except (OSError, KeyError, UnicodeDecodeError, zipfile.BadZipFile):
        raise InputError(f"{jar} is not a nearmatch jar. `nearmatch plugin jar` makes one.") from None


def _compile(java: str, compiler: Path, scratch: Path, jar: IO[bytes]) -> None:
    version, classes = build_version(), scratch / "classes"
    stamp = scratch / "Build.java"
    stamp.write_text(f'package nearmatch; final class Build {{ static final String VERSION = "{version}"; }}')
    options = ["-source", "17", "-target", "17", "-encoding", "UTF-8", "-proc:none", "-nowarn", "-g"]
    options += ["-cp", os.pathsep.join(map(str, interface_jars())), "-d", str(classes)]
    done = subprocess.run(
        [java, "-XX:TieredStopAtLevel=1", "-jar", compiler, *options, *java_sources(), stamp],
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        raise LocalServerError(f"The plugin could not be compiled:\n{done.stdout}{done.stderr}")
    with zipfile.ZipFile(jar, "w") as archive:
        # A bare ZipInfo has a fixed date, so equal sources give equal bytes.
        manifest = f"Manifest-Version: 1.0\r\n{_VERSION}{version}\r\n\r\n"
        archive.writestr(zipfile.ZipInfo("META-INF/MANIFEST.MF"), manifest)
        for name, text in resources().items():
            archive.writestr(zipfile.ZipInfo(name), text)
        for path in sorted(classes.rglob("*.class")):
            archive.writestr(zipfile.ZipInfo(path.relative_to(classes).as_posix()), path.read_bytes())
