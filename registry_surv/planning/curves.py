"""The survival curve that a plan assumes, from text such as `3:0.6, cure=0.3`, a mapping or a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf, isfinite, log
from typing import Any

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.errors import PipelineError, suggest
from registry_surv.planning.arguments import arg_name

CurveInput = str | Mapping[Any, float] | Callable[[Floats], Any]
_KEYS = ("hazard", "median", "cure", "shape")
_FORMS = "Write hazard=0.4, median=2, one point such as 3:0.6 (each may add cure= and shape=), or several points."


@dataclass(frozen=True)
class AssumedCurve:
    """A survival curve for planning. `hazard` is None where it has no closed form or is infinite at 0."""

    survival: Callable[[Floats], Floats]
    hazard: Callable[[Floats], Floats] | None = None
    known_to: float = inf

    def times_hazard(self, ratio: float) -> "AssumedCurve":
        hazard = self.hazard
        return AssumedCurve(
            lambda t: self.survival(t) ** ratio, hazard and (lambda t: ratio * hazard(t)), self.known_to
        )


def read_curve(name: str, given: CurveInput, until: float) -> AssumedCurve:
    """The curve in the argument `name`, checked from 0 to `until`."""
    try:
        curve = _from_function(given) if callable(given) else _from_items(_items(given))
        if curve.known_to < until * (1 - 1e-12):
            raise ValueError(f"its points end at {curve.known_to:g}, and the study needs it to {until:g}.")
        survival = curve.survival(np.linspace(0, until, 1001))
        if not (abs(survival[0] - 1) < 1e-9 and (np.diff(survival) <= 1e-12).all()):
            raise ValueError("a survival curve starts at 1 and never rises.")
        if not survival[-1] > 1e-290:
            raise ValueError(f"it reaches 0 by time {until:g}. Are the curve and the study in the same unit of time?")
    except ValueError as problem:
        raise PipelineError(f"{arg_name(name)}: {problem}") from None
    return curve


def read_two_curves(
    survival1: CurveInput, survival2: CurveInput | None, hazard_ratio: float | None, until: float
) -> tuple[AssumedCurve, AssumedCurve]:
    first = read_curve("survival1", survival1, until)
    if survival2 is not None and hazard_ratio is None:
        return first, read_curve("survival2", survival2, until)
    if survival2 is None and hazard_ratio is not None:
        return first, first.times_hazard(hazard_ratio)
    raise PipelineError(f"Describe group 2 by exactly one of {arg_name('survival2')} and {arg_name('hazard_ratio')}.")


def _items(given: str | Mapping[Any, float]) -> dict[str | float, float]:
    """Named numbers, and survival by time."""
    pairs: list[Any] = (
        [item.replace(":", "=").split("=") for item in given.split(",")]
        if isinstance(given, str)
        else list(given.items())
    )
    items: dict[str | float, float] = {}
    for pair in pairs:
        try:
            word = str(pair[0]).strip().lower()
            key, (value,) = word if word.isalpha() else float(word), map(float, pair[1:])
        except ValueError:
            raise ValueError(f"cannot read '{':'.join(map(str, pair))}'. {_FORMS}") from None
        if isinstance(key, str) and key not in _KEYS:
            raise ValueError(f"a curve has no '{key}'. {suggest(key, _KEYS)}")
        if key in items or not isfinite(value):
            raise ValueError(f"'{word}' needs one finite value.")
        items[key] = value
    return items


def _from_items(items: dict[str | float, float]) -> AssumedCurve:
    points = sorted((time, value) for time, value in items.items() if not isinstance(time, str))
    named = {key: value for key, value in items.items() if isinstance(key, str)}
    if len(points) > 1 and not named:
        return _joined(points if points[0][0] == 0 else [(0.0, 1.0), *points])
    cure, shape = named.get("cure", 0.0), named.get("shape", 1.0)
    if len(points) + ("hazard" in named) + ("median" in named) != 1:
        raise ValueError(f"these values do not describe one curve. {_FORMS}")
    if not (0 <= cure < 1 and 0.05 <= shape <= 20):
        raise ValueError("cure must be at least 0 and below 1, and shape between 0.05 and 20.")
    if "hazard" in named:
        if named["hazard"] <= 0:
            raise ValueError("the hazard must be above 0.")
        return _weibull_mixture(named["hazard"], shape, cure)
    time, survival = points[0] if points else (named["median"], 0.5)
    if not (time > 0 and cure < survival < 1):
        raise ValueError(f"survival {survival:g} at time {time:g} must be between {cure:g} and 1, at a time above 0.")
    return _weibull_mixture((-log((survival - cure) / (1 - cure))) ** (1 / shape) / time, shape, cure)


def _weibull_mixture(rate: float, shape: float, cure: float) -> AssumedCurve:
    def uncured(t: Floats) -> Floats:
        return (1 - cure) * np.exp(-((rate * t) ** shape))

    def hazard(t: Floats) -> Floats:
        return rate * uncured(t) / (cure + uncured(t))

    return AssumedCurve(lambda t: cure + uncured(t), hazard if shape == 1 else None)


def _joined(points: list[tuple[float, float]]) -> AssumedCurve:
    """A curve that joins the points by straight lines in survival, so that the hazard rises along each."""
    times, values = np.array(points).T
    if times[0] < 0 or values[0] != 1 or (np.diff(values) > 0).any() or values[-1] <= 0:
        raise ValueError("the points must start from survival 1 at time 0, never rise, and stay above 0.")
    falls = -np.diff(values) / np.diff(times)

    def survival(t: Floats) -> Floats:
        return np.interp(t, times, values)

    def hazard(t: Floats) -> Floats:
        return np.asarray(falls[np.searchsorted(times[1:-1], t, side="right")] / survival(t))

    return AssumedCurve(survival, hazard, times[-1])


def _from_function(function: Callable[[Floats], Any]) -> AssumedCurve:
    def survival(t: Floats) -> Floats:
        try:
            return np.asarray(function(t), dtype=float).reshape(t.shape)
        except TypeError as problem:
            raise ValueError(f"the function must take and return an array; use numpy, not math ({problem}).") from None

    return AssumedCurve(survival)
