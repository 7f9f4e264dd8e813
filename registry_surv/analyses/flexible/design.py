"""The design of a flexible model: splines of log time and of covariates, placed as Stata's stpm2 and stpm3 do.

Each column is the product of a patient's part and a part that depends on time alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from registry_surv.analyses.flexible.form import ModelForm, Rule, TimeSpline
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.arrays import Floats
from registry_surv.cohort.subjects import Subjects
from registry_surv.stats.regression.design import (
    Coefficient,
    Design,
    FactorBasis,
    build_design,
    knot_frame,
    numbers_of,
    restricted_cubic,
)
from registry_surv.stats.regression.optimise import FitError
from registry_surv.stats.regression.terms import TIME, Factor, Term

_CURE_CENTILE = 95

_PAST_LAST_DEATH = 1.01


class Centiles:
    """Weighted centiles, of R's type 2: where the weights meet a share exactly, the mean of the two values."""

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
            raise FitError(
                "unsuitable_model",
                f"the times of death give tied knots for {factor.df} df. Ask for fewer, or give the knots.",
            )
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
    """A spline's knots in log time. `outer` are the default boundary knots, and `plateau` adds a late one for cure."""
    if isinstance(spline, int):
        parts = spline - plateau
        centiles = 100 * np.arange(1, parts) / parts
        centiles = centiles.round(0 if parts <= 7 else 1) if rule == "stpm2" else centiles
        inner = deaths.at([*centiles, *[_CURE_CENTILE] * plateau])
    elif spline.inner:
        inner = np.log(np.array(spline.inner, dtype=float))
        if inner[0] <= outer[0] or inner[-1] >= outer[-1]:
            raise FitError(
                "unsuitable_model", "an inner knot is not between the first death and the last. Give other knots."
            )
    else:
        return deaths.at(spline.centiles) if spline.centiles else np.log(np.array(spline.times, dtype=float))
    return np.array([outer[0], *inner, outer[-1]])


@dataclass(frozen=True)
class CentredBasis(FactorBasis):
    """The columns of a numeric covariate that is winsorised at `bounds` and has `centre` subtracted."""

    bounds: tuple[float, float] = (-np.inf, np.inf)
    centre: tuple[float, ...] = (0.0,)

    def shaped(self, numbers: Floats) -> list[Floats]:
        low, high = (np.log(each) if self.factor.logged and each > 0 else each for each in self.bounds)
        return [
            column - centre for column, centre in zip(super().shaped(numbers.clip(low, high)), self.centre, strict=True)
        ]

    def with_origin(self, origin: str | float, values: pl.Series, weight: Floats) -> "CentredBasis":
        if origin == "mean":
            return replace(self, centre=tuple(np.average(self.columns(values), axis=1, weights=weight)))
        if isinstance(origin, str):
            ends = np.array(self.knots) if self.knots else numbers_of(self.factor, values)
            end = float(ends.min() if origin == "lowest" else ends.max())
            origin = float(np.exp(end)) if self.factor.logged else end
        return replace(self, centre=tuple(np.ravel(self.columns(pl.Series([origin], dtype=pl.Float64)))))


@dataclass(frozen=True)
class SplineDesign:
    """A model's design. `covariates` has the intercept and the terms; `whole` adds the columns that depend on time."""

    covariates: Design
    baseline: TimeBasis
    varying: Mapping[Term, TimeBasis]
    first_moment: float
    """The exit of those who died at time 0, and so at some time up to it; or 0."""

    @cached_property
    def _timed(self) -> list[tuple[int, TimeBasis]]:
        """Each column of `covariates` that is multiplied by a spline. The intercept's is the baseline."""
        effects = [(index, basis) for term, basis in self.varying.items() for index in self.covariates.indices([term])]
        return [(0, self.baseline), *effects]

    @cached_property
    def whole(self) -> Design:
        own = self.covariates.coefficients
        timed = [
            Coefficient(Term((*own[index].term.factors, basis.factor)), (*own[index].parts, (basis, column)))
            for index, basis in self._timed
            for column in range(len(basis.labels))
        ]
        bases = {**self.covariates.bases, self.baseline.factor: self.baseline}
        return Design((*own, *timed), bases, self.covariates.constant)

    @cached_property
    def source(self) -> np.typing.NDArray[np.intp]:
        """For each column of `whole`, the column of `covariates` that is its patient's part."""
        return np.array([*range(len(self.covariates)), *(i for i, basis in self._timed for _ in basis.labels)])

    @property
    def last_knot(self) -> float:
        """The latest knot in time. After it the log cumulative hazard is linear in log time, or with cure flat."""
        return float(np.exp(max(basis.knots[-1] for _, basis in self._timed)))

    @property
    def knots(self) -> Floats:
        return np.unique(np.exp([knot for _, basis in self._timed for knot in basis.knots]))

    def spread(self, beta: Floats) -> Floats:
        """The coefficients as a matrix that, times `time_parts`, gives each covariate column's effect at each time."""
        return np.asarray((self.source == np.arange(len(self.covariates))[:, None]) * beta)

    def time_parts(self, times: Floats, *, slope: bool = False) -> Floats:
        """A row for each column of `whole`: its part that depends on time, or that part's slope in log time."""
        log_time = np.log(times)
        values = {basis: basis.at(log_time, slope=slope) for basis in {basis for _, basis in self._timed}}
        constant = np.full((len(self.covariates), len(times)), float(not slope))
        return np.vstack([constant, *(values[basis] for _, basis in self._timed)])

    def frames(self) -> dict[str, pl.DataFrame]:
        """The knots and origins, with which the coefficients give the whole model."""
        splines: dict[str, FactorBasis] = {str(self.baseline.factor): self.baseline}
        splines |= {f"{term}:{basis.factor}": basis for term, basis in self.varying.items()}
        splines |= {str(factor): basis for factor, basis in self.covariates.bases.items()}
        origins = [
            (name, label, centre, *(bound if np.isfinite(bound) else None for bound in basis.bounds))
            for name, basis in splines.items()
            if isinstance(basis, CentredBasis)
            for label, centre in zip(basis.labels, basis.centre, strict=True)
        ]
        names = {"term": pl.String, "level": pl.String}
        placed = dict.fromkeys(["subtracted", "held_from", "held_to"], pl.Float64)
        frames = {"knots": knot_frame(splines.items())}
        return frames | ({"origins": pl.DataFrame(origins, names | placed, orient="row")} if origins else {})


def spline_design(
    spec: Flexible, form: ModelForm, subjects: Subjects, covariates: pl.DataFrame, first_moment: float
) -> SplineDesign:
    factors = dict.fromkeys(each for term in form.terms for each in term.factors if each.shape in ("linear", "spline"))
    placed = {each: _centred_basis(spec, each, covariates[each.column], subjects.weight) for each in factors}
    design = build_design(form.terms, covariates, spec.reference, learnt=placed)

    # A heap at time 0 would tie the knots.
    timed = subjects.event & (subjects.exit != first_moment)
    if not timed.any():
        raise FitError("unsuitable_model", "every death is at time 0, so there is no curve to fit.")
    deaths = Centiles(np.log(subjects.exit[timed]), subjects.weight[timed])
    outer = deaths.at([0, 100])
    if spec.cure and not spec.net:
        # The hazard is 0 at the last knot, and no population rate could explain a death there.
        outer[-1] += np.log(_PAST_LAST_DEATH)
    knots = time_knots(form.baseline, deaths, form.rule, outer, plateau=spec.cure)
    varying = {
        term: TimeBasis.of(time_knots(spline, deaths, form.rule, knots[[0, -1]]), cure=spec.cure)
        for term, spline in form.varying
        if term not in design.constant
    }
    if spec.cure and not spec.net and knots[-1] <= deaths.at(100):
        raise FitError(
            "unsuitable_model",
            "with cure there is no hazard from the last knot, and a patient dies then. Move that knot.",
        )
    return SplineDesign(design, TimeBasis.of(knots, cure=spec.cure), varying, first_moment)


def _centred_basis(spec: Flexible, factor: Factor, values: pl.Series, weight: Floats) -> CentredBasis:
    numbers, bounds = numbers_of(replace(factor, logged=False), values), (-np.inf, np.inf)
    if centiles := spec.winsorise.get(factor.column):
        bounds = tuple(Centiles(numbers, weight).at(centiles))
    held, points = pl.Series(factor.column, numbers.clip(*bounds)), factor.points
    if factor.shape == "spline" and not points:
        knots = Centiles(numbers_of(factor, held), weight).at(np.linspace(0, 100, factor.df + 1))
        if (np.diff(knots) <= 0).any():
            raise FitError(
                "unsuitable_model",
                f"'{factor}' has too few distinct values for its knots. Ask for fewer, or give the knots.",
            )
        points = tuple(np.exp(knots) if factor.logged else knots)
    with_knots = replace(factor, points=points)
    plain = build_design([Term((with_knots,))], held.to_frame()).bases[with_knots]
    basis = CentredBasis(**vars(replace(plain, factor=factor)), bounds=bounds, centre=(0.0,) * len(plain.labels))
    origin = spec.origin.get(factor.column)
    if origin is None and factor.shape == "linear":
        return basis
    return basis.with_origin("mean" if origin is None else origin, held, weight)


def is_timed(term: Term) -> bool:
    return TIME in term.columns
