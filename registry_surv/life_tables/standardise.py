"""Standardised survival: the direct method and Brenner's. Cells come by stratum and, within it, by band."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats
from registry_surv.life_tables import forms, notes, thin_bands
from registry_surv.life_tables.bands import FEWEST_IN_A_BAND, Bands
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.limits import CellEstimates, Limits
from registry_surv.life_tables.survival import Survival
from registry_surv.life_tables.table import estimate


@dataclass(frozen=True)
class _Mean:
    """The weighted mean of the bands' estimates, by stratum and interval. The flags are by band too."""

    value: Floats
    se: Floats
    lacking: Flags
    dead: Flags
    carried: Flags
    thin: Flags


def direct(
    by_band: Cells, whole: Cells, bands: Bands, method: str, limits: Limits, reach: Floats | None = None
) -> pl.DataFrame:
    """The weighted mean of the bands' estimates. `whole` has the same patients, by stratum alone.

    It is null once a band with any weight has nobody left. With `reach`, the longest time for which each stratum's
    patients could have been followed, such a band is carried on.
    """
    merge = reach is not None
    seen = own = _mean(by_band, whole, bands, "observed", reach)
    observed = (
        limits.around_merged(seen.value, seen.se, seen.value, ceiling=1)
        if merge
        else limits.around(seen.value, seen.se)
    )
    relative = CellEstimates(*[np.full_like(seen.value, np.nan)] * 4)
    if method != "observed":
        own = _mean(by_band, whole, bands, method, reach)
        relative = (limits.around_merged if merge else limits.around_net)(own.value, own.se, seen.value)
        relative = limits.before_any_death(relative, seen.value, whole.mean_at_risk[:, whole.last_steps])
    note = notes.note_column(
        bands.note("nobody at risk in", own.lacking),
        bands.note("all have died in", own.dead, ", which counts as 0"),
        bands.note("nobody was at risk for a time in", own.carried, ", so its survival is carried on"),
        bands.note("too few patients in", own.thin, " to trust the limits; set sparse: merge"),
        notes.where(limits.on_log_scale(relative), notes.LOG_SCALE),
    )
    return _frame(whole, bands, method, observed, relative, note, own.thin, own.carried)


def _mean(by_band: Cells, whole: Cells, bands: Bands, method: str, reach: Floats | None) -> _Mean:
    if reach is not None and bands.blocks > 1:
        return _mean_by_block(by_band, bands, method, reach)
    shape = (*bands.shares.shape, -1)
    each, at_risk = (
        _ending_in_zero(by_band, forms.own_survival(by_band, method)),
        by_band["weighing_at_risk"].reshape(shape),
    )
    gaps = (np.isnan(each.interval) & (each.at_start != 0)).reshape(shape)
    if reach is not None:
        source = thin_bands.sources(each.interval.reshape(shape), at_risk, bands)
        each = thin_bands.carried_on(
            each, source, thin_bands.may_stay_level(forms.observed(whole), bands) & (whole.start < reach[:, None])
        )

    def weighted(values: Floats) -> Floats:
        return np.where(bands.weighed, bands.shares[:, :, None] * values.reshape(shape), 0)

    parts, survival = weighted(each.cumulative), each.cumulative.reshape(shape)
    move = weighted(thin_bands.one_more_death(survival, at_risk))
    variance = (weighted(each.se) ** 2).sum(axis=1)
    if reach is not None:
        variance += thin_bands.covariance(parts, each.variance_term.reshape(shape), source) + (move**2).sum(axis=1)
    value, se = parts.sum(axis=1), np.sqrt(variance)
    carried = np.logical_or.accumulate(gaps, axis=2) & ~np.isnan(value[:, None, :])
    thin = thin_bands.too_thin(move, at_risk, se, bands) & (reach is None)
    by_step = value, se, np.isnan(parts), survival == 0, carried, thin
    return _Mean(*(values[..., whole.last_steps] for values in by_step))  # type: ignore[arg-type]


def _mean_by_block(by_band: Cells, bands: Bands, method: str, reach: Floats) -> _Mean:
    """A band that runs out is carried on by another age, never by another site or sex."""
    blocks = bands.by_block()
    each = _mean(by_band, by_band.pooled(np.ones_like(blocks.shares)), blocks, method, np.repeat(reach, bands.blocks))
    value, se = (figure.reshape(len(bands.shares), bands.blocks, -1) for figure in (each.value, each.se))
    flags = (flag.reshape(*bands.shares.shape, -1) for flag in (each.lacking, each.dead, each.carried, each.thin))
    return _Mean(value.sum(axis=1), np.sqrt((se**2).sum(axis=1)), *flags)


def _ending_in_zero(by_band: Cells, survival: Survival) -> Survival:
    """The hazard form leaves survival above 0 when a band's last patients die; they still count as all dead."""
    if by_band.form != "hazard":
        return survival
    nobody_later = np.cumsum(by_band["at_risk"][:, ::-1], axis=1)[:, ::-1] == by_band["at_risk"]
    ended = np.pad((by_band.observed.all_die & nobody_later)[:, :-1], ((0, 0), (1, 0)))
    return Survival(np.where(ended, 0, survival.interval), survival.variance_term)


def brenner(by_band: Cells, bands: Bands, method: str, limits: Limits) -> pl.DataFrame:
    """One life table in which a patient weighs their band's standard share over its actual share (Brenner 2004)."""
    empty, cells = bands.without_entrants, by_band.pooled(bands.patient_weights)
    result = estimate(cells, method, limits)
    undefined = np.isnan((result.observed if method == "observed" else result.relative).value)
    thin = (bands.starting < FEWEST_IN_A_BAND)[:, :, None] & ~undefined[:, None, :]
    note = notes.note_column(
        bands.note("nobody enters at diagnosis in", empty[:, :, None] & undefined[:, None, :]),
        notes.where(undefined & ~empty.any(axis=1, keepdims=True), notes.NOBODY_AT_RISK),
        bands.note("too few patients in", thin, " to trust the limits"),
        notes.where(result.log_scale, notes.LOG_SCALE),
    )
    return _frame(cells, bands, method, result.observed, result.relative, note, thin, np.zeros_like(thin))


def _frame(
    cells: Cells,
    bands: Bands,
    method: str,
    seen: CellEstimates,
    relative: CellEstimates,
    note: pl.Expr,
    thin: Flags,
    carried: Flags,
) -> pl.DataFrame:
    observed = seen.columns("observed")
    counts = {name: cells.intervals[name].astype(np.int64) for name in ("at_risk", "deaths")}
    frame = cells.frame(observed=observed.pop("observed"), **relative.columns("relative"))
    rest = cells.frame(**observed, **counts).select(*observed, *counts)
    used = [
        [label for label, share in zip(labels, shares, strict=True) if label and share]
        for labels, shares in zip(bands.labels, bands.shares.tolist(), strict=True)
    ]
    listed = [", ".join(labels) if bands.blocks == 1 else f"{len(labels)} cells" for labels in used]
    return frame.select(
        "stratum", pl.lit(method).alias("method"), "t_end", pl.exclude("stratum", "interval", "t_start", "t_end")
    ).with_columns(
        note,
        *rest,
        standard_bands=pl.Series(listed, dtype=pl.String).gather(frame["stratum"]),
        thin_band=bands.first(thin),
        carried_band=bands.first(carried),
    )
