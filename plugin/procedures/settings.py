"""What the server's administrator chooses. The jar passes `nearmatch.conf` on as the environment."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from nearmatch.model.errors import InputError
from nearmatch.model.memory import total_bytes

PROJECTION_SECONDS = 3600
WRITE_LIMIT = 100_000
JOURNAL_SIZE, LARGEST_JOURNAL = 250_000, 10_000_000


@dataclass(frozen=True)
class Settings:
    memory: int
    """The bytes that all calls and projections may take together."""
    projection_seconds: int
    """For how long a projection stays after its last use."""
    write_limit: int
    """The most relationships that the matches of one write may have."""
    journal_size: int
    """How many touched ids the jar keeps for each followed database. With 0, none is followed."""
    watches_folder: Path | None

    @classmethod
    def from_environment(cls) -> Settings:
        return cls(
            _number("NEARMATCH_ENGINE_MB", total_bytes() // 4 >> 20) << 20,
            _number("NEARMATCH_PROJECTION_SECONDS", PROJECTION_SECONDS),
            _number("NEARMATCH_WRITE_LIMIT", WRITE_LIMIT),
            _number("NEARMATCH_JOURNAL_SIZE", JOURNAL_SIZE, 0, LARGEST_JOURNAL),
            Path(folder) if (folder := os.environ.get("NEARMATCH_WATCHES_DIR")) else None,
        )


def _number(name: str, default: int, least: int = 1, most: int = 999_999_999) -> int:
    text = os.environ.get(name)
    if not text:
        return default
    if not (text.isascii() and text.isdecimal() and len(text) <= 9 and least <= int(text) <= most):
        raise InputError(
            f"{name} must be a whole number from {least} to {most}, not {text!r}. "
            "Correct it in nearmatch.conf, beside the jar, or in the server's environment."
        )
    return int(text)
