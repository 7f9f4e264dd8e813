"""The probability of having died of each cause (Aalen and Johansen 1978), for all strata at once.

A subject's `cause` is a number from 0, or CENSORED. Weights are frequencies.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.stats.limits import survival_limits
from registry_surv.stats.product_limit import greenwood_terms, log_survival_steps
from registry_surv.stats.timeline import Timeline, ratio, running_sum

CENSORED = -1


@dataclass(frozen=True)
class AalenJohansen:
    """Every array that it gives has a value for each row of the timeline."""

    timeline: Timeline
    cause: Integers
    weight: Floats

    def _so_far(self, values: Floats | Flags) -> Floats:
        return running_sum(values, self.timeline.stratum)

    @cached_property
    def at_risk(self) -> Floats:
        return self.timeline.at_risk(self.weight)

    @cached_property
    def deaths(self) -> Floats:
        return self.timeline.leaving(self.weight * (self.cause != CENSORED))

    @cached_property
    def survival(self) -> Floats:
        return np.exp(self._so_far(log_survival_steps(self.at_risk, self.deaths, "kaplan_meier")))

    @cached_property
    def step(self) -> Floats:
        """What one death adds to the probability of its cause."""
        return ratio(self.timeline.previous(self.survival, 1.0), self.at_risk)

    @cached_property
    def known(self) -> Flags:
        """False from a stretch with nobody at risk. If all have died it stays true, unless others enter later."""
        entries = self.timeline.joining(self.weight)
        others_enter = running_sum(entries, self.timeline.stratum, backwards=True) > 0
        return np.asarray(self._so_far(np.where(self.survival > 0, self.at_risk == 0, others_enter)) == 0)

    def of(self, cause: int) -> tuple[Floats, Floats, Floats]:
        """The cause's deaths so far, its cumulative incidence, and the variance of that by the delta method."""
        own, step = self.timeline.leaving(self.weight * (self.cause == cause)), self.step
        incidence = self._so_far(step * own)
        greenwood = np.nan_to_num(greenwood_terms(self.at_risk, self.deaths), posinf=0)
        crossed = ratio(step * own, self.at_risk)
        # Each time adds a quadratic in the later rise of the incidence, which is expanded to make running sums.
        fixed = step**2 * own * (1 - ratio(own, self.at_risk)) + incidence * (incidence * greenwood + 2 * crossed)
        slope = incidence * self._so_far(greenwood) - 2 * self._so_far(incidence * greenwood + crossed)
        return self._so_far(own), incidence, (self._so_far(fixed) + incidence * slope).clip(0)


def incidence_limits(value: Floats, se: Floats, patients: Floats, level: float) -> dict[str, Floats]:
    """The estimate and its error, with log-log limits. At 0 and 1 they are exact, as for a share of `patients`."""
    is_all = value > 1 - 1e-9
    value, se = np.where(is_all, 1.0, value), np.where(is_all, 0.0, se)
    lower, upper = survival_limits(value, se, level)
    exact = ((1 - level) / 2) ** ratio(1, patients)
    ends = {"_lower": np.where(is_all, exact, lower), "_upper": np.where(value == 0, 1 - exact, upper)}
    return {"": value, "_se": se, **ends}
