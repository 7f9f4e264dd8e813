"""An analysis's follow-up split by interval: collapsed into its strata, or in batches of patient-intervals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import polars as pl

from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.lexis.axis import Axis
from registry_surv.lexis.split import Split, Sums


def splits_of(selection: Selection, breaks: Sequence[Fraction], *, population: bool, **changes: Any) -> list[Split]:
    """One for each window, with `changes` to its follow-up."""
    study, rates = selection.study, selection.rates if population else None
    axis = Axis.of(selection.spec, breaks) if population else Axis(tuple(breaks))
    return [Split(study.db, study.pipeline.patients, replace(f, **changes), axis, rates) for f in selection.follow_ups]


def split_columns(selection: Selection, within: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*selection.keys, *map(selection.study.spelling, within)]))


def sums_of(
    selection: Selection, splits: list[Split], sums: Sequence[Sums], within: Sequence[str] = ()
) -> pl.DataFrame:
    """The sums of lexis/sql/sums_*.sql by `stratum`, `within` (as __within0, ...) and `interval`."""
    return sums_and_times_of(selection, splits, sums, within)[0]


def sums_and_times_of(
    selection: Selection, splits: list[Split], sums: Sequence[Sums], within: Sequence[str]
) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """`sums_of`, and the sums `times` with the same keys and `tick`, in rows that add up."""
    windows = [selection.study.splits.sums(split, split_columns(selection, within), sums) for split in splits]
    cells = [window.cells for window in windows]
    if "observed" in sums:
        selection.report_carried(sum(float(each["__sums"].struct.field("carried_years").sum()) for each in cells))
    keys = ["stratum", *(f"__within{i}" for i in range(len(within))), "interval"]
    summed = _in_strata(selection, cells, within).group_by(keys).sum().sort(keys, nulls_last=True)
    times = [window.times for window in windows if window.times is not None]
    return summed, _in_strata(selection, times, within, tick="__tick") if "times" in sums else None


def _in_strata(selection: Selection, windows: list[pl.DataFrame], within: Sequence[str], **keys: str) -> pl.DataFrame:
    study = selection.study
    renamed = {f"__within{i}": pl.col(study.spelling(name)) for i, name in enumerate(within)}
    own = ("__interval", "__sums", *keys.values())
    rows = selection.assign(study.typed(cells).select(*selection.keys, *own, **renamed) for cells in windows)
    return rows.select(*renamed, pl.col("__sums").struct.unnest(), stratum="__stratum", interval="__interval", **keys)


def cells_of(
    selection: Selection, breaks: Sequence[Fraction], within: Sequence[str] = (), *, population: bool = False
) -> pl.DataFrame:
    """One row for each stratum, value of `within` and interval that has anyone in it. Counts are weighted."""
    sums = sums_of(selection, splits_of(selection, breaks, population=population), ["observed"], within)
    edges, prefix = pl.Series([float(edge) for edge in breaks]), "weighted_" if selection.follow_ups[0].weight else ""
    columns = {"t_start": edges.gather(sums["interval"] - 1), "t_end": edges.gather(sums["interval"])}
    columns |= {name: sums[prefix + name] for name in ("at_risk", "deaths", "withdrawn")}
    columns["person_years"] = sums["person_years"]
    if population:
        mean_survival = (sums["expected_survivors"] / sums["weighted_at_risk"]).fill_nan(None)
        columns |= {"expected_deaths": sums["expected_deaths"], "interval_expected": mean_survival}
    if clash := sorted(set(within) & {"stratum", "interval", *columns}):
        raise PipelineError(
            f"{selection.name}: the name {', '.join(clash)} is taken in split data. Rename that column."
        )
    named = {name: sums[f"__within{i}"] for i, name in enumerate(within)}
    return pl.DataFrame({"stratum": sums["stratum"], **named, "interval": sums["interval"], **columns})


def intervals_of(selection: Selection, breaks: Sequence[Fraction], *, with_id: bool = False) -> Iterator[pl.DataFrame]:
    """Batches of patient-intervals. `rate` is the population's at the patient's last moment in the interval."""
    ids, carried = ["id"] * with_id, 0.0
    for window, split in enumerate(splits_of(selection, breaks, population="popmort" in selection.spec.needs())):
        for unassigned in split.intervals(split_columns(selection, ids)):
            carried += float(unassigned["__interval"].struct.field("carried_years").sum())
            batch = selection.assign([selection.study.typed(unassigned)], first_window=window)
            rows = batch["__interval"].struct.unnest()
            yield rows.select(
                *("t_start", "t_end", "person_years", "died", "withdrawn", "weight", "expected_deaths"),
                pl.col("^attained_.*$"),
                *batch.select(ids),
                stratum=batch["__stratum"],
                row="patient",
                interval=pl.col("j").cast(pl.Int32) + 1,
                rate="closing_rate",
                interval_expected=(-pl.col("hazard_within")).exp(),
            )
    selection.report_carried(carried)
