"""Pattern text to a parse tree, or to an error that points at the place."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from nearmatch.model.errors import PatternError
from nearmatch.model.limits import check_limits
from nearmatch.model.memory import require_room
from nearmatch.queries.patterns.unsupported import advice_at

READING = "Reading the pattern"

_STEPS_PER_CHECK = 2048
_TOKEN_BYTES = 800
_TERMINALS = {
    **dict.fromkeys(["NAME", "QUOTED_NAME", "DIGITS"], "a name"),
    **dict.fromkeys(["STRING", "NUMBER", "KEYWORD", "CONSTANTS", "FUNCTION"], "a value"),
    **dict.fromkeys(["COMPARISON", "TEST", "NULL_TEST", "SLASH"], "an operator"),
    **{
        word: word.strip("_") for word in ("_MATCH", "_WHERE", "_EXISTS", "RETURN", "AND", "OR", "XOR", "NOT")
    },
    "_LINK": "'('",
    "DIRECTION": "ASC, DESC",
    "$END": "the end of the pattern",
}
_CONSTANTS = ("NUMBER", "STRING", "KEYWORD")
_OPERATORS = {"EQ", "LT", "GT", "PLUS", "MINUS", "STAR", "PERCENT", "CARET", "XOR", "DOT", "LSQB", "COLON"}


class Steps:
    """Checks the limits now and then. A short pattern is read whatever the time, as a result needs it."""

    def __init__(self) -> None:
        self._taken = 0

    def take(self, count: int = 1) -> None:
        self._taken += count
        if self._taken >= _STEPS_PER_CHECK:
            self._taken = 0
            check_limits(READING)


class Inside(NamedTuple):
    """What stands in the brackets of a node or a relationship."""

    name: Token | None = None
    labels: Any = None
    length: Any = None
    properties: Any = None
    where: Any = None

    @classmethod
    def of(cls, tree: Any) -> Inside:
        if tree is None:
            return cls()
        if tree.data == "node":
            return cls.of(tree.children[0])
        return cls(None, *tree.children) if tree.data == "unnamed" else cls(*tree.children)


class Arrow(NamedTuple):
    inside: Inside
    directed: bool
    backward: bool
    bounds: tuple[Any, ...]
    """What is written of its length, in its brackets or after it."""

    @classmethod
    def of(cls, tree: Any) -> Arrow:
        left, _, written, _, right, quantifier = tree.children
        inside = Inside.of(written)
        bounds = tuple(filter(None, (inside.length, quantifier)))
        return cls(inside, bool(left) != bool(right), bool(left) and not right, bounds)


def name_of(token: Any) -> str:
    text = str(token)
    return text[1:-1].replace("``", "`") if token.type == "QUOTED_NAME" else text


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["start", "order"], propagate_positions=True)


@cache
def constant_finder() -> re.Pattern[str]:
    """Return what finds the items in a CONSTANTS token. Its groups are a sign and the kinds of item."""
    number, string, word = (_parser().get_terminal(name).pattern.to_regexp() for name in _CONSTANTS)
    return re.compile(f"(-?)(?:({number})|({string})|({word}))")


def parse_tree(text: str, start: str = "start") -> Tree[Token]:
    parser: Any = _parser().parse_interactive(text, start)
    try:
        last = None
        for count, token in enumerate(parser.iter_parse(), start=1):
            last = token
            if not count % _STEPS_PER_CHECK:
                check_limits(READING)
                require_room(count * _TOKEN_BYTES, READING, "Pass long values as parameters")
        tree: Tree[Token] = parser.feed_eof(last)
        return tree
    except UnexpectedInput as error:
        error.interactive_parser = parser  # which tells what would have been accepted
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        position = len(text.rstrip()) if at_end else error.pos_in_stream or 0
        rest = text[position:].strip()
        raise error_at(text, position, advice_at(text[:position], rest) or _explain(error, rest)) from None


def error_at(text: str, position: int, problem: str) -> PatternError:
    """Return an error that shows the line of `text` with a caret under `position`."""
    start = text.rfind("\n", 0, position) + 1
    line = text[start:].split("\n", 1)[0].replace("\t", " ").rstrip()
    column = position - start
    skipped = max(0, column - 70)
    shown = ("..." if skipped else "") + line[skipped : column + 40]
    caret = " " * (column - skipped + (3 if skipped else 0)) + "^"
    number = text.count("\n", 0, position) + 1
    return PatternError(
        f"Pattern, line {number}, column {column + 1}: " + problem + f"\n    {shown}\n    {caret}"
    )


def _explain(error: UnexpectedInput, rest: str) -> str:
    if isinstance(error, UnexpectedToken):
        accepted = error.accepts or error.expected
    else:
        accepted = error.allowed if isinstance(error, UnexpectedCharacters) else set()
    if "STRING" in accepted:
        accepted = {"STRING"}
    elif {"LPAR", "PLUS"} <= set(
        accepted
    ) and "COMPARISON" not in accepted:  # after an arrow, a node is far likelier than bounds
        accepted = set(accepted) - {"PLUS", "STAR", "LBRACE"}
    elif "DIGITS" in accepted and "NAME" not in accepted:
        accepted = {"NUMBER", *accepted} - {"DIGITS"}
    elif "COMPARISON" in accepted:
        accepted = set(accepted) - _OPERATORS
    *others, last = sorted({_describe(terminal) for terminal in accepted}) or ["something else"]
    expected = f"{', '.join(others)} or {last}" if others else last
    word = re.match(r"\w{1,30}|.", rest)
    return f"Expected {expected}, but {f'found {word[0]!r}' if word else 'the pattern ends'}."


def _describe(terminal: str) -> str:
    return _TERMINALS.get(terminal) or repr(_parser().get_terminal(terminal).pattern.value)
