"""Standardised survival: the direct method and Brenner's. Cells come by stratum and, within it, by group."""

from dataclasses import replace

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.limits import CellEstimates, Limits
from registry_surv.life_tables.table import LOG_SCALE, NOBODY_AT_RISK, estimate, note_column

_COUNTS = ("at_risk", "deaths", "withdrawn", "carried_years", "cohort_carried", "potential_carried")


def pooled(groups: Cells, weights: Floats) -> Cells:
    """One set of cells a stratum, in which each patient has their group's weight. `weights` is strata by groups."""

    def pool(name: str) -> Floats:
        factor = weights ** (0 if name in _COUNTS else 2 if "squared" in name else 1)
        return np.asarray((groups[name].reshape(*weights.shape, -1) * factor[:, :, None]).sum(axis=1))

    return replace(
        groups, sums={name: pool(name) for name in groups.sums}, by_hazard=groups.by_hazard[:: weights.shape[1]]
    )


def direct(groups: Cells, standard: Floats, labels: list[str], method: str, limits: Limits) -> pl.DataFrame:
    """The weighted mean of the groups' estimates. It is null once a group with any weight has nobody left."""
    result = estimate(groups, method, limits)
    # The hazard formula leaves survival above 0 when a group's last patients die; they still count as all dead.
    nobody_later = np.cumsum(groups["at_risk"][:, ::-1], axis=1)[:, ::-1] == groups["at_risk"]
    ends = groups.observed.all_die & nobody_later & ~np.isnan(result.observed.value)
    died_out = np.pad(np.logical_or.accumulate(ends, axis=1)[:, :-1], ((0, 0), (1, 0)))

    def by_group(values: Floats) -> Floats:
        values = np.where(died_out, 0, values).reshape(*standard.shape, -1)
        return np.where(standard[:, :, None] == 0, 0, standard[:, :, None] * values)

    def mean(part: CellEstimates, *, may_exceed_one: bool) -> CellEstimates:
        se = np.sqrt((by_group(part.se) ** 2).sum(axis=1))
        return limits.around(by_group(part.value).sum(axis=1), se, may_exceed_one=may_exceed_one)

    seen = mean(result.observed, may_exceed_one=False)
    relative = (
        mean(result.relative, may_exceed_one=True)
        if method != "observed"
        else limits.around(seen.value * np.nan, seen.se * np.nan)
    )
    lacking = np.isnan(by_group((result.observed if method == "observed" else result.relative).value))
    notes = _notes_by_group("nobody at risk in {}", lacking, labels)
    dead = (died_out | (result.observed.value == 0)).reshape(*standard.shape, -1) & (standard[:, :, None] > 0)
    notes |= _notes_by_group("all have died in {}, which counts as 0", dead, labels)
    return _frame(pooled(groups, np.ones_like(standard)), method, seen, relative, notes, limits.on_log_scale(relative))


def brenner(
    groups: Cells, standard: Floats, sizes: Floats, labels: list[str], method: str, limits: Limits
) -> pl.DataFrame:
    """One life table in which a patient weighs their group's standard share over its actual share (Brenner 2004)."""
    empty = (sizes == 0) & (standard != 0)
    weights = np.where(sizes > 0, standard * sizes.sum(axis=1, keepdims=True) / sizes, 0)
    # With an empty group the other weights would be rescaled in effect, so nobody gets a weight.
    cells = pooled(groups, np.where(empty.any(axis=1, keepdims=True), 0, weights))
    result = estimate(cells, method, limits)
    undefined = np.isnan((result.observed if method == "observed" else result.relative).value)
    notes = _notes_by_group("nobody enters at diagnosis in {}", empty[:, :, None] & undefined[:, None, :], labels)
    notes[NOBODY_AT_RISK] = undefined & ~empty.any(axis=1, keepdims=True)
    return _frame(cells, method, result.observed, result.relative, notes, result.log_scale)


def _notes_by_group(text: str, applies: np.ndarray, labels: list[str]) -> dict[str, np.ndarray]:
    """A note that names the first group to which it applies."""
    first = np.where(applies.any(axis=1), applies.argmax(axis=1), -1)
    return {text.format(labels[group]): first == group for group in np.unique(first).tolist() if group >= 0}


def _frame(
    cells: Cells,
    method: str,
    seen: CellEstimates,
    relative: CellEstimates,
    notes: dict[str, np.ndarray],
    log_scale: np.ndarray,
) -> pl.DataFrame:
    observed = seen.columns("observed")
    counts = {name: cells[name].astype(np.int64) for name in ("at_risk", "deaths")}
    frame = cells.frame(observed=observed.pop("observed"), **relative.columns("relative"))
    rest = cells.frame(**observed, **counts).select(*observed, *counts)
    return frame.select(
        "stratum", pl.lit(method).alias("method"), "t_end", pl.exclude("stratum", "interval", "t_start", "t_end")
    ).with_columns(note_column(notes | {LOG_SCALE: log_scale}), *rest)
