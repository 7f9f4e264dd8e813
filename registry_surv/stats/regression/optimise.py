"""Maximum likelihood by Newton's method with step halving, made safe for likelihoods that are not concave."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.errors import DataError
from registry_surv.estimates.notes import english, note
from registry_surv.progress import track
from registry_surv.stats.regression.terms import Term

Evaluation = tuple[float, Floats, Floats | None]
"""The log-likelihood, its gradient, and the observed information (or None, to have it found by differences)."""

Objective = Callable[[Floats], Evaluation]

MOST_ITERATIONS = 100
_USUAL_ITERATIONS = 6
_CONVERGED = 1e-14  # the squared length of the next step, in standard errors
_FLAT = 1e-7  # a gain this small from a long step means that the maximum is at infinity
_LONG_STEP = 0.02
_LONGEST_STEP = 5.0


class FitError(DataError):
    """A model has no estimates to show. `note` says why, and the message is its English.

    `text` is for the codes that have no words of their own. `terms` are those that it names.
    """

    def __init__(self, code: str, text: str = "", terms: Sequence[Term] = ()) -> None:
        self.code, self.terms = code, terms
        self.note = note(code, text=text) if text else note(code)
        super().__init__(english(self.note))


class NoMaximumError(FitError):
    """The search failed. `direction` is -1 or 1 for each parameter that runs off to infinity, else 0."""

    def __init__(self, direction: Floats) -> None:
        super().__init__("not_converged", "the fit did not converge")
        self.direction = direction


@dataclass(frozen=True)
class Fit:
    """A maximum of a likelihood. The covariance is the inverse of the observed information, unless it is robust."""

    estimate: Floats
    covariance: Floats
    log_likelihood: float
    iterations: int
    model_based: Floats | None = None
    """The inverse of the observed information, where `covariance` is robust."""

    @property
    def inverse_information(self) -> Floats:
        return self.covariance if self.model_based is None else self.model_based

    @property
    def design_effect(self) -> float:
        """The most that weights and clusters multiply a variance by: a cautious divisor for a chi-square."""
        return float(np.max(np.diag(self.covariance) / np.diag(self.inverse_information))) if len(self.se) else 1.0

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def maximise(objective: Objective, start: Floats, scale: Floats | None = None) -> Fit:
    """Maximise a log-likelihood, or raise NoMaximumError.

    `scale` is how far a unit of each parameter moves the linear predictor: the range of its column, outliers
    apart. The objective may return NaN or minus infinity outside its domain.
    """
    point = np.array(start, dtype=float)
    scale = np.ones_like(point) if scale is None else np.where(scale > 0, scale, 1.0)
    with np.errstate(all="ignore"):
        value, gradient, information = objective(point)
        flat_steps, last_gain = 0, np.inf
        for iteration in track(range(MOST_ITERATIONS), _USUAL_ITERATIONS):
            if information is None:
                information = information_by_differences(objective, point, scale)
            if not _finite((value, gradient, information)):
                break
            inverse, concave = _positive_inverse(information)
            step = inverse @ gradient
            gain = float(gradient @ step)
            long = np.abs(step) * scale > _LONG_STEP
            flat_steps = flat_steps + 1 if gain < _FLAT and long.any() else 0
            if flat_steps == 3:
                raise NoMaximumError(np.sign(step) * long)
            only_rounding_left = last_gain <= gain < _FLAT / 100
            last_gain = gain
            if (gain < _CONVERGED or only_rounding_left) and not long.any():
                if concave:
                    return Fit(point, inverse, float(value), iteration)
                break
            # An intercept offsets large steps in uncentred columns, so a well-behaved likelihood is not held back.
            if not concave or np.abs(step * scale).max() ** 2 > gain:
                step *= min(1.0, _LONGEST_STEP * 2**iteration / np.abs(step * scale).max())
            if (found := _climb(objective, point, step, value)) is None:
                break
            point, (value, gradient, information) = found
    moved = (point - start) * scale
    raise NoMaximumError(np.sign(moved) * (np.abs(moved) > 15))


def information_by_differences(objective: Objective, point: Floats, scale: Floats) -> Floats:
    """Minus the Hessian, from central differences of the gradient."""
    information = np.zeros((len(point), len(point)))
    for index, shift in enumerate(np.diag(1e-5 / scale)):
        information[index] = (objective(point - shift)[1] - objective(point + shift)[1]) / (2 * shift[index])
    return (information + information.T) / 2


def _finite(evaluation: Evaluation) -> bool:
    return all(part is None or np.isfinite(part).all() for part in evaluation)


def _positive_inverse(information: Floats) -> tuple[Floats, bool]:
    """The inverse with every curvature made positive, so that its step climbs; and whether all were already."""
    size = np.sqrt(np.abs(np.diag(information)))
    size[size == 0] = 1.0
    curvatures, axes = np.linalg.eigh(information / np.outer(size, size))
    axes /= size[:, None]
    return (axes / np.maximum(np.abs(curvatures), 1e-14)) @ axes.T, bool((curvatures > 1e-14).all())


def _climb(objective: Objective, point: Floats, step: Floats, value: float) -> tuple[Floats, Evaluation] | None:
    """The first of the step, its half, its quarter and so on that does not go downhill."""
    rounding = 1e-13 * (abs(value) + 1)
    for halvings in range(40):
        trial = point + step / 2**halvings
        evaluation = objective(trial)
        if _finite(evaluation) and evaluation[0] >= value - rounding:
            return trial, evaluation
    return None
