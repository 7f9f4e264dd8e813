"""Survival distributions, each as its parameters and two functions of time: log survival and log density."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import log, pi
from typing import Any, Literal

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.errors import PipelineError

DistributionName = Literal[
    "exponential", "weibull", "lognormal", "log_logistic", "generalised_gamma", "gompertz", "piecewise"
]
Link = Literal["identity", "log", "logit"]
Function = Callable[..., Any]
"""Takes an array of times above 0 (where it is a function of time), then an array for each parameter."""

CURE = "cure"
NESTED = (
    ("exponential", "weibull"),
    ("exponential", "gompertz"),
    ("exponential", "piecewise"),
    ("exponential", "generalised_gamma"),
    ("weibull", "generalised_gamma"),
    ("lognormal", "generalised_gamma"),
)
"""Each first distribution is a special case of the second."""

_LOG_ROOT_2PI = log(2 * pi) / 2
_NEAR_LOGNORMAL = 0.02

_STEP = 0.002  # in time, relative


@dataclass(frozen=True)
class Parameter:
    """A distribution's parameter. Covariates act on its `link` scale, where a change of `unit` is large."""

    name: str
    link: Link = "identity"
    unit: float = 1.0

    def natural(self, linked: Any) -> Any:
        if self.link == "logit":
            return 1 / (1 + np.exp(-linked))
        return np.exp(linked) if self.link == "log" else linked

    def linked(self, natural: Any) -> Any:
        if self.link == "logit":
            return np.log(natural) - np.log1p(-natural)
        return np.log(natural) if self.link == "log" else natural

    def slope(self, natural: Any) -> Any:
        """The derivative of the natural value by the linked one."""
        if self.link == "logit":
            return natural * (1 - natural)
        return natural if self.link == "log" else 1.0

    def allows(self, natural: float) -> bool:
        return self.link == "identity" or (natural > 0 and (self.link == "log" or natural < 1))


@dataclass(frozen=True)
class Distribution:
    """A survival distribution. `starts` gives starting values from a rough rate, and `plateau` survival at infinity."""

    name: str
    parameters: tuple[Parameter, ...]
    log_survival: Function
    log_density: Function
    starts: Callable[[float], Sequence[Sequence[float]]]
    plateau: Function | None = None
    derived: Mapping[str, Function] = field(default_factory=dict)
    """Positive quantities by which the distribution is also known."""

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.parameters]


def built_in(name: DistributionName, cuts: Sequence[float] = (), span: float = 1.0) -> Distribution:
    """`span` is a long time in the data's unit. `cuts` divide the pieces of `piecewise`."""
    match name:
        case "exponential":
            return Distribution(
                name,
                (Parameter("location"),),
                lambda t, location: -t * np.exp(-location),
                lambda t, location: -location - t * np.exp(-location),
                lambda rate: [[-log(rate)]],
                derived={"rate": lambda location: np.exp(-location)},
            )
        case "weibull":
            derived = {"lambda": lambda location, scale: np.exp(-location / scale), "gamma": lambda _, scale: 1 / scale}
            return replace(_of_log_time(name, lambda z: -np.exp(z), lambda z: z - np.exp(z)), derived=derived)
        case "lognormal":
            return _of_log_time(name, _normal_log_survival, lambda z: -(z**2) / 2 - _LOG_ROOT_2PI)
        case "log_logistic":
            return _of_log_time(name, lambda z: -np.logaddexp(0, z), lambda z: z - 2 * np.logaddexp(0, z))
        case "generalised_gamma":
            return _of_log_time(name, _gamma_log_survival, _gamma_log_density, shapes=(1.0, 0.0, -1.0))
        case "gompertz":
            return _gompertz(span)
        case "piecewise":
            return _piecewise(np.array(cuts, dtype=float))


def with_cure(uncured: Distribution) -> Distribution:
    """The mixture in which a share `cure`, the last parameter, never has the event."""

    def log_survival(t: Floats, *values: Floats) -> Any:
        return np.logaddexp(np.log(values[-1]), np.log1p(-values[-1]) + uncured.log_survival(t, *values[:-1]))

    def plateau(*values: Floats) -> Any:
        return values[-1] + (1 - values[-1]) * (uncured.plateau(*values[:-1]) if uncured.plateau else 0)

    def starts(rate: float) -> list[list[float]]:
        # The more are cured, the sooner the rest must fail. The uncured's own starts take turns.
        choices = ((cure, uncured.starts(rate / (1 - cure) ** 2)) for cure in (0.5, 0.15, 0.85))
        return [[*own[turn % len(own)], cure] for turn, (cure, own) in enumerate(choices)]

    def without_cure(function: Function) -> Function:
        return lambda *values: function(*values[:-1])

    return Distribution(
        uncured.name,
        (*uncured.parameters, Parameter(CURE, "logit")),
        log_survival,
        lambda t, *values: np.log1p(-values[-1]) + uncured.log_density(t, *values[:-1]),
        starts,
        plateau,
        {name: without_cure(function) for name, function in uncured.derived.items()},
    )


def given_alive_at(whole: Distribution, start: float) -> Distribution:
    """The distribution among those who reach `start`."""

    def reached(values: Sequence[Floats]) -> Any:
        return whole.log_survival(np.full(np.shape(values[0]), start), *values)

    plateau = whole.plateau
    return replace(
        whole,
        log_survival=lambda t, *values: whole.log_survival(np.maximum(t, start), *values) - reached(values),
        log_density=lambda t, *values: whole.log_density(t, *values) - reached(values),
        plateau=plateau and (lambda *values: plateau(*values) / np.exp(reached(values))),
    )


def _of_log_time(
    name: str, log_survival: Function, log_density: Function, shapes: Sequence[float] = ()
) -> Distribution:
    """log T = location + scale Z, from the functions of Z. `shapes` are starting values, if Z has a shape."""
    return Distribution(
        name,
        (Parameter("location"), Parameter("scale", "log"), *([Parameter("shape")] if shapes else [])),
        lambda t, location, scale, *shape: log_survival((np.log(t) - location) / scale, *shape),
        lambda t, location, scale, *shape: log_density((np.log(t) - location) / scale, *shape) - np.log(scale * t),
        lambda rate: [[-log(rate), 1.0, shape] for shape in shapes] or [[-log(rate), 1.0]],
    )


def _normal_log_survival(z: Floats) -> Any:
    from scipy.special import log_ndtr

    return log_ndtr(-z)


def _exp_remainder(u: Floats) -> Any:
    """(exp(u) - 1 - u) / u^2, without cancellation near 0."""
    series = np.polyval([1 / 40320, 1 / 5040, 1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2], u)
    return np.where(np.abs(u) < 0.05, series, (np.expm1(u) - u) / u**2)


def _gamma_log_density(z: Floats, q: Floats) -> Any:
    """exp(qz) / q^2 is gamma with shape 1 / q^2 (Prentice 1974). Written so that it passes smoothly through q = 0."""
    from scipy.special import gammaln

    a, q2 = 1 / np.maximum(q**2, 0.01), q**2
    stirling_series = q2 * np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], q2**2)
    stirling_error = np.where(q2 < 0.03, stirling_series, gammaln(a) - (a - 0.5) * np.log(a) + a - _LOG_ROOT_2PI)
    return -_LOG_ROOT_2PI - stirling_error - z**2 * _exp_remainder(q * z)


def _gamma_log_survival(z: Floats, q: Floats) -> Floats:
    from scipy.special import gammainc, gammaincc

    z, q = np.broadcast_arrays(z, q)
    result, near = np.full(z.shape, np.nan), np.abs(q) < _NEAR_LOGNORMAL
    for rows, tail in ((~near & (q > 0), gammaincc), (~near & (q < 0), gammainc)):
        a, power = q[rows] ** -2, q[rows] * z[rows]
        result[rows] = np.log(tail(a, a * np.exp(power)))
    # The incomplete gamma function loses its digits as its shape grows. Temme's (1979) expansion then takes over.
    z, q = z[near], q[near]
    w = z * np.sqrt(2 * _exp_remainder(q * z))
    eta, normal = np.clip(q * w, -1, 1), _normal_log_survival(w)
    first = np.polyval([-139 / 777600, 1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta)
    second = np.polyval([1 / 378, -1 / 288, -1 / 540], eta)
    correction = q * (first + q**2 * (second + q**2 * 25 / 6048))
    result[near] = normal + np.log1p(correction * np.exp(-(w**2) / 2 - _LOG_ROOT_2PI - normal))
    return result


def _gompertz(span: float) -> Distribution:
    """The hazard is rate exp(shape t). With a negative shape it dies away, and some never have the event."""

    def log_survival(t: Floats, rate: Floats, shape: Floats) -> Any:
        return -rate * np.where(shape == 0, t, np.expm1(shape * t) / shape)

    return Distribution(
        "gompertz",
        (Parameter("rate", "log"), Parameter("shape", unit=1 / span)),
        log_survival,
        lambda t, rate, shape: np.log(rate) + shape * t + log_survival(t, rate, shape),
        lambda rate: [[rate, 0.0]],
        lambda rate, shape: np.where(shape < 0, np.exp(rate / shape), 0.0),
    )


def _piecewise(cuts: Floats) -> Distribution:
    """`rate` holds before the first cut, and `ratio_k` multiplies it in piece k. Pieces are [start, end)."""
    starts = np.append(0, cuts)

    def in_own_piece(t: Floats, ratios: Sequence[Floats]) -> tuple[Any, Any]:
        """The ratio at each time, and its integral from 0. Ratios without terms are one column for all rows."""
        table = np.array(np.broadcast_arrays(np.ones(1), *ratios))
        before = np.vstack([np.zeros(table.shape[1]), np.cumsum(table[:-1] * np.diff(starts)[:, None], axis=0)])
        piece = np.searchsorted(cuts * (1 - 1e-12), t)
        place = piece, np.arange(table.shape[1])
        return table[place], before[place] + table[place] * (t - starts[piece])

    def log_survival(t: Floats, rate: Floats, *ratios: Floats) -> Any:
        return -rate * in_own_piece(t, ratios)[1]

    def log_density(t: Floats, rate: Floats, *ratios: Floats) -> Any:
        ratio, integral = in_own_piece(t, ratios)
        return np.log(rate * ratio) - rate * integral

    def rate_in(piece: int) -> Function:
        return lambda *values: values[0] * values[piece - 1]

    later = range(2, len(cuts) + 2)
    return Distribution(
        "piecewise",
        (Parameter("rate", "log"), *(Parameter(f"ratio_{piece}", "log") for piece in later)),
        log_survival,
        log_density,
        lambda rate: [[rate] + [1.0] * len(cuts)],
        derived={f"rate_{piece}": rate_in(piece) for piece in later},
    )


def custom_distribution(
    survival: Function | None, hazard: Function | None, start: Mapping[str, float], links: Mapping[str, Link]
) -> Distribution:
    """A distribution from a user's survival function, hazard function or both. A missing one is derived."""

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
