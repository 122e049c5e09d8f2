"""What Cypher's operators and functions give for single values. None is null.

A value is None, a bool, int, float, str or bytes, a `Moment` or `Duration`, a tuple for a list, a dict
for a map, or any other object, which is only ever equal or unequal to another.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from itertools import chain, islice, pairwise
from typing import Any, TypeVar

import numpy as np

from nearmatch.model.expressions.regexes import matches_whole
from nearmatch.model.limits import check_limits
from nearmatch.model.memory import require_room
from nearmatch.model.temporal import functions as temporal_functions
from nearmatch.model.temporal.values import Duration, Moment, as_temporal, between, truncated

T = TypeVar("T")

EVALUATING = "Working out the pattern's conditions"
"""The task, for a timeout's message."""
_BATCH = 16_384
_SHORT = 16
_ITEM_BYTES = 40
_PLAIN = frozenset([type(None), bool, int, float, str, bytes, Moment, Duration])
_NUMBERS = (int, float)
MAX_LENGTH = 10_000_000
"""Of a text or list that an expression builds."""

UNDEFINED = (ArithmeticError, ValueError)
"""What an operator raises for values that Cypher would stop at, such as a division by zero."""


def split_batches(items: Iterable[T]) -> Iterator[list[T]]:
    """Yield the items some thousands at a time, for as long as the query may run."""
    rest = iter(items)
    while batch := list(islice(rest, _BATCH)):
        check_limits(EVALUATING)
        yield batch


def watch_items(items: Collection[T]) -> Iterable[T]:
    """Return the items, so that a loop over many of them ends with the query."""
    return items if len(items) <= _SHORT else chain.from_iterable(split_batches(items))


def as_value(value: Any) -> Any:
    """Return a property's or parameter's value in the form that the operators take."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.datetime64 | np.timedelta64):
        return as_temporal(value)
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        return as_value(float(value) if value.dtype.kind == "f" else value.item())
    if type(value).__name__ in ("NaTType", "NAType"):
        return None
    if (temporal := as_temporal(value)) is not None:
        return temporal
    if isinstance(value, list | tuple | set | frozenset | range | np.ndarray) and not hasattr(value, "srid"):
        if len(value) > _BATCH:
            require_room(len(value) * _ITEM_BYTES, f"A list of {len(value):,} values", "Pass a shorter one")
        return tuple(map(as_value, watch_items(value)))
    if isinstance(value, Mapping):
        return {str(key): as_value(item) for key, item in value.items()}
    if isinstance(value, Decimal | Fraction):
        return float(value)
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int | float):
        return int(value) if isinstance(value, int) else float(value)
    return bytes(value) if isinstance(value, bytes | bytearray) else value


def family(value: Any) -> str:
    """Name a value's type. Values of different families are unequal, and have no order."""
    if type(value) is Moment:
        return value.kind
    names = {int: "number", float: "number", bool: "boolean", str: "text", tuple: "list", dict: "map"}
    return names.get(type(value)) or ("null" if value is None else type(value).__name__.lower())


def equal(a: Any, b: Any) -> bool | None:
    if a is None or b is None:
        return None
    if type(a) is not type(b):
        return type(a) in _NUMBERS and type(b) in _NUMBERS and bool(a == b)
    if type(a) is tuple:
        return len(a) == len(b) and _all(map(equal, watch_items(a), b))
    if type(a) is dict:
        return a.keys() == b.keys() and _all(equal(a[key], b[key]) for key in watch_items(a))
    return (a == b) is True


def _sign(a: Any, b: Any) -> float | None:
    """Negative, zero or positive as `a` is below, at or above `b`. NaN fails every test, and None is null."""
    kind = type(a)
    if kind in _NUMBERS and type(b) in _NUMBERS:
        return math.nan if a != a or b != b else (a > b) - (a < b)
    if a is None or kind is not type(b):
        return None
    if kind is Moment:
        return (a.order > b.order) - (a.order < b.order) if a.kind == b.kind else None
    if kind is tuple:
        sign = next((sign for sign in map(_sign, watch_items(a), b) if sign != 0), len(a) - len(b))
        return sign if sign == sign else None
    if kind in (str, bool):
        return int(a > b) - int(a < b)
    return None


def _ordered(test: Callable[[float, float], bool], a: Any, b: Any) -> bool | None:
    sign = _sign(a, b)
    if sign is None:  # two values without an order can still be equal
        return (test(0, 0) and equal(a, b)) or None
    return test(sign, 0)


def _truth(value: Any) -> bool | None:
    if value is None or type(value) is bool:
        return value
    raise ValueError(f"a {family(value)} is neither true nor false")


def _all(values: Iterable[bool | None]) -> bool | None:
    seen = set(values)
    return False if False in seen else None if None in seen else True


def _any(values: Iterable[bool | None]) -> bool | None:
    seen = set(values)
    return True if True in seen else None if None in seen else False


def _not(value: Any) -> bool | None:
    return None if _truth(value) is None else not value


def _within(value: Any, items: Any) -> bool | None:
    return None if items is None else _any(equal(value, item) for item in watch_items(_only(items, tuple)))


def _text_test(test: Callable[[str, str], object], a: Any, b: Any) -> bool | None:
    return bool(test(a, b)) if type(a) is str and type(b) is str else None


def _only(value: Any, *kinds: type) -> Any:
    if type(value) not in kinds:
        raise ValueError(f"it does not take a {family(value)}")
    return value


def _numeric(whole: Callable[[int, int], int], real: np.ufunc, a: Any, b: Any) -> int | float:
    if type(a) is int and type(b) is int:
        return _in_range(whole(a, b))
    if type(a) not in _NUMBERS or type(b) not in _NUMBERS:
        advice = "; use duration.between" if type(a) is type(b) is Moment else ""
        raise ValueError(f"it does not take a {family(a)} and a {family(b)}{advice}")
    with np.errstate(all="ignore"):
        return float(real(float(a), float(b)))


def _in_range(number: int) -> int:
    if not -(2**63) <= number < 2**63:
        raise OverflowError("the result does not fit 64 bits")
    return number


def _add(a: Any, b: Any) -> Any:
    kinds = {type(a), type(b)}
    if tuple in kinds or (str in kinds and kinds <= {str, int, float, bool}):
        a, b = ((x if type(x) is tuple else (x,)) if tuple in kinds else _to_text(x) for x in (a, b))
        if len(a) + len(b) > MAX_LENGTH:
            raise OverflowError(f"the result is over {MAX_LENGTH:,} long")
        return a + b
    if Duration in kinds and kinds <= {Duration, Moment}:
        return a.plus(b) if type(b) is Duration else b.plus(a)
    return _numeric(operator.add, np.add, a, b)


def _subtract(a: Any, b: Any) -> Any:
    if type(b) is Duration and type(a) in (Duration, Moment):
        return a.plus(_negate(b))
    return _numeric(operator.sub, np.subtract, a, b)


def _multiply(a: Any, b: Any) -> Any:
    for duration, factor in ((a, b), (b, a)):
        if type(duration) is Duration and type(factor) in _NUMBERS:
            return duration.times(Fraction(factor))
    return _numeric(operator.mul, np.multiply, a, b)


def _divide(a: Any, b: Any) -> Any:
    if type(a) is Duration and type(b) in _NUMBERS:
        return a.times(1 / Fraction(b))
    return _numeric(truncated, np.divide, a, b)


def _power(a: Any, b: Any) -> float:
    return _numeric(pow, np.power, float(_only(a, *_NUMBERS)), b)


def _negate(a: Any) -> Any:
    return Duration(-a.months, -a.days, -a.nanos) if type(a) is Duration else _multiply(a, -1)


def _real(function: Callable[[float], Any], a: Any) -> float:
    with np.errstate(all="ignore"):
        return float(function(float(_only(a, *_NUMBERS))))


def _component(value: Any, name: str) -> Any:
    if type(value) is dict:
        return value.get(name)
    try:
        return _only(value, Moment, Duration).component(name)
    except KeyError:
        raise ValueError(f"a {family(value)} has no {name!r}") from None


def _item(items: Any, index: Any) -> Any:
    if type(items) is dict:
        return items.get(_only(index, str))
    return items[index] if -len(_only(items, tuple)) <= _only(index, int) < len(items) else None


def _to_number(kind: type, value: Any) -> Any:
    if type(_only(value, str, int, float, *[bool] * (kind is int))) is str:
        if not re.fullmatch(r"\s*[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*", value, re.ASCII):
            return None
        value = int(value) if value.strip(" +-").isdecimal() else float(value)
    return _in_range(int(value)) if kind is int else float(value)


def _to_text(value: Any) -> str:
    if type(value) is not float:
        return str(value).lower() if type(value) is bool else str(_only(value, str, int, Moment, Duration))
    if not math.isfinite(value):
        return "NaN" if value != value else "Infinity" if value > 0 else "-Infinity"
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return repr(value)
    digits, exponent = np.format_float_scientific(value, trim="0").split("e")
    return f"{digits}E{int(exponent)}"


def _substring(text: Any, start: Any, length: Any = MAX_LENGTH) -> str:
    if min(_only(start, int), _only(length, int)) < 0:
        raise ValueError("it does not take a negative number")
    return str(_only(text, str)[start : start + length])


def _strict(function: Callable[..., Any]) -> Callable[..., Any]:
    """Null in, null out."""
    return lambda *values: None if any(value is None for value in values) else function(*values)


def _between(unit: str, start: Any, end: Any) -> Duration:
    return between(_only(start, Moment), _only(end, Moment), unit)


def _extreme(wanted: int, values: list[Any]) -> Any:
    """NaN beats every number. Values that have no order among them give null."""
    best = values[0] if values else None
    for value in values[1:]:
        if (sign := _sign(value, best)) is None and not equal(value, best):
            return None
        if sign is not None and (sign * wanted > 0 or value != value):
            best = value
    return best


def _sum(values: list[Any]) -> Any:
    """Floats are added from the least up, so that the order of the values does not matter."""
    kinds = set(map(type, values))
    if type(None) in kinds:
        return None
    if kinds <= {int}:
        return _in_range(sum(values))
    if kinds == {Duration}:
        return reduce(_add, values)
    return reduce(operator.add, sorted(float(_only(value, *_NUMBERS)) for value in values), 0.0)


def _increasing(values: list[Any]) -> bool | None:
    if any(value is None for value in values):
        return None
    return _all(_ordered(operator.lt, a, b) for a, b in pairwise(values))


def _over_remaining(rule: Callable[[list[Any]], Any], *operands: Any) -> Any:
    return rule([value for is_kept, value in zip(operands[::2], operands[1::2], strict=True) if is_kept])


REMAINING = "remaining "
"""Before the name of a rule over what remains. Each of its values follows an operand that says if it does."""
_RULES: dict[str, Callable[[list[Any]], Any]] = {
    "min": partial(_extreme, -1),
    "max": partial(_extreme, 1),
    "sum": _sum,
    "increasing": _increasing,
    "all": lambda values: _all(map(_truth, values)),
    "any": lambda values: _any(map(_truth, values)),
}

MOMENTS = ("date", "datetime", "localdatetime", "time", "localtime")
_UNITS = {"between": "all", "inMonths": "months", "inDays": "days", "inSeconds": "seconds"}

_STRICT_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    "abs": (lambda a: _negate(a) if _only(a, *_NUMBERS) < 0 else abs(a), 1, 1),
    "sign": (lambda a: (_only(a, *_NUMBERS) > 0) - (a < 0), 1, 1),
    "ceil": (partial(_real, np.ceil), 1, 1),
    "floor": (partial(_real, np.floor), 1, 1),
    "round": (partial(_real, lambda a: np.floor(a) + (a - np.floor(a) >= 0.5)), 1, 1),
    "sqrt": (partial(_real, np.sqrt), 1, 1),
    "log": (partial(_real, np.log), 1, 1),
    "log10": (partial(_real, np.log10), 1, 1),
    "exp": (partial(_real, np.exp), 1, 1),
    "isNaN": (lambda a: _only(a, *_NUMBERS) != a, 1, 1),
    "size": (lambda a: len(_only(a, str, tuple)), 1, 1),
    "isEmpty": (lambda a: not _only(a, str, tuple, dict), 1, 1),
    "toLower": (lambda a: _only(a, str).lower(), 1, 1),
    "toUpper": (lambda a: _only(a, str).upper(), 1, 1),
    "trim": (lambda a: _only(a, str).strip(), 1, 1),
    "left": (lambda a, length: _substring(a, 0, length), 2, 2),
    "right": (lambda a, n: _substring(a, max(0, len(_only(a, str)) - _only(n, int)), n), 2, 2),
    "substring": (_substring, 2, 3),
    "toInteger": (partial(_to_number, int), 1, 1),
    "toFloat": (partial(_to_number, float), 1, 1),
    "toString": (_to_text, 1, 1),
    "duration": (temporal_functions.duration, 1, 1),
    **{kind: (partial(temporal_functions.moment, kind), 0, 1) for kind in MOMENTS},
    **{f"duration.{name}": (partial(_between, unit), 2, 2) for name, unit in _UNITS.items()},
}

FUNCTIONS = {name: (least, most) for name, (_, least, most) in _STRICT_FUNCTIONS.items()}
"""How few and how many arguments each function takes."""
FUNCTIONS["coalesce"] = (1, 1000)

OPERATORS: dict[str, Callable[..., Any]] = {
    "AND": lambda *values: _all(map(_truth, values)),
    "OR": lambda *values: _any(map(_truth, values)),
    "XOR": _strict(lambda *values: sum(value is True for value in map(_truth, values)) % 2 == 1),
    "NOT": _not,
    "=": equal,
    "<>": lambda a, b: _not(equal(a, b)),
    "<": partial(_ordered, operator.lt),
    "<=": partial(_ordered, operator.le),
    ">": partial(_ordered, operator.gt),
    ">=": partial(_ordered, operator.ge),
    "IN": _within,
    "IS NULL": lambda a: a is None,
    "IS NOT NULL": lambda a: a is not None,
    "STARTS WITH": partial(_text_test, str.startswith),
    "ENDS WITH": partial(_text_test, str.endswith),
    "CONTAINS": partial(_text_test, operator.contains),
    "=~": partial(_text_test, matches_whole),
    "+": _strict(_add),
    "-": _strict(_subtract),
    "*": _strict(_multiply),
    "/": _strict(_divide),
    "%": _strict(partial(_numeric, lambda a, b: a - b * truncated(a, b), np.fmod)),
    "^": _strict(_power),
    "negate": _strict(_negate),
    "component": _strict(_component),
    "item": _strict(_item),
    "list": lambda *items: items,
    "map": lambda *entries: dict(zip(entries[::2], entries[1::2], strict=True)),
    "coalesce": lambda *values: next((value for value in values if value is not None), None),
    **{REMAINING + name: partial(_over_remaining, rule) for name, rule in _RULES.items()},
    **{name: _strict(function) for name, (function, _, _) in _STRICT_FUNCTIONS.items()},
}
