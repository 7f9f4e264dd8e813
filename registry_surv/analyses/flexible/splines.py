"""Splines of log time and of covariates, with their knots and origins as Stata's stpm2 and stpm3 place them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from registry_surv.analyses.flexible.form import Rule, TimeSpline
from registry_surv.arrays import Floats
from registry_surv.stats.regression.design import FactorBasis, numbers_of, restricted_cubic
from registry_surv.stats.regression.optimise import FitError
from registry_surv.stats.regression.terms import TIME, Factor

_CURE_CENTILE = 95


class Centiles:
    """The value at which the weights pass a share; where they meet it exactly, the mean of two. It is R's type 2."""

    def __init__(self, values: Floats, weight: Floats) -> None:
        self._values, place = np.unique(values, return_inverse=True)
        self._total = np.cumsum(np.bincount(place, weight))

    def at(self, centiles: ArrayLike) -> Floats:
        share = np.asarray(centiles) / 100 * self._total[-1]
        below, above = (
            self._values[np.searchsorted(self._total[:-1], share * near)] for near in (1 - 1e-11, 1 + 1e-11)
        )
        return np.asarray((below + above) / 2)


@dataclass(frozen=True)
class TimeBasis(FactorBasis):
    """A natural cubic spline of log time. Each column is 1 at its own knot, and 0 at the last and the others.

    With `cure` it has no straight part, so it stays 0 after the last knot, and the last but one has no column.
    """

    cure: bool = False

    @classmethod
    def of(cls, knots: Floats, *, cure: bool) -> "TimeBasis":
        factor = Factor(TIME, "spline", logged=True, df=len(knots) - 1)
        if (np.diff(knots) <= 1e-9).any():
            raise FitError(f"the times of death give tied knots for {factor.df} df. Ask for fewer, or give the knots.")
        return cls(factor, tuple(map(str, range(factor.df - cure))), knots=tuple(knots), cure=cure)

    def _mirrored(self, log_time: Floats, *, slope: bool = False) -> Floats:
        knots = [-knot for knot in reversed(self.knots)]
        return restricted_cubic(-log_time, knots, slope=slope)[int(self.cure) :] * (-1 if slope else 1)

    @cached_property
    def _to_knots(self) -> Floats:
        return np.asarray(np.linalg.inv(self._mirrored(np.array(self.knots[: len(self.labels)]))), dtype=float)

    def at(self, log_time: Floats, *, slope: bool = False) -> Floats:
        """A row for each column: its values, or their slopes in log time."""
        return self._to_knots @ self._mirrored(log_time, slope=slope)

    def shaped(self, numbers: Floats) -> list[Floats]:
        return list(self.at(numbers))

    def rising(self) -> Floats:
        """Coefficients under which the hazard starts out constant. With cure it then falls to 0."""
        knots = np.array(self.knots[: len(self.labels)])
        if not self.cure:
            return np.asarray(knots - self.knots[-1])
        middle = len(knots) // 2
        return np.asarray(self._mirrored(knots)[middle] / self._mirrored(knots[:1], slope=True)[middle])


def time_knots(spline: TimeSpline, deaths: Centiles, rule: Rule, outer: Floats, *, plateau: bool = False) -> Floats:
    """In log time. `outer` serves unless the spline names its own. A baseline with a `plateau` has a late knot."""
    if isinstance(spline, int):
        parts = spline - plateau
        centiles = 100 * np.arange(1, parts) / parts
        centiles = centiles.round(0 if parts <= 7 else 1) if rule == "stpm2" else centiles
        inner = deaths.at([*centiles, *[_CURE_CENTILE] * plateau])
    elif spline.inner:
        inner = np.log(np.array(spline.inner, dtype=float))
        if inner[0] <= outer[0] or inner[-1] >= outer[-1]:
            raise FitError("an inner knot is not between the first death and the last. Give other knots.")
    else:
        return deaths.at(spline.centiles) if spline.centiles else np.log(np.array(spline.times, dtype=float))
    return np.array([outer[0], *inner, outer[-1]])


@dataclass(frozen=True)
class PlacedBasis(FactorBasis):
    """The columns of a number that is held within `bounds`, less `centre`."""

    bounds: tuple[float, float] = (-np.inf, np.inf)
    centre: tuple[float, ...] = (0.0,)

    def shaped(self, numbers: Floats) -> list[Floats]:
        low, high = (np.log(each) if self.factor.logged and each > 0 else each for each in self.bounds)
        return [
            column - centre for column, centre in zip(super().shaped(numbers.clip(low, high)), self.centre, strict=True)
        ]

    def with_origin(self, origin: str | float, values: pl.Series, weight: Floats) -> "PlacedBasis":
        if origin == "mean":
            return replace(self, centre=tuple(np.average(self.columns(values), axis=1, weights=weight)))
        if isinstance(origin, str):
            ends = np.array(self.knots) if self.knots else numbers_of(self.factor, values)
            end = float(ends.min() if origin == "lowest" else ends.max())
            origin = float(np.exp(end)) if self.factor.logged else end
        return replace(self, centre=tuple(np.ravel(self.columns(pl.Series([origin], dtype=pl.Float64)))))
