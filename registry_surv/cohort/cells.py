"""An analysis's follow-up split by interval: collapsed into its strata, or in batches of patient-intervals."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.lexis.axis import Axis
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.split import Split, Sums
from registry_surv.progress import track


def splits_of(selection: Selection, breaks: Sequence[Fraction], *, population: bool, **changes: Any) -> list[Split]:
    """One Lexis split for each window, with `changes` to its follow-up."""
    study, rates = selection.study, selection.rates if population else None
    axis = Axis.of(selection.spec, breaks) if population else Axis(tuple(breaks))
    return [Split(study.db, study.pipeline.patients, replace(f, **changes), axis, rates) for f in selection.follow_ups]


def split_columns(selection: Selection, within: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*selection.keys, *(selection.study.patients.column(name).name for name in within)]))


@dataclass(frozen=True)
class SplitStrata:
    """The sums from the splits of all an analysis's windows. Cells are numbered across the windows."""

    members: pl.DataFrame
    """Each `cell` with its `within` (as __within0, ...), once for each `stratum` that it is in."""
    intervals: pl.DataFrame
    """The sums by `stratum`, `within` and `interval`."""
    times: pl.DataFrame | None
    """The sums `times` by `cell`, `j` and `tick`. They are too many to repeat for each total."""


def split_strata(selection: Selection, splits: list[Split], sums: Sequence[Sums], within: Sequence[str]) -> SplitStrata:
    study = selection.study
    in_turn = track(splits, len(splits), f"{len(splits):,} periods" if len(splits) > 1 else "")
    windows = [study.splits.sums(split, split_columns(selection, within), sums) for split in in_turn]
    firsts = list(accumulate((window.keys.height for window in windows), initial=0))
    renamed = {f"__within{i}": pl.col(study.patients.column(name).name) for i, name in enumerate(within)}
    members = selection.assign(
        study.typed(window.keys).select(*selection.keys, pl.col("__cell") + first, **renamed)
        for window, first in zip(windows, firsts, strict=False)
    ).select(*renamed, cell="__cell", stratum="__stratum")

    def through(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(
            frame.with_columns(pl.col("cell").cast(pl.Int32) + first)
            for frame, first in zip(frames, firsts, strict=False)
        )

    cells = through(window.intervals for window in windows).with_columns(interval=pl.col("j").cast(pl.Int32) + 1)
    if "observed" in sums:
        selection.report_carried(float(cells["carried_years"].sum()))
    keys = ["stratum", *renamed, "interval"]
    summed = cells.join(members, "cell").drop("cell", "j").group_by(keys).sum().sort(keys, nulls_last=True)
    times = [window.times for window in windows if window.times is not None]
    return SplitStrata(members, summed, through(times) if "times" in sums else None)


def cells_of(
    selection: Selection, breaks: Sequence[Fraction], within: Sequence[str] = (), *, population: bool = False
) -> pl.DataFrame:
    """One row for each stratum, value of `within` and interval that has anyone in it. Counts are weighted."""
    sums = split_strata(selection, splits_of(selection, breaks, population=population), ["observed"], within).intervals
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


def expected_events(
    selection: Selection, breaks: Sequence[Fraction], grid: RateGrid, rates: Floats | None = None
) -> tuple[Floats, float]:
    """By stratum, interval and kind of event, the exact integral of the rates; and the person-years on carried ones.

    For several kinds, `rates` has a column for each, and the grid holds the numbers of its rows in place of rates.
    """
    from scipy.sparse import coo_array

    study, axis = selection.study, Axis(tuple(breaks), exact_rates=True, rates_until=breaks[-1])
    expected, carried = np.zeros((selection.strata.height, axis.intervals, 1 if rates is None else rates.shape[1])), 0.0
    for window, follow_up in enumerate(selection.follow_ups):
        for batch in Split(study.db, study.pipeline.patients, follow_up, axis, grid).person_years(selection.keys):
            cell, j, rate, is_carried, years = (column.to_numpy() for column in batch.intervals)
            table, row = (rate[:, None], np.arange(len(rate))) if rates is None else (rates, rate.astype(np.int64))
            places = cell.astype(np.int64) * axis.intervals + j, row
            by_cell = coo_array((years, places), (batch.keys.height * axis.intervals, len(table))) @ table
            members = selection.assign([study.typed(batch.keys)], first_window=window)
            stratum, own = members.select("__stratum", "__cell").to_numpy().T
            np.add.at(expected, stratum, by_cell.reshape(-1, *expected.shape[1:])[own])
            carried += years[is_carried].sum()
    return expected, carried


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
