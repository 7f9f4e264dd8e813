"""Whether a Cox model's hazards are plainly not proportional."""

from collections.abc import Callable

import numpy as np

from registry_surv.analyses._shared.regression.cautions import warn_of_drift
from registry_surv.stats.regression.cox import PartialLikelihood
from registry_surv.stats.regression.drift import drifting_terms, later_half
from registry_surv.stats.regression.optimise import Fit


def warn_of_changing_ratios(model: PartialLikelihood, fit: Fit, warn: Callable[[str], None]) -> None:
    slots = np.unique(model.sets.time, return_inverse=True)[1]
    later, sums = later_half(slots, model.deaths, len(slots))[slots], model.sums(fit.estimate)
    spread = np.sqrt(np.diag(model(fit.estimate)[2]) / model.deaths.sum())
    terms = drifting_terms(model.design, fit, model.score(sums, later), model.information(sums, later), spread)
    warn_of_drift(
        list(terms), "Let it change with a term such as '{}:step(time, T)', or fit each level with `by`.", warn
    )
