"""Whether a model misses the deaths of the old in the first months, which a stiff effect of age smooths away.

The estimate without a model is too noisy to show this in a few thousand patients, so a score test of that one
departure decides what is beyond chance. benchmarks/flexible_early_deaths.py measures its power and false alarms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.cautions import checked_rows
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.analyses.flexible.design import SplineDesign, TimeBasis
from registry_surv.analyses.flexible.fit import FittedSplines
from registry_surv.analyses.flexible.likelihood import SplineLikelihood
from registry_surv.arrays import Floats

AGE = "age"
ENOUGH_DF = 4
"""An effect of age that varies with so many degrees of freedom follows the peak."""

_FADES_IN = 1 / 3  # years
_MOST_ERRORS = 1.88  # one-sided, 3%: at 1% it would miss about half of the lung cancer registries of 2,000


class _Fading(TimeBasis):
    """One column, which falls from 1 to 0 over the first months."""

    def at(self, log_time: Floats, *, slope: bool = False) -> Floats:
        passed = np.exp(log_time)[None] / _FADES_IN
        return np.asarray(np.exp(-passed) * (-passed if slope else 1))


@dataclass(frozen=True)
class _WithPeak(SplineDesign):
    """A design in which the covariate columns `fading` also have an effect that fades."""

    fading: tuple[int, ...]

    @cached_property
    def _timed(self) -> list[tuple[int, TimeBasis]]:
        shape = _Fading(self.baseline.factor, ("early",))
        return [*super()._timed, *((index, shape) for index in self.fading)]


def misses_early_peak(model: StratumModel, fitted: FittedSplines, rate: Floats) -> bool:
    """Whether, beyond chance, age does more harm in the first months than the model allows. Times are in years."""
    design, subjects, (copy, *_), (fit, *_) = fitted.design, model.subjects, model.copies, fitted.fits
    terms = [term for term in design.covariates.terms if set(term.columns) == {AGE}]
    varies = max((design.varying[term].factor.df for term in terms if term in design.varying), default=0)
    if not terms or not copy[AGE].dtype.is_numeric() or varies >= ENOUGH_DF:
        return False
    rows, columns, size = checked_rows(copy.height), [0, *design.covariates.indices(terms)], len(fit.estimate)
    wider = _WithPeak(design.covariates, design.baseline, design.varying, design.first_moment, tuple(columns))
    likelihood = SplineLikelihood(wider, copy, subjects, rate, rows)
    gradient, information = likelihood.derivatives(np.append(fit.estimate, np.zeros(len(columns))))

    # The new columns are tested as one: the mix of them that is nearest to age.
    age = copy[AGE].cast(pl.Float64).to_numpy()[rows]
    mix = np.linalg.lstsq(design.covariates.matrix(copy[rows])[:, columns], age - age.mean())[0]
    shared = information[:size, size:] @ mix
    explained = np.linalg.lstsq(information[:size, :size], shared)[0]
    score = gradient[size:] @ mix - gradient[:size] @ explained
    variance = (mix @ information[size:, size:] @ mix - shared @ explained) * fit.design_effect
    return bool(variance > 0 and score > _MOST_ERRORS * np.sqrt(variance))
