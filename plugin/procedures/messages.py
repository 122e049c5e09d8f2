"""Errors in the words of Cypher: the layers below name Python's options and values."""

from __future__ import annotations

import re
import traceback

from nearmatch.model.errors import InputError, NearMatchError, PatternError, SearchTimeout
from nearmatch.procedures.config import ALL_OPTIONS, camel_case

_WORDS = {name: camel_case(name) for name in ALL_OPTIONS if "_" in name} | {
    "True": "true",
    "False": "false",
    "None": "null",
    "a dict": "a map",
    "group_by takes a property's name, ByAnchor(label), ByComponent(), ByNeighbourhood(label) or "
    "ByQuery(cypher)": "groupBy takes a property's name, {anchor: label}, {component: true}, "
    "{neighbourhood: label} or {query: cypher}",
    "ByQuery": "groupBy's query",
    "in memory": "in the engine's memory (NEARMATCH_ENGINE_MB)",
    "iter_matches": "match.stream",
    "NEARMATCH_RESULT_MB": "NEARMATCH_ENGINE_MB, of which a search gets at most a quarter",
}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_WORD = "|".join(map(re.escape, sorted(_WORDS, key=len, reverse=True)))
_PARTS = re.compile(rf"{_QUOTED}|(?<![\w$])({_WORD})(?!\w)(=?)")


def report(error: BaseException) -> list[str]:
    """Return the kind by which the jar picks a status code, and the message.

    >>> report(InputError("max_missing must be a whole number, not 'top_k'. Try unique=True."))
    ['input', "maxMissing must be a whole number, not 'top_k'. Try unique=true."]
    """
    if isinstance(error, MemoryError):
        return ["failed", "The system has no memory left for the engine. Lower NEARMATCH_ENGINE_MB."]
    if not isinstance(error, NearMatchError):
        traceback.print_exception(error)
        return ["failed", f"nearmatch has a bug: {error!r}. The server's log shows where."]
    kind = "input" if isinstance(error, InputError) else "failed"
    kind = "timeout" if isinstance(error, SearchTimeout) else kind
    if isinstance(error, PatternError):  # it shows the user's own text, unquoted
        return [kind, str(error)]
    return [kind, _PARTS.sub(lambda part: _WORDS[part[1]] + part[2] if part[1] else part[0], str(error))]
