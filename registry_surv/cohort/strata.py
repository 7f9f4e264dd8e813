"""Strata from `by`, totals, overlapping groups and windows. A patient may be in several; cells are pooled into each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from registry_surv.errors import PipelineError
from registry_surv.progress import track_strata
from registry_surv.spec.analysis import Analysis
from registry_surv.spec.windows import Window
from registry_surv.validate.patients import PatientColumn, PatientTable

MOST_STRATA = 100_000
WINDOW_COLUMNS = {
    "calendar_window": "The window's calendar years",
    "window_start": "The window's first day",
    "window_end": "The window's last day",
    "design": "cohort: diagnosed in the window; period or hybrid: followed up in it",
}
IS_TOTAL = "True for a total or an overlapping group, whose patients are in other strata too: do not add it to them"


def with_windows(frames: Iterable[pl.DataFrame], first: int = 0) -> pl.DataFrame:
    """The frames of successive windows as one, with each row's `__window`."""
    numbered = (frame.with_columns(__window=pl.lit(index, pl.Int64)) for index, frame in enumerate(frames, first))
    return pl.concat(numbered, how="diagonal_relaxed")


@dataclass(frozen=True)
class Strata:
    labels: pl.DataFrame
    """One row a stratum, in order: the columns that result tables start with."""
    comments: dict[str, str]
    window: pl.Series
    """Each stratum's place in the list of windows."""
    members: pl.DataFrame
    """The key columns and `__window`, with each `__stratum` that they belong to."""


def build_strata(
    patients: PatientTable, spec: Analysis, windows: list[Window], combinations: pl.DataFrame, followed: pl.DataFrame
) -> Strata:
    """`combinations` has the key values of all picked patients, and `followed` those seen in each `__window`.

    The two differ because Hakulinen's method counts patients who died before a window opened.
    """
    keys = [patients.column(name).key for name in spec.by]
    members = combinations.select(*keys, __any=pl.lit(0)).unique()
    for position, (name, key) in enumerate(zip(spec.by, keys, strict=True)):
        levels = _levels(name, patients.column(name), combinations[key], spec.totals.get(name))
        levels = levels.rename({"key": key, **{c: f"__{c}{position}" for c in ("rank", "label", "total")}})
        members = members.join(levels, on=key, nulls_equal=True)
    ranks = [*(f"__rank{position}" for position in range(len(keys))), "__window"]
    seen = followed.select(*keys, "__window", __any=pl.lit(0)).join(members, on=[*keys, "__any"], nulls_equal=True)
    strata = seen.unique(ranks).sort(ranks).with_row_index("__stratum").cast({"__stratum": pl.Int64})
    members = members.join(strata.select(*ranks, "__stratum", "__any"), on=[*ranks[:-1], "__any"])

    columns = [strata[f"__label{position}"].alias(name) for position, name in enumerate(spec.by)]
    comments = {name: f"The stratum's {name}; null where it is missing" for name in spec.by}
    if getattr(spec, "windows", None):
        columns += _window_labels(windows)[strata["__window"]].get_columns()
        comments |= WINDOW_COLUMNS
    if spec.totals or any(key.startswith("__") for key in keys):
        columns.append(strata.select(is_total=pl.any_horizontal(pl.col("^__total.*$"))).to_series())
        comments["is_total"] = IS_TOTAL
    if len(comments) < len(columns):
        raise PipelineError(
            "A 'by' column has the name of a window's column, or is_total. Make a group of another name."
        )
    return Strata(pl.DataFrame(columns), comments, strata["__window"], members.select(*keys, "__window", "__stratum"))


def _levels(name: str, column: PatientColumn, keys: pl.Series, total: str | None) -> pl.DataFrame:
    """Each key value with every level that it is in: the level's rank, its label, and whether it is a total."""
    values = keys.unique().sort(nulls_last=True).rename("key")
    if (group := column.group) and (sets := column.label_sets):
        order: list[str | None] = [*group.levels(), None]
        wide = group.overlapping()
        # A patient whose only labels overlap is also in the missing stratum, so that the plain strata still add up.
        held = [
            (key, label) for key in values for label in (*sets[key], *([None] if set(sets[key]) <= set(wide) else []))
        ]
        rows = [(key, order.index(label), label, label in wide) for key, label in held]
        schema = {"key": keys.dtype, "rank": pl.Int64(), "label": pl.String(), "total": pl.Boolean()}
        levels = pl.DataFrame(rows, schema=schema, orient="row")
    else:
        label = pl.col("key").cast(pl.String) if total is not None or keys.dtype == pl.Enum else pl.col("key")
        levels = values.to_frame().with_columns(rank=pl.int_range(pl.len()), label=label, total=False)
    if total is None:
        return levels
    if total in levels["label"]:
        raise PipelineError(f"'{total}' is a value of {name}, so it cannot label the total. Give another in 'totals'.")
    everyone = values.to_frame().with_columns(rank=pl.lit(2**40, pl.Int64), label=pl.lit(total), total=True)
    return pl.concat([levels, everyone])


def _window_labels(windows: list[Window]) -> pl.DataFrame:
    def years(first: date, last: date) -> str:
        return str(first.year) if first.year == last.year else f"{first.year}-{last.year}"

    rows = [(years(w.first, w.last), w.first, w.last, w.design) for w in windows if w.first and w.last]
    return pl.DataFrame(rows, schema=list(WINDOW_COLUMNS), orient="row")


def each_stratum(rows: pl.DataFrame) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each `stratum` with its rows."""
    groups = rows.group_by("stratum", maintain_order=True)
    for (stratum,), own in track_strata(groups, groups.len()["len"]):
        yield stratum, own
