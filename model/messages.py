"""Messages that hold the options they name, so that each front door can spell them its own way.

Join the parts with `+`. An f-string would keep only Python's spelling.

>>> message = option("induced", True) + " needs a smaller " + option("max_missing") + "."
>>> message, message.options
('induced=True needs a smaller max_missing.', ('induced', 'max_missing'))
"""

from __future__ import annotations

from collections.abc import Callable
from operator import methodcaller
from typing import Any, Literal, Self, TypeAlias

Door: TypeAlias = Literal["python", "cli", "job", "cypher"]


class Spelling:
    """How Python writes options and values. Each of the other front doors has a subclass."""

    door: Door = "python"

    def option(self, name: str) -> str:
        return name

    def setting(self, name: str, value: object) -> str:
        return f"{self.option(name)}={self.value(value)}"

    def value(self, value: object) -> str:
        return repr(value)

    def phrase(self, by_door: dict[str, str]) -> str:
        return spell(by_door.get(self.door, by_door["python"]), self)


Part: TypeAlias = str | Callable[[Spelling], str]


class Message(str):
    """Text in Python's spelling, which keeps the parts that it was made of."""

    parts: tuple[Part, ...]
    options: tuple[str, ...]
    """The options that it names, the one at fault first."""

    def __new__(cls, parts: tuple[Part, ...], options: tuple[str, ...] = ()) -> Self:
        message = super().__new__(cls, _joined(parts, Spelling()))
        message.parts, message.options = parts, options
        return message

    def __getnewargs__(self) -> Any:
        return self.parts, self.options

    def __add__(self, other: str) -> Message:
        other = as_message(other)
        return Message(self.parts + other.parts, self.options + other.options)

    def __radd__(self, other: str) -> Message:
        return as_message(other) + self


def option(name: str, *value: object) -> Message:
    """An option by its Python name, or that option set to a value."""
    return Message((methodcaller("setting" if value else "option", name, *value),), (name,))


def literal(value: object) -> Message:
    """A value as the user would write it, such as `True` or `true`."""
    return Message((methodcaller("value", value),))


def by_door(python: str, **others: str) -> Message:
    """Words that differ for `cli`, `job` or `cypher`, such as the name of another query."""
    return Message((methodcaller("phrase", {"python": python, **others}),))


def as_message(source: str | BaseException) -> Message:
    """Return the message of an error or a warning with its parts, or plain text as a message."""
    text = source.args[0] if isinstance(source, BaseException) and source.args else source
    return text if isinstance(text, Message) else Message((str(source),))


def spell(source: str | BaseException, spelling: Spelling) -> str:
    return _joined(as_message(source).parts, spelling)


def _joined(parts: tuple[Part, ...], spelling: Spelling) -> str:
    return "".join(part if isinstance(part, str) else part(spelling) for part in parts)
