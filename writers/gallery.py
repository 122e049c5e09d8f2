"""Hits and pairs as HTML, each with a picture of its edits: a table for a notebook, or an offline page."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from html import escape
from os import PathLike
from typing import Any

from nearmatch.model.errors import LimitError, SearchTimeout
from nearmatch.model.limits import Limits, watched_by
from nearmatch.model.results.hits import Hit, Hits
from nearmatch.model.results.pairs import Pair, Pairs
from nearmatch.model.storage.atomic import open_output
from nearmatch.writers.pictures.edits import edits_svg, graph_svg

_MOST_EDITS = 12
_NOTEBOOK_ROWS, _NOTEBOOK_SECONDS = 10, 2.0
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>body {{ font-family: system-ui, sans-serif; margin: 2em; color: #1b2533 }}
table {{ border-collapse: collapse }} td, th {{ padding: .5em 1em; border-bottom: 1px solid #d5dbe5 }}</style>
<h1>{title}</h1>
{body}
</html>
"""


def notebook_html(result: Hits | Pairs) -> str:
    """Explaining a row is a search, so rows that would keep the notebook waiting go without a picture."""
    limits = Limits.starting_now(_NOTEBOOK_SECONDS, 1)

    def check() -> None:
        if limits.elapsed > _NOTEBOOK_SECONDS:
            raise SearchTimeout

    with watched_by(check):
        return _table(result, _NOTEBOOK_ROWS)


def write_gallery(
    results: Mapping[Any, Hits | Pairs], path: str | PathLike[str], title: str, most: int
) -> None:
    """Write a section per query, or one for a lone result under None, with at most so many rows each."""
    sections = (
        ("" if key is None else f"<h2>{escape(str(key))}</h2>")
        + f"<p>{escape(it.query)}</p>"
        + _table(it, most)
        for key, it in results.items()
    )
    page = _PAGE.format(title=escape(title), body="\n".join(sections))
    with open_output(path) as file:
        file.write(page.encode(errors="replace"))


def _table(result: Hits | Pairs, most: int) -> str:
    has_edits = isinstance(result, Pairs) or result.kind == "similar"
    names = ["a", "b"] if isinstance(result, Pairs) else ["id"]
    headings = "".join(
        f"<th>{name}</th>" for name in [*names, "distance", "picture", "edits" if has_edits else "missing"]
    )
    rows = []
    for row in result[:most]:
        assert isinstance(row, Hit | Pair)
        distance = f"{row.distance:.6g}" if isinstance(row.distance, float) else str(row.distance)
        if isinstance(row, Hit) and not row.exact:
            distance = f"{row.lower:.6g} to {distance}"
        cells = [*(escape(str(getattr(row, name))) for name in names), distance, *_explained(result, row)]
        rows.append("<tr>" + "".join(f'<td style="text-align: left">{cell}</td>' for cell in cells) + "</tr>")
    note = escape(repr(result)[1:-1]) + f". These are the first {most:,}." * (len(result) > most)
    return f"<p>{note}</p><table><tr>{headings}</tr>{''.join(rows)}</table>"


def _explained(result: Hits | Pairs, row: Hit | Pair) -> list[str]:
    picture, lines = "", []
    with suppress(LimitError, SearchTimeout):
        if isinstance(row, Hit) and isinstance(result, Hits) and result.kind == "containing":
            lines = list(map(str, row.part.missing))
            picture = _image(graph_svg(result.collection[row.id]))
        else:
            lines = list(map(str, row.edits))
            picture = _image(edits_svg(row.edits))
    more = [f"and {len(lines) - _MOST_EDITS:,} more"] * (len(lines) > _MOST_EDITS)
    return [picture, "<br>".join(map(escape, lines[:_MOST_EDITS] + more))]


def _image(svg: str) -> str:
    """A notebook that is not trusted drops inline SVG, and keeps images."""
    data = b64encode(svg.encode()).decode()
    return f'<img alt="" style="max-width: 32em; max-height: 24em" src="data:image/svg+xml;base64,{data}">'
