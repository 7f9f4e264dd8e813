"""Expected time to the event between two times, from a Cox model, with limits by the bootstrap."""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.progress import track
from registry_surv.stats.regression.cox import PartialLikelihood
from registry_surv.stats.regression.cox_curves import BaselineMethod, baseline_hazard
from registry_surv.stats.regression.optimise import FitError


@dataclass(frozen=True)
class ExpectedTime:
    """The area under S(t) / S(start) from `start` to `end`, for each of the centred `profiles`."""

    model: PartialLikelihood
    profiles: Floats
    start: float
    end: float
    baseline: BaselineMethod

    def at(self, beta: Floats) -> Floats:
        """An event exactly at `start` is conditioned out, and survivors are credited up to `end`."""
        model, time = self.model, self.model.sets.time
        slots = np.flatnonzero((time > self.start) & (time <= self.end))
        shapes = model.shapes[slots if model.varying else slice(1), 1:].T
        hazard = np.exp((self.profiles * beta) @ shapes) * baseline_hazard(model, beta, self.baseline)[slots]
        widths = np.diff([self.start, *time[slots], self.end])
        return np.asarray(widths[0] + np.exp(-np.cumsum(hazard, axis=1)) @ widths[1:])

    def bootstrap(self, beta: Floats, patient: Integers, replicates: int, generator: np.random.Generator) -> Floats:
        """One line for each resample of patients whose model has estimates.

        A resample is a set of weights, so the risk sets are arranged once, and every row of a patient goes together.
        """
        ids, patient = np.unique(patient, return_inverse=True)
        results = []
        for _ in track(range(replicates), replicates, f"{replicates:,} replicates"):
            copies = np.bincount(generator.integers(len(ids), size=len(ids)), minlength=len(ids))
            try:
                self.model.set_weights(self.model.follow_up.weight * copies[patient])
                self.model.check_rank(beta)
                results.append(self.at(self.model.fit(beta).estimate))
            except FitError:
                continue
        self.model.set_weights(self.model.follow_up.weight)
        return np.array(results).reshape(-1, len(self.profiles))
