"""The units' effects in one stratum's fitted model, raw and shrunk, as ratios and as survival."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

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
from registry_surv.stats.regression.shrinkage import NormalMixture, uncertainty, widened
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
        self.posterior, self._information, self._level = posterior, information, level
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

    def _limits(self, effect: _Effect, columns: Floats, further: Floats | float = 0) -> tuple[Floats, Floats]:
        """With a `further` variance, and that from the coefficients other than the intercept."""
        if not self._is_full:
            return effect.limits
        return widened(effect.estimate, effect.limits, further + self._of_coefficients(effect, columns), self._z)

    def _of_coefficients(self, effect: _Effect, columns: Floats) -> Floats:
        slopes = columns - self._mean_columns - (1 - effect.shrinkage[:, None]) * self._case_mix
        return delta_variance(slopes, self._covariance)

    def _over_tau(self, mixture: NormalMixture) -> _Effect:
        """The shrunk effect with each limit moved out as far as the mixture's lies beyond that of one normal curve."""
        if not self._is_full:
            return self.shrunk
        estimate, margin = self.shrunk.estimate, self._z * np.sqrt(self._variance)
        lower = self.shrunk.limits[0] + np.minimum(mixture.centile((1 - self._level) / 2) - (estimate - margin), 0)
        upper = self.shrunk.limits[1] + np.maximum(mixture.centile((1 + self._level) / 2) - (estimate + margin), 0)
        return replace(self.shrunk, limits=(lower, upper))

    def ratios(self) -> pl.DataFrame:
        # A unit is a part of the mean that it is compared with.
        of_the_mean = np.maximum(self.errors.mean - 2 / np.maximum(len(self._variance) * self._information, 1e-300), 0)
        shrunk, variance = self._over_tau(self.errors.contrast), self._variance
        columns: dict[str, Floats] = {}
        for name, effect, further in (("raw_ratio", self.raw, of_the_mean), ("shrunk_ratio", shrunk, 0.0)):
            lower, upper = np.exp(self._limits(effect, self._mean_columns, further))
            columns |= {name: np.exp(effect.estimate), f"{name}_lower": lower, f"{name}_upper": upper}
        if self._is_full:
            variance = np.maximum(variance, self.errors.contrast.squared_error(shrunk.estimate))
            variance += self._of_coefficients(shrunk, self._mean_columns)
        columns |= {"effect": shrunk.estimate, "effect_se": np.sqrt(variance), "shrinkage": shrunk.shrinkage}
        return pl.DataFrame(columns).fill_nan(None).with_columns(self._notes)

    @cached_property
    def _shrunk_level(self) -> _Effect:
        return self._over_tau(self.errors.level)

    def survival(self, curve: StandardCurve) -> pl.DataFrame:
        columns: dict[str, Floats] = {}
        for name, effect, estimate in (
            ("raw", self.raw, curve(self.raw.estimate)),
            ("shrunk", self._shrunk_level, self.posterior.mean(curve(self.posterior.u))),
        ):
            upper, lower = map(curve, self._limits(effect, curve.columns))
            columns |= estimate_columns(name, estimate, (upper - lower) / (2 * self._z), lower, upper)
        return pl.DataFrame(columns).fill_nan(None).with_columns(self._notes)

    def spread(self, curve: StandardCurve) -> Iterator[tuple[str, float]]:
        """Survival in the average unit, and the range that holds the true survival of most."""
        own = delta_variance((curve.columns - self._mean_columns)[None], self._covariance)[0]
        margin, reach = self._z * np.sqrt(self.errors.mean + own), self._z * self.posterior.tau
        reach = reach if self.errors.tau_limits[0] else np.nan  # the units may not differ at all
        names = ("average", "average_lower", "average_upper", "low", "high")
        return zip(names, curve(np.array([0, margin, -margin, reach, -reach])).tolist(), strict=True)

    @property
    def _notes(self) -> pl.Expr:
        return note_where(self.raw.estimate == -np.inf, "no_excess_deaths").alias("note")
