"""What the words on a command line stand for: pattern text, a file, or an id."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from nearmatch.cli.flags import json_or_text
from nearmatch.model.convert.molecules import is_smiles
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.ids import Ids
from nearmatch.pattern_files import PATTERN_TEXT


def is_file(word: str) -> bool:
    try:
        return Path(word).exists() and not Path(word).is_dir()
    except (OSError, ValueError):  # too long for a name, or with a NUL
        return False


def is_text(word: str) -> bool:
    return bool(PATTERN_TEXT.match(word)) or (not is_file(word) and ("(" in word or is_smiles(word)))


def may_be_member(word: str) -> bool:
    """Pattern text and files go before a member's id, and that goes before SMILES."""
    return not (PATTERN_TEXT.match(word) or is_file(word) or word.lower().startswith("smiles:"))


def only_one(word: str, found: Any) -> Any:
    """Return the one graph of a file, and anything else as it is."""
    if not isinstance(found, Collection):
        return found
    if len(found) != 1:
        raise InputError(
            f"{word} holds {len(found):,} graphs, and one is needed here. Give it a file of its own."
        )
    return found.member(0)


def id_among(ids: Ids, word: str) -> Any:
    """Return the id that a word stands for: itself, or a number or list if the ids are such."""
    if ids.find(word) is not None or (
        len(ids) and isinstance(ids[0], str) and ids.find(json_or_text(word)) is None
    ):
        return word
    value = json_or_text(word)
    return tuple(value) if isinstance(value, list) else value
