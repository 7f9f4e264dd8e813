"""The delta method. A prediction carries its gradient in the coefficients, so any function of it has an error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Union

import numpy as np
from numpy.typing import ArrayLike

from registry_surv.arrays import Floats
from registry_surv.stats.limits import Transform, estimate_columns, survival_limits, z_for
from registry_surv.stats.regression.optimise import Fit
from registry_surv.stats.regression.pooling import PooledFit

Operand = Union["Predicted", Floats, float]


def delta_variance(gradient: Floats, covariance: Floats) -> Floats:
    """g'Vg for each row g of `gradient`. Rounding cannot make it negative."""
    return np.asarray(np.maximum(((gradient @ covariance) * gradient).sum(axis=1), 0))


@dataclass(frozen=True)
class Predicted:
    """Values with their gradients, a row for each. Arithmetic on them follows the chain rule."""

    value: Floats
    gradient: Floats

    def constant(self, value: ArrayLike) -> "Predicted":
        """Numbers that do not depend on the coefficients."""
        numbers = np.atleast_1d(np.asarray(value, dtype=float))
        return Predicted(numbers, np.zeros((len(numbers), self.gradient.shape[1])))

    def _like(self, other: Operand) -> "Predicted":
        return other if isinstance(other, Predicted) else self.constant(other)

    def __getitem__(self, rows: ArrayLike) -> "Predicted":
        places = np.atleast_1d(rows)
        return Predicted(self.value[places], self.gradient[places])

    def __add__(self, other: Operand) -> "Predicted":
        other = self._like(other)
        return Predicted(self.value + other.value, self.gradient + other.gradient)

    def __sub__(self, other: Operand) -> "Predicted":
        return self + self._like(other) * -1.0

    def __rsub__(self, other: float) -> "Predicted":
        return self._like(other) - self

    def __mul__(self, other: Operand) -> "Predicted":
        other = self._like(other)
        gradient = self.gradient * other.value[:, None] + other.gradient * self.value[:, None]
        return Predicted(self.value * other.value, gradient)

    def __truediv__(self, other: Operand) -> "Predicted":
        other = self._like(other)
        return self * Predicted(1 / other.value, -other.gradient / other.value[:, None] ** 2)

    def summed(self, weights: Floats) -> "Predicted":
        """A weighted sum of the values for each row of `weights`."""
        return Predicted(weights @ self.value, weights @ self.gradient)

    def only(self, defined: ArrayLike) -> "Predicted":
        """NaN wherever `defined` is false."""
        return self * np.where(defined, 1.0, np.nan)


def joined(parts: Sequence[Predicted]) -> Predicted:
    return Predicted(np.concatenate([part.value for part in parts]), np.vstack([part.gradient for part in parts]))


LimitScale = Literal["probability", "log", "plain", "none"]


@dataclass(frozen=True)
class DeltaMethod:
    """Errors and limits from the fit to each completed copy. Several copies are pooled by Rubin's rules."""

    fits: Sequence[Fit]
    level: float
    transform: Transform = "log-log"
    ceiling: float = 1.0
    """The most that a probability can be. Net survival from a later time may exceed 1."""

    def columns(self, name: str, copies: Sequence[Predicted], scale: LimitScale) -> dict[str, Floats]:
        """The estimate, its error and its limits, from the prediction of each fit."""
        values = np.array([copy.value for copy in copies])
        values[~np.isfinite(values)] = np.nan
        estimate = values.mean(axis=0)
        if scale == "none":
            return {name: estimate}
        pairs = zip(copies, self.fits, strict=True)
        variance = np.mean([delta_variance(each.gradient, fit.covariance) for each, fit in pairs], axis=0)
        widening: Floats | float = 1.0
        if len(copies) > 1:
            variance, widening = self._pooled(variance, values)
        se = np.where(np.isnan(estimate), np.nan, np.sqrt(variance))
        lower, upper = self._limits(estimate, se * widening, "plain" if self.transform == "plain" else scale)
        return estimate_columns(name, estimate, se, lower, upper)

    def _pooled(self, within: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The whole variance, and Student's quantile over the normal one."""
        from scipy.special import stdtrit

        variances = zip(within, values.var(axis=0, ddof=1), strict=True)
        pooled = [PooledFit(np.zeros(1), np.array([[w]]), np.array([[b]]), len(values)) for w, b in variances]
        df = np.nan_to_num([each.df[0] for each in pooled], nan=np.inf)
        widening = np.asarray(stdtrit(df, 0.5 + self.level / 2) / z_for(self.level), dtype=float)
        return np.array([each.covariance[0, 0] for each in pooled]), widening

    def _limits(self, estimate: Floats, se: Floats, scale: LimitScale) -> tuple[Floats, Floats]:
        if scale == "plain":
            return estimate - z_for(self.level) * se, estimate + z_for(self.level) * se
        # A negative hazard is kept, but it has no logarithm, and nor has what follows from it.
        usable = np.where(estimate >= 0, estimate, np.nan)
        if scale == "log":
            return survival_limits(usable, se, self.level, "log", ceiling=np.inf)
        return survival_limits(usable, se, self.level, self.transform, ceiling=self.ceiling)
