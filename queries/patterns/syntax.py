"""Pattern text to a parse tree, or to an error that points at the place."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from nearmatch.model.errors import PatternError

_TERMINALS = {
    "NAME": "a name",
    "QUOTED_NAME": "a name",
    "DIGITS": "a name",
    "STRING": "a value",
    "NUMBER": "a value",
    "KEYWORD": "a value",
    "_MATCH": "'('",
    "$END": "the end of the pattern",
}

# Cypher that a pattern cannot hold, by the text at which parsing stops.
_UNSUPPORTED = {
    r"WHERE\b": "WHERE is not supported. Use a property map, such as (a:Account {flagged: true}), "
    "or filter when loading, with node_where and relationship_where.",
    r"(RETURN|WITH|OPTIONAL|MATCH)\b": "A pattern is one list of paths, with no further clause. "
    "Separate the paths with commas, and remove the rest.",
    r"\*": "Variable-length paths are not supported. Write out each hop, as in (a)-->()-->(b).",
    r"[|!%]": "Label and type expressions with |, ! or % are not supported. Name one label or type, "
    "or leave it out and load only those that you want.",
    r"\w+\s*=\s*\(": "Path variables are not supported. Remove the name and the = before the path.",
    r"'(?![^']*')|\"(?![^\"]*\")|`(?![^`]*`)": "This quote is never closed. Add the closing one.",
}


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", propagate_positions=True)


def parse_tree(text: str) -> Tree[Token]:
    try:
        return _parser().parse(text)
    except UnexpectedInput as error:
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        position = len(text.rstrip()) if at_end else error.pos_in_stream or 0
        raise error_at(text, position, _explain(error, text[position:].strip())) from None


def error_at(text: str, position: int, problem: str) -> PatternError:
    """Return an error that shows the line of `text` with a caret under `position`."""
    start = text.rfind("\n", 0, position) + 1
    line = text[start:].split("\n", 1)[0].replace("\t", " ").rstrip()
    column = position - start
    skipped = max(0, column - 70)
    shown = ("..." if skipped else "") + line[skipped : column + 40]
    caret = " " * (column - skipped + (3 if skipped else 0)) + "^"
    number = text.count("\n", 0, position) + 1
    return PatternError(f"Pattern, line {number}, column {column + 1}: {problem}\n    {shown}\n    {caret}")


def _explain(error: UnexpectedInput, rest: str) -> str:
    for start, advice in _UNSUPPORTED.items():
        if re.match(start, rest, re.IGNORECASE):
            return advice
    if isinstance(error, UnexpectedToken):
        accepted = error.accepts or error.expected
    else:
        accepted = error.allowed if isinstance(error, UnexpectedCharacters) else set()
    *others, last = sorted({_describe(terminal) for terminal in accepted}) or ["something else"]
    expected = f"{', '.join(others)} or {last}" if others else last
    word = re.match(r"\w{1,30}|.", rest)
    return f"Expected {expected}, but {f'found {word[0]!r}' if word else 'the pattern ends'}."


def _describe(terminal: str) -> str:
    return _TERMINALS.get(terminal) or repr(_parser().get_terminal(terminal).pattern.value)
