"""A TOML file, and the problems found in it, each with its line and key.

`tomllib` keeps no positions. The line of a key is found by bisection, as the shortest beginning of the file
that is valid TOML and has the key. So there is no second parser that could disagree with the first.
"""

from __future__ import annotations

import json
import os
import re
import tomllib
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Any, TypeAlias

from nearmatch.database.errors import CypherError
from nearmatch.jobs.errors import JobFileError
from nearmatch.loaders.text_files import text_lines
from nearmatch.model.errors import InputError, LimitError, MissingExtraError
from nearmatch.model.messages import Spelling, as_message, spell

Key: TypeAlias = tuple[str | int, ...]

MAX_CHARACTERS = 1_000_000
_MOST_PROBLEMS = 10
_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)
_HINTS = {
    r"^\s*```": "Remove the Markdown fence.",
    r"[^\S \t\n]|[\u200b-\u200d\ufeff]": "Retype the line: it has a no-break space or the like.",
    "[“”‘’]": "Use straight quotes.",
    r'"[^"]*\\[^"btnfruU\\]': "Write text with a backslash between single quotes.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[^\s\d\"'\[{+-]": "Text needs quotes.",
    r"^\s*\w+\s*:": "Write key = value.",
}


class TomlSpelling(Spelling):
    door = "job"

    def setting(self, name: str, value: object) -> str:
        return f"{name} = {self.value(value)}"

    def value(self, value: object) -> str:
        if isinstance(value, dict):
            return f"{{ {', '.join(self.setting(*entry) for entry in value.items())} }}"
        return "..." if value is ... else json.dumps(value, default=str, ensure_ascii=False)


class Document:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._lines = read_lines(path)
        self.path = Path(path)
        self._problems: list[tuple[Key, str]] = []
        try:
            self.data = tomllib.loads("".join(self._lines))
        except RecursionError:
            raise JobFileError(f"{path} nests its lists or tables too deeply. Flatten them.") from None
        except ValueError as error:
            raise JobFileError(self._syntax_error(str(error))) from None

    def anew(self) -> Document:
        """Return the file as it was read, with no problem reported."""
        fresh = copy(self)
        fresh._problems = []
        return fresh

    def beside(self, name: str) -> Path:
        """Return the path that a name in the file stands for, wherever the job is run from."""
        return self.path.parent / os.path.expanduser(name)  # noqa: PTH111, as Path's would raise

    def report(self, key: Key, problem: str) -> None:
        problem = spell(problem, TomlSpelling())
        if (key, problem) not in self._problems:
            self._problems.append((key, problem))

    @contextmanager
    def blaming(self, *key: str | int) -> Iterator[None]:
        """Report bad input within the block as a problem with a key, and carry on after the block."""
        try:
            yield
        except (InputError, LimitError, MissingExtraError, CypherError) as error:
            self.report(key, as_message(error))

    @contextmanager
    def blaming_option(self, at: Key, otherwise: Key) -> Iterator[None]:
        """The same, for whichever option of the error comes last in the table `at`."""
        try:
            yield
        except (InputError, LimitError, MissingExtraError) as error:
            table: Any = self.data
            for part in at:
                table = table[part]
            options = as_message(error).options
            names = [*options[:1], *(name for name in table if name in options)]
            self.report((*at, names[-1]) if names else otherwise, as_message(error))

    def require_no_problems(self) -> None:
        if not self._problems:
            return
        found = sorted(
            (self._line(key), _spelled(key), text) for key, text in self._problems[:_MOST_PROBLEMS]
        )
        lines = [f"{self.path}:{line}: {key}: {text}" for line, key, text in found]
        if more := len(self._problems) - len(found):
            lines.append(f"… and {more:,} more.")
        raise JobFileError("\n".join(lines))

    def _line(self, key: Key) -> int:
        """Return the line on which a key begins or, if the file lacks it, the table where it belongs."""
        while not _has(self.data, key):
            key = key[:-1]
        end = bisect_left(
            range(len(self._lines) + 1), True, key=lambda count: _has(self._start(count)[1], key)
        )
        return self._start(max(end - 1, 0))[0] + 1

    def _start(self, most: int) -> tuple[int, dict[str, Any]]:
        """Return how many of the first lines are whole statements, and what those say."""
        for count in range(most, 0, -1):
            try:
                return count, tomllib.loads("".join(self._lines[:count]))
            except tomllib.TOMLDecodeError:
                continue
        return 0, {}

    def _syntax_error(self, message: str) -> str:
        """The line itself is not shown, as it may hold a secret."""
        place = _PLACE.fullmatch(message)
        cause = place[1] if place else message
        line = int(place[2]) if place and place[2] else self._start(min(len(self._lines), 1000))[0] + 1
        text = self._lines[line - 1] if line <= len(self._lines) else ""
        hint = next((hint for sign, hint in _HINTS.items() if re.search(sign, text)), "Correct it.")
        if "overwrite" in cause or "twice" in cause:
            hint = "Give each key once, and begin each step with [[steps]]."
        return f"{self.path}:{line}: This is not TOML: {cause}. {hint}"


def read_lines(path: str | os.PathLike[str]) -> list[str]:
    """Return the lines of a small text file."""
    lines, size = [], 0
    for line in text_lines(path):
        lines.append(line)
        if (size := size + len(line)) > MAX_CHARACTERS:
            raise InputError(f"{path} has more than {MAX_CHARACTERS:,} characters. Check the path.")
    return lines


def _has(data: Any, key: Key) -> bool:
    for part in key:
        if part not in (
            range(len(data)) if isinstance(data, list) else data if isinstance(data, dict) else ()
        ):
            return False
        data = data[part]
    return True


def _spelled(key: Key) -> str:
    """Items are counted from 1, as steps are in the log."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")
