"""The jar's sources, and the version that they give it."""

from __future__ import annotations

import hashlib
from pathlib import Path

from nearmatch import __version__

_FOLDER = Path(__file__).parent / "src"


def java_sources() -> list[Path]:
    return sorted(_FOLDER.glob("*.java"), key=Path.as_posix)  # Windows would order paths without case


def resources() -> dict[str, str]:
    """Return the texts that go into the jar as they are, by their names there."""
    files = sorted(filter(Path.is_file, _FOLDER.glob("META-INF/**/*")), key=Path.as_posix)
    return {path.relative_to(_FOLDER).as_posix(): path.read_text(encoding="utf-8") for path in files}


def build_version() -> str:
    """Return nearmatch's version with a digest of the sources, which tells two commits' jars apart."""
    texts = [*(path.read_text(encoding="utf-8") for path in java_sources()), *resources().values()]
    return f"{__version__}+{hashlib.sha256(''.join(texts).encode()).hexdigest()[:10]}"
