"""What a report says, apart from how it is drawn. Every format renders this.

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
    the same `over` share that heading above their own. `level`, such as '95%', is that of its estimates' limits.
    """

    heading: str
    style: Style = "text"
    digits: int = 1
    over: str = ""
    level: str = ""


@dataclass(frozen=True)
class Paragraph:
    text: str
    heading: str = ""


@dataclass(frozen=True)
class ReportTable:
    """Rows of cells. On the page, the first `split_by` columns become the headings of separate parts.

    An `appendix` table is folded away in HTML and printed at the end of the PDF. A `workbook` table is not printed,
    and leaves no trace on the page. A `page_only` table repeats rows of another, so the workbook does without it.
    `tab` is a few words for its tab in the workbook, where the title is too long.
    """

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    split_by: int = 0
    place: Literal["page", "appendix", "workbook", "page_only"] = "page"
    tab: str = ""


Values = Sequence[float | None]


@dataclass(frozen=True)
class Series:
    """One line or set of points. A None in `y` leaves a gap. Within a figure, a label keeps its colour.

    Limits are a band around a `line` or `steps` (right-continuous), and bars on `points` and `joined` points.
    An `area` is one layer of a stack: it is filled from `lower` to `upper`, which are no limits.
    A `guide` is a thin grey line, such as a funnel's limit. `names` are printed beside the points.
    `withheld` holds the reasons for the gaps, which are printed under the figure.
    """

    label: str
    x: Values
    y: Values
    lower: Values | None = None
    upper: Values | None = None
    draw: Literal["line", "steps", "points", "joined", "guide", "area"] = "line"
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


@dataclass(frozen=True)
class Gallery:
    """Small figures of one panel each, with their own titles and legends: side by side on a page, stacked on a phone.

    They are not numbered, and their notes are printed once, under them all. A label has one colour in all of them.
    """

    figures: Sequence[Figure]


@dataclass(frozen=True)
class KeyFigure:
    """A number in large type, with what it is above it and `detail`, such as its limits, below."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class KeyFigures:
    figures: Sequence[KeyFigure]


@dataclass(frozen=True)
class Findings:
    """Sentences in a list, each under a word or two in bold: its `heading`."""

    items: Sequence[Paragraph]


Block = Paragraph | ReportTable | Figure | Gallery | KeyFigures | Findings


@dataclass(frozen=True)
class Section:
    """`pages` are its subsections, which follow its own blocks and are listed in the contents.

    Each of them, and a section with `own_page`, has a printed page to itself. Their tables and figures are not
    numbered.
    """

    title: str
    blocks: Sequence[Block]
    pages: Sequence["Section"] = ()
    own_page: bool = False


@dataclass(frozen=True)
class Choice:
    """A column by which the figures differ. Elsewhere a value is given by its place in `labels`.

    The address of a view names the column by `key` and its values by `codes`, which no language changes.
    """

    key: str
    codes: Sequence[str]
    heading: str
    labels: Sequence[str]
    names: Sequence[str]
    """The labels as they stand without the heading: 'Stage 2' for '2'."""
    totals: Sequence[int] = ()
    role: Literal["cancer", "sex", "period", "registry", "other"] = "other"
    periods: Sequence[int] = ()
    """The values that make a trend, earliest first."""


@dataclass(frozen=True)
class StratumLine:
    """One measure in one stratum, with a cell for each time.

    `years` are the first and the last, and whether they are those of diagnosis, of follow-up, or only bounds.
    """

    patients: Cell
    cells: Sequence[Cell]
    notes: Sequence[str] = ()
    years: tuple[int, int, Literal["diagnosed", "followed", "within"]] | None = None
    standard: int | None = None
    """The same number for an analysis's lines that are weighted alike."""


@dataclass(frozen=True)
class ExplorerSeries:
    """One measure in every stratum. `start` is a time at which its value is known, and that value."""

    code: str
    name: str
    lines: Mapping[tuple[int, ...], StratumLine]
    terms: Sequence[str]
    """A sentence on each term in its name."""
    oddity: str
    """Why it can leave the range of a share, or move the wrong way with time."""
    falls: bool
    start: tuple[float, float] | None = None


@dataclass(frozen=True)
class Explorable:
    """An analysis's proportions over time, for a reader of the explorer to choose from. Its counts are rounded.

    `times` maps each time to its name. A table opens with `key_times`, and a comparison at `compare_at`.
    `claims` has each sentence on chance under the places of its measure, its stratum and its time, with None for the
    choice whose values were compared.
    """

    name: str
    title: str
    choices: Sequence[Choice]
    quantities: Sequence[ExplorerSeries]
    times: Mapping[float, str]
    key_times: Sequence[float]
    compare_at: float
    time_label: str
    limits: str
    patients_heading: str
    terms: Mapping[str, str]
    """Sentences on the `limits`, the `patients`, `standards` that differ, and how often `chance` misleads a claim."""
    claims: Sequence[tuple[tuple[int | None, ...], str]] = ()


@dataclass(frozen=True)
class Document:
    """`scope` says on the cover who was studied and when, and `notice` what the rules did.

    `about` is (term, text) pairs on where the report came from. Unless `is_ranked`, the explorer sorts no figures.
    A draft has `draft_mark` on every page.
    """

    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    notice: str = ""
    about: Sequence[tuple[str, str]] = ()
    scope: Sequence[str] = ()
    explorable: Sequence[Explorable] = ()
    is_ranked: bool = True
    draft_mark: str = ""
