"""Where the local server keeps its files, and how it writes those that only their owner may read."""

from __future__ import annotations

import os
from pathlib import Path

import platformdirs


def home_folder() -> Path:
    """The folder of the server that `nearmatch local start` runs."""
    return Path(os.environ.get("NEARMATCH_HOME") or platformdirs.user_data_dir("nearmatch")).absolute()


def cache_folder() -> Path:
    """The folder of downloads, which every server of this user shares."""
    return Path(os.environ.get("NEARMATCH_CACHE") or platformdirs.user_cache_dir("nearmatch")).absolute()


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step. Nobody but its owner can read it at any moment."""
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    with os.fdopen(
        os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8"
    ) as file:
        file.write(text)
    draft.replace(path)
