"""Wide result tables: the frame that an analysis hands back, and the declaration that turns it into estimates.

The run, the rules, the report, the terminal and the comparison of runs know a table only by its declaration.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import polars as pl

from registry_surv.estimates.counts import CountsBehind, Rows, RowValues, counts_from

TIME, START, END = "t", "t_start", "t_end"
"""What every table calls a point in time, and the ends of a span."""
Position = Mapping[str, Any]
"""A row's keys, and their values."""
Code = str | pl.Expr | Callable[[Rows], str | pl.Expr | None]
"""A measure's code: the same for every row, or an expression; or a function of the settings that gives either."""


@dataclass(frozen=True)
class Table:
    """One result table. `comment` says what a row is, and `columns` what each column holds.

    `columns` may describe more columns than the frame has. A `private` table is patient-level: it is
    written under private/ and never into results.duckdb. `notes` has the codes behind each column that
    holds the English of notes, row for row.
    """

    frame: pl.DataFrame
    comment: str
    columns: Mapping[str, str]
    private: bool = False
    notes: Mapping[str, pl.Series] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if undescribed := [name for name in self.frame.columns if name not in self.columns]:
            raise ValueError(f"columns without a comment: {undescribed}")


@dataclass(frozen=True)
class Key:
    """A column that says which row of its stratum a row is."""

    column: str
    becomes: str = "detail"
    """The column of the long tables that takes its values. Empty if none does."""
    heading: str | Callable[[Any], str] = ""
    """In the report: marked with `tr_later`, or from the analysis's view. Without one, the key is not printed."""
    words: Callable[[Any, Position], str] | None = None
    """What to call a value, from the analysis's view and the row. By default, the value itself."""
    if_null: str = ""
    """What to call a null."""
    is_from_data: bool = False
    """Whether it is a time at which a patient died or was seen, which a withheld row may not keep."""


@dataclass(frozen=True)
class Estimand:
    """One figure of each row of a wide table."""

    measure: Code
    of: Code | None = None
    """The measure that a difference, ratio, quantile or mean is of."""
    column: str = ""
    """By default, the estimand's name. Its error and limits are in the columns that add _se, _lower and _upper."""
    parts: Mapping[str, RowValues] = field(default_factory=dict)
    """Other columns of the long tables, such as `p_value`, or an `se` that is not named as above."""
    where: RowValues | None = None
    """The rows that have it, if not all."""
    has_note: Callable[[str], bool] = lambda code: True
    """Which of a row's notes are about this figure."""
    is_listed: bool = True
    """Whether it is written to the long tables. One that is not serves the report or the comparison alone."""
    decimals: Callable[[Mapping[str, Any]], int] | str | None = None
    """From the analysis's settings or from a column, if they are not the measure's."""
    counts_behind: CountsBehind | None = None
    """Counts that it must pass besides those of its row."""
    is_apart: bool = False
    """Whether it must pass only those, as a stratum's size does."""
    limits: Sequence[str] = ()
    """The estimands whose rules its limits follow, if each stands or falls alone."""
    reveals_counts: RowValues | None = None
    """True in the rows where it would give away exact counts. It is withheld wherever counts are rounded."""
    reveals: RowValues | None = None
    """The patients whom it tells something about, if they can be fewer than those behind it. Too few withhold it, with
    the figures that are tested on the same counts."""
    sums_patients: bool = False
    """Whether it is a mean times the patients. Where counts are rounded, it is given for their rounded number."""


@dataclass(frozen=True)
class Subgroups:
    """A key whose values come from the patient file, as a model's levels do. A rare one could name a person."""

    key: str
    column: RowValues
    """The patient column that a row's value is from, or several joined by ':'. Null if it is the user's own word."""
    patients: RowValues
    """Those who have the value; null if that does not apply to a row."""
    is_reference: RowValues | None = None
    """The one that the others are compared with, and so the last to be chosen for secondary suppression."""


@dataclass(frozen=True)
class ResultTable:
    """All that is known of a wide table before it is made. `columns` may describe more columns than it has."""

    name: str
    comment: str
    columns: Mapping[str, str]
    keys: Sequence[Key] = ()
    """The columns that, with the stratum, identify a row."""
    labels: Sequence[Key] = ()
    """Further columns that describe a row, and follow from its keys."""
    private: bool | Callable[[Any], bool] = False
    """Whether it is patient-level. A function decides from the analysis's spec."""

    # Its estimates

    figures: Mapping[str, Estimand | Code] = field(default_factory=dict)
    """By name, the main one first. A measure's code alone stands for the column of that name, if the table has it."""
    parts: Mapping[str, RowValues] = field(default_factory=dict)
    """Columns of the long tables that no key fills, such as `standard`."""
    flags: Mapping[str, RowValues] = field(default_factory=dict)
    """The codes of further notes, each with the rows that have it."""
    void: Mapping[str, RowValues] = field(default_factory=dict)
    """The same, for rows whose estimates are not what the table names, and so are null here."""
    is_listed: bool = True
    """False for a whole curve or a model's workings, which pass the rules and are drawn, but are too long to list."""
    in_explorer: bool = True
    """Whether the explorer may offer its survival."""
    own_counts: CountsBehind | None = None
    """The patients, at risk and deaths to list, if the rules test others."""
    leads: Literal["standardised", "not_standardised"] | None = None
    """For survival by interval, which the report's key findings, pages and trends are drawn from."""
    is_conditional: bool = False
    """Whether it has that survival from several starts, in a figure called `from_each_time`."""
    is_headline: bool = False
    """Whether a finished run prints it. An analysis prints the first such table that it has."""

    # The publication rules

    counts_behind: CountsBehind | None = None
    """A table with figures must have it."""
    limits_reveal_deaths: bool = False
    """The width of a rate's or a ratio's limits gives its deaths away, so the rule on small counts applies to them."""
    subgroups: Sequence[Subgroups] = ()
    """Every key that holds values from the patient file. A row is left out where few patients have its value."""
    adds_up: bool = True
    """Whether a withheld row could be had from a total and its other parts, so that a second must be withheld.

    The parts are strata, and the first of `subgroups` within a stratum. It is false for rounded counts alone, for
    figures that are not made of sums, and for rows that are computed from those of another table and so follow them.
    """
    spans_add_up: bool = False
    """Whether each row has the deaths of its own span alone, so that the rows are parts of their stratum too."""
    adds_up_over: Sequence[str] = ()
    """The keys over each of which its rows add up to a row of another table, which its `counts_behind` must follow."""
    has_cases: Callable[[Mapping[str, Any]], bool] = lambda settings: False
    """Whether the events that the rules count as deaths are cases of cancer, as a withheld figure's reason must say."""

    # The comparison of runs

    counted: Sequence[str] = ()
    """A stratum's sizes, each taken at its largest. The first is its number of patients."""
    summed: Sequence[str] = ()
    """A stratum's sizes that are added up over time."""
    compared: Mapping[str, bool] | None = None
    """The figures that are compared, and whether the report's section on changes may show each. By default, all."""
    fewest_at_risk: RowValues = "at_risk"
    """The number at risk in a figure's smallest band, or in its stratum. A figure with few may be lost by chance."""
    steps: bool = False
    """Rows start at times that depend on the data, so both runs are read at times of the earlier one."""
    times_setting: str = ""
    """The setting without which the times are chosen to suit the data, and may differ from run to run."""
    is_main: Callable[[Mapping[str, Any], Position], bool] = lambda settings, position: True
    """Whether a row is one that the report leads with, from the settings and the row's keys."""

    def __post_init__(self) -> None:
        if self.figures and self.counts_behind is None:
            raise ValueError(f"the table {self.name} has figures, and does not say what counts are behind them")

    @cached_property
    def estimands(self) -> dict[str, Estimand]:
        given = {name: each if isinstance(each, Estimand) else Estimand(each) for name, each in self.figures.items()}
        return {name: replace(each, column=each.column or name) for name, each in given.items()}

    @property
    def listed(self) -> list[str]:
        """The figures that are written to the long tables."""
        return [name for name, each in self.estimands.items() if each.is_listed and self.is_listed]

    @property
    def is_standardised(self) -> bool:
        return self.leads == "standardised"

    @property
    def key_columns(self) -> list[str]:
        return [key.column for key in self.keys]

    @property
    def times_from_data(self) -> list[str]:
        """The columns of the long tables that may hold a patient's own time."""
        return [key.becomes for key in (*self.keys, *self.labels) if key.is_from_data]

    @property
    def time(self) -> str | None:
        """The key that says at what time a figure holds, if one does."""
        return next((key for key in self.key_columns if key in (TIME, END)), None)

    def described(self, columns: Mapping[str, str]) -> "ResultTable":
        """A shared table with a kind's own comments on its columns."""
        return replace(self, columns={**self.columns, **columns})

    def row(self, *on: str) -> CountsBehind:
        """For another table's `counts_behind`: those of this one's first row with the same stratum and `on`."""
        assert self.counts_behind
        return counts_from(self.name, self.counts_behind, lambda rows, own: rows.row_numbers_in(own, on))


def with_errors(name: str, comment: str) -> dict[str, str]:
    """The comments on an estimate, its standard error and its limits."""
    return {
        name: comment,
        f"{name}_se": f"The standard error of {name}",
        f"{name}_lower": f"The lower confidence limit of {name}",
        f"{name}_upper": f"The upper confidence limit of {name}",
    }
