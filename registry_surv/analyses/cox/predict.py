"""The `curve` and `summary` tables of a Cox model: each profile's survival in each baseline stratum."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from registry_surv.analyses._shared.partial_likelihood.fit import on_scale, time_unobserved
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.analyses.cox.spec import Cox
from registry_surv.arrays import Floats
from registry_surv.codes import code_label
from registry_surv.estimates.notes import first_note
from registry_surv.stats.limits import survival_limits
from registry_surv.stats.product_limit import kaplan_meier
from registry_surv.stats.regression.cox import PartialLikelihood
from registry_surv.stats.regression.cox_curves import RobustCurves, baseline_hazard, centred_profiles, survival_curve
from registry_surv.stats.regression.design import agrees_with, patterns_of
from registry_surv.stats.regression.optimise import Fit

_NULLS = {
    "after_follow_up": pl.col("survival").is_null() & (pl.col("at_risk") == 0),
    "before_start": pl.col("survival").is_null(),
    "zero_survival": pl.col("survival_se").is_null(),
}


def predict(
    spec: Cox, model: StratumModel, likelihood: PartialLikelihood, fit: Fit, profiles: Mapping[str, pl.DataFrame]
) -> None:
    data, sets = likelihood.follow_up, likelihood.sets
    start = spec.predict_from if spec.predict_from is not None or spec.time_scale == "age" else spec.conditional_on
    after = -np.inf if start is None else on_scale(start)
    hazard = baseline_hazard(likelihood, fit.estimate, spec.baseline)
    entry = np.maximum(data.entry, 0)
    counts = kaplan_meier(data.exit, data.event, entry=entry, weight=data.weight, stratum=data.stratum)
    times = pl.DataFrame({"t": sorted(set(map(on_scale, spec.times)))}, {"t": pl.Float64})
    strata = patterns_of(model.copies[0], spec.strata)[0]
    robust = None if model.clusters is None else RobustCurves(likelihood, fit, model.clusters, times["t"].to_numpy())
    curves, summaries, unseen = [], [], 0.0
    for name, profile in profiles.items():
        x = centred_profiles(likelihood, profile)[0]
        for number, values in enumerate(strata.iter_rows(named=True)):
            # A profile that gives a `strata` column a value, for an interaction, belongs to that stratum alone.
            if not agrees_with(values, spec.profiles[name]):
                continue
            own, slots = data.stratum == number, np.flatnonzero((sets.stratum == number) & (sets.time > after))
            origin = entry[own].min() if start is None else after
            curve = _steps(
                origin, sets.time[slots], *survival_curve(likelihood, fit, hazard, x, slots, robust), spec.level
            )
            last_exit = data.exit[own].max()
            followed = pl.when(pl.col("t") <= last_exit).then(pl.exclude("t"))
            # Follow-up time has a natural start, which a calendar window may hold nobody from; age has none.
            first = 0.0 if start is None and spec.time_scale != "age" else origin
            last = min(times["t"][-1] if spec.times else curve["t"][-1], last_exit)
            unseen = max(unseen, time_unobserved(entry[own], data.exit[own], first, max(first, last)))
            label = ", ".join(map(code_label, values.values())) if spec.strata else None
            own_counts = counts.filter(stratum=number)
            curves.append(_labelled(curve, own_counts, name, label))
            summaries.append(_labelled(times.join_asof(curve, on="t").with_columns(followed), own_counts, name, label))
    if unseen:
        model.warn(
            f"nobody is at risk for a time of {unseen:.3g} within a predicted curve. That counts as free of events, so "
            "later survival is too high. Start after it with `predict_from`, or use fewer `strata`."
        )
    if curves:
        model.frames["curve"] = pl.concat(curves)
    if curves and spec.times:
        model.frames["summary"] = pl.concat(summaries)


def _steps(origin: float, times: Floats, survival: Floats, se: Floats, level: float) -> pl.DataFrame:
    """The curve from 1 at its origin, unless an event falls there."""
    survival, se = np.append(1.0, survival), np.append(0.0, np.where(survival > 0, se, np.nan))
    lower, upper = survival_limits(survival, se, level, "log")
    figures = {"survival": survival, "survival_se": se, "survival_lower": lower, "survival_upper": upper}
    curve = pl.DataFrame({"t": np.append(origin, times), **figures}, nan_to_null=True)
    return curve.unique("t", keep="last", maintain_order=True)


def _labelled(curve: pl.DataFrame, counts: pl.DataFrame, profile: str, stratum: str | None) -> pl.DataFrame:
    curve = curve.join_asof(counts.select("t", "at_risk"), on="t", strategy="forward")
    curve = curve.join_asof(counts.select("t", pl.col("deaths").cum_sum()), on="t")
    names = pl.lit(profile).alias("profile"), pl.lit(stratum, pl.String).alias("baseline_stratum")
    return curve.select(*names, "t", pl.col("at_risk", "deaths").fill_null(0), "^survival.*$").with_columns(
        note=first_note(_NULLS)
    )
