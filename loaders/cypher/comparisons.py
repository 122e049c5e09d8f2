"""Finding the comparisons in a Cypher condition, so that their sides' types can be asked of the server.

This is no parser of Cypher. It follows `AND`, `OR`, `XOR`, `NOT` and parentheses down to comparisons between
a property and a constant, and passes over everything else.

>>> for found in comparisons_in("$since - duration('P7D') < r.at AND (r.n = 1 OR size(r.text) > 2)", "r"):
...     print(found.key, found.operator, found.constant)
at > $since - duration('P7D')
n = 1
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

_NAME = r"(?:`[^`]*`)+|\w+"
_TOKEN = re.compile(
    rf"""(?P<comment>//[^\n]*|/\*.*?\*/)|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\d+\.\d+(?:e[+-]?\d+)?"""
    rf"|(?:STARTS|ENDS)\s+WITH\b|[$.]?(?:{_NAME})|[<>!]=|<>|=~|\S",
    re.DOTALL | re.IGNORECASE,
)
_CLOSERS = {"(": ")", "[": "]", "{": "}", "CASE": "END"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "="}
_OPERATORS = {*_MIRRORED, "<>", "!=", "=~", "IN", "STARTS WITH", "ENDS WITH", "CONTAINS"}
_CONVERSIONS = {
    "DATE": "DATE",
    "DATETIME": "ZONED DATETIME",
    "LOCALDATETIME": "LOCAL DATETIME",
    "TIME": "ZONED TIME",
    "LOCALTIME": "LOCAL TIME",
}
_CONSTANT_WORDS = {*_CONVERSIONS, "DURATION", "TRUE", "FALSE"}
_DEEPEST = 32


@dataclass(frozen=True)
class FilterComparison:
    """A comparison that is never true if its sides have different types. The property is on its left."""

    key: str
    operator: str
    constant: str
    """Cypher that names no element."""
    converted_to: str | None = None
    """The type that a function gives the property, as in `date(r.at)`."""


@dataclass(frozen=True)
class _Term:
    """A token, or brackets with the terms inside them."""

    text: str
    inside: tuple[_Term, ...] | None = None

    @property
    def word(self) -> str:
        return " ".join(self.text.upper().split()) if self.inside is None else ""


def comparisons_in(condition: str, variable: str) -> list[FilterComparison]:
    """Return the comparisons of `variable`'s properties with constants in a valid condition."""
    return list(dict.fromkeys(_comparisons(_terms(condition), variable, negated=False)))


def _terms(text: str) -> Sequence[_Term]:
    terms: list[_Term] = []
    opened: list[tuple[str, int, list[_Term]]] = []
    for token in _TOKEN.finditer(text):
        is_label = token[0].isalpha() and terms and terms[-1].text in (":", "|", "&", "!")
        word = "" if is_label else token[0].upper()
        if word in _CLOSERS:
            if len(opened) == _DEEPEST:
                return []
            opened.append((_CLOSERS[word], token.start(), terms))
            terms = []
        elif opened and word == opened[-1][0]:
            _, start, outer = opened.pop()
            outer.append(_Term(text[start : token.end()], tuple(terms)))
            terms = outer
        elif not token["comment"]:
            terms.append(_Term(token[0]))
    return [] if opened else terms


def _split(terms: Sequence[_Term], words: Container[str]) -> tuple[list[list[_Term]], list[str]]:
    """Return the runs of terms between some words, and those words."""
    runs: list[list[_Term]] = [[]]
    between = []
    for term in terms:
        if term.word in words:
            runs.append([])
            between.append(term.word)
        else:
            runs[-1].append(term)
    return runs, between


def _comparisons(terms: Sequence[_Term], variable: str, *, negated: bool) -> Iterator[FilterComparison]:
    for part in _split(terms, ("AND", "OR", "XOR"))[0]:
        runs, negations = _split(part, ("NOT",))
        if any(runs[:-1]):  # IS NOT NULL
            continue
        test, inverted = runs[-1], negated != bool(len(negations) % 2)
        if len(test) == 1 and test[0].inside and test[0].text.startswith("("):
            yield from _comparisons(test[0].inside, variable, negated=inverted)
            continue
        sides, operators = _split(test, _OPERATORS)
        for left, operator, right in zip(sides, operators, sides[1:], strict=False):
            if operator in ("<>", "!="):
                operator, passes = "=", not inverted
            else:
                passes = inverted and operator in ("=", "IN")
            if passes:  # values of different types are unequal, whereas the other tests give null
                continue
            if _is_constant(left) and operator in _MIRRORED:
                left, operator, right = right, _MIRRORED[operator], left
            if _is_constant(right) and (read := _property(left, variable)):
                yield FilterComparison(read[0], operator, _text(right), read[1])


def _property(terms: Sequence[_Term], variable: str) -> tuple[str, str | None] | None:
    """Return the key that some terms read, and the type that they convert it to."""
    while len(terms) > 3 and terms[-3].word in ("+", "-") and terms[-2].word == "DURATION":
        terms = terms[:-3]  # a duration changes no type
    if len(terms) != 2:
        return None
    first, second = terms
    if first.text == variable and second.text.startswith(".") and "\\" not in second.text:
        key = second.text[1:]
        return (key[1:-1].replace("``", "`") if key.startswith("`") else key), None
    if first.word in _CONVERSIONS and (read := _property(second.inside or (), variable)):
        return read[0], _CONVERSIONS[first.word]
    return None


def _is_constant(terms: Sequence[_Term], *, in_map: bool = False) -> bool:
    """Whether they are made of literals, parameters, temporal functions, sums and products."""

    def allowed(term: _Term, following: _Term | None) -> bool:
        if term.inside is not None:
            bracket = term.text[0]
            return bracket in "([{" and (not term.inside or _is_constant(term.inside, in_map=bracket == "{"))
        if term.word in _CONSTANT_WORDS or term.text[0] in "$'\".+-*,:" or term.text[0].isdecimal():
            return True
        return in_map and following is not None and following.text == ":"  # a key

    return bool(terms) and all(map(allowed, terms, [*terms[1:], None]))


def _text(terms: Sequence[_Term]) -> str:
    joined = (
        term.text if term.inside is not None or term.text[0] == "." else f" {term.text}" for term in terms
    )
    return "".join(joined).strip()
