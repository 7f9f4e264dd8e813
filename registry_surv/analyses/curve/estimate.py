"""A method's whole curve: estimates with limits, null wherever follow-up cannot support them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats
from registry_surv.stats.expected_curve import PopulationSums
from registry_surv.stats.influence import Influence
from registry_surv.stats.limits import (
    TransformOrAuto,
    lower_without_deaths,
    needs_log_scale,
    net_limits,
    plain_transform,
    survival_limits,
)
from registry_surv.stats.product_limit import Estimator, Variance, observed_curve
from registry_surv.stats.timeline import Timeline, ratio, running_sum

Method = Literal["observed", "ederer2", "pohar_perme"]
NOBODY_AT_RISK = "nobody at risk at or before this time"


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
            note=pl.when(~pl.col("known"))
            .then(pl.lit(NOBODY_AT_RISK))
            .when(pl.col("observed") == 0)
            .then(pl.lit("all have died, so there are no standard errors or limits, and later no expected survival"))
            .when(pl.col("observed_se").is_nan())
            .then(pl.lit("nobody is left, so the formula gives no standard error or limits"))
            .when(pl.lit(pl.Series(on_log_scale)))
            .then(pl.lit("limits on the log scale")),
        )
