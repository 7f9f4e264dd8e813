"""The style of all figures, and a sheet on which things are placed in points from the top left corner.

Positions are worked out from the known text widths: matplotlib's layout engines draw every panel several times.
"""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from registry_surv.publish.fonts import Fonts
from registry_surv.publish.printing import one_line

WIDTH, TALLEST = 504, 640
TEXT, LINE = 7.0, 9.5
INK, MUTED, FAINT = "#1c2733", "#55616e", "#e3e7eb"
# Okabe and Ito's colours for colour-blind readers, with a brown for their faint yellow.
COLOURS = ("#0072b2", "#d55e00", "#3a3a3a", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31")
_EAST_ASIAN_FAMILIES = ("Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS")

_STYLE: dict[Any, Any] = {
    "font.size": TEXT,
    "text.color": INK,
    "text.parse_math": False,  # '$x$' in a label is text
    "svg.fonttype": "none",
    "svg.hashsalt": "registry-surv",
    "lines.solid_capstyle": "butt",
}


@contextmanager
def plot_style(font: Path | None) -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says. Sheets must be made and saved inside it."""
    installed = {entry.name for entry in font_manager.fontManager.ttflist}
    families = ["DejaVu Sans", *(family for family in _EAST_ASIAN_FAMILIES if family in installed)]
    if font:
        font_manager.fontManager.addfont(font)
        families.insert(1, font_manager.get_font(font).family_name)
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({**_STYLE, "font.family": families})
        # The browser and the PDF choose their own fonts for what matplotlib's lack.
        warnings.filterwarnings("ignore", message="Glyph .* missing from|Matplotlib currently does not support")
        yield


class PlotSheet:
    def __init__(self, height: float, fonts: Fonts) -> None:
        self.height, self.fonts = height, fonts
        self.figure = Figure(figsize=(WIDTH / 72, height / 72), dpi=72)
        self.transform = Affine2D().scale(1 / WIDTH, -1 / height).translate(0, 1) + self.figure.transFigure

    def text(self, x: float, baseline: float, text: str, align: str = "left", **look: Any) -> None:
        if text:
            look |= {"horizontalalignment": align, "rotation_mode": "anchor", "transform": self.transform}
            self.figure.text(x, baseline, one_line(text), **look)

    def line(self, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
        self.figure.add_artist(Line2D(x, y, transform=self.transform, **look))

    def title(self, x: float, baseline: float, lines: list[str]) -> None:
        """A panel's title, which ends on `baseline`."""
        for above, line in enumerate(reversed(lines)):
            self.text(x, baseline - above * LINE, line, fontweight="bold", fontsize=TEXT + 0.5)

    def svg(self) -> str:
        buffer = io.StringIO()
        self.figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        svg = buffer.getvalue()
        return _slim(svg[svg.index("<svg") :])

    def png(self) -> bytes:
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format="png", dpi=200, metadata={"Software": None})
        return buffer.getvalue()


def _slim(svg: str) -> str:
    """Drop the ids that would repeat within a page and the digits that cannot be seen, and add fallback fonts."""

    def slim_tag(tag: re.Match[str]) -> str:
        text = re.sub(r"(\.\d\d)\d+", r"\1", re.sub(r"\s+", " ", re.sub(r'^<g id="[^"]*"', "<g", tag[0])))
        return re.sub(r"'DejaVu Sans'[^;\"]*", r"\g<0>, Verdana, sans-serif", text)

    return re.sub(r"\n +<", "\n<", re.sub(r"<[a-z][^>]*>", slim_tag, svg))


def title_lines(fonts: Fonts, title: str, width: float) -> list[str]:
    return fonts.wrap(title, width, TEXT + 0.5, bold=True) if title else []
