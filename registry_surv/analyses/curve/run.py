"""Run a `curve` analysis."""

from fractions import Fraction

import numpy as np
import polars as pl

from registry_surv.analyses.curve.estimate import NOBODY_AT_RISK, Curves, Method, estimate_of
from registry_surv.analyses.curve.spec import Curve
from registry_surv.analyses.curve.summaries import quantiles, restricted_mean
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.strata_text import warn_of_strata
from registry_surv.cohort.subjects import population_of, subjects_of
from registry_surv.stats.timeline import Timeline
from registry_surv.tables import Table

_ESTIMATES = {
    "observed": "Observed survival, with the deaths at t",
    "observed_se": "Its standard error; null where the formula fails, as when all have died",
    "observed_lower": "Lower confidence limit of observed survival",
    "observed_upper": "Upper confidence limit of observed survival",
    "expected": "Ederer II expected survival",
    "relative": "Relative (ederer2) or net (pohar_perme) survival; may exceed 1",
    "relative_se": "Its standard error",
    "relative_lower": "Lower confidence limit of relative or net survival",
    "relative_upper": "Upper confidence limit of relative or net survival",
    "cumulative_hazard": "The Nelson-Aalen cumulative hazard of the event",
    "cumulative_hazard_se": "Its standard error",
    "note": "Why an estimate is null, or its limits are on another scale",
}
_COUNTS = {
    "patients": "Patients in the stratum",
    "at_risk": "Patients at risk at t, including those who leave then",
    "deaths": "Events at t",
    "censored": "Other exits at t",
    "cumulative_deaths": "Events up to and including t",
}
_COLUMNS = {"method": "observed, ederer2 or pohar_perme", "t": "Time since diagnosis", **_COUNTS, **_ESTIMATES}
_TOTALS = {"patients": _COUNTS["patients"], "deaths": "Events in the stratum", "censored": "Other exits in the stratum"}
_QUANTILES = {
    "method": _COLUMNS["method"],
    "probability": "The share dead: 0.5 is the median",
    "t": "When the method's curve falls to 1 - probability; null if it does not",
    "t_lower": "When its lower limit does",
    "t_upper": "When its upper limit does",
    "at_risk": "Patients at risk at the quantile",
    **_TOTALS,
}
_MEANS = {
    "mean_to": "Where the area stops, as the pipeline gives it",
    "t_start": "The start of the curve",
    "t_end": "The time at which the area stops",
    "mean": "The area under observed survival; null if the curve does not reach t_end",
    "mean_se": "Its standard error",
    "mean_se_corrected": "The error with the variance multiplied by m / (m - 1) for m events, as in PROC LIFETEST",
    "mean_lower": "Lower confidence limit, from mean_se",
    "mean_upper": "Upper confidence limit, from mean_se",
    **_TOTALS,
}
_BANDS = {
    "method": _COLUMNS["method"],
    "band": "hall_wellner or equal_precision",
    "t": _COLUMNS["t"],
    "estimate": "The method's estimate: observed, relative or net survival",
    "lower": "Lower edge of the band",
    "upper": "Upper edge of the band",
    "a_lower": "nG / (1 + nG) at the band's start, for n patients and G the variance of log survival",
    "a_upper": "The same at its end",
    "critical_value": "What takes the place of the normal quantile",
}


def run(spec: Curve, selection: Selection) -> dict[str, Table]:
    subjects = subjects_of(selection)
    times = [float(time) for time in spec.times or []] or _round_times(subjects.entry.min(), subjects.exit.max())
    span = (float(spec.band_range[0]), float(spec.band_range[1])) if spec.band_range else None
    limits = [float(limit) if isinstance(limit, Fraction) else limit for limit in spec.mean_to]
    marks = np.unique([*times, *(span or ()), *(limit for limit in limits if isinstance(limit, float))])
    entry, exit = (
        _snapped(t, np.union1d(marks, float(spec.conditional_on or 0))) for t in (subjects.entry, subjects.exit)
    )
    origin = _origins(spec, selection, subjects.stratum, entry)
    timeline = Timeline.of(subjects.stratum, entry, exit, origin=origin, also=marks)
    curves = Curves(timeline, subjects.event, subjects.weight, spec.estimator, spec.variance, spec.level, spec.limits)
    population = population_of(selection) if spec.methods else None
    methods: list[Method] = [*spec.methods] or ["observed"]
    frames = {method: curves.of(method, population) for method in methods}

    changes = pl.col("deaths") + pl.col("censored") > 0
    gaps = curves.observed.filter(~pl.col("known") & changes)["stratum"]
    warn_of_strata(selection, gaps, "Nobody is at risk for a stretch of follow-up, so there is no estimate after it")
    totals = curves.observed.group_by("stratum", maintain_order=True).agg(
        pl.col("patients").first(), pl.col("deaths", "censored").sum()
    )

    def table(parts: list[pl.DataFrame], comment: str, columns: dict[str, str]) -> Table:
        frame = pl.concat(part.select("stratum", *columns) for part in parts)
        if not spec.weight:
            frame = frame.with_columns(pl.col(name).cast(pl.Int64) for name in _COUNTS if name in columns)
        return selection.table(frame, comment, columns)

    shown = changes | pl.Series(timeline.opens)
    summary = {name: comment for name, comment in _COLUMNS.items() if name not in ("deaths", "censored")}
    means = [
        restricted_mean(frames[methods[0]], limit, spec.level).with_columns(mean_to=pl.lit(str(name)))
        for name, limit in zip(spec.mean_to, limits, strict=True)
    ]
    tables = {
        "curve": table(
            [frame.filter(shown) for frame in frames.values()],
            "One row for each stratum, method and time: the curve's start, and each time at which anyone exits",
            _COLUMNS,
        ),
        "summary": table(
            [_at_times(frame, method, times, totals) for method, frame in frames.items()],
            "One row for each stratum, method and chosen time",
            summary,
        ),
        "quantiles": table(
            [
                _quantiles(frame, method, spec).join(totals, "stratum", maintain_order="left")
                for method, frame in frames.items()
            ],
            "One row for each stratum, method and quantile of survival time",
            _QUANTILES,
        ),
        "means": table(
            [frame.join(totals, "stratum", maintain_order="left") for frame in means],
            "One row for each stratum and limit of the restricted mean survival time",
            _MEANS,
        ),
    }
    if spec.bands:
        from registry_surv.analyses.curve.bands import confidence_band

        bands = [
            confidence_band(frame, method, band, span, spec.level, spec.limits)
            for method, frame in frames.items()
            for band in spec.bands
        ]
        tables["bands"] = table(
            [frame.filter(changes | pl.col("t").is_in(marks.tolist())) for frame in bands],
            "One row for each stratum, method, band, and time of exit or chosen time that the band covers",
            _BANDS,
        )
    return tables


def _round_times(first: float, last: float) -> list[float]:
    """Up to ten multiples of 1, 2 or 5 times a power of ten."""
    if last <= first:
        return [float(last)]
    power = Fraction(10) ** int(np.floor(np.log10((last - first) / 10)))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor * 10 >= last - first)
    return [float(step * index) for index in range(int(first / step) + 1, int(last / step + 1e-9) + 1)]


def _snapped(times: Floats, marks: Floats) -> Floats:
    """Times that miss a chosen time only by rounding are that time: a death at 7 months is a death at 7/12."""
    nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, times)]
    return np.where(np.abs(times - nearest) <= 1e-12 * nearest, nearest, times)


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
    """A time before the curve's start has a row too, without estimates."""
    wanted = totals.select("stratum", "patients").join(
        pl.DataFrame({"t": times}), how="cross", maintain_order="left_right"
    )
    rows = wanted.join(frame.drop("patients"), ["stratum", "t"], "left", maintain_order="left")
    return rows.with_columns(
        pl.col("at_risk", "cumulative_deaths").fill_null(0),
        method=pl.lit(method),
        note=pl.when(pl.col("known").is_null()).then(pl.lit(NOBODY_AT_RISK)).otherwise("note"),
    )


def _quantiles(frame: pl.DataFrame, method: Method, spec: Curve) -> pl.DataFrame:
    return quantiles(frame, estimate_of(method), spec.quantiles).with_columns(method=pl.lit(method))
