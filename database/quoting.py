"""Names in Cypher. Labels, types and property keys cannot be parameters, so each goes through `quote`."""

from __future__ import annotations

from collections.abc import Iterable

from nearmatch.model.errors import InputError
from nearmatch.model.messages import literal


def quote(name: str) -> str:
    r"""Return Cypher for a label, type or property key, whatever characters it holds.

    Cypher decodes `\uXXXX` before it parses, even between backticks, so `\u0060` would end the name.
    It decodes only once, so writing every backslash as `\u005C` keeps such text as it is.

    >>> print(quote("a`b"), quote(r"\u0060"))
    `a``b` `\u005Cu0060`
    """
    return "`" + check_name(name).replace("\\", "\\u005C").replace("`", "``") + "`"


def check_name(name: object, what: str = "label, type or property key") -> str:
    """Return a name that Neo4j can store, or raise."""
    if not isinstance(name, str) or not name or "\0" in name or not is_unicode(name):
        raise InputError(
            f"A {what} must be Unicode text that is not empty and has no NUL, not " + literal(name) + "."
        )
    return name


def is_unicode(text: str) -> bool:
    """Whether text can be sent: it cannot if it holds half a surrogate pair, as undecoded bytes do."""
    return text.isascii() or not any("\ud800" <= character <= "\udfff" for character in text)


def all_labels(labels: Iterable[str]) -> str:
    """Return what follows a variable to ask for, or to create, all of some labels."""
    return ":" + names if (names := "&".join(map(quote, sorted(labels)))) else ""
