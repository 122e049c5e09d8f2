"""The jar's sources, and the version that they give it."""

from __future__ import annotations

import hashlib
from pathlib import Path

from nearmatch import __version__


def java_sources() -> list[Path]:
    return sorted((Path(__file__).parent / "src").glob("*.java"))


def build_version() -> str:
    """Return nearmatch's version with a digest of the sources, which tells two commits' jars apart."""
    digest = hashlib.sha256("".join(path.read_text(encoding="utf-8") for path in java_sources()).encode())
    return f"{__version__}+{digest.hexdigest()[:10]}"
