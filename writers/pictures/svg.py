"""Drawing a small graph as SVG that needs no style sheet, script or font file.

Points are complex numbers. Each element also has classes, by which the report restyles it.
"""

from __future__ import annotations

import cmath
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import combinations, pairwise
from typing import NamedTuple

from nearmatch.model.errors import LimitError
from nearmatch.model.messages import by_door
from nearmatch.writers.pictures.layout import in_columns, layout

MAX_NODES, MAX_LINES = 300, 1000
MAX_CHARACTERS = 22


class Look(NamedTuple):
    line: str
    fill: str
    ink: str
    dashes: str = ""


_RED, _AMBER = Look("#d13b2a", "#fdeeec", "#b42c1c", "7 5"), Look("#c47a00", "#fff5e0", "#935b00", "3 4")
LOOKS = {
    "kept": Look("#66758a", "#eef3fa", "#1b2533"),
    "forbidden": Look("#8a63c9", "#ffffff", "#6f47b0", "2 4"),
    "absent": _RED,
    "predicate": _AMBER,
    "delete": _RED,
    "change": _AMBER,
    "insert": Look("#16895a", "#e6f6ee", "#0f6e47", "11 4"),
}
_MUTED = "#566377"
_FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_MARGIN, _HEAD = 14, 10


@dataclass(frozen=True)
class Box:
    text: str
    note: str = ""
    state: str = "kept"
    tooltip: str = ""


@dataclass(frozen=True)
class Line:
    source: int
    target: int
    directed: bool
    text: str = ""
    note: str = ""
    state: str = "kept"
    tooltip: str = ""


def render_svg(
    boxes: Sequence[Box],
    lines: Sequence[Line],
    title: str,
    legend: Sequence[tuple[str, str]] = (),
    *,
    as_flow: bool = False,
) -> str:
    """Return SVG. `legend` has states with their meanings. A flow goes from left to right."""
    require_drawable(len(boxes), len(lines))
    return _Sheet(boxes, lines, as_flow).document(title, legend)


def require_drawable(boxes: int, lines: int) -> None:
    if boxes > MAX_NODES or lines > MAX_LINES:
        raise LimitError(
            f"A picture holds {MAX_NODES} nodes and {MAX_LINES:,} relationships, but this one would have "
            f"{boxes:,}{f' and {lines:,}' if lines else ' nodes'}. Use "
            + by_door("to_networkx, and ", cli="", job="")
            + "a tool for large graphs."
        )


def shorten(text: str) -> str:
    """Return text on one line, cut to what a picture has room for."""
    text = printable(text)
    return text if len(text) <= MAX_CHARACTERS else text[: MAX_CHARACTERS - 1] + "…"


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def text_width(text: str, size: float) -> float:
    """Estimate generously, since the font is the viewer's."""

    def width(letter: str) -> float:
        if letter in "MWmw@→…" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.36 if letter in "iljtfI.,:;|!' ()[]" else 0.74 if letter.isupper() else 0.62

    return size * sum(map(width, text))


class _Sheet:
    def __init__(self, boxes: Sequence[Box], lines: Sequence[Line], as_flow: bool) -> None:
        self.boxes, self.lines, self.as_flow = boxes, lines, as_flow
        height = 44 if any(box.note for box in boxes) else 32
        widths = [max(_width(box.text, 14), _width(box.note, 10.5)) + 20 for box in boxes]
        self.halves = [complex(max(width, height), height) / 2 for width in widths]
        self.centres = self._spread(max([height, *widths]), height)
        self.taken = list(zip(self.centres, self.halves, strict=True))
        """The centre and half size of everything that a label should not cover."""
        self.corners = [centre + sign * half for centre, half in self.taken for sign in (1, -1)]

    def document(self, title: str, legend: Sequence[tuple[str, str]]) -> str:
        curves = dict(self._curves())
        body = [self._line(row, curves[row]) for row in range(len(self.lines))]
        body += [self._label(row, curves[row]) for row in range(len(self.lines))]
        body += map(self._box, range(len(self.boxes)))
        body += self._legend(legend)
        low, high = self._bounds()
        low, size = low - _MARGIN * (1 + 1j), high - low + 2 * _MARGIN * (1 + 1j)
        frame = f'width="{size.real:.0f}" height="{size.imag:.0f}"'
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" {frame} viewBox="{low.real:.0f} {low.imag:.0f} '
            f'{size.real:.0f} {size.imag:.0f}" role="img" aria-label="{_quote(title)}" font-family="{_FONT}" '
            f'text-anchor="middle">\n<rect class="paper" x="{low.real:.0f}" y="{low.imag:.0f}" {frame} '
            'rx="8" fill="#fff"/>\n' + "\n".join(filter(None, body)) + "\n</svg>\n"
        )

    def _spread(self, width: float, height: float) -> list[complex]:
        ends = tuple((line.source, line.target) for line in self.lines if line.state != "forbidden")
        label = max((self._label_half(line).real * 2 for line in self.lines), default=0)
        if self.as_flow and (grid := in_columns(len(self.boxes), ends)) is not None:
            return [complex(x * (width + label + 110), y * (height + 14)) for x, y in grid.tolist()]
        points = layout(len(self.boxes), ends)
        if len(self.boxes) > 8:  # keep rings round, and let the widest labels overlap their lines' ends
            typical = sorted(half.real * 2 for half in self.halves)[len(self.boxes) * 3 // 4]
            across = down = typical + 40 + 0.8 * label
        else:
            across, down = (
                width + label + 52,
                height + 44 + 44 * bool(label) + 36 * any(line.note for line in self.lines),
            )
            across, down = max(across, down), max(down, 0.5 * across)
        centres = [complex(x * across, y * down) for x, y in points.tolist()]
        clear = min(
            (
                max(abs((p - q).real) / ((g + h).real + 16), abs((p - q).imag) / ((g + h).imag + 16))
                for (p, g), (q, h) in combinations(zip(centres, self.halves, strict=True), 2)
            ),
            default=1,
        )
        return [centre / min(1, max(clear, 0.4)) for centre in centres]

    def _curves(self) -> Iterator[tuple[int, list[complex]]]:
        """Yield each line's cubic Bézier. Parallel lines fan out, and loops point away from the middle."""
        bundles = defaultdict(list)
        for row, line in enumerate(self.lines):
            bundles[min(line.source, line.target), max(line.source, line.target)].append(row)
        for (u, v), rows in bundles.items():
            start, end = self.centres[u], self.centres[v]
            for number, row in enumerate(rows):
                if u == v:
                    out = (1j if start.imag > 1 else -1j) * (self.halves[u].imag * 1.3 + 48 + 60 * number)
                    yield row, [start, start + out * (1 - 0.85j), start + out * (1 + 0.85j), start]
                    continue
                side = 1j * (end - start) / (abs(end - start) or 1)
                half = max((self._label_half(self.lines[r]) for r in rows), key=abs)
                gap = max(24, 2 * (abs(side.real) * half.real + abs(side.imag) * half.imag) + 8)
                bend = side * (number - (len(rows) - 1) / 2) * gap * 4 / 3 + self._detour(u, v, side)
                curve = [start, (2 * start + end) / 3 + bend, (start + 2 * end) / 3 + bend, end]
                yield row, curve if self.lines[row].source == u else curve[::-1]

    def _detour(self, u: int, v: int, side: complex) -> complex:
        """Bend a line that would pass through a third node."""
        start, span = self.centres[u], self.centres[v] - self.centres[u]
        for w, centre in enumerate(self.centres if span else ()):
            at = (centre - start) / span
            if w not in (u, v) and 0 < at.real < 1 and self._inside(w, start + at.real * span):
                return side * (-1 if at.imag > 0 else 1) * (abs(self.halves[w]) + 20)
        return 0

    def _inside(self, node: int, point: complex) -> bool:
        half, offset = self.halves[node], point - self.centres[node]
        radius = _radius(half)
        beyond = (
            max(abs(offset.real) - half.real + radius, 0),
            max(abs(offset.imag) - half.imag + radius, 0),
        )
        return abs(complex(*beyond)) < radius + 2

    def _edge(self, curve: list[complex], node: int, inner: float) -> float:
        """Return where a curve leaves a node, which it is in at `inner`."""
        outer = 0.5
        for _ in range(12):
            middle = (inner + outer) / 2
            inner, outer = (middle, outer) if self._inside(node, _at(curve, middle)) else (inner, middle)
        return outer

    def _line(self, row: int, curve: list[complex]) -> str:
        line, look = self.lines[row], LOOKS[self.lines[row].state]
        first, last = self._edge(curve, line.source, 0), self._edge(curve, line.target, 1)
        part = [_blossom(curve, [first] * (3 - n) + [last] * n) for n in range(4)]
        self.corners += [_at(curve, n / 8) for n in range(9)]
        head = ""
        if line.directed:
            tip, heading = part[3], cmath.exp(1j * cmath.phase(part[3] - part[2]))
            barbs = (tip - heading * _HEAD * (1 + turn) for turn in (0.42j, -0.42j))
            head = f'<path class="head" d="M{_xy(tip, *barbs)}z" fill="{look.line}"/>'
            part[3] -= heading * (_HEAD - 1)
        return (
            f'<g class="line {line.state}" data-line="{row}">{_tooltip(line.tooltip)}<path class="stroke" '
            f'd="M{_xy(part[0])}C{_xy(*part[1:])}" fill="none" {_stroke(look, 1.7)}/>{head}</g>'
        )

    def _label_half(self, line: Line) -> complex:
        rows = bool(line.text) + bool(line.note)
        return complex(max(_width(line.text, 11), _width(line.note, 11)) / 2 + 3, 7.5 * rows) if rows else 0j

    def _label(self, row: int, curve: list[complex]) -> str:
        line, look, half = self.lines[row], LOOKS[self.lines[row].state], self._label_half(self.lines[row])
        if not half:
            return ""

        def covered(point: complex) -> float:
            gaps = ((half + other, point - centre) for centre, other in self.taken)
            return sum(max(r.real - abs(d.real), 0) * max(r.imag - abs(d.imag), 0) for r, d in gaps)

        crossed = any(
            other != row and abs((self.centres[o.source] + self.centres[o.target]) / 2 - _at(curve, 0.5)) < 8
            for other, o in enumerate(self.lines)
            if {o.source, o.target} != {line.source, line.target}
        )
        centre = min((_at(curve, t) for t in (0.5, 0.33, 0.67, 0.42, 0.58)[crossed:]), key=covered)
        if line.source == line.target:  # beyond the loop, which it would hide
            centre = _at(curve, 0.5) + (half.imag + 2) * (1j if curve[1].imag > curve[0].imag else -1j)
        self.taken.append((centre, half))
        self.corners += [centre - half, centre + half]
        ink = _MUTED if line.state == "kept" else look.ink
        rows = [(kind, text) for kind, text in (("text", line.text), ("note", line.note)) if text]
        texts = [
            _text(kind, text, complex(0, 14 * number - 7 * len(rows) + 11), 11, ink, bold=kind == "note")
            for number, (kind, text) in enumerate(rows)
        ]
        return (
            f'<g class="label {line.state}" data-label="{row}" transform="translate({_xy(centre)})">'
            f'{_tooltip(line.tooltip)}<rect class="paper" {_rectangle(half)} rx="4" fill="#fff"/>'
            f"{''.join(texts)}</g>"
        )

    def _box(self, row: int) -> str:
        box, look, half = self.boxes[row], LOOKS[self.boxes[row].state], self.halves[row]
        texts = _text("text", box.text, -1j if box.note else 5j, 14, look.ink, bold=True)
        if box.note:
            texts += _text("note", box.note, 13j, 10.5, _MUTED if box.state == "kept" else look.ink)
        return (
            f'<g class="box {box.state}" data-box="{row}" transform="translate({_xy(self.centres[row])})">'
            f'{_tooltip(box.tooltip)}<rect {_rectangle(half)} rx="{_radius(half):.0f}" fill="{look.fill}" '
            f"{_stroke(look, 1.3)}/>{texts}</g>"
        )

    def _legend(self, entries: Sequence[tuple[str, str]]) -> Iterator[str]:
        low, high = self._bounds()
        widths = [text_width(meaning, 11) + 48 for _, meaning in entries]
        at = complex((low.real + high.real - sum(widths) + 14) / 2, high.imag + 26)
        for (state, meaning), width in zip(entries, widths, strict=True):
            self.corners += [at, at + width - 14 + 6j]
            yield (
                f'<path d="M{_xy(at)}h26" {_stroke(LOOKS[state], 1.7)}/><text x="{at.real + 33:.1f}" '
                f'y="{at.imag + 4:.1f}" font-size="11" text-anchor="start" fill="{_MUTED}">'
                f"{_quote(meaning)}</text>"
            )
            at += width

    def _bounds(self) -> tuple[complex, complex]:
        xs, ys = [p.real for p in self.corners] or [0], [p.imag for p in self.corners] or [0]
        return complex(min(xs), min(ys)), complex(max(xs), max(ys))


def _blossom(curve: list[complex], steps: list[float]) -> complex:
    """De Casteljau's construction, with a parameter per round. It gives the control points of a part."""
    for t in steps:
        curve = [p + t * (q - p) for p, q in pairwise(curve)]
    return curve[0]


def _at(curve: list[complex], t: float) -> complex:
    return _blossom(curve, [t] * 3)


def _radius(half: complex) -> float:
    return half.imag if half.imag < 20 else 13


def _width(text: str, size: float) -> float:
    return text_width(shorten(text), size)


def _xy(*points: complex) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def _rectangle(half: complex) -> str:
    return (
        f'x="{-half.real:.1f}" y="{-half.imag:.1f}" width="{2 * half.real:.1f}" height="{2 * half.imag:.1f}"'
    )


def _stroke(look: Look, width: float) -> str:
    dashes = f' stroke-dasharray="{look.dashes}"' if look.dashes else ""
    return f'stroke="{look.line}" stroke-width="{width + 0.4 * bool(dashes):.1f}"{dashes}'


def _text(kind: str, text: str, at: complex, size: float, colour: str, *, bold: bool = False) -> str:
    weight = ' font-weight="600"' if bold else ""
    return (
        f'<text class="{kind}" y="{at.imag:.0f}" font-size="{size}"{weight} fill="{colour}">'
        f"{_quote(shorten(text))}</text>"
    )


def _tooltip(text: str) -> str:
    return f"<title>{chr(10).join(map(_quote, text.splitlines()))}</title>" if text else ""


def _quote(text: str) -> str:
    return escape(printable(text))
