"""What a report says, apart from how it is drawn. HTML, PDF and the workbook all render this.

Every string is plain text, never markup. Numbers stay numbers until a renderer prints them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Withheld:
    """A figure that is not shown, and why. `mark` replaces the dash that is printed for it."""

    reason: str
    mark: str = ""


@dataclass(frozen=True)
class Estimate:
    """A value with confidence limits: one cell on the page, three in the workbook."""

    value: float
    lower: float | None = None
    upper: float | None = None
    caution: str = ""
    """Why it is to be read with care. The cell is marked, and this is its footnote."""


Cell = str | int | float | Estimate | Withheld | None
Style = Literal["text", "count", "number", "percent", "time", "p_value"]


@dataclass(frozen=True)
class Column:
    """How a column is headed and printed.

    `count` is for every number of patients or deaths: the rule on small counts is applied to these columns after
    the sections are built. `percent` takes proportions. `digits` is the number of decimals printed. Neighbours with
    the same `over` share that heading above their own.
    """

    heading: str
    style: Style = "text"
    digits: int = 1
    over: str = ""


@dataclass(frozen=True)
class Paragraph:
    text: str
    heading: str = ""


@dataclass(frozen=True)
class ReportTable:
    """Rows of cells. On the page, the first `split_by` columns become the headings of separate parts.

    An `appendix` table is folded away in HTML and printed at the end of the PDF. A `workbook` table is not printed.
    """

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    split_by: int = 0
    place: Literal["page", "appendix", "workbook"] = "page"


Values = Sequence[float | None]


@dataclass(frozen=True)
class Series:
    """One line or set of points. A None in `y` leaves a gap. Within a figure, a label keeps its colour.

    Limits are a band around a `line` or `steps` (right-continuous), and bars on `points` and `joined` points.
    A `guide` is a thin grey line, such as a funnel's limit. `names` are printed beside the points.
    `withheld` holds the reasons for the gaps, which are printed under the figure.
    """

    label: str
    x: Values
    y: Values
    lower: Values | None = None
    upper: Values | None = None
    draw: Literal["line", "steps", "points", "joined", "guide"] = "line"
    names: Sequence[str] = ()
    withheld: Sequence[str] = ()


@dataclass(frozen=True)
class Plot:
    """A panel of curves or points. `at_risk` maps a series' label to its (time, number at risk) pairs."""

    title: str
    series: Sequence[Series]
    x_label: str = ""
    y_label: str = ""
    percent: bool = False
    log_y: bool = False
    y_range: tuple[float, float] | None = None
    reference: float | None = None
    x_ticks: Mapping[float, str] = field(default_factory=dict)
    at_risk: Mapping[str, Sequence[tuple[float, float | Withheld | None]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Forest:
    """A panel with one labelled estimate a row. Text in place of an estimate is printed, as 'reference' is."""

    title: str
    rows: Sequence[tuple[str, Cell]]
    x_label: str = ""
    percent: bool = False
    log_x: bool = False
    reference: float | None = None
    digits: int = 2


@dataclass(frozen=True)
class Figure:
    """Panels in a grid, continued over as many pages as they need. `alt` says in words what they show."""

    title: str
    alt: str
    panels: Sequence[Plot] | Sequence[Forest]
    notes: Sequence[str] = ()


Block = Paragraph | ReportTable | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """`notice` stands under the title. `about` is (term, text) pairs on where the report came from."""

    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    notice: str = ""
    about: Sequence[tuple[str, str]] = ()
