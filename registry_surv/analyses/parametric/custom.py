"""A distribution from a user's own survival function, hazard function, or both."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from registry_surv.analyses.parametric.distributions import Distribution, Function, Link, Parameter
from registry_surv.arrays import Floats
from registry_surv.errors import PipelineError

_STEP = 0.002  # in time, relative


def custom_distribution(
    survival: Function | None, hazard: Function | None, start: Mapping[str, float], links: Mapping[str, Link]
) -> Distribution:
    """Each function takes an array of times, then the parameters by name. A missing one is found from the other."""

    def call(function: Function, t: Floats, values: Sequence[Floats]) -> Floats:
        return np.broadcast_to(np.asarray(function(t, **dict(zip(start, values, strict=True))), dtype=float), t.shape)

    nodes, weights = np.polynomial.legendre.leggauss(48)

    def log_survival(t: Floats, *values: Floats) -> Any:
        if survival:
            return np.log(np.where((alive := call(survival, t, values)) <= 1 + 1e-12, alive, np.nan))
        assert hazard
        # Time as the sixth power of the node tames a hazard that is infinite at 0.
        pairs = zip((nodes + 1) / 2, weights, strict=True)
        return -t * sum(3 * weight * node**5 * call(hazard, t * node**6, values) for node, weight in pairs)

    def log_density(t: Floats, *values: Floats) -> Any:
        rate = call(hazard, t, values) if hazard else _hazard_by_differences(log_survival, t, values)
        return np.log(rate) + log_survival(t, *values)

    parameters = tuple(
        Parameter(name, links[name])
        if links.get(name, "identity") != "identity"
        else Parameter(name, unit=abs(value) or 1)
        for name, value in start.items()
    )
    return Distribution("custom", parameters, log_survival, log_density, lambda _: [list(start.values())])


def check_custom(distribution: Distribution, times: Floats) -> None:
    """Refuse functions that fail at the starting values, or that describe two different distributions."""
    t = np.quantile(times, np.linspace(0.02, 0.98, 25))
    values = [np.full(len(t), value) for value in distribution.starts(1.0)[0]]
    with np.errstate(all="ignore"):
        try:
            hazard = np.exp(distribution.log_density(t, *values) - distribution.log_survival(t, *values))
            implied = _hazard_by_differences(distribution.log_survival, t, values)
            at_origin = distribution.log_survival(t * 1e-100, *values)
        except (TypeError, ValueError) as problem:
            names = ", ".join(distribution.names)
            raise PipelineError(
                f"The `custom` functions must take numpy arrays (t, {names}), and raised {type(problem).__name__}."
            ) from problem
    if not np.isfinite(hazard).all() or (at_origin < -1e-3).any():
        raise PipelineError(
            "With the values in `custom.start`, survival must fall from 1 and stay above 0 over the patients' times."
        )
    if np.median(np.abs(implied - hazard) - 1e-4 * hazard) > 1e-9 * hazard.max():
        raise PipelineError("`custom.hazard` is not the hazard of `custom.survival`. Correct one, or give only one.")


def _hazard_by_differences(log_survival: Function, t: Floats, values: Sequence[Floats]) -> Any:
    near, far = (
        log_survival(t * (1 - step), *values) - log_survival(t * (1 + step), *values) for step in (_STEP, 2 * _STEP)
    )
    return (8 * near - far) / (12 * _STEP * t)
