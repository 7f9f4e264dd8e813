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
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator, LogLocator, MaxNLocator, NullLocator

from registry_surv.publish.fonts import Fonts

WIDTH, TALLEST = 504, 610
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
    "legend.frameon": False,
    "axes.facecolor": "none",
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "xtick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "xtick.major.pad": 2,
    "ytick.color": MUTED,
    "ytick.left": False,
    "ytick.major.pad": 0,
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


class Sheet:
    def __init__(self, height: float, fonts: Fonts) -> None:
        self.height, self._fonts = height, fonts
        self.figure = Figure(figsize=(WIDTH / 72, height / 72), dpi=72)

    def place(self, x: float, y: float) -> tuple[float, float]:
        return x / WIDTH, 1 - y / self.height

    def text(self, x: float, baseline: float, text: str, align: str = "left", **look: Any) -> None:
        if text:
            self.figure.text(*self.place(x, baseline), text, horizontalalignment=align, **look)

    def title(self, x: float, baseline: float, lines: list[str]) -> None:
        """A panel's title, which ends on `baseline`."""
        for above, line in enumerate(reversed(lines)):
            self.text(x, baseline - above * LINE, line, fontweight="bold", fontsize=TEXT + 0.5)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        return self.figure.add_axes((*self.place(left, top + height), width / WIDTH, height / self.height))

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


def nice_ticks(low: float, high: float, *, log: bool = False, most: int = 5) -> list[float]:
    """Round values between `low` and `high`."""
    ticks: list[float] = []
    if log:
        for multiples in ((1, 2, 5), (1, 3), (1,)):
            ticks = [
                float(t) for t in LogLocator(subs=multiples, numticks=99).tick_values(low, high) if low <= t <= high
            ]
            if len(ticks) <= most + 2:
                break
    if len(ticks) < 3:
        slack = 1e-9 * (high - low)
        values = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
        ticks = [float(t) for t in values if low - slack <= t <= high + slack and (t > 0 or not log)]
    return ticks[:: 1 + len(ticks) // (most + 3)]


def set_ticks(axis: Any, ticks: list[float], labels: list[str] | None = None) -> None:
    texts = labels or [f"{tick:z,.6g}".replace("-", "\N{MINUS SIGN}") for tick in ticks]
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_major_formatter(FixedFormatter(texts))
    axis.set_minor_locator(NullLocator())
