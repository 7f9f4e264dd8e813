"""Confidence limits for a survival probability, on any of five scales."""

from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from registry_surv.arrays import Floats

Transform = Literal["log-log", "log", "logit", "arcsine", "plain"]
TransformOrAuto = Literal["auto", "log-log", "log", "logit", "arcsine", "plain"]
"""`auto` is log-log, but for what `net_limits` and `lower_without_deaths` do near 1."""
Scale = Literal["auto", "log-log", "log", "logit", "arcsine", "plain", "cube-root"]
"""A life table's choices."""


def z_for(level: float) -> float:
    """The exact normal quantile for two-sided limits, such as 1.959964 for 0.95."""
    return NormalDist().inv_cdf(0.5 + level / 2)


def estimate_columns(name: str, estimate: Floats, se: Floats, lower: Floats, upper: Floats) -> dict[str, Floats]:
    """The four columns that a result table has for a figure."""
    return {name: estimate, f"{name}_se": se, f"{name}_lower": lower, f"{name}_upper": upper}


def needs_log_scale(estimate: ArrayLike, se: ArrayLike, transform: TransformOrAuto) -> NDArray[np.bool_]:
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


def plain_transform(transform: TransformOrAuto) -> Transform:
    """The scale that `auto` means for a figure that cannot exceed 1."""
    return "log-log" if transform == "auto" else transform


def net_limits(
    estimate: Floats, se: Floats, observed: Floats, level: float, transform: TransformOrAuto
) -> tuple[Floats, Floats]:
    """Limits of net or standardised relative survival, which may exceed 1.

    Log-log limits are symmetric about the log of the excess hazard, and so explode as that nears 0. But the error comes
    from all the deaths, expected ones too. So as the estimate comes within a few errors of 1, `auto` moves to the log
    of the total hazard, which is the scale that a ratio of observed to expected survival has anyway.
    """
    if transform != "auto":
        return survival_limits(estimate, se, level, transform, ceiling=np.inf)
    with np.errstate(all="ignore"):
        excess, error = -np.log(estimate), se / estimate
        # No total hazard is below its own error, which is that of a single death.
        total = np.maximum(-np.log(observed), error)
        # Each factor keeps log-log limits as they are wherever those serve.
        moved = _ramp(excess / error, 4, 2) * _ramp(excess / total, 2 / 3, 1 / 2) * _ramp(estimate, 0.5, 0.7)
        hazard = excess + moved * (total - excess)
        lower, upper = (
            estimate * np.exp(-hazard * np.expm1(z * error / hazard)) for z in (z_for(level), -z_for(level))
        )
    return np.where(se == 0, estimate, lower), np.where((se == 0) | (observed >= 1), estimate, upper)


def cube_root_limits(estimate: Floats, se: Floats, observed: Floats, level: float) -> tuple[Floats, Floats]:
    """Limits that are symmetric about the cube root of the total hazard, which makes a count of deaths nearly normal.

    They suit a weighted mean of thin bands. There one heavy death is enough to pull a log-log upper limit too low.
    """
    with np.errstate(all="ignore"):
        total = np.maximum(-np.log(observed), se / estimate)
        step = z_for(level) * se / estimate / total / 3
        lower, upper = (estimate * np.exp(total - total * np.maximum(1 + each, 0) ** 3) for each in (step, -step))
    # Where all have died, the error is that of the last estimate above 0.
    lower, upper = np.where(estimate == 0, 0, lower), np.where(estimate == 0, z_for(level) * se, upper)
    return np.where(se == 0, estimate, lower), np.where((se == 0) | (observed >= 1), estimate, upper)


def _ramp(value: Floats, none: float, full: float) -> Floats:
    """0 up to `none`, 1 from `full`, and a straight line between."""
    return np.clip((value - none) / (full - none), 0, 1)


def lower_without_deaths(estimate: Floats, lower: Floats, observed: Floats, at_risk: Floats, level: float) -> Floats:
    """`lower`, but before the first death, when the standard error is 0, the exact binomial limit."""
    with np.errstate(all="ignore"):
        exact = estimate * ((1 - level) / 2) ** (1 / at_risk)
    return np.where((observed >= 1) & (lower >= estimate) & (at_risk > 0), exact, lower)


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
