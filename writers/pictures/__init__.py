"""Pictures of a match, of a case and of an edit path."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from nearmatch.model.errors import InputError
from nearmatch.model.results.cases import Case
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.matches import Match
from nearmatch.model.storage.atomic import open_output
from nearmatch.writers.pictures.cases import case_svg
from nearmatch.writers.pictures.edits import edits_svg
from nearmatch.writers.pictures.matches import match_svg


@dataclass(frozen=True, repr=False)
class Picture:
    """An SVG image, which a notebook shows."""

    svg: str

    def save(self, path: str | PathLike[str]) -> None:
        if Path(path).suffix.lower() != ".svg":
            raise InputError(f"A picture is SVG, so end its name with .svg, and not as {str(path)!r}.")
        with open_output(path) as file:
            file.write(self.svg.encode())

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<Picture: show it in a notebook, or save it>"


def draw_match(match: Match, caption: str | None) -> Picture:
    return Picture(match_svg(match, caption))


def draw_case(case: Case, caption: str | None) -> Picture:
    return Picture(case_svg(case, caption))


def draw_edits(path: EditPath) -> Picture:
    return Picture(edits_svg(path))
