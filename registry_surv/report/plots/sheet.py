"""A sheet on which lines, shapes and text are placed in points from the top left corner, and written as SVG.

A national report has over a hundred figures, and a plotting library's work for each would be most of its time.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from registry_surv.report.fonts import SANS, wrap
from registry_surv.report.printing import one_line

WIDE, NARROW, TALLEST = 504, 244, 620
"""The width of a page's text, and that of half a page or of a phone."""
TEXT, SMALL, LINE = 7.0, 6.4, 9.0
INK, MUTED, FAINT = "#1c2733", "#55616e", "#e3e7eb"

# Each outline starts from the centre of its point: circle, square, diamond, two triangles, plus, cross and a bar.
MARKERS = (
    "m-1.9 0a1.9 1.9 0 1 0 3.8 0a1.9 1.9 0 1 0-3.8 0z",
    "m-1.7-1.7h3.4v3.4h-3.4z",
    "m0-2.4l2.4 2.4-2.4 2.4-2.4-2.4z",
    "m0-2.4l2.3 4h-4.6z",
    "m0 2.4l2.3-4h-4.6z",
    "m-.7-2.3h1.4v1.6h1.6v1.4h-1.6v1.6h-1.4v-1.6h-1.6v-1.4h1.6z",
    "m0-1l1.2-1.2 1 1-1.2 1.2 1.2 1.2-1 1-1.2-1.2-1.2 1.2-1-1 1.2-1.2-1.2-1.2 1-1z",
    "m-2.4-1h4.8v2h-4.8z",
)


@dataclass(frozen=True)
class LineStyle:
    colour: str
    width: float = 0.6
    dashes: str = ""
    marker: str = MARKERS[0]


@dataclass(frozen=True)
class FigureSize:
    """The width of a figure, and the height that a small one should come near so that its page holds them all."""

    width: float = WIDE
    height: float | None = None


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white: itself at 1, white at 0."""
    return "#" + "".join(f"{round(255 - strength * (255 - part)):02x}" for part in bytes.fromhex(colour[1:]))


def _short(value: float) -> str:
    return f"{round(float(value), 1):g}"


def _pairs(x: ArrayLike, y: ArrayLike) -> Iterable[tuple[float, float]]:
    return zip(np.asarray(x, dtype=float).tolist(), np.asarray(y, dtype=float).tolist(), strict=True)


def _path(x: ArrayLike, y: ArrayLike) -> str:
    """A line through the points, which starts again after each that is not a number."""
    moves, command = [], "M"
    for across, down in _pairs(x, y):
        if math.isfinite(across + down):
            moves.append(f"{command}{across:.1f} {down:.1f}")
        command = "L" if math.isfinite(across + down) else "M"
    return "".join(moves)


class PlotSheet:
    """What is drawn later lies on top."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, math.ceil(height)
        self._elements: list[str] = []

    def text(
        self,
        x: float,
        baseline: float,
        text: str,
        anchor: str = "start",
        *,
        colour: str = INK,
        size: float = TEXT,
        bold: bool = False,
        turn: float = 0,
    ) -> None:
        """`anchor` is start, middle or end, and `turn` is in degrees against the clock."""
        if not text:
            return
        x_text, y_text = _short(x), _short(baseline)
        looks = (
            f' text-anchor="{anchor}"' * (anchor != "start")
            + f' fill="{colour}"' * (colour != INK)
            + f' font-size="{size:g}"' * (size != TEXT)
            + ' font-weight="bold"' * bold
            + f' transform="rotate({-turn:g} {x_text} {y_text})"' * bool(turn)
        )
        self._elements.append(f'<text x="{x_text}" y="{y_text}"{looks}>{escape(one_line(text), quote=False)}</text>')

    def title(self, x: float, baseline: float, lines: list[str]) -> None:
        """A panel's title, which ends on `baseline`."""
        for number, line in enumerate(lines, start=1 - len(lines)):
            self.text(x, baseline + number * LINE, line, bold=True)

    def line(self, x: ArrayLike, y: ArrayLike, style: LineStyle) -> None:
        if path := _path(x, y):
            dashes = f' stroke-dasharray="{style.dashes}"' * bool(style.dashes)
            self._elements.append(
                f'<path d="{path}" fill="none" stroke="{style.colour}" stroke-width="{style.width}"{dashes}/>'
            )

    def markers(self, x: ArrayLike, y: ArrayLike, style: LineStyle) -> None:
        if path := "".join(f"M{a:.1f} {d:.1f}{style.marker}" for a, d in _pairs(x, y) if math.isfinite(a + d)):
            self._elements.append(f'<path d="{path}" fill="{style.colour}"/>')

    def shape(self, x: ArrayLike, y: ArrayLike, colour: str, opacity: float = 1) -> None:
        if path := _path(x, y):
            faint = f' fill-opacity="{opacity}"' * (opacity < 1)
            self._elements.append(f'<path d="{path}z" fill="{colour}"{faint}/>')

    def put_under(self, lines: list[str]) -> None:
        """Move all that is drawn down, and write these lines above it."""
        drop = math.ceil(LINE * len(lines) + 1)
        self._elements = [f'<g transform="translate(0 {drop})">', *self._elements, "</g>"]
        self.height += drop
        for number, line in enumerate(lines):
            self.text(0, TEXT + number * LINE, line)

    def svg(self) -> str:
        """It has no ids, so that any number can stand in one page."""
        size = f'width="{self.width:g}pt" height="{self.height}pt" viewBox="0 0 {self.width:g} {self.height}"'
        font = f'font-family="{SANS}, Verdana, sans-serif" font-size="{TEXT:g}" fill="{INK}" direction="ltr"'
        opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font} stroke-linejoin="round">'
        return "\n".join([opening, *self._elements, "</svg>"])


def title_lines(title: str, width: float) -> list[str]:
    return wrap(title, width, TEXT, bold=True) if title else []
