"""Result tables: how a kind declares one, and the frame with its documentation that an analysis hands back.

The run, the terminal, the comparison of runs and the publication rules know a table only by its declaration.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from registry_surv.estimates.counts import CountsBehind, RowValues, borrowed
from registry_surv.spec.thresholds import Scale

TIME, START, END = "t", "t_start", "t_end"
"""What every table calls a point in time, and the ends of a span."""
Position = Mapping[str, Any]
"""A row's keys, and their values."""


@dataclass(frozen=True)
class Table:
    """One result table. `comment` says what a row is, and `columns` what each column holds.

    `columns` may describe more columns than the frame has. A `private` table is patient-level: it is
    written under private/ and never into results.duckdb.
    """

    frame: pl.DataFrame
    comment: str
    columns: Mapping[str, str]
    private: bool = False

    def __post_init__(self) -> None:
        if undescribed := [name for name in self.frame.columns if name not in self.columns]:
            raise ValueError(f"columns without a comment: {undescribed}")


@dataclass(frozen=True)
class Measure:
    """A figure that is compared between runs."""

    name: str
    scale: Scale
    value: RowValues | None = None
    """By default, the column `name`."""
    se: RowValues | None = None
    """By default, the column `name`_se, if there is one."""
    reported: bool = True
    """Whether the report's section on changes may show it. The table of changes always does."""
    label: str = ""
    """What that section calls it, if not `name`."""
    small: bool = False
    """Whether it needs more decimals when it is below 1."""


@dataclass(frozen=True)
class OverTime:
    """A headline with a column for each of a few times, which holds a percentage and its limits."""

    name: str | Callable[[Any, Position], str]
    """What it is called. A function finds that from the analysis's view and a row's keys."""
    value: pl.Expr
    lower: pl.Expr
    upper: pl.Expr


@dataclass(frozen=True)
class Subgroups:
    """A key whose values come from the patient file, as a model's levels do. A rare one could name a person."""

    key: str
    column: RowValues
    """The patient column that a row's value is from, or several joined by ':'. Null if it is the user's own word."""
    patients: RowValues
    """Those who have the value; null if that does not apply to a row."""
    is_reference: RowValues | None = None
    """The one that the others are compared with, and so the last to be withheld as cover."""


@dataclass(frozen=True)
class ResultTable:
    """All that is known of a table before it is made. `columns` may describe more columns than it has."""

    name: str
    comment: str
    columns: Mapping[str, str]
    keys: Sequence[str] = ()
    """The columns that, with the stratum, identify a row."""
    private: bool | Callable[[Any], bool] = False
    """Whether it is patient-level. A function decides from the analysis's spec."""
    headline: Sequence[str] | OverTime = ()
    """What a finished run prints. An analysis prints the first of its tables that has one."""

    # The report

    counts_behind: CountsBehind | None = None
    """Without it, the table cannot be published."""
    apart: Mapping[str, CountsBehind] = field(default_factory=dict)
    """Columns that rest on something other than the rest of their row does."""
    kept: Sequence[str] = ()
    """Numbers besides the keys that only say which row this is, and so stay in a row that is withheld."""
    limits_reveal_deaths: bool = False
    """The width of a rate's or a ratio's limits gives its deaths away, so the rule on small counts covers it."""
    subgroups: Sequence[Subgroups] = ()
    """Every key that holds values from the patient file. A row is left out where few patients have its value."""
    adds_up: bool = True
    """Whether a withheld row could be had from a total and its other parts, so that a second must cover it.

    The parts are strata, and the first of `subgroups` within a stratum. It is false for rounded counts alone, for
    figures that are not made of sums, and for rows that rest on those of another table and so follow them.
    """
    spans_add_up: bool = False
    """Whether each row has the deaths of its own span alone, so that the rows are parts of their stratum too."""

    # The comparison of runs

    counted: Sequence[str] = ()
    """A stratum's sizes, each taken at its largest. The first is its number of patients."""
    summed: Sequence[str] = ()
    """A stratum's sizes that are added up over time."""
    compared: Sequence[Measure] = ()
    fewest_at_risk: RowValues = "at_risk"
    """Those without whom there is no estimate. One that rested on a few may be lost by chance."""
    steps: bool = False
    """Rows start at times that depend on the data, so both runs are read at times of the earlier one."""
    times_setting: str = ""
    """The setting without which the times are chosen to suit the data, and may differ from run to run."""
    is_main: Callable[[Mapping[str, Any], Position], bool] = lambda settings, position: True
    """Whether the section on changes shows a row."""
    key_words: Mapping[str, Callable[[Any, Position], str]] = field(default_factory=dict)
    """What that section calls a key's value, from the analysis's view. By default, the value itself."""

    @property
    def time(self) -> str | None:
        """The key that says at what time a figure holds, if one does."""
        return next((key for key in self.keys if key in (TIME, END)), None)

    def described(self, columns: Mapping[str, str]) -> "ResultTable":
        """A shared table with a kind's own comments on its columns."""
        return replace(self, columns={**self.columns, **columns})

    def row(self, *on: str) -> CountsBehind:
        """For another table's `counts_behind`: this one's first row with the same stratum and `on`."""
        assert self.counts_behind
        return borrowed(self.name, self.counts_behind, lambda rows, own: rows.places_in(own, on))


def with_errors(name: str, comment: str) -> dict[str, str]:
    """The comments on an estimate, its standard error and its limits."""
    return {
        name: comment,
        f"{name}_se": f"The standard error of {name}",
        f"{name}_lower": f"The lower confidence limit of {name}",
        f"{name}_upper": f"The upper confidence limit of {name}",
    }
