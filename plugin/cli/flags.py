"""Flags made from declared options, and groups of flags that commands share as one parameter."""

import functools
import inspect
import json
import shlex
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from typing import Annotated, Any, TypeAlias, get_args, get_origin

import typer

from nearmatch.loaders.cypher.options import Load
from nearmatch.model.errors import InputError
from nearmatch.model.messages import Spelling, option
from nearmatch.model.options import Option, Options
from nearmatch.queries.registry import QUERIES
from nearmatch.writers.tags.options import Write

Given: TypeAlias = dict[str, Any]
"""As `Annotated[Given, kind]`, the options of a query whose subject is still to be read."""

_Expansion: TypeAlias = tuple[dict[str, inspect.Parameter], Callable[[Given], Any]]
_KINDS: list[type[Options]] = [Load, Write, *QUERIES.values()]
_FLAGS = {name: it.flag for kind in _KINDS for name, it in kind.declared().items() if it.flag}
_VALUED = {
    name
    for kind in _KINDS
    for name, it in kind.declared().items()
    if it.values.type is bool and it.values.choices
}
"""Flags that can also take a value, as `--unique=node_set`. For typer, that is a second, hidden option."""
_VALUED_FLAGS = {"--" + name.replace("_", "-") for name in _VALUED}


def separate_valued(words: Iterable[str]) -> list[str]:
    pairs = (word.partition("=") for word in words)
    return [
        flag + "-as" * (bool(sign) and flag in _VALUED_FLAGS) + sign + value for flag, sign, value in pairs
    ]


class FlagSpelling(Spelling):
    door = "cli"

    def option(self, name: str) -> str:
        return "--" + _FLAGS.get(name, name.replace("_", "-")).partition("/")[0]

    def setting(self, name: str, value: object) -> str:
        if isinstance(value, bool):
            return (
                self.option(name)
                if value
                else _FLAGS.get(name, "").partition("/")[2] or f"no {self.option(name)}"
            )
        if name in _VALUED:
            return f"{self.option(name)}={shlex.quote(str(value))}"
        if isinstance(value, dict):
            value = [f"{key}={'VALUE' if item is ... else item}" for key, item in value.items()]
        items = value if isinstance(value, list | tuple) else [value]
        return " ".join(f"{self.option(name)} {shlex.quote(str(item))}" for item in items)

    def value(self, value: object) -> str:
        return json.dumps(value) if value is None or isinstance(value, bool) else repr(value)


def flatten(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command in which each parameter that is a dataclass has become the flags of its fields."""
    parameters, call = _expand_signature(command)

    @functools.wraps(command)
    def run(**values: Any) -> None:
        call(values)

    vars(run)["__signature__"] = inspect.Signature(list(parameters.values()))
    run.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
    return run


def _expand_signature(function: Callable[..., Any]) -> _Expansion:
    parts = {name: _expand(it) for name, it in inspect.signature(function, eval_str=True).parameters.items()}
    flags = {name: flag for own, _ in parts.values() for name, flag in own.items()}
    return flags, lambda values: function(**{name: make(values) for name, (_, make) in parts.items()})


def _expand(parameter: inspect.Parameter) -> _Expansion:
    annotated = get_origin(parameter.annotation) is Annotated
    kind = get_args(parameter.annotation)[1] if annotated else parameter.annotation
    if isinstance(kind, type) and issubclass(kind, Options):
        declared = kind.declared()
        valued = [name for name in declared if name in _VALUED]

        def make(values: Given) -> Any:
            values = values | {
                name: values[f"{name}_as"] for name in valued if values[f"{name}_as"] is not None
            }
            raw = {name: values[name] for name in declared if values[name] not in (None, [], ())}
            given = {name: _parse(name, declared[name], value) for name, value in raw.items()}
            return given if annotated else kind(**given)

        return {name: _flag(name, it) for name, it in declared.items()} | {
            f"{name}_as": _value_flag(name) for name in valued
        }, make
    if not annotated and is_dataclass(kind):
        return _expand_signature(parameter.annotation)
    return {parameter.name: parameter.replace(kind=parameter.KEYWORD_ONLY)}, lambda values: values[
        parameter.name
    ]


def _flag(name: str, declared: Option) -> inspect.Parameter:
    word = declared.flag or name.replace("_", "-")
    kind, repeatable = declared.values.type, declared.values.type in (list, dict)
    typed: Any = list[str] if repeatable else str if kind is object else kind
    hint = (
        f" Write --{word}={declared.values.choices[0]}." if name in _VALUED else " Repeatable." * repeatable
    )
    flag = typer.Option(f"--{word}", metavar=declared.values.metavar, help=declared.help + hint)
    default = None if repeatable else declared.default
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[typed | None, flag]
    )


def _value_flag(name: str) -> inspect.Parameter:
    hidden = Annotated[str | None, typer.Option(hidden=True)]
    return inspect.Parameter(f"{name}_as", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hidden)


def _parse(name: str, declared: Option, value: Any) -> Any:
    if declared.values.metavar == "KEY" and not str(value).startswith("{"):  # a key may look like a number
        return value
    if declared.values.type is not dict:
        return json_or_text(value) if declared.values.type is object else value
    pairs = [(key, json_or_text(text)) for key, text in assignments(name, value)]
    if declared.values.metavar == "NAME=ID":  # a name that is repeated may have any of its ids
        return {key: [item for other, item in pairs if other == key] for key, _ in pairs}
    return {json_or_text(key) if declared.values.metavar == "A=B" else key: item for key, item in pairs}


def assignments(name: str, given: list[str] | None) -> list[tuple[str, str]]:
    pairs = []
    for text in given or []:
        key, equals, value = text.partition("=")
        if not key or not equals:
            raise InputError(option(name) + f" takes NAME=VALUE, not {text!r}.")
        pairs.append((key, value))
    return pairs


def json_or_text(text: str) -> Any:
    """Return what JSON text stands for, and other text as it is. NaN and Infinity are not JSON."""
    try:
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text
