"""Run a `reference_adjusted` analysis."""

from fractions import Fraction

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.strata import Standards, standards_of
from registry_surv.analyses.reference_adjusted.spec import ReferenceAdjusted
from registry_surv.analyses.reference_adjusted.tables import TABLES
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.memory import Sizes, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import population_of, reference_population_of, subjects_of, values_of
from registry_surv.errors import PipelineError, count_of
from registry_surv.estimates.notes import note_where
from registry_surv.estimates.tables import Table
from registry_surv.life_tables.limits import CellEstimates, Limits
from registry_surv.stats.reference_curve import AdjustedPatients, adjusted_curves
from registry_surv.stats.reference_errors import Influences, influences
from registry_surv.stats.ties import tied_follow_up
from registry_surv.stats.timeline import Timeline, ratio, running_sum

_MOST_ROWS = 5_000_000
# One patient dominates if they hold this share of the weight at risk, and it is so many times an equal share.
_HEAVY_SHARE, _HEAVY_TIMES = 0.1, 20
_EACH_SUBJECT, _EACH_ROBUST_SUBJECT, _EACH_TIME, _EACH_MONTH, _EACH_ROW_KEPT = 450, 500, 120, 600, 200  # in bytes


def _standards(spec: ReferenceAdjusted, selection: Selection) -> Standards | None:
    settings = spec.standardise
    return selection.once(lambda: standards_of(settings, selection), "standards") if settings else None


def prepare(spec: ReferenceAdjusted, selection: Selection) -> None:
    _standards(spec, selection)
    if not spec.robust:
        selection.warn_unless_frequencies()


def _grid(spec: ReferenceAdjusted) -> Floats:
    """Every month from 0, and the times that are named."""
    months = (Fraction(month, 12) for month in range(int(spec.times[-1] * 12) + 1))
    return np.array(sorted({*months, *spec.times, spec.conditional_on or Fraction(0)}), dtype=float)


def run(spec: ReferenceAdjusted, selection: Selection) -> dict[str, Table]:
    subjects, standards, grid = subjects_of(selection), _standards(spec, selection), _grid(spec)
    start, end, times = float(spec.conditional_on or 0), grid[-1], list(map(float, spec.times))
    entry, exit = tied_follow_up(subjects.entry, subjects.exit, grid)
    standard, band = _standard_weights(standards, selection, subjects.stratum)
    timeline = Timeline.of(subjects.stratum, np.minimum(entry, end), np.minimum(exit, end), origin=start, also=grid)
    patients = AdjustedPatients(
        timeline,
        subjects.event & (exit <= end),
        subjects.weight * (entry < end),
        standard,
        population_of(selection, subjects),
        reference_population_of(selection, subjects),
    )
    curves = adjusted_curves(patients)
    # Each time of the grid from the start is a row of every stratum, and an earlier time reads the first row.
    rows = timeline.first_row_from(*np.meshgrid(np.arange(selection.strata.height), grid, indexing="ij"))
    all_cause, other, index = curves.all_cause[rows], curves.other[rows], curves.index[rows]
    person = subjects.patient if spec.robust else None
    moved = influences(patients, grid, all_cause, other, band=band, wanted=np.isin(grid, times), person=person)
    log_errors = [moved.index_log_se, moved.all_cause_log_se] if spec.robust else [curves.log_se[rows]] * 2
    index_se, all_cause_se = np.where(all_cause > 0, np.multiply([index, all_cause], log_errors), np.nan)

    limits = Limits(spec.level, spec.limits)
    in_a_band = np.pad(standards.bands.shares != 0, ((0, 0), (0, 1))).ravel()[band] if standards else True
    counted = patients.frequency * in_a_band
    at_risk, deaths = (
        timeline.at_risk(counted),
        running_sum(timeline.leaving(counted * patients.event), timeline.stratum),
    )
    observed = np.exp(-running_sum(ratio(timeline.leaving(counted * patients.event), at_risk), timeline.stratum))[rows]
    columns = {
        "stratum": np.arange(len(rows))[:, None],
        "t": grid,
        "patients": np.bincount(subjects.stratum, subjects.weight * in_a_band)[:, None],
        "at_risk": at_risk[rows],
        "cumulative_deaths": deaths[rows],
    }
    counts = list(columns)[2:]
    if standards:
        bands = standards.bands
        columns["smallest_group"] = np.where(bands.shares != 0, bands.patients, bands.patients.max()).min(1)[:, None]
    estimates = {
        **limits.around_net(index, index_se, observed).columns("index"),
        **limits.around_net(all_cause, all_cause_se, observed).columns("all_cause_survival"),
        **_probability(1 - all_cause - other, moved.cancer_se, limits).columns("death_cancer"),
        **_probability(other, moved.other_se, limits).columns("death_other"),
        "largest_weight": moved.largest_weight,
    }
    known = (running_sum((timeline.at_risk(patients.weight) == 0) & (curves.all_cause > 0), timeline.stratum) == 0)[
        rows
    ]
    columns |= {name: np.where(known, values, np.nan) for name, values in estimates.items()}
    frame = pl.DataFrame({name: np.broadcast_to(each, rows.shape).ravel() for name, each in columns.items()})
    frame = frame.fill_nan(None).with_columns(note=_notes(standards, known)).filter(pl.col("t") >= start)
    if not spec.weight:
        frame = frame.cast(dict.fromkeys(counts, pl.Int64))
    _warn_of_heavy_patients(selection, moved, np.where(known, at_risk[rows], 0))
    curve = frame.drop("^death_.*_(se|lower|upper)$", "largest_weight")
    return selection.tables(TABLES, {"summary": frame.filter(pl.col("t").is_in(times)), "curve": curve})


def _standard_weights(
    standards: Standards | None, selection: Selection, stratum: Integers
) -> tuple[Floats, Integers | None]:
    """Each subject's weight, and their place among the bands of all strata."""
    if not standards:
        return np.ones(len(stratum)), None
    slices = standards.slices
    band = standards.position(pl.Series(stratum), values_of(selection, slices.column, **slices.follow_up))
    weights = np.pad(standards.bands.patient_weights, ((0, 0), (0, 1)))
    message = "A group that has a weight has nobody who enters at diagnosis, so there is no estimate"
    warn_of_strata(selection, np.flatnonzero(standards.bands.without_entrants.any(axis=1)), message)
    return weights[stratum, band], stratum * (standards.size + 1) + band


def _probability(value: Floats, se: Floats, limits: Limits) -> CellEstimates:
    """With the limits of 1 minus the probability, as in a life table."""
    rest = limits.around(1 - value, se, may_exceed_one=True)
    return CellEstimates(value, se, 1 - rest.upper, 1 - rest.lower)


def _notes(standards: Standards | None, known: np.ndarray) -> pl.Expr:
    nobody = note_where(~known, "nobody_at_risk_by_then")
    if not standards:
        return nobody
    empty = standards.bands.without_entrants[:, :, None] & ~known[:, None, :]
    return pl.coalesce(standards.bands.note("band_without_entrants", empty), nobody)


def _warn_of_heavy_patients(selection: Selection, moved: Influences, at_risk: Floats) -> None:
    heavy = (moved.largest_share > _HEAVY_SHARE) & (moved.largest_share * at_risk > _HEAVY_TIMES)
    message = (
        "One patient holds over a tenth of the weight of those at risk, so the estimates are unstable; see "
        "largest_weight. Use earlier times, leave out the oldest, or take reference rates nearer to the patients' own"
    )
    warn_of_strata(selection, np.flatnonzero(heavy.any(axis=1)), message)


def reserve_memory(spec: ReferenceAdjusted, selection: Selection) -> None:
    if (months := selection.strata.height * len(_grid(spec))) > _MOST_ROWS:
        raise PipelineError(f"{selection.name}: its strata and months make over {_MOST_ROWS:,} rows. Group 'by'.")
    sizes = Sizes(selection)
    size = sizes.subjects * (_EACH_ROBUST_SUBJECT if spec.robust else _EACH_SUBJECT)
    size += sizes.times().sum() * _EACH_TIME + months * _EACH_MONTH
    needers = f"curves of {count_of(sizes.subjects, 'patient')}, with {months:,} rows in all,"
    reserve(selection, size, needers, "or take fewer patients or strata in each analysis", kept=months * _EACH_ROW_KEPT)
