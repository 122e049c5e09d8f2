"""Options that are declared once, as the fields of a frozen dataclass.

Each has its default, its check and its help. The command line's flags, a job's keys and a procedure's
config are made from these declarations.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cache, partial, wraps
from numbers import Integral, Real
from typing import Any, NamedTuple, Self, TypeVar, cast

from nearmatch.model.errors import InputError, LimitError, UnknownOptionError, suggest
from nearmatch.model.messages import by_door, literal, option

F = TypeVar("F", bound=Callable[..., Any])


class Values(NamedTuple):
    """The values that an option takes."""

    type: type
    """`bool`, `int`, `str`, `list` of names, `dict` by name, `float` seconds, or `object`."""
    check: Callable[[str, Any], Any]
    """Takes the option's name and a value, and returns the value in its normal form."""
    metavar: str | None = None
    choices: tuple[str, ...] = ()


class Option(NamedTuple):
    default: Any
    values: Values
    help: str
    flag: str | None
    """Its word on the command line, if that is not its name."""


def declare(default: Any, values: Values, help: str, *, flag: str | None = None) -> Any:
    return field(default=default, metadata={Option: Option(default, values, help, flag)})


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """A value whose declared fields are checked when it is made."""

    def __post_init__(self) -> None:
        state = vars(self)
        for name, declared in self.declared().items():
            if state[name] is not declared.default:
                state[name] = declared.values.check(name, state[name])

    @classmethod
    @cache
    def declared(cls) -> dict[str, Option]:
        return {each.name: each.metadata[Option] for each in fields(cls) if Option in each.metadata}

    @classmethod
    def of(cls, given: Mapping[str, Any], **others: Any) -> Self:
        """Make one from those of `given` that it declares."""
        return cls(**{name: given[name] for name in cls.declared() if name in given} | others)

    def given(self) -> dict[str, Any]:
        """Return the options that are not at their defaults."""
        state = vars(self)
        return {name: state[name] for name, each in self.declared().items() if state[name] != each.default}

    def to_plain(self) -> dict[str, Any]:
        """Return the given options as values that JSON can hold."""
        return {name: _plain(value) for name, value in self.given().items()}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any], **others: Any) -> Self:
        from nearmatch.model.storage.values import decode

        require_known(plain, [*cls.declared(), *others])
        tables = (name for name, each in cls.declared().items() if each.values.type is dict and name in plain)
        decoded = {name: {key: decode(item) for key, item in plain[name].items()} for name in tables}
        return cls.of({**plain, **decoded}, **others)


def _plain(value: Any) -> Any:
    """An entry that has no saved form is left out, so that asking again names it as lacking."""
    from nearmatch.model.storage.values import UnsavableError, encode

    if not isinstance(value, Mapping):
        return list(value) if isinstance(value, tuple) else value
    entries = {}
    for key, item in value.items():
        with suppress(UnsavableError):
            entries[str(key)] = encode(item)
    return entries


def require_known(given: Iterable[str], known: Collection[str], where: str = "here") -> None:
    for name in given:
        if name not in known:
            raise UnknownOptionError(f"There is no option {name!r} {where}. {suggest(str(name), known)}")


def suggest_options(function: F) -> F:
    """Have a function answer a mistyped keyword with the nearest that it has."""
    code = function.__code__
    known = frozenset(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]) - {"self"}

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        require_known(keywords, known)
        return function(*arguments, **keywords)

    return cast(F, checked)


def refusal(name: str, wanted: str, value: object) -> InputError:
    return InputError(option(name) + " must be " + wanted + ", not " + literal(value) + ".")


def whole_number(name: str, value: object, *, least: int = 0, most: int | None = None) -> int:
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise refusal(name, f"a whole number, {least} or more", value)
        value = int(value)
    if value < least:
        raise refusal(name, f"{least} or more", value)
    if most is not None and value > most:
        raise LimitError(option(name) + f" can be at most {most:,}, not {value:,}. Use a lower value.")
    return value


def flag(name: str, value: object) -> bool:
    if value is not True and value is not False:
        raise refusal(name, literal(True) + " or " + literal(False), value)
    return value


def _seconds(name: str, value: object, *, zero: bool) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not (float(value) > 0 or (zero and not value))
    ):
        raise refusal(name, f"a number of seconds{', 0 or more' if zero else ' above 0'}", value)
    return float(value)


def _choice(known: tuple[str, ...], name: str, value: object) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError("There is no " + option(name) + f" {value!r} here. {suggest(str(value), known)}")
    return value


def table(name: str, value: object) -> dict[Any, Any]:
    if not isinstance(value, Mapping):
        kind = by_door("a dict", job="a table", cypher="a map")
        raise InputError(option(name) + " must be " + kind + f" by name, not {type(value).__name__}.")
    return dict(value)


def whole(least: int = 0, most: int | None = None) -> Values:
    return Values(int, partial(whole_number, least=least, most=most), "N")


def one_of(*known: str) -> Values:
    return Values(str, partial(_choice, known), f"<{'|'.join(known)}>", known)


FLAG = Values(bool, flag)
TIMEOUT = Values(float, partial(_seconds, zero=False), "SECONDS")
WAIT = Values(float, partial(_seconds, zero=True), "SECONDS")
TABLE = Values(dict, table, "NAME=VALUE")
