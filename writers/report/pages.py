"""What the pages about matches and about cases share."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Callable
from html import escape
from importlib.resources import files
from os import PathLike
from string import Template

from nearmatch.model.errors import LimitError
from nearmatch.model.pattern import Pattern
from nearmatch.model.storage.atomic import open_output
from nearmatch.writers.pictures.matches import pattern_svg
from nearmatch.writers.pictures.svg import printable


def write_page(path: str | PathLike[str], name: str, title: str, pattern: Pattern, **markup: str) -> None:
    """Fill in `name`.html inside frame.html. Its policy allows its own style and script, and no request."""
    style = read_asset("page.css")
    policy = f"default-src 'none'; img-src data:; style-src {_digest(style)}"
    page = Template(read_asset("frame.html")).safe_substitute(body=read_asset(f"{name}.html"))
    text = Template(page).substitute(
        markup,
        title=escape(printable(title)),
        policy=policy + (f"; script-src {_digest(markup['script'])}" if "script" in markup else ""),
        style=style,
        pattern=try_drawing(lambda: pattern_svg(pattern)),
    )
    with open_output(path) as file:
        file.write(text.encode())


def read_asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def try_drawing(draw: Callable[[], str]) -> str:
    """What is too large to draw is left to the text beside it."""
    try:
        return draw()
    except LimitError:
        return ""


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
