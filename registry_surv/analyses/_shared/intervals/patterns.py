"""Follow-up pooled by covariate pattern and interval, for the models whose hazard is constant within an interval."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np
import polars as pl

from registry_surv.analyses._shared.intervals.spec import IntervalModel
from registry_surv.analyses._shared.regression.data import ModelData
from registry_surv.analyses._shared.regression.memory import imputation_bytes, imputation_factors, model_sizes
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.cells import cells_of, intervals_of
from registry_surv.cohort.memory import patient_intervals, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects, rates_at_exit
from registry_surv.errors import count_of
from registry_surv.lexis.axis import Axis
from registry_surv.sql import TOLERANCE
from registry_surv.stats.regression.cell_fit import patient_figures, prepare_cells
from registry_surv.stats.regression.design import patterns_of, width_of

_STRATUM = "#stratum"

# In bytes.
_EACH_SUBJECT, _EACH_FURTHER_COPY = 340, 60
_EACH_CELL_WITH_SUMS = 600
_EACH_ROBUST_INTERVAL = 90


@dataclass
class PooledSubjects:
    """One copy's follow-up by covariate pattern. `patterns` is sorted by stratum; `pattern` is each subject's row.

    `deaths` and `cells` have the columns `pattern` and `interval`. `records` counts each pattern's patient-intervals.
    """

    patterns: pl.DataFrame
    pattern: Integers
    exposure: Floats
    records: Floats
    deaths: pl.DataFrame
    cells: pl.DataFrame | None = None
    unpooled: pl.DataFrame | None = None
    """For robust errors: each `subject`'s own figures in each interval, sorted by subject."""

    def stratum_rows(self, stratum: int) -> slice:
        return slice(*map(int, np.searchsorted(self.patterns[_STRATUM].to_numpy(), [stratum, stratum + 1])))


def pool_follow_up(
    spec: IntervalModel, selection: Selection, data: ModelData, likelihood: str | None
) -> list[PooledSubjects]:
    """The pooled follow-up of each copy. `likelihood` is None for plain Poisson regression, which needs no rates."""
    pools = _pools(spec, selection, data, likelihood)
    if spec.robust:
        # Single precision halves the largest frame of the analysis, and is ample for a standard error.
        unpooled = pl.concat(
            batch.rename({"died": "deaths"})
            .select(pl.col("interval").cast(pl.Int16), *patient_figures(likelihood), subject=subject.astype(np.int32))
            .cast({pl.Float64: pl.Float32})
            for subject, batch in _batches(spec, selection, data)
        ).sort("subject")
        for pool in pools:
            pool.unpooled = unpooled
    return pools


def pool_subjects(spec: IntervalModel, selection: Selection, data: ModelData, *also: str) -> list[PooledSubjects]:
    """The pools for Estève's likelihood, without cells. The patterns differ in the columns `also` too."""
    # In this order neighbouring patterns share their levels, which `HazardGrid` makes use of.
    columns = sorted(spec.patient_columns(), key=lambda column: column not in spec.categorical_columns())
    pools = [_empty(spec, copy, [*columns, *also]) for copy in data.copies]
    _add_subjects(pools, Axis.of(spec, spec.breaks), selection, data.subjects)
    return pools


def _pools(spec: IntervalModel, selection: Selection, data: ModelData, likelihood: str | None) -> list[PooledSubjects]:
    if likelihood == "esteve":
        pools = pool_subjects(spec, selection, data)
        # Cells then serve only to judge the fit, which means nothing when most hold a single patient.
        if len(pools) == 1 and not has_continuous_terms(spec):
            pools[0].cells = prepare_cells(_cells(spec, selection, pools[0], population=True), likelihood)
        return pools
    pools = [_empty(spec, copy, spec.patient_columns()) for copy in data.copies]
    if len(pools) == 1:
        all_cells = [_cells(spec, selection, pools[0], population=likelihood is not None)]
    else:
        all_cells = _collapse(pools, _batches(spec, selection, data))
    for pool, cells in zip(pools, all_cells, strict=True):
        pool.cells = cells = prepare_cells(cells, likelihood or "poisson")
        pool.exposure[cells["pattern"].to_numpy(), cells["interval"].to_numpy() - 1] = cells["exposure"].to_numpy()
        pool.deaths = cells.filter(pl.col("deaths") > 0).select("pattern", "interval", "deaths", "rate")
    return pools


def has_continuous_terms(spec: IntervalModel) -> bool:
    shaped = {factor.column for term in spec.parsed_terms for factor in term.factors if factor.shape != "categorical"}
    return not shaped.isdisjoint(spec.patient_columns())


def _empty(spec: IntervalModel, covariates: pl.DataFrame, columns: list[str]) -> PooledSubjects:
    patterns, pattern = patterns_of(covariates, [_STRATUM, *columns])
    shape = (patterns.height, len(spec.breaks) - 1)
    deaths = pl.DataFrame(schema={"pattern": pl.Int64, "interval": pl.Int32, "deaths": pl.Float64, "rate": pl.Float64})
    return PooledSubjects(patterns, pattern, np.zeros(shape, order="F"), np.zeros(shape[0]), deaths)


def _cells(spec: IntervalModel, selection: Selection, pool: PooledSubjects, *, population: bool) -> pl.DataFrame:
    """The cells by pattern and interval, without the patients who have a missing covariate."""
    keys = ["stratum", *spec.patient_columns()]
    cells = cells_of(selection, spec.breaks, within=keys[1:], population=population).filter(pl.col("at_risk") > 0)
    patterns = pool.patterns.rename({_STRATUM: "stratum"}).cast(cells.select(keys).schema)
    joined = cells.join(patterns.with_columns(pl.int_range(pl.len()).alias("#pattern")), on=keys)
    return joined.drop(keys).rename({"#pattern": "pattern"}).sort("pattern", "interval")


def _batches(spec: IntervalModel, selection: Selection, data: ModelData) -> Iterator[tuple[Integers, pl.DataFrame]]:
    """The patient-intervals of the model's subjects, and the position among them of each one's patient."""

    def keys(stratum: np.typing.NDArray[np.integer], row: np.typing.NDArray[np.integer]) -> Integers:
        return np.asarray((stratum.astype(np.intp) << 40) + row.astype(np.intp))

    known = np.append(keys(data.subjects.stratum, data.subjects.row), np.iinfo(np.intp).max)
    for batch in intervals_of(selection, spec.breaks):
        wanted = keys(batch["stratum"].to_numpy(), batch["row"].to_numpy())
        subject = np.searchsorted(known, wanted)
        found = known[subject] == wanted
        yield subject[found], batch.filter(found)


def _add_subjects(pools: list[PooledSubjects], axis: Axis, selection: Selection, subjects: Subjects) -> None:
    """Fill in each pattern's person-time and each death's rate. Estève's likelihood needs no split."""
    breaks = np.array(axis.breaks, dtype=float)
    first, last = (np.searchsorted(breaks[1:], time + TOLERANCE, "right") for time in (subjects.entry, subjects.exit))
    dead = np.flatnonzero(subjects.event & (last < axis.intervals))
    rate = rates_at_exit(selection, axis, subjects.row[dead], subjects.exit[dead])
    deaths = pl.DataFrame({"interval": last[dead].astype(np.int32) + 1, "deaths": subjects.weight[dead], "rate": rate})
    for pool in pools:
        size = pool.patterns.height
        pool.deaths = deaths.with_columns(pattern=pool.pattern[dead])
        pool.records += np.bincount(pool.pattern, np.minimum(last + 1, axis.intervals) - first, size)
        for place, (start, end) in enumerate(pairwise(breaks)):
            time = np.minimum(subjects.exit, end) - np.maximum(subjects.entry, start)
            pool.exposure[:, place] = np.bincount(pool.pattern, subjects.weight * time * (time > TOLERANCE), size)


def _collapse(pools: list[PooledSubjects], batches: Iterator[tuple[Integers, pl.DataFrame]]) -> list[pl.DataFrame]:
    """The cells of each completed copy, from one split of the patients."""
    keys, weight = ["pattern", "interval", "t_start", "t_end"], pl.col("weight")
    summed = pl.col("died", "withdrawn", "person_years", "expected_deaths", "interval_expected").cast(float) * weight
    parts: list[list[pl.DataFrame]] = [[] for _ in pools]
    for subject, batch in batches:
        for pool, own in zip(pools, parts, strict=True):
            grouped = batch.with_columns(summed, pattern=pool.pattern[subject], at_risk=weight).group_by(keys)
            own.append(
                grouped.agg(
                    pl.sum("at_risk", "died", "withdrawn", "person_years", "expected_deaths", "interval_expected")
                )
            )
    return [
        pl.concat(own)
        .group_by(keys)
        .sum()
        .rename({"died": "deaths"})
        .with_columns(pl.col("interval_expected") / pl.col("at_risk"))
        .sort(keys)
        for own in parts
    ]


def reserve_for_cells(spec: IntervalModel, selection: Selection, likelihood: str | None = None) -> None:
    """Reserve the memory for the patients, the cells and the design matrix."""
    copies = spec.imputation.imputations if spec.imputation else 1
    axis, columns = Axis(tuple(spec.breaks)), spec.patient_columns()
    sizes = model_sizes(spec, selection, columns)
    levels, subjects = sizes.levels, sizes.subjects
    patterns = np.minimum(selection.patients, prod((levels[name] for name in columns), start=1.0))
    cells, records = patterns.sum() * axis.intervals, patient_intervals(selection, spec.breaks)
    size = subjects * (_EACH_SUBJECT + (copies - 1) * _EACH_FURTHER_COPY) + 8 * cells * copies
    size += 8 * patterns.max() * sum(width_of(term, levels) for term in spec.parsed_terms)
    if likelihood != "esteve" or not has_continuous_terms(spec):
        size += min(cells, records) * _EACH_CELL_WITH_SUMS * copies
    if spec.imputation:
        size += imputation_bytes(spec.imputation, imputation_factors(spec), sizes)
    if spec.robust:
        size += records * _EACH_ROBUST_INTERVAL + 16 * patterns.max() * axis.intervals
    needers = (
        f"{count_of(subjects, 'patient')} in {count_of(axis.intervals, 'interval')}, with up to "
        f"{count_of(int(patterns.sum()), 'covariate pattern')},"
    )
    reserve(selection, size, needers, "use fewer breaks, or use whole numbers or groups for the continuous covariates")
