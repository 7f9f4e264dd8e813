"""Run a `curve` analysis."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np
import polars as pl

from registry_surv.analyses._shared.declarations import estimate_of
from registry_surv.analyses.curve.estimate import Curves, Method, quantiles, restricted_mean
from registry_surv.analyses.curve.spec import Curve
from registry_surv.analyses.curve.tables import BANDS, COUNTS, CURVE, MEANS, QUANTILES, SUMMARY
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.memory import Sizes, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import population_of, subjects_of
from registry_surv.errors import count_of
from registry_surv.estimates.notes import note_where
from registry_surv.estimates.tables import ResultTable, Table
from registry_surv.stats.expected_curve import PopulationSums
from registry_surv.stats.influence import Influence
from registry_surv.stats.ties import tied_follow_up
from registry_surv.stats.timeline import Timeline

# In bytes.
_EACH_SUBJECT, _EACH_ROBUST_SUBJECT = 250, 700
_EACH_TIME, _EACH_TIME_IN_A_TABLE = 200, 400
_EACH_ROW_KEPT = 160


def run(spec: Curve, selection: Selection) -> dict[str, Table]:
    subjects = subjects_of(selection)
    times = [float(time) for time in spec.times or []] or _round_times(subjects.entry.min(), subjects.exit.max())
    span = (float(spec.band_range[0]), float(spec.band_range[1])) if spec.band_range else None
    limits = [float(limit) if isinstance(limit, Fraction) else limit for limit in spec.mean_to]
    marks = np.unique([*times, *(span or ()), *(limit for limit in limits if isinstance(limit, float))])
    entry, exit = tied_follow_up(subjects.entry, subjects.exit, marks)
    origin = _origins(spec, selection, subjects.stratum, entry)
    years = np.arange(exit.max() if spec.robust and "pohar_perme" in spec.methods else 0)
    timeline = Timeline.of(subjects.stratum, entry, exit, origin=origin, also=np.append(marks, years))
    robust = Influence(timeline, subjects.event, subjects.weight, subjects.patient) if spec.robust else None
    if not robust:
        selection.warn_unless_frequencies()
    curves = Curves(
        timeline, subjects.event, subjects.weight, spec.estimator, spec.variance, spec.level, spec.limits, robust
    )
    population = None
    if spec.methods:
        net = "pohar_perme" in spec.methods
        population = PopulationSums(timeline, subjects.weight, population_of(selection, subjects), net=net)
    methods: list[Method] = [*spec.methods] or ["observed"]
    frames = {method: curves.of(method, population) for method in methods}

    changes = pl.col("deaths") + pl.col("censored") > 0
    gaps = curves.observed.filter(~pl.col("known") & changes)["stratum"]
    warn_of_strata(selection, gaps, "Nobody is at risk for a stretch of follow-up, so there is no estimate after it")
    totals = curves.observed.group_by("stratum", maintain_order=True).agg(
        pl.col("patients").first(), pl.col("deaths", "censored").sum()
    )

    def table(declared: ResultTable, parts: Iterable[pl.DataFrame]) -> dict[str, Table]:
        frame = pl.concat(part.select("stratum", *declared.columns) for part in parts)
        if not spec.weight:
            frame = frame.with_columns(pl.col(name).cast(pl.Int64) for name in COUNTS if name in declared.columns)
        return {declared.name: selection.table(declared, frame)}

    shown = changes | pl.Series(timeline.opens)
    means = [
        restricted_mean(frames[methods[0]], limit, spec.level, curves).with_columns(mean_to=pl.lit(str(name)))
        for name, limit in zip(spec.mean_to, limits, strict=True)
    ]
    reached = (_quantiles(frame, method, spec) for method, frame in frames.items())
    tables = {
        **table(CURVE, (frame.filter(shown) for frame in frames.values())),
        **table(SUMMARY, (_at_times(frame, method, times, totals) for method, frame in frames.items())),
        **table(QUANTILES, (frame.join(totals, "stratum", maintain_order="left") for frame in reached)),
        **table(MEANS, (frame.join(totals, "stratum", maintain_order="left") for frame in means)),
    }
    if spec.bands:
        from registry_surv.analyses.curve.bands import confidence_band

        bands = [
            confidence_band(frame, method, band, span, spec.level, spec.limits)
            for method, frame in frames.items()
            for band in spec.bands
        ]
        banded = set.intersection(*(set(frame["stratum"]) for frame in bands))
        unbanded = set(selection.strata["stratum"]) - banded
        warn_of_strata(selection, unbanded, "There is no band where no death in its range leaves a standard error")
        tables |= table(BANDS, (frame.filter(changes | pl.col("t").is_in(marks.tolist())) for frame in bands))
    return tables


def _round_times(first: float, last: float) -> list[float]:
    """Up to ten multiples of 1, 2 or 5 times a power of ten."""
    if last <= first:
        return [float(last)]
    power = Fraction(10) ** int(np.floor(np.log10((last - first) / 10)))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor * 10 >= last - first)
    return [float(step * index) for index in range(int(first / step) + 1, int(last / step + 1e-9) + 1)]


def _origins(spec: Curve, selection: Selection, stratum: Integers, entry: Floats) -> Floats:
    """Where each stratum's curve starts.

    Entry times in the file may be on a scale such as age, where nobody is seen at 0. A calendar window without new
    patients is another matter: it says nothing of survival from diagnosis.
    """
    start = float(spec.conditional_on or 0)
    if spec.window or (spec.windows and spec.windows.design != "cohort"):
        return np.full(len(selection.strata), start)
    first = np.full(len(selection.strata), np.inf)
    np.minimum.at(first, stratum, entry)
    late = np.flatnonzero(np.isfinite(first) & (first > start))
    warn_of_strata(
        selection, late, f"Nobody enters at {start:g}, so survival is conditional on reaching the first entry"
    )
    return first


def _at_times(frame: pl.DataFrame, method: Method, times: list[float], totals: pl.DataFrame) -> pl.DataFrame:
    """The curve's rows at `times`. A time before its start gets a row without estimates."""
    wanted = totals.select("stratum", "patients").join(
        pl.DataFrame({"t": times}), how="cross", maintain_order="left_right"
    )
    found = frame.filter(pl.col("t").is_in(times)).drop("patients")
    rows = wanted.join(found, ["stratum", "t"], "left", maintain_order="left")
    return rows.with_columns(
        pl.col("at_risk", "cumulative_deaths").fill_null(0),
        method=pl.lit(method),
        note=pl.coalesce(note_where(pl.col("known").is_null(), "nobody_at_risk_by_then"), "note"),
    )


def _quantiles(frame: pl.DataFrame, method: Method, spec: Curve) -> pl.DataFrame:
    return quantiles(frame, estimate_of(method), spec.quantiles).with_columns(method=pl.lit(method))


def reserve_memory(spec: Curve, selection: Selection) -> None:
    sizes = Sizes(selection)
    subjects, times = sizes.subjects, int((sizes.times() + len(spec.times or [])).sum())
    tables = max(len(spec.methods), 1) * (1 + len(spec.bands))
    size = subjects * (_EACH_ROBUST_SUBJECT if spec.robust else _EACH_SUBJECT)
    size += times * (_EACH_TIME + tables * _EACH_TIME_IN_A_TABLE)
    needers = f"curves of {count_of(subjects, 'patient')}, with up to {times:,} times in all,"
    remedy = "take fewer patients in each analysis, or use `kind: life_table`"
    reserve(selection, size, needers, remedy, kept=times * tables * _EACH_ROW_KEPT)
