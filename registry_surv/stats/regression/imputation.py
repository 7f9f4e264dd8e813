"""Multiple imputation by chained equations, with the outcome as its event and cumulative hazard.

White and Royston (2009) show that those two carry what survival says about a covariate when effects are weak.
The effect of stage is not weak, so a regression with enough events also gets curvature in the cumulative hazard,
and the products of the event and the cumulative hazard with each other and with every predictor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from registry_surv.arrays import Flags, Floats
from registry_surv.progress import track
from registry_surv.stats.regression.imputation_draws import JointNormal, Linear, Multinomial
from registry_surv.stats.regression.optimise import FitError

_EVENTS_PER_PREDICTOR = 10
_LEAST_SPARE_VALUES = 3


@dataclass(frozen=True)
class Variable:
    """Numbers, or codes 0, 1, ... that all occur. NaN is missing. A `curved` number also predicts by its square."""

    name: str
    values: Floats
    categorical: bool
    curved: bool = False

    @cached_property
    def missing(self) -> Flags:
        return np.isnan(self.values)

    def predictors(self, completed: Floats) -> list[Floats]:
        if self.categorical:
            return [(completed == code) * 1.0 for code in range(1, int(np.nanmax(self.values)) + 1)]
        standard = _standardised(completed, self.values[~self.missing])
        return [standard, standard**2] if self.curved else [standard]


@dataclass(frozen=True)
class CumulativeHazards:
    """The Nelson-Aalen cumulative hazard at each patient's exit and entry."""

    event: Flags
    at_exit: Floats
    at_entry: Floats

    def predictors(self, covariates: Sequence[Floats], known: Flags) -> Floats:
        event, hazard = self.event - self.event.mean(), _standardised(self.at_exit)
        plain = [np.ones(len(event)), event, hazard, *covariates]
        if self.at_entry.any():
            plain.append(_standardised(self.at_entry))
        curvature = [_standardised(np.sqrt(self.at_exit)), _standardised(self.at_exit**2)]
        if self.event[known].sum() < _EVENTS_PER_PREDICTOR * (len(plain) + 5 + 2 * len(covariates)):
            return np.array(plain).T
        with_event = [event * other for other in (hazard, *curvature, *covariates)]
        return np.array([*plain, *curvature, *with_event, *(hazard * other for other in covariates)]).T


@dataclass(frozen=True)
class ChainedEquations:
    variables: Sequence[Variable]
    outcome: CumulativeHazards
    matching: bool

    def copies(self, count: int, cycles: int, random: Generator) -> Iterator[dict[str, Floats]]:
        """For each copy, the values drawn for each variable's missing rows. Each copy has a chain of its own."""
        incomplete = [each for each in self.variables if each.missing.any()]
        start = self._expected_numbers() if len(incomplete) > 1 else {}
        fitted: dict[str, tuple[Multinomial | Linear, Floats]] = {}
        for _ in track(range(count), count, f"{count:,} imputations"):
            state = {each.name: each.values.copy() if each.missing.any() else each.values for each in self.variables}
            for each in incomplete:
                guess = random.choice(each.values[~each.missing], each.missing.sum())
                state[each.name][each.missing] = start.get(each.name, guess)
            updates = incomplete * (cycles if len(incomplete) > 1 else 1)
            for each in track(updates, len(updates)):
                # With one incomplete variable the predictors never change, and one fit serves every copy.
                if len(incomplete) > 1 or not fitted:
                    last = fitted[each.name][0].estimate if each.name in fitted else None
                    fitted[each.name] = self._regress(each, state, last)
                model, x = fitted[each.name]
                state[each.name][each.missing] = model.draw(x, random)
            yield {each.name: state[each.name][each.missing] for each in incomplete}

    def _regress(
        self, target: Variable, state: dict[str, Floats], start: Floats | None
    ) -> tuple[Multinomial | Linear, Floats]:
        """The regression on the rows that have a value, and the predictors of those that have none."""
        known = ~target.missing
        others = [
            column for each in self.variables if each is not target for column in each.predictors(state[each.name])
        ]
        x, values = self.outcome.predictors(others, known), target.values[known]
        if len(values) < x.shape[1] + _LEAST_SPARE_VALUES:
            raise FitError(
                "not_imputed", f"'{target.name}' is known for too few patients to impute it. Use fewer predictors."
            )
        if not target.categorical:
            return Linear.of(x[known], values, self.matching), x[~known]
        if not values.any():
            raise FitError(
                "not_imputed", f"'{target.name}' has one level among those known, so there is nothing to impute from."
            )
        return Multinomial.of(x[known], values, start), x[~known]

    def _expected_numbers(self) -> dict[str, Floats]:
        """Chains start a number at its expected value under a joint normal model, as PROC MI does."""
        numbers = [each for each in self.variables if not each.categorical]
        if not any(each.missing.any() for each in numbers):
            return {}
        data = np.column_stack([*(each.values for each in numbers), self.outcome.event, self.outcome.at_exit])
        expected = JointNormal.of(data).expected
        return {each.name: expected[each.missing, index] for index, each in enumerate(numbers)}


def _standardised(values: Floats, like: Floats | None = None) -> Floats:
    like = values if like is None else like
    return (values - float(like.mean())) / (float(like.std()) or 1.0)
