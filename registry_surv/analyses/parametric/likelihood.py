"""The likelihood of exact, censored and late-entering times under any distribution.

Each parameter has a linear predictor. A row's derivatives are taken by differences in those few predictors, and
carried to the many coefficients by the design matrices, so a distribution needs no derivatives of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import polars as pl

from registry_surv.analyses.parametric.distributions import Distribution
from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.sandwich import Scores

STEP = 1e-4
_BATCH = 20_000  # rows whose work arrays fit the processor's cache

Observation = Literal["survives", "dies_at", "dies_by", "dies_between"]


@dataclass(frozen=True)
class Contributions:
    """Distinct contributions of one form. `other` is the start of an interval, or the population rate at a death."""

    observation: Observation
    pattern: np.typing.NDArray[np.intp]
    t: Floats
    other: Floats
    weight: Floats

    def log_likelihood(self, distribution: Distribution, values: Sequence[Floats]) -> Any:
        if self.observation == "dies_at":
            density = distribution.log_density(self.t, *values)
            if not self.other.any():
                return density
            return np.logaddexp(density, np.log(self.other) + distribution.log_survival(self.t, *values))
        survival = distribution.log_survival(self.t, *values)
        if self.observation == "survives":
            return survival
        if self.observation == "dies_by":
            return np.log(-np.expm1(survival - self.other * self.t))
        before = distribution.log_survival(self.other, *values)
        return before + np.log(-np.expm1(survival - before))


def _forms(rows: pl.DataFrame) -> Iterator[tuple[Observation, pl.DataFrame]]:
    """The rows that make each form of contribution, with its `t`, its `other` and the sign in its `weight`."""
    entry, lower, upper, weight = pl.col("entry"), pl.col("lower"), pl.col("upper"), pl.col("weight")
    between, zero = upper.is_finite() & (lower < upper), pl.lit(0.0)
    forms: list[tuple[Observation, pl.Expr, pl.Expr, pl.Expr, pl.Expr]] = [
        ("survives", upper.is_infinite(), lower, zero, weight),
        ("dies_at", lower == upper, upper, pl.col("rate"), weight),
        ("dies_by", between & (lower == 0), upper, pl.col("rate"), weight),
        ("dies_between", between & (lower > 0), upper, lower, weight),
        ("survives", entry > 0, entry, zero, -weight),  # late entry divides by survival to it
    ]
    for observation, chosen, t, other, signed in forms:
        yield observation, rows.filter(chosen).with_columns(t=t, other=other, weight=signed)


def parts_of(rows: pl.DataFrame) -> list[Contributions]:
    """The distinct contributions of `rows`, which has pattern, entry, lower, upper (or infinity), rate and weight."""
    parts = []
    for observation, own in _forms(rows):
        distinct = own.group_by("pattern", "t", "other", maintain_order=True).agg(pl.sum("weight"))
        parts += [
            Contributions(observation, *(column.to_numpy() for column in batch))
            for batch in distinct.iter_slices(_BATCH)
        ]
    return parts


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood. A parameter's predictor is its offset plus its matrix of patterns times its coefficients."""

    distribution: Distribution
    parts: Sequence[Contributions]
    matrices: Sequence[Floats]
    offsets: Sequence[float]
    clipped: Sequence[Floats] = ()
    """The matrices with outliers moved to the edge of the bulk, if there are any."""

    def reach(self, step: Floats) -> float:
        """The furthest that a step moves any predictor, in its parameter's units, outliers apart."""
        places = places_of([matrix.shape[1] for matrix in self.matrices])
        parts = zip(self.distribution.parameters, self.clipped or self.matrices, places, strict=True)
        return max(float(np.abs(matrix @ step[at]).max()) / each.unit for each, matrix, at in parts)

    def value(self, beta: Floats) -> float:
        return self.evaluate(beta, derivatives=False)[0]

    def predictors(self, beta: Floats) -> list[Floats]:
        """Each parameter on its link scale, for every pattern."""
        places = places_of([matrix.shape[1] for matrix in self.matrices])
        return [offset + x @ beta[at] for offset, x, at in zip(self.offsets, self.matrices, places, strict=True)]

    def scores(self, beta: Floats, rows: pl.DataFrame) -> Scores:
        """A function that gives chosen rows' scores. `rows` are those that the parts were made of."""
        predictors, patterns = self.predictors(beta), rows["pattern"].to_numpy()
        free = [index for index, matrix in enumerate(self.matrices) if matrix.shape[1]]

        def of(chosen: Integers) -> Floats:
            slopes = np.zeros((len(self.matrices), len(chosen)))
            for observation, own in _forms(rows[chosen].with_columns(weight=1.0).with_row_index("line")):
                part = Contributions(
                    observation, *(own[name].to_numpy() for name in ("pattern", "t", "other", "weight"))
                )
                with np.errstate(all="ignore"):
                    for key, values in self._derivatives(part, predictors, free):
                        if len(key) == 1:
                            slopes[key[0], own["line"].to_numpy()] += part.weight * values
            return np.hstack(
                [x[patterns[chosen]] * slope[:, None] for x, slope in zip(self.matrices, slopes, strict=True)]
            )

        return of

    def evaluate(self, beta: Floats, *, derivatives: bool = True) -> tuple[float, Floats, Floats]:
        places, predictors = places_of([matrix.shape[1] for matrix in self.matrices]), self.predictors(beta)
        free = [index for index, matrix in enumerate(self.matrices) if matrix.shape[1] and derivatives]
        sums: dict[tuple[int, ...], Floats] = {}
        for part in self.parts:
            for key, values in self._derivatives(part, predictors, free):
                np.add.at(sums.setdefault(key, np.zeros(len(predictors[0]))), part.pattern, part.weight * values)
        gradient, information = np.zeros(len(beta)), np.zeros((len(beta), len(beta)))
        for key, total in sums.items():
            if len(key) == 1:
                gradient[places[key[0]]] = total @ self.matrices[key[0]]
            elif key:
                block = -(self.matrices[key[0]].T * total) @ self.matrices[key[1]]
                information[places[key[0]], places[key[1]]], information[places[key[1]], places[key[0]]] = (
                    block,
                    block.T,
                )
        return float(sums[()].sum()), gradient, information

    def _derivatives(
        self, part: Contributions, predictors: Sequence[Floats], free: Sequence[int]
    ) -> Iterator[tuple[tuple[int, ...], Floats]]:
        """Each row's value and its first and second derivatives, keyed by the parameters that they are taken in."""
        parameters = self.distribution.parameters
        steps = [STEP * each.unit for each in parameters]
        nearby = []
        for each, predictor, step, matrix in zip(parameters, predictors, steps, self.matrices, strict=True):
            # Without covariates one number serves every row.
            linked = predictor[part.pattern] if matrix.shape[1] > 1 else predictor[:1]
            nearby.append({sign: each.natural(linked + sign * step) for sign in ((-1, 0, 1) if free else (0,))})

        def moved(sign: int, *indices: int) -> Any:
            values = [each[sign * (index in indices)] for index, each in enumerate(nearby)]
            return part.log_likelihood(self.distribution, values)

        yield (), (centre := moved(0))
        bends = {}
        for index in free:
            up, down = moved(1, index), moved(-1, index)
            bends[index] = up + down - 2 * centre
            yield (index,), (up - down) / (2 * steps[index])
            yield (index, index), bends[index] / steps[index] ** 2
        for a, b in combinations(free, 2):
            bend = moved(1, a, b) + moved(-1, a, b) - 2 * centre
            yield (a, b), (bend - bends[a] - bends[b]) / (2 * steps[a] * steps[b])


def places_of(widths: Sequence[int]) -> list[slice]:
    """Where each parameter's coefficients stand among all of them."""
    return [slice(int(end) - width, int(end)) for width, end in zip(widths, np.cumsum(widths), strict=True)]
