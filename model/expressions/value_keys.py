"""Keys by which what was worked out from a value can be found again."""

from __future__ import annotations

import os
import pickle
from collections.abc import Hashable

from nearmatch.model.expressions.operators import watch_items
from nearmatch.model.temporal.values import Duration, Moment

_LONG = 256


def value_key(value: object) -> Hashable:
    """Return a small key that is equal only for values that no operator tells apart.

    Python finds 1, 1.0 and True equal, and 0.0 and -0.0, also inside lists.

    >>> value_key((1, "a")) == value_key((1, "a")) != value_key((1.0, "a"))
    True
    """
    if isinstance(value, str | bytes):
        return value if len(value) <= _LONG else _digest(value)
    if type(value) is tuple:
        is_flat = set(map(type, value)) <= {str, int, float}
        return _digest(value if is_flat else list(map(value_key, watch_items(value))))
    if type(value) is dict:
        return "map", value_key(tuple(value.items()))
    if type(value) in (float, bool):
        return "scalar", repr(value)
    if value is None or type(value) in (int, Moment, Duration):
        return value
    return "object", os.urandom(16)  # it may change, so it equals nothing


def _digest(value: object) -> Hashable:
    from hashlib import blake2b

    return "digest", blake2b(pickle.dumps(value), digest_size=20).digest()
