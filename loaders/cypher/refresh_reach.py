"""What the Cypher in a load depends on, which decides how a copy can follow its database.

A condition that looks only at its own element changes only when that element is touched. The tests here read
the text, and err towards saying that it looks further, which costs only time.
"""

from __future__ import annotations

import re

from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.errors import InputError
from nearmatch.model.messages import option

_OPTIONS = ("node_where", "relationship_where", "relationship_query")
_TEXT_OR_COMMENT = re.compile(
    r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|(`[^`]*`)|//[^\n]*|/\*.*?\*/""", re.DOTALL
)
_TEMPORAL = "(?:date|(?:local)?(?:date)?time)"
_DASH = "[-\u00ad\u2010-\u2015\ufe58\ufe63\uff0d]"
_CLOCK = re.compile(
    rf"(?<![\w.])(?:(?:{_TEMPORAL}|timestamp|rand|randomUUID)\s*\(\s*(?:\{{\s*timezone\s*:[^,}}]*\}}\s*)?\)"
    rf"|{_TEMPORAL}\s*\.\s*(?:(?:realtime|statement|transaction)\b|truncate\s*\([^,()]*\)))",
    re.IGNORECASE,
)
_FURTHER = re.compile(
    rf"{_DASH}\s*(?:{_DASH}|\[)"  # a pattern
    r"|\b(?:exists|count|collect)\s*\{|\b(?:startNode|endNode|nm_a|nm_b)\b"
    rf"|(?<![\w.])(?!(?:{_TEMPORAL}|duration|point|vector)\.)\w+(?:\s*\.\s*\w+)+\s*\(",  # a plugin's function
    re.IGNORECASE,
)


def option_that_looks_further(selection: Selection) -> str | None:
    """Return the first option, if any, whose answer for an element can change when others do.

    >>> option_that_looks_further(Selection(node_where="n.note = '(a)--(b)' AND n.age - 1 > 2"))
    >>> option_that_looks_further(Selection(node_where="(n)-[:OWNS]->(:Shop)"))
    'node_where'
    """
    if selection.relationship_query is not None:
        return "relationship_query"
    return next((name for name in _OPTIONS if _FURTHER.search(_code(getattr(selection, name)))), None)


def require_no_clock(selection: Selection) -> None:
    for name in _OPTIONS:
        if found := _CLOCK.search(_code(getattr(selection, name))):
            raise InputError(
                option(name) + f" calls {found[0]}, so what it selects changes without a commit, which "
                "cannot be followed. Pass the value as a parameter. For a window of time, compare the "
                "times in the pattern."
            )


def _code(text: str | None) -> str:
    """Return Cypher with its names bare, its comments gone and its strings empty."""
    return _TEXT_OR_COMMENT.sub(
        lambda found: found[1].strip("`") if found[1] else " " if found[0][0] == "/" else "''", text or ""
    )
