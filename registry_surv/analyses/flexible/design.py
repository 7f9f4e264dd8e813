"""The columns of a flexible model. Each is a product of a patient's part and a part that depends on time alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl

from registry_surv.analyses.flexible.form import ModelForm
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.analyses.flexible.splines import Centiles, PlacedBasis, TimeBasis, time_knots
from registry_surv.arrays import Floats
from registry_surv.cohort.subjects import Subjects
from registry_surv.stats.regression.design import Coefficient, Design, FactorBasis, build_design, numbers_of
from registry_surv.stats.regression.optimise import FitError
from registry_surv.stats.regression.terms import TIME, Factor, Term

T = TypeVar("T")
_PAST_LAST_DEATH = 1.01


@dataclass(frozen=True)
class SplineDesign:
    """`covariates` has the intercept and the terms. The columns of `whole` go on with those that depend on time."""

    covariates: Design
    baseline: TimeBasis
    varying: Mapping[Term, TimeBasis]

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
        """After it the log cumulative hazard is straight in log time, or with cure flat."""
        return float(np.exp(max(basis.knots[-1] for _, basis in self._timed)))

    @property
    def knots(self) -> Floats:
        return np.unique(np.exp([knot for _, basis in self._timed for knot in basis.knots]))

    def spread(self, beta: Floats) -> Floats:
        """Multiplied by `time_parts`, it gives the effect of each column of `covariates` at each time."""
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
        knots = [
            (name, str(number), float(np.exp(knot) if basis.factor.logged else knot))
            for name, basis in splines.items()
            for number, knot in enumerate(basis.knots)
        ]
        origins = [
            (name, label, centre, *(bound if np.isfinite(bound) else None for bound in basis.bounds))
            for name, basis in splines.items()
            if isinstance(basis, PlacedBasis)
            for label, centre in zip(basis.labels, basis.centre, strict=True)
        ]
        names = {"term": pl.String, "level": pl.String}
        placed = dict.fromkeys(["subtracted", "held_from", "held_to"], pl.Float64)
        frames = {"knots": pl.DataFrame(knots, names | {"knot": pl.Float64}, orient="row")}
        return frames | ({"origins": pl.DataFrame(origins, names | placed, orient="row")} if origins else {})


def spline_design(spec: Flexible, form: ModelForm, subjects: Subjects, covariates: pl.DataFrame) -> SplineDesign:
    factors = dict.fromkeys(each for term in form.terms for each in term.factors if each.shape in ("linear", "spline"))
    placed = {each: _placed(spec, each, covariates[each.column], subjects.weight) for each in factors}
    design = build_design(form.terms, covariates, spec.reference, learnt=placed)

    deaths = Centiles(np.log(subjects.exit[subjects.event]), subjects.weight[subjects.event])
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
        raise FitError("with cure there is no hazard from the last knot, and a patient dies then. Move that knot.")
    return SplineDesign(design, TimeBasis.of(knots, cure=spec.cure), varying)


def _placed(spec: Flexible, factor: Factor, values: pl.Series, weight: Floats) -> PlacedBasis:
    def setting(given: Mapping[str, T]) -> T | None:
        return next((value for name, value in given.items() if name.lower() == factor.column.lower()), None)

    numbers, bounds = numbers_of(replace(factor, logged=False), values), (-np.inf, np.inf)
    if centiles := setting(spec.winsorise):
        bounds = tuple(Centiles(numbers, weight).at(centiles))
    held, points = pl.Series(factor.column, numbers.clip(*bounds)), factor.points
    if factor.shape == "spline" and not points:
        knots = Centiles(numbers_of(factor, held), weight).at(np.linspace(0, 100, factor.df + 1))
        if (np.diff(knots) <= 0).any():
            raise FitError(f"'{factor}' has too few distinct values for its knots. Ask for fewer, or give the knots.")
        points = tuple(np.exp(knots) if factor.logged else knots)
    with_knots = replace(factor, points=points)
    plain = build_design([Term((with_knots,))], held.to_frame()).bases[with_knots]
    basis = PlacedBasis(**vars(replace(plain, factor=factor)), bounds=bounds, centre=(0.0,) * len(plain.labels))
    origin = setting(spec.origin)
    if origin is None and factor.shape == "linear":
        return basis
    return basis.with_origin("mean" if origin is None else origin, held, weight)


def is_timed(term: Term) -> bool:
    return TIME in term.columns
