"""Markdown tables, and the marked places of a page that they go into."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

PAGES = Path(__file__).parents[2] / "docs" / "benchmarks"


def figure(value: float) -> str:
    """Two significant digits, and no exponent."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:.9f}".rstrip("0").rstrip(".")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, rule, *rows)]
    return "\n".join(lines) if len(lines) > 2 else ""


def publish(sections: Mapping[str, str], page: Path | None) -> None:
    """Print the sections that have a text, and put each between `<!-- name -->` and `<!-- /name -->`."""
    for name, text in sections.items():
        if text:
            print(f"\n## {name}\n\n{text}")
        if text and page:
            marked = re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.DOTALL)
            before, after = marked.split(page.read_text("utf-8"))
            page.write_text(f"{before}{text}\n{after}", "utf-8")
