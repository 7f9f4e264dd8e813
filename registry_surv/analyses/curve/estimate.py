"""A method's curve with its limits, null where follow-up cannot support it, and its quantiles and restricted mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats
from registry_surv.estimates.notes import first_note
from registry_surv.stats.expected_curve import PopulationSums
from registry_surv.stats.influence import Influence
from registry_surv.stats.limits import (
    TransformOrAuto,
    lower_without_deaths,
    needs_log_scale,
    net_limits,
    plain_transform,
    survival_limits,
    z_for,
)
from registry_surv.stats.product_limit import Estimator, Variance, greenwood_terms, observed_curve
from registry_surv.stats.timeline import Timeline, ratio, running_sum

Method = Literal["observed", "ederer2", "pohar_perme"]

MeanLimit = Literal["last_event", "last_exit"]
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Curves:
    timeline: Timeline
    event: Flags
    weight: Floats
    estimator: Estimator
    variance: Variance
    level: float
    transform: TransformOrAuto
    robust: Influence | None = None

    @cached_property
    def observed(self) -> pl.DataFrame:
        """Every row of the timeline. `known` is false from a stretch with nobody at risk, unless all had died."""
        frame = observed_curve(self.timeline, self.event, self.weight, self.estimator, self.variance)
        stratum, survival = self.timeline.stratum, frame["observed"].to_numpy()
        if self.robust:
            se = survival * np.sqrt(self.robust.log_variance(self.estimator))
            frame = frame.with_columns(
                observed_se=np.where(survival > 0, se, np.nan),
                cumulative_hazard_se=np.sqrt(self.robust.log_variance("breslow")),
            )
        known = running_sum((frame["at_risk"].to_numpy() == 0) & (survival > 0), stratum) == 0
        lower, upper = survival_limits(
            survival, frame["observed_se"].to_numpy(), self.level, plain_transform(self.transform)
        )
        return frame.with_columns(
            patients=np.bincount(stratum, self.timeline.leaving(self.weight))[stratum],
            cumulative_deaths=running_sum(frame["deaths"].to_numpy(), stratum),
            observed_lower=lower,
            observed_upper=upper,
            known=known,
        )

    @cached_property
    def _mean_at_risk(self) -> Floats:
        """The number at risk, on average over the time so far."""
        timeline = self.timeline
        elapsed = np.where(timeline.opens, 0, np.diff(timeline.time, prepend=0))
        at_risk = timeline.at_risk((self.weight > 0).astype(float))
        return ratio(running_sum(at_risk * elapsed, timeline.stratum), running_sum(elapsed, timeline.stratum))

    def of(self, method: Method, population: PopulationSums | None = None) -> pl.DataFrame:
        """The observed columns with `method`, `expected`, `relative` with its error and limits, and `note`."""
        frame = self.observed
        expected = np.full(len(frame), np.nan)
        relative = se = lower = upper = expected
        on_log_scale = np.zeros(len(frame), dtype=bool)
        if population is not None and method == "ederer2":
            expected = population.expected_survival()
            parts = frame.select("observed", "observed_se", "observed_lower", "observed_upper").to_numpy()
            relative, se, lower, upper = parts.T / expected
            # Once all have died, relative survival stays 0, but nobody is left to have an expected survival.
            expected = np.where(running_sum(frame["at_risk"].to_numpy() == 0, self.timeline.stratum), np.nan, expected)
        elif population is not None and method == "pohar_perme":
            relative, se = population.net_survival(self.event, self.estimator, self.robust)
            lower, upper = net_limits(relative, se, frame["observed"].to_numpy(), self.level, self.transform)
            on_log_scale = needs_log_scale(relative, se, self.transform)
        if self.transform == "auto":
            lower = lower_without_deaths(relative, lower, frame["observed"].to_numpy(), self._mean_at_risk, self.level)
        frame = frame.with_columns(
            method=pl.lit(method),
            expected=expected,
            relative=relative,
            relative_se=se,
            relative_lower=lower,
            relative_upper=upper,
        )
        estimates = pl.col("^(observed|expected|relative|cumulative_hazard).*$")
        return frame.with_columns(
            pl.when("known").then(estimates.fill_nan(None)),
            note=first_note(
                {
                    "nobody_at_risk_by_then": ~pl.col("known"),
                    "curve_all_died": pl.col("observed") == 0,
                    "nobody_left": pl.col("observed_se").is_nan(),
                    "curve_log_scale": on_log_scale,
                }
            ),
        )


def quantiles(curve: pl.DataFrame, estimate: str, probabilities: Sequence[float]) -> pl.DataFrame:
    """stratum, probability, t, at_risk, t_lower, t_upper: when the curve and its limits first fall to 1 - probability.

    The limits are those of Brookmeyer and Crowley. A curve that rests exactly on the level gives the middle of that
    step. Null means not reached.
    """
    t, value = pl.col("t"), pl.col(estimate)
    # A curve that has reached 0 has no limits, but its lower limit cannot still be above the level.
    lower = pl.when(value == 0).then(0.0).otherwise(f"{estimate}_lower")

    def first_death(fallen: pl.Expr) -> pl.Expr:
        return t.filter(fallen & (pl.col("deaths") > 0)).min()

    def at(probability: float) -> pl.DataFrame:
        level = 1 - probability
        step_end = first_death(value < level - _ROUNDING).fill_null(t.filter(value.is_not_null()).max())
        return curve.group_by("stratum", maintain_order=True).agg(
            probability=pl.lit(probability, pl.Float64),
            t=(first_death(value <= level + _ROUNDING) + step_end) / 2,
            at_risk=pl.col("at_risk").filter(value <= level + _ROUNDING).first(),
            t_lower=first_death(lower <= level + _ROUNDING),
            t_upper=first_death(pl.col(f"{estimate}_upper") <= level + _ROUNDING),
        )

    return pl.concat(at(probability) for probability in probabilities)


def restricted_mean(curve: pl.DataFrame, limit: float | MeanLimit, level: float, curves: Curves) -> pl.DataFrame:
    """The area under observed survival from the start of the curve to `limit`, with its errors and limits.

    The mean is null where the curve is unknown before the limit. The corrected variance is m / (m - 1) times the
    plain one, for m deaths.
    """
    t, survival, deaths = pl.col("t"), pl.col("observed"), pl.col("deaths")
    ends = {"last_event": t.filter(deaths > 0).max(), "last_exit": t.filter(deaths + pl.col("censored") > 0).max()}
    end = pl.col("t_end")
    width = pl.min_horizontal(t.shift(-1), end) - pl.min_horizontal(t, end)
    terms = pl.Series(greenwood_terms(curve["at_risk"].to_numpy(), curve["deaths"].to_numpy()))
    steps = curve.select(
        "stratum",
        "t",
        "observed",
        "deaths",
        term=terms,
        t_end=ends[limit].over("stratum") if isinstance(limit, str) else pl.lit(limit, pl.Float64),
    ).with_columns(area=(survival * width).fill_null(0).over("stratum"))
    steps = steps.with_columns(ahead=pl.col("area").cum_sum(reverse=True).over("stratum"))
    variance = (pl.col("ahead") ** 2 * pl.col("term")).filter(pl.col("ahead") > 0).sum()
    if curves.robust:
        steps = steps.with_columns(robust=curves.robust.log_variance(curves.estimator, steps["ahead"].to_numpy()))
        variance = pl.col("robust").last()
    known = (t.filter(survival.is_not_null()).max() >= end.first()) | (survival == 0).any()
    means = steps.group_by("stratum", maintain_order=True).agg(
        t.first().alias("t_start"),
        end.first(),
        mean=pl.when(known & (end.first() >= t.first())).then(pl.col("area").sum()),
        variance=variance,
        m=deaths.filter(t <= end).sum(),
    )
    mean, m = pl.col("mean"), pl.col("m")
    se = pl.when(mean.is_not_null()).then(pl.col("variance").sqrt())
    return means.select(
        "stratum",
        "t_start",
        "t_end",
        "mean",
        mean_se=se,
        mean_se_corrected=pl.when((m > 1) & (curves.robust is None)).then(se * (m / (m - 1)).sqrt()),
        mean_lower=mean - z_for(level) * se,
        mean_upper=mean + z_for(level) * se,
    )
