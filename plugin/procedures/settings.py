"""What the server's administrator chooses. The jar passes `nearmatch.conf` on as the environment."""

from __future__ import annotations

import os
from dataclasses import dataclass

from nearmatch.model.errors import InputError
from nearmatch.model.memory import total_bytes

PROJECTION_SECONDS = 3600
WRITE_LIMIT = 100_000


@dataclass(frozen=True)
class Settings:
    memory: int
    """The bytes that all calls and projections may take together."""
    projection_seconds: int
    """For how long a projection stays after its last use."""
    write_limit: int
    """The most relationships that the matches of one write may have."""

    @classmethod
    def from_environment(cls) -> Settings:
        return cls(
            _number("NEARMATCH_ENGINE_MB", total_bytes() // 4 >> 20) << 20,
            _number("NEARMATCH_PROJECTION_SECONDS", PROJECTION_SECONDS),
            _number("NEARMATCH_WRITE_LIMIT", WRITE_LIMIT),
        )


def _number(name: str, default: int) -> int:
    text = os.environ.get(name)
    if not text:
        return default
    if not (text.isascii() and text.isdecimal() and len(text) <= 9 and int(text) > 0):
        raise InputError(
            f"{name} must be a whole number from 1 to 999999999, not {text!r}. "
            "Correct it in nearmatch.conf, beside the jar, or in the server's environment."
        )
    return int(text)
