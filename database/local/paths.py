"""Where the local server keeps its files, and how it writes those that only their owner may read."""

from __future__ import annotations

import os
from pathlib import Path

import platformdirs

from nearmatch.model.storage.atomic import replace_atomically


def home_folder() -> Path:
    """The folder of the server that `nearmatch local start` runs."""
    return Path(os.environ.get("NEARMATCH_HOME") or platformdirs.user_data_dir("nearmatch")).absolute()


def cache_folder() -> Path:
    """The folder of downloads, which every server of this user shares."""
    return Path(os.environ.get("NEARMATCH_CACHE") or platformdirs.user_cache_dir("nearmatch")).absolute()


def write_private(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Replace a file in one step. Nobody but its owner can read it at any moment."""
    with replace_atomically(path, 0o600) as file:
        file.write(text.encode(encoding))
