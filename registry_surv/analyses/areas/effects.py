"""The units' effects in one stratum's fitted model, raw and shrunk, as ratios and as survival."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.analyses.areas.spec import Areas
from registry_surv.analyses.areas.survival import StandardCurve
from registry_surv.arrays import Floats
from registry_surv.estimates.notes import note_where
from registry_surv.stats.limits import estimate_columns, z_for
from registry_surv.stats.regression.delta import delta_variance
from registry_surv.stats.regression.optimise import Fit
from registry_surv.stats.regression.random_intercept import RandomIntercept
from registry_surv.stats.regression.shrinkage import uncertainty, widened
from registry_surv.stats.regression.unit_likelihood import Posterior


@dataclass(frozen=True)
class _Effect:
    """Of each unit, on the scale of u."""

    estimate: Floats
    limits: tuple[Floats, Floats]
    shrinkage: Floats
    """The share by which it is pulled toward 0."""


class Effects:
    """`fit` has the coefficients alone, and `information` is each unit's on its effect."""

    def __init__(
        self, model: RandomIntercept, fit: Fit, posterior: Posterior, information: Floats, spec: Areas
    ) -> None:
        level, units = spec.level, model.units(fit.estimate)
        self._z, self._covariance, self._is_full = z_for(level), fit.covariance, spec.shrunk_limits == "full"
        self.posterior, self._information = posterior, information
        self.errors = uncertainty(units, posterior, information, self._z)
        self._variance = posterior.variance(posterior.u)
        centiles = posterior.centile((1 - level) / 2), posterior.centile((1 + level) / 2)
        self.shrunk = _Effect(posterior.mean(posterior.u), centiles, posterior.variance(posterior.z).clip(0, 1))
        estimate, lower, upper = units.own_estimates(self._z)
        self.raw = _Effect(estimate, (lower, upper), np.zeros(model.count))
        # A unit's effect takes up an error in the coefficients so far as its patients are unlike the others.
        sums = model.column_sums(fit.estimate)
        self._mean_columns = sums.sum(axis=0) / units.expected.sum()
        self._case_mix = sums / np.maximum(units.expected, 1e-300)[:, None] - self._mean_columns

    def _further(self, effect: _Effect, variance: Floats, columns: Floats) -> Floats:
        """`variance`, and that from the coefficients other than the intercept."""
        slopes = columns - self._mean_columns - (1 - effect.shrinkage[:, None]) * self._case_mix
        return self._is_full * (np.maximum(variance, 0) + delta_variance(slopes, self._covariance))

    def ratios(self) -> pl.DataFrame:
        # A unit is a part of the mean that it is compared with.
        of_the_mean = self.errors.mean - 2 / np.maximum(len(self._variance) * self._information, 1e-300)
        columns: dict[str, Floats] = {}
        for name, effect, variance in (
            ("raw_ratio", self.raw, of_the_mean),
            ("shrunk_ratio", self.shrunk, self.errors.contrast - self._variance),
        ):
            further = self._further(effect, variance, self._mean_columns)
            lower, upper = np.exp(widened(effect.estimate, effect.limits, further, self._z))
            columns |= {name: np.exp(effect.estimate), f"{name}_lower": lower, f"{name}_upper": upper}
        columns |= {"effect": self.shrunk.estimate, "effect_se": np.sqrt(self._variance + further)}
        return pl.DataFrame(columns | {"shrinkage": self.shrunk.shrinkage}).fill_nan(None).with_columns(self._notes)

    def survival(self, curve: StandardCurve) -> pl.DataFrame:
        columns: dict[str, Floats] = {}
        for name, effect, variance, estimate in (
            ("raw", self.raw, np.zeros(1), curve(self.raw.estimate)),
            ("shrunk", self.shrunk, self.errors.level - self._variance, self.posterior.mean(curve(self.posterior.u))),
        ):
            further = self._further(effect, variance, curve.columns)
            upper, lower = map(curve, widened(effect.estimate, effect.limits, further, self._z))
            columns |= estimate_columns(name, estimate, (upper - lower) / (2 * self._z), lower, upper)
        return pl.DataFrame(columns).fill_nan(None).with_columns(self._notes)

    def spread(self, curve: StandardCurve) -> Iterator[tuple[str, float]]:
        """Survival in the average unit, and the range that holds the true survival of most."""
        own = delta_variance((curve.columns - self._mean_columns)[None], self._covariance)[0]
        margin, reach = self._z * np.sqrt(self.errors.mean + own), self._z * self.posterior.tau
        names = ("average", "average_lower", "average_upper", "low", "high")
        return zip(names, curve(np.array([0, margin, -margin, reach, -reach])).tolist(), strict=True)

    @property
    def _notes(self) -> pl.Expr:
        return note_where(self.raw.estimate == -np.inf, "no_excess_deaths").alias("note")
