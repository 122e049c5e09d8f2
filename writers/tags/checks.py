"""What a write is refused for, before it changes anything."""

from __future__ import annotations

from numbers import Integral

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.messages import literal, option
from nearmatch.writers.tags.findings import Result


def check_result(result: object, tag: str, partial: object, max_matches: int) -> None:
    if not isinstance(result, Result):
        raise InputError(
            f"Only Matches, Cases, Hits, Pairs and MissingLinks can be written, not {type(result).__name__}. "
            "Give the result first and the tag second, one result per tag."
        )
    if partial not in ("refuse", "add", "replace"):
        raise InputError(
            option("partial") + " must be 'refuse', 'add' or 'replace', not " + literal(partial) + "."
        )
    if not result.complete and partial == "refuse":
        raise InputError(
            f"This result was stopped by its {result.stopped_by}, so writing it would remove matches from "
            f"{tag!r} that still hold. Search to the end, or pass "
            + option("partial", "add")
            + " to remove nothing, or "
            + option("partial", "replace")
            + " to keep only these."
        )
    check_size(len(result), max_matches)


def check_size(count: int, max_matches: int) -> None:
    if count > max_matches:
        raise LimitError(
            f"This result has {count:,} matches, and each becomes a node with its relationships. "
            "Narrow the search, or raise " + option("max_matches") + f" from {max_matches:,}."
        )


def check_max_removed(value: object) -> None:
    """Accept None, a count, or a share below 1.0. The float 1.0 could mean one match or all of them."""
    is_count = isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0
    is_share = isinstance(value, float) and 0 <= value < 1
    if not (value is None or is_count or is_share):
        raise InputError(
            option("max_removed")
            + " must be a whole number of matches, such as 100, or a share of the tag below 1.0, "
            "such as 0.25, not " + literal(value) + "."
        )


def check_removal(tag: str, removed: int, size: int, max_removed: int | float | None) -> None:
    """Raise if removing that many of a tag's `size` matches is more than `max_removed` allows."""
    if max_removed is None or not removed:
        return
    if (removed / size if isinstance(max_removed, float) else removed) > max_removed:
        raise LimitError(
            f"This write would remove {removed:,} of the {size:,} matches of the tag {tag!r}, which is more "
            "than "
            + option("max_removed", max_removed)
            + " allows. The tag is unchanged. Check the query and the data, or raise "
            + option("max_removed")
            + "."
        )
