"""Confidence limits for a survival probability, on any of five scales."""

from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from registry_surv.arrays import Floats

Transform = Literal["log-log", "log", "logit", "arcsine", "plain"]


def z_for(level: float) -> float:
    """The exact normal quantile for two-sided limits, such as 1.959964 for 0.95."""
    return NormalDist().inv_cdf(0.5 + level / 2)


def needs_log_scale(estimate: ArrayLike, se: ArrayLike, transform: Transform) -> NDArray[np.bool_]:
    """Where the transform does not exist, because an uncertain estimate is 1 or more."""
    bounded = transform in ("log-log", "logit", "arcsine")
    return np.asarray(bounded & (np.asarray(estimate) >= 1) & (np.asarray(se) > 0), dtype=np.bool_)


def survival_limits(
    estimate: ArrayLike, se: ArrayLike, level: float, transform: Transform = "log-log", *, ceiling: float = 1.0
) -> tuple[Floats, Floats]:
    """Lower and upper limits by the delta method, kept between 0 and `ceiling`.

    An estimate with no error is its own limits, and NaN stays NaN. Net survival can exceed 1: pass
    `ceiling=np.inf`, and the log scale is used wherever `needs_log_scale` holds.
    """
    value, error = np.broadcast_arrays(np.asarray(estimate, dtype=float), np.asarray(se, dtype=float))
    fallback = needs_log_scale(value, error, transform)

    def limit(shift: Floats) -> Floats:
        with np.errstate(all="ignore"):
            moved = np.where(fallback, _shifted(value, shift, "log"), _shifted(value, shift, transform))
        return np.where(error == 0, value, np.clip(moved, 0, ceiling))

    margin = z_for(level) * error
    return limit(-margin), limit(margin)


def _shifted(value: Floats, shift: Floats, transform: Transform) -> Floats:
    """The value moved by `shift` to first order, along the transformed scale."""
    moved: Floats
    match transform:
        case "log-log":
            moved = value ** np.exp(shift / (value * np.log(value)))
        case "log":
            moved = value * np.exp(shift / value)
        case "logit":
            moved = 1 / (1 + (1 - value) / value * np.exp(-shift / (value * (1 - value))))
        case "arcsine":
            angle = np.arcsin(np.sqrt(value)) + shift / (2 * np.sqrt(value * (1 - value)))
            moved = np.sin(np.clip(angle, 0, np.pi / 2)) ** 2
        case "plain":
            moved = value + shift
    return moved
