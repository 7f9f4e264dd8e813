"""An analysis's follow-up split by interval: collapsed into its strata, or in batches of patient-intervals."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.lexis.axis import Axis
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.split import Split, Sums
from registry_surv.lexis.stored import StoredCells
from registry_surv.progress import track

_MEMORY_FOR_A_ROW = 8000  # bytes: a batch of patient-intervals then takes about a tenth of the run's memory


def splits_of(selection: Selection, breaks: Sequence[Fraction], *, population: bool, **changes: Any) -> list[Split]:
    """One Lexis split for each window, with `changes` to its follow-up."""
    study, rates = selection.study, selection.rates if population else None
    axis = Axis.of(selection.spec, breaks) if population else Axis(tuple(breaks))
    return [Split(study.db, study.pipeline.patients, replace(f, **changes), axis, rates) for f in selection.follow_ups]


def split_columns(selection: Selection, within: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*selection.keys, *(selection.study.patients.column(name).name for name in within)]))


@dataclass(frozen=True)
class SplitStrata:
    """The cells of all an analysis's windows. They are pooled into `row`s, which the caller gives its `members`."""

    members: pl.DataFrame
    """Each `window` and `cell` with its `within` (as __within0, ...), once for each `stratum` that it is in."""
    windows: list[StoredCells]
    intervals: int

    def by_interval(self, members: pl.DataFrame) -> pl.DataFrame:
        """The sums by `row` and interval `j`."""
        return pl.concat(
            (stored.by_interval(own, self.intervals) for stored, own in self._of_windows(members)), how="diagonal"
        )

    def by_time(self, members: pl.DataFrame, most: int) -> list[Callable[[], pl.DataFrame]]:
        """Calls that fetch the sums `times` by `row`, `j` and `tick`, about so many at once. A row's come in order."""
        return [
            partial(stored.by_time, own, self.intervals, ticks)
            for stored, own in self._of_windows(members)
            for ticks in stored.tick_ranges(own, most)
        ]

    def _of_windows(self, members: pl.DataFrame) -> list[tuple[StoredCells, pl.DataFrame]]:
        parts = members.partition_by("window", as_dict=True) or {(0,): members}
        return [(self.windows[window], own.select("cell", "row")) for (window,), own in parts.items()]


@contextmanager
def split_strata(
    selection: Selection, splits: list[Split], sums: Sequence[Sums], within: Sequence[str]
) -> Iterator[SplitStrata]:
    study, columns = selection.study, split_columns(selection, within)
    in_turn = track(splits, len(splits), f"{len(splits):,} periods" if len(splits) > 1 else "")
    with ExitStack() as held:
        windows = [held.enter_context(study.splits.cells(split, columns, sums)) for split in in_turn]
        renamed = {f"__within{i}": pl.col(study.patients.column(name).name) for i, name in enumerate(within)}
        keys = (study.typed(window.keys).select(*selection.keys, "__cell", **renamed) for window in windows)
        members = selection.assign(keys).select(*renamed, window="__window", cell="__cell", stratum="__stratum")
        if "observed" in sums and splits[0].rates and splits[0].rates.carry_forward:
            axis = splits[0].axis
            selection.report_carried(sum(each.carried_years(axis.intervals_of_the_table) for each in windows))
        yield SplitStrata(members, windows, splits[0].axis.intervals)


def pooled_sums(selection: Selection, splits: list[Split], within: Sequence[str] = ()) -> pl.DataFrame:
    """The observed sums by `stratum`, `within` (as __within0, ...) and `interval`, in that order."""
    with split_strata(selection, splits, ["observed"], within) as split:
        keys = ["stratum", *(f"__within{i}" for i in range(len(within)))]
        members = split.members.sort(keys, nulls_last=True).with_columns(row=pl.struct(keys).rle_id())
        sums = split.by_interval(members).sort("row", "j")
    labels = members.unique("row", maintain_order=True).select(keys)[sums["row"]]
    return labels.hstack(sums.drop("row", "j").with_columns(interval=sums["j"].cast(pl.Int32) + 1))


def cells_of(
    selection: Selection, breaks: Sequence[Fraction], within: Sequence[str] = (), *, population: bool = False
) -> pl.DataFrame:
    """One row for each stratum, value of `within` and interval that has anyone in it. Counts are weighted."""
    sums = pooled_sums(selection, splits_of(selection, breaks, population=population), within)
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
        for keys, sums in Split(study.db, study.pipeline.patients, follow_up, axis, grid).person_years(selection.keys):
            cell, j, rate, is_carried, years = (column.to_numpy() for column in sums)
            table, row = (rate[:, None], np.arange(len(rate))) if rates is None else (rates, rate.astype(np.int64))
            places = cell.astype(np.int64) * axis.intervals + j, row
            by_cell = coo_array((years, places), (keys.height * axis.intervals, len(table))) @ table
            members = selection.assign([study.typed(keys)], first_window=window)
            stratum, own = members.select("__stratum", "__cell").to_numpy().T
            np.add.at(expected, stratum, by_cell.reshape(-1, *expected.shape[1:])[own])
            carried += years[is_carried].sum()
    return expected, carried


def _in_pieces(batches: Iterable[pl.DataFrame], most: int) -> Iterator[pl.DataFrame]:
    """Of about so many rows, with no patient in two."""
    for batch in batches:
        patients = batch["__interval"].struct.field("patient")
        starts = patients.search_sorted(patients.gather_every(most), side="left").unique(maintain_order=True)
        yield from (batch[start:end] for start, end in pairwise([*starts, batch.height]))


def intervals_of(selection: Selection, breaks: Sequence[Fraction], *, with_id: bool = False) -> Iterator[pl.DataFrame]:
    """Batches of patient-intervals. `rate` is the population's at the patient's last moment in the interval."""
    ids, carried = ["id"] * with_id, 0.0
    # A patient's rows are repeated for each total that they are in.
    most = max(int(selection.study.memory / _MEMORY_FOR_A_ROW / selection.most_strata_a_patient), 1)
    for window, split in enumerate(splits_of(selection, breaks, population="popmort" in selection.spec.needs())):
        for unassigned in _in_pieces(split.intervals(split_columns(selection, ids)), most):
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
