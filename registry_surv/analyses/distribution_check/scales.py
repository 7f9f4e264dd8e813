"""Transforms of a survival curve that are straight under one distribution (Cantor 2003, section 5.15)."""

from typing import Literal

import numpy as np

from registry_surv.arrays import Floats

Checked = Literal["exponential", "weibull", "lognormal", "log_logistic", "exponential_cure", "weibull_cure", "gompertz"]
NEED_CURE = ("exponential_cure", "weibull_cure", "gompertz")
AGAINST_LOG_TIME = ("weibull", "lognormal", "log_logistic", "weibull_cure")


def straightened(distribution: Checked, t: Floats, survival: Floats, cure: float = 0.0) -> tuple[Floats, Floats]:
    """The points' x and y. One is not finite where the transform does not exist, as at or below the cure fraction."""
    from scipy.special import ndtri

    with np.errstate(all="ignore"):
        match distribution:
            case "exponential" | "exponential_cure":
                y = np.log(survival - cure)
            case "weibull" | "weibull_cure":
                y = np.log(-np.log((survival - cure) / (1 - cure)))
            case "lognormal":
                y = -ndtri(survival)
            case "log_logistic":
                y = np.log((1 - survival) / survival)
            case "gompertz":
                y = np.log(1 - np.log(survival) / np.log(cure))
        # A curve that lands on the cure fraction misses it by rounding, which the logarithm would make a far point.
        return np.log(t) if distribution in AGAINST_LOG_TIME else t, np.where(survival > cure + 1e-12, y, np.nan)
