"""The errors that nearmatch raises. Each message names the cause and the fix."""

from __future__ import annotations

from collections.abc import Iterable

from nearmatch.model.messages import as_message

_MOST_CHOICES = 40


class NearMatchError(Exception):
    """The base of every error that nearmatch raises."""

    @property
    def option(self) -> str | None:
        """The Python name of the option that the error is about, if any."""
        return next(iter(as_message(self).options), None)


class InputError(NearMatchError, ValueError):
    """An argument, option, graph or file that cannot be used as given."""


class PatternError(InputError):
    """A pattern that is malformed, disconnected or not supported."""


class UnknownOptionError(InputError, TypeError):
    """An option that the call does not have."""


class UnknownIdError(InputError, KeyError):
    """A node or a member of a collection was asked for by an id that none has."""

    __str__ = Exception.__str__  # KeyError would print the message in quotes


class LimitError(NearMatchError):
    """A request beyond one of the stated limits, such as the memory for a result."""


class SearchTimeout(NearMatchError, TimeoutError):
    """The time ran out in a call such as `count`, whose result could not say that it is incomplete."""


class MissingExtraError(NearMatchError, ImportError):
    """An optional dependency is not installed."""

    @classmethod
    def of(cls, extra: str, purpose: str) -> MissingExtraError:
        return cls(
            f"{purpose} needs nearmatch's {extra!r} extra. "
            f"In a clone of the repository, run: pip install '.[{extra}]'"
        )


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known names nearest to a mistyped one.

    >>> suggest("acount", ["Account", "Shop"])
    "Did you mean 'Account'?"
    """
    from difflib import SequenceMatcher

    def likeness(other: str) -> float:
        return SequenceMatcher(None, name.casefold(), other.casefold()).ratio()

    ranked = sorted(sorted(known), key=likeness, reverse=True)
    if close := [other for other in ranked[:3] if likeness(other) >= 0.6]:
        return f"Did you mean {' or '.join(map(repr, close))}?"
    if not ranked:
        return "There are none."
    if len(ranked) > _MOST_CHOICES:
        return f"The choices are {', '.join(map(repr, ranked[:8]))} and {len(ranked) - 8:,} more."
    return f"The choices are {', '.join(map(repr, ranked))}."
