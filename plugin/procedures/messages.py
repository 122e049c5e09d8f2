"""Errors and warnings as a Cypher user reads them."""

from __future__ import annotations

import json
import traceback

from nearmatch.database.errors import ConflictError
from nearmatch.model.errors import InputError, NearMatchError, SearchTimeout
from nearmatch.model.messages import Spelling, spell


def camel_case(name: str) -> str:
    first, *others = name.split("_")
    return first + "".join(word.title() for word in others)


class CypherSpelling(Spelling):
    door = "cypher"

    def option(self, name: str) -> str:
        return camel_case(name)

    def setting(self, name: str, value: object) -> str:
        return f"{{{self.option(name)}: {self.value(value)}}}"

    def value(self, value: object) -> str:
        if hasattr(value, "iso_format"):  # a temporal value, of which a duration is also a tuple
            return str(value)
        if isinstance(value, dict):
            return f"{{{', '.join(f'{key}: {self.value(item)}' for key, item in value.items())}}}"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(self.value, value))}]"
        return json.dumps(value) if value is None or isinstance(value, bool) else super().value(value)


def report(error: BaseException) -> list[str]:
    """Return the kind by which the jar picks a status code, and the message.

    >>> from nearmatch.model.messages import option
    >>> report(InputError(option("max_missing") + " is too high. Try " + option("unique", True) + "."))
    ['input', 'maxMissing is too high. Try {unique: true}.']
    """
    if isinstance(error, MemoryError):
        return ["failed", "The system has no memory left for the engine. Lower NEARMATCH_ENGINE_MB."]
    if not isinstance(error, NearMatchError):
        traceback.print_exception(error)
        return ["failed", f"nearmatch has a bug: {error!r}. The server's log shows where."]
    kinds = {InputError: "input", SearchTimeout: "timeout", ConflictError: "conflict"}
    kind = next((name for cause, name in kinds.items() if isinstance(error, cause)), "failed")
    return [kind, spell(error, CypherSpelling())]
