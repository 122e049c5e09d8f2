"""Lists of edges as KONECT and SNAP publish them, and as networkx writes them."""

from __future__ import annotations

import re
from ast import literal_eval
from dataclasses import replace
from itertools import takewhile
from typing import Any

from nearmatch.loaders.formats.documents import flat
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import FileContents, Records, trim
from nearmatch.loaders.text_files import lines_of

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b(?:\s+\w+)?\W*")
_SNAP = re.compile(r"#\s*Undirected graph(?::.*|\W*)")
_WITH_DICT = re.compile(r"\A(?=.*\}\Z)[^\s{]{1,200}?([ \t,;])[^\s{]{1,200}\1\{(?:'.*)?\}\Z")


def with_comments(contents: FileContents, head: str, context: ReadContext) -> FileContents:
    """Apply what the comments above a table of relationships say of its direction and its ids."""
    table, directed = contents.tables[0], context.options.directed
    lines = (line.strip(' \t"') for line in head.split("\n"))
    comments = list(takewhile(lambda line: line.startswith(("#", "%")), filter(None, lines)))
    if not table.ends or not comments:
        return contents
    kind = next((found[1] for found in map(_KONECT.fullmatch, comments) if found), None)
    if kind == "bip":  # each column counts its own nodes from 1
        contents = replace(contents, tables=[replace(table, spaces=("left", "right"))])
    if kind in ("sym", "bip") or any(map(_SNAP.fullmatch, comments)):
        return replace(contents, directed=False)
    if directed is None and (said := next((c for c in comments if "undirected" in c.lower()), None)):
        context.note(
            f"{table.file} is read as directed, but has the comment {shown(said)}. "
            "Choose with directed (--directed or --undirected)."
        )
    return contents


def has_dicts(lines: list[str]) -> bool:
    """Whether these first lines are `source target {'key': value}`, with no header."""
    return bool(lines and _WITH_DICT.match(lines[0])) or (
        any(map(_WITH_DICT.match, lines[:200])) and bool(re.fullmatch(r"[0-9]+[ \t,;][0-9]+", lines[0]))
    )


def read_edge_list(text: str, file: str, context: ReadContext) -> FileContents:
    """networkx's own reader skips a short line in silence, and stops at a bad one without its number."""
    links = Records(file, context, text=False, text_ids=True)
    delimiter = context.options.delimiter
    if delimiter is None and (found := re.search(r"([\t,;])\{['}]", text[: 1 << 16])):
        delimiter = found[1]
    for number, line in enumerate(map(trim, lines_of(text)), start=1):
        if not line or line.startswith(("#", "%")):
            continue
        source, target, *rest = [*line.split(delimiter if delimiter != " " else None, 2), ""]
        if (properties := _dict(rest[0].strip() if rest else "")) is None:
            fix = f"If names have spaces, write the file with a {option('delimiter')} such as a tab."
            context.reject(file, number, f"{shown(rest[0])} is not a dict of plain values. {fix}")
        else:
            links.add(number, 0, properties, ends=(source, target))
    return FileContents([links.table([""], relationships=True)], lists_nodes=False)


def _dict(text: str) -> dict[str, Any] | None:
    try:
        values = literal_eval(text or "{}")
        return flat({str(key): list(v) if isinstance(v, tuple) else v for key, v in values.items()})
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        return None
