"""Cypher's `=~`, within limits on time and memory.

The standard library's matcher cannot be stopped, and would hold up every other thread, so `regex` matches.
That writes a repeated part out as often as it must occur, so `(a{1000}){3000}` has three million steps. They
are counted in its parse tree before it is compiled.
"""

from __future__ import annotations

import re
from importlib import import_module
from typing import TYPE_CHECKING, Any

from nearmatch.model.cache import SizedCache
from nearmatch.model.errors import LimitError
from nearmatch.model.limits import check_limits
from nearmatch.model.memory import require_room, result_bytes

if TYPE_CHECKING:
    import regex

MAX_SECONDS = 0.5
MAX_STEPS = 100_000
"""Also the most characters, so that compiling, which cannot be stopped, ends soon."""

_STEP_BYTES = 300
_BYTES_PER_SECOND = 500 * 2**20
"""About how fast the matcher can fill memory with places to go back to."""
_compiled = SizedCache()


def matches_whole(text: str, expression: str) -> bool:
    compiled = _compiled.find(expression) or _compile(expression)
    seconds = min(MAX_SECONDS, max(0.05, result_bytes() / _BYTES_PER_SECOND))
    try:
        return compiled.fullmatch(text, timeout=seconds, concurrent=False) is not None
    except (TimeoutError, MemoryError):
        raise LimitError(
            f"The regular expression {_quote(expression)} took over {seconds:.2g} s on one value. "
            "Write it without repetitions that can match the same text, such as (a|aa)+."
        ) from None


def _compile(expression: str) -> regex.Pattern[str]:
    import regex

    try:
        steps = len(expression)
        if steps <= MAX_STEPS:
            # Python's own parser defines the syntax, of which `regex` takes more. `re.compile` would keep it.
            import_module("re._parser").parse(expression, re.ASCII)
            steps = max(steps, _count_steps(_parse(expression)))
        if steps > MAX_STEPS:
            raise LimitError(
                f"The regular expression {_quote(expression)} is over {MAX_STEPS:,} long with its "
                "repetitions written out. Use size() to test a length, and IN for a list of words."
            )
        require_room(steps * _STEP_BYTES, f"The regular expression {_quote(expression)}", "Shorten it")
        check_limits("Compiling a regular expression")
        compiled = regex.compile(expression, regex.ASCII, cache_pattern=False)
    except (re.error, regex.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{_quote(expression)} is not a regular expression: {error}") from None
    _compiled.put(expression, compiled, {id(compiled): steps * _STEP_BYTES}, limit=MAX_STEPS * _STEP_BYTES)
    return compiled


def _parse(expression: str) -> Any:
    """Return the tree that `regex` would compile. It reads some counts and brackets otherwise than `re`."""
    core = import_module("regex._regex_core")
    source = core.Source(expression)
    return core._parse_pattern(source, core.Info(core.ASCII, source.char_type, {}))


def _count_steps(node: Any) -> int:
    if isinstance(node, list | tuple):
        return sum(map(_count_steps, node))
    if not hasattr(node, "fix_groups"):  # not a node of the tree
        return 0
    inner = sum(_count_steps(part) for name, part in vars(node).items() if name != "_key")
    return 1 + inner * (1 + int(getattr(node, "min_count", 0)))


def _quote(expression: str) -> str:
    return repr(expression if len(expression) <= 80 else f"{expression[:77]}...")
