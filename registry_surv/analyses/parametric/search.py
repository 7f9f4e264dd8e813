"""The search for a maximum when derivatives come from differences.

Where the likelihood flattens towards infinity, as when nobody in a level is cured, the rounding error of second
differences can pass for curvature. So flatness is judged here from the likelihood's own values, which are exact.
"""

import numpy as np

from registry_surv.analyses.parametric.likelihood import Likelihood
from registry_surv.arrays import Floats
from registry_surv.stats.regression.optimise import Evaluation, Fit, NoMaximumError, maximise

_NO_GAIN = 1e-3  # in log-likelihood; a step of one standard error from a true maximum loses about 0.5
_FAR = 1.0  # in the units of a predictor
_STEPS_WATCHED = 4


def search(likelihood: Likelihood, start: Floats, scale: Floats) -> Fit:
    """The maximum, or a NoMaximumError."""
    path: list[tuple[float, Floats]] = []

    def running_off(step: Floats) -> NoMaximumError:
        return NoMaximumError(np.sign(step) * (np.abs(step) * scale > _FAR / 4))

    def objective(beta: Floats) -> Evaluation:
        # A step downhill will be halved, so its costly derivatives are not found.
        if path and not likelihood.value(beta) >= path[-1][0] - 1e-9 * abs(path[-1][0]):
            return -np.inf, np.zeros(len(beta)), None
        value, gradient, information = likelihood.evaluate(beta)
        if np.isfinite(information).all():
            path.append((value, beta.copy()))
        if len(path) > _STEPS_WATCHED:
            earlier, origin = path[-_STEPS_WATCHED]
            if value - earlier < _NO_GAIN and likelihood.reach(beta - origin) > _FAR:
                raise running_off(beta - origin)
        return value, gradient, information

    fit = maximise(objective, start, scale)
    for step in fit.covariance / fit.se[:, None]:
        if (reach := likelihood.reach(step)) > _FAR:
            for short in np.outer([-1, 1], step * min(1, 5 * _FAR / reach)):
                with np.errstate(all="ignore"):
                    if likelihood.value(fit.estimate + short) > fit.log_likelihood - _NO_GAIN:
                        raise running_off(short)
    return fit
