"""What a fitted model says of chosen covariate values. Standard errors are by the delta method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from registry_surv.analyses.parametric.distributions import Distribution, Function, Parameter, given_alive_at
from registry_surv.analyses.parametric.fit import Regression
from registry_surv.analyses.parametric.likelihood import STEP
from registry_surv.arrays import Floats
from registry_surv.stats.limits import Transform, estimate_columns, survival_limits, z_for
from registry_surv.stats.regression.delta import delta_variance
from registry_surv.stats.regression.optimise import Fit

_POSITIVE = Parameter("", "log")
Columns = dict[str, Any]


@dataclass(frozen=True)
class Predictor:
    """For each profile, the parameters on their link scales, with their gradients in the coefficients."""

    distribution: Distribution
    profiles: np.typing.NDArray[np.str_]
    linked: Floats
    """By profile and parameter."""
    design: Floats
    """By profile, parameter and coefficient."""
    covariance: Floats
    level: float
    limits: Transform

    @classmethod
    def of(
        cls,
        model: Regression,
        fit: Fit,
        profiles: dict[str, pl.DataFrame],
        level: float,
        limits: Transform,
        alive_at: float = 0.0,
    ) -> "Predictor":
        rows = np.zeros((len(profiles), len(model.designs), len(model)))
        for row, profile in zip(rows, profiles.values(), strict=True):
            for line, (name, design) in zip(row, model.designs.items(), strict=True):
                line[model.places[name]] = design.matrix(profile)[0]
        distribution = given_alive_at(model.distribution, alive_at) if alive_at else model.distribution
        names, linked = np.array(list(profiles), dtype=str), model.offsets + rows @ fit.estimate
        return cls(distribution, names, linked, rows, fit.covariance, level, limits)

    def parameters(self) -> pl.DataFrame:
        """Each parameter on its own scale, with limits from its link scale unless `limits` is plain."""

        def chosen(index: int) -> Function:
            return lambda *values: values[index]

        own = [(each.name, chosen(index), each) for index, each in enumerate(self.distribution.parameters)]
        frames = []
        for name, function, scale in [*own, *((*item, _POSITIVE) for item in self.distribution.derived.items())]:
            estimate, se = self._delta(function)
            figures = self._with_limits("estimate", estimate, se, scale)
            frames.append(self._frame({"parameter": [name] * len(se), **figures}).rename({"estimate_se": "se"}))
        return pl.concat(frames).sort(pl.col("profile").cast(pl.Enum(self.profiles.tolist())), maintain_order=True)

    def cure(self) -> pl.DataFrame:
        assert self.distribution.plateau
        cure, se = self._delta(self.distribution.plateau)
        return self._frame(self._proportion("cure", np.where(cure > 0, cure, np.nan), np.where(cure > 0, se, np.nan)))

    def survival(self, times: Sequence[float] | Floats) -> pl.DataFrame:
        rows, t = self._each_with(times)
        distribution = self.distribution

        def alive(*values: Floats) -> Any:
            return np.where(t > 0, np.exp(distribution.log_survival(t, *values)), 1.0)

        def hazard(*values: Floats) -> Any:
            rate = np.exp(distribution.log_density(t, *values) - distribution.log_survival(t, *values))
            return np.where(t > 0, rate, np.nan)

        columns = {"t": t, **self._proportion("survival", *rows._delta(alive))}
        columns |= self._with_limits("hazard", *rows._delta(hazard), _POSITIVE)
        if plateau := distribution.plateau:
            uncured = rows._delta(lambda *v: (alive(*v) - plateau(*v)).clip(0) / (1 - plateau(*v)))
            columns |= self._proportion("uncured_survival", *uncured)
            columns |= self._proportion("cured_given_alive", *rows._delta(lambda *v: plateau(*v) / alive(*v)))
        return rows._frame(columns)

    def quantiles(self, shares: Sequence[float]) -> pl.DataFrame:
        """The times by which these shares have had the event, of all and of the uncured. Null if they never do."""
        rows, share = self._each_with(shares)
        columns = {"probability": share, **rows._time_when("t", lambda *_: 1 - share)}
        if plateau := self.distribution.plateau:
            columns |= rows._time_when("uncured_t", lambda *values: 1 - share * (1 - plateau(*values)))
        return rows._frame(columns)

    def _time_when(self, name: str, target: Function) -> Columns:
        def excess(t: Floats, values: Sequence[Floats]) -> Any:
            return np.exp(self.distribution.log_survival(t, *values)) - target(*values)

        values, log_time = self._values(), np.zeros(len(self.linked))
        with np.errstate(all="ignore"):
            for step in 32 * 0.5 ** np.arange(52):
                log_time += np.where(excess(np.exp(log_time), values) > 0, step, -step)
            t = np.exp(log_time)
            # An error in survival moves the time by that error over the density.
            missed, se = self._delta(lambda *values: excess(t, values))
            se = se / np.exp(self.distribution.log_density(t, *values))
        t, se = np.where((np.abs(missed) < 1e-9) & np.isfinite(se), [t, se], np.nan)
        return self._with_limits(name, t, se, _POSITIVE)

    def _each_with(self, numbers: Sequence[float] | Floats) -> tuple["Predictor", Floats]:
        """A row for every profile and number, and the number of each row."""
        rows = np.repeat(np.arange(len(self.linked)), len(numbers))
        repeated = replace(self, profiles=self.profiles[rows], linked=self.linked[rows], design=self.design[rows])
        return repeated, np.tile(np.array(numbers, dtype=float), len(self.linked))

    def _values(self, shift: Floats | float = 0.0) -> list[Floats]:
        columns = zip(self.distribution.parameters, (self.linked + shift).T, strict=True)
        return [each.natural(column) for each, column in columns]

    def _delta(self, function: Function) -> tuple[Floats, Floats]:
        """A function of the parameters and its error. Any distribution may be custom, so slopes are by differences."""
        shifts = np.diag([STEP * each.unit for each in self.distribution.parameters])
        with np.errstate(all="ignore"):
            slopes = [(function(*self._values(s)) - function(*self._values(-s))) / (2 * s.sum()) for s in shifts]
            gradient = np.einsum("pr,rpc->rc", slopes, self.design)
            return function(*self._values()), np.sqrt(delta_variance(gradient, self.covariance))

    def _proportion(self, name: str, estimate: Floats, se: Floats) -> Columns:
        return estimate_columns(name, estimate, se, *survival_limits(estimate, se, self.level, self.limits))

    def _with_limits(self, name: str, estimate: Floats, se: Floats, scale: Parameter) -> Columns:
        scale = Parameter("") if self.limits == "plain" else scale
        with np.errstate(all="ignore"):
            margin = z_for(self.level) * se / scale.slope(estimate)
            lower, upper = (scale.natural(scale.linked(estimate) + sign * margin) for sign in (-1, 1))
        return estimate_columns(name, estimate, se, lower, upper)

    def _frame(self, columns: Columns) -> pl.DataFrame:
        frame = pl.DataFrame({"profile": self.profiles, **columns})
        return frame.with_columns(pl.col(pl.Float64).replace([np.inf, -np.inf], None).fill_nan(None))
