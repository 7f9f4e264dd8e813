"""The tables `cumulative_incidence` and `curve`. Arrays are strata by bands by times; without a standard, one band."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from registry_surv.analyses._shared.standards.strata import Standards
from registry_surv.analyses.competing_risks.causes import Causes, causes_of
from registry_surv.analyses.competing_risks.spec import CompetingRisks
from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import Subjects, values_of
from registry_surv.estimates.notes import note_where
from registry_surv.life_tables.standardise import FEWEST_IN_A_BAND, Bands
from registry_surv.stats.aalen_johansen import CENSORED, AalenJohansen, incidence_limits
from registry_surv.stats.ties import tied_follow_up
from registry_surv.stats.timeline import Timeline, ratio, running_sum

CURVE_STEPS = 120
_FEW_AT_RISK = 10


def incidence_frames(
    spec: CompetingRisks, selection: Selection, subjects: Subjects, causes: Causes, standards: Standards | None
) -> dict[str, pl.DataFrame]:
    start, end = spec.survived, spec.times[-1]
    steps = (start + (end - start) * step / CURVE_STEPS for step in range(CURVE_STEPS + 1))
    grid = np.array(sorted({*steps, *spec.times}), dtype=float)
    shares = standards.bands.shares if standards else np.ones((selection.strata.height, 1))
    cell, weight = subjects.stratum.astype(np.int64) * shares.shape[1], subjects.weight
    if standards:
        values = values_of(selection, standards.slices.column, **standards.slices.follow_up)
        band = standards.position(pl.Series(subjects.stratum), values)
        cell += band % standards.size
        weight = weight * (band < standards.size) * (shares.ravel()[cell] > 0)
    curves = curves_until(subjects, cell, weight, grid)
    cells = np.arange(shares.size)
    rows = curves.timeline.first_row_from(*np.meshgrid(cells, grid, indexing="ij")).clip(0, len(curves.timeline) - 1)
    is_own = curves.timeline.stratum[rows] == cells[:, None]

    def by_band(values: Floats | Flags) -> Floats:
        return np.where(is_own, values[rows], 0.0).reshape(*shares.shape, -1)

    share, at_risk = np.nan_to_num(shares)[:, :, None], by_band(curves.at_risk)
    lacking = (by_band(curves.known) == 0) & (share > 0)
    is_void = lacking.any(axis=1) | ~share.any(axis=1)
    # How far one more death could have moved a band's estimate.
    move = share * np.maximum.accumulate(by_band(curves.step), axis=2)
    common: dict[str, ArrayLike] = {
        "stratum": np.arange(len(shares))[:, None],
        "t": grid,
        "patients": np.bincount(subjects.stratum, weight, len(shares))[:, None],
        "at_risk": at_risk.sum(axis=1),
    }
    why_null = note_where(is_void, "nobody_at_risk_by_then")
    if standards:
        bands = standards.bands
        common["smallest_group"] = np.where(shares > 0, bands.patients, bands.patients.max()).min(axis=1)[:, None]
        common["standard_groups"] = (shares > 0).sum(axis=1, keepdims=True)
        why_null = pl.coalesce(bands.note("band_empty", lacking), why_null)
    frames = []
    for name, number in causes.items():
        deaths, value, variance = map(by_band, curves.of(number))
        value, se = (share * value).sum(axis=1), np.sqrt((share**2 * variance).sum(axis=1))
        figures = incidence_limits(value, se, ratio(1, move.max(axis=1)), spec.level)
        columns = common | {"cumulative_deaths": deaths.sum(axis=1)}
        columns |= {f"cumulative_incidence{part}": np.where(is_void, np.nan, own) for part, own in figures.items()}
        frame = pl.DataFrame({column: np.broadcast_to(own, se.shape).ravel() for column, own in columns.items()})
        notes = [why_null, _thin_bands(standards.bands, at_risk, move, se)] if standards else [why_null]
        frames.append(frame.select(pl.lit(name).alias("cause"), pl.all(), note=pl.coalesce(notes)))
    if selection.late_entry:
        _warn_of_late_entry(selection, curves, shares.shape[1])
    frame = pl.concat(frames)
    if standards:
        frame = frame.with_columns(standard_bands=_labels(standards.bands).gather(frame["stratum"]))
    return {"cumulative_incidence": frame.filter(pl.col("t").is_in(list(map(float, spec.times)))), "curve": frame}


def curves_until(subjects: Subjects, cell: Integers, weight: Floats, times: Floats) -> AalenJohansen:
    """The curves of each cell from the first of `times` to the last, with a row at every one."""
    entry, exit = tied_follow_up(subjects.entry, subjects.exit, times)
    end = times[-1]
    timeline = Timeline.of(cell, np.minimum(entry, end), np.minimum(exit, end), origin=times[0], also=times)
    return AalenJohansen(timeline, np.where(exit <= end, causes_of(subjects), CENSORED), weight * (entry < end))


def _thin_bands(bands: Bands, at_risk: Floats, move: Floats, se: Floats) -> pl.Expr:
    """As in a life table: one more death among a band's few would move the estimate by over half its error."""
    matters = (at_risk < _FEW_AT_RISK) & (move > se[:, None, :] / 2)
    return bands.note("thin_band", matters | (bands.starting < FEWEST_IN_A_BAND)[:, :, None])


def _labels(bands: Bands) -> pl.Series:
    pairs = zip(bands.labels, bands.shares, strict=True)
    return pl.Series([", ".join(str(own[band]) for band in np.flatnonzero(shares)) for own, shares in pairs])


def _warn_of_late_entry(selection: Selection, curves: AalenJohansen, bands: int) -> None:
    cell = curves.timeline.stratum
    to_come = running_sum(curves.timeline.joining(curves.weight), cell, backwards=True)
    message = "Nobody is at risk for a stretch, so there is no estimate after it. Start later with 'conditional_on'"
    warn_of_strata(selection, np.unique(cell[~curves.known & (to_come > 0)]) // bands, message)
    is_heavy = curves.known & (curves.deaths > 0) & (curves.step > 1 / _FEW_AT_RISK) & (to_come > 5 * curves.at_risk)
    message = (
        "An early death among few at risk outweighs those of the many who enter later, so the estimates and their "
        "limits are unreliable. Start later with 'conditional_on'"
    )
    warn_of_strata(selection, np.unique(cell[is_heavy]) // bands, message)
