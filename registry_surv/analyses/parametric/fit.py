"""Fitting a parametric model: starting values, the search, and why it failed if it did."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from registry_surv.analyses.parametric.distributions import CURE, Distribution
from registry_surv.analyses.parametric.likelihood import Contributions, Likelihood, parts_of, places_of
from registry_surv.arrays import Floats
from registry_surv.stats.regression.design import INTERCEPT, Design
from registry_surv.stats.regression.optimise import Evaluation, Fit, FitError, NoMaximumError, maximise
from registry_surv.stats.regression.sandwich import Clusters
from registry_surv.stats.regression.terms import Term

NO_PLATEAU = "the likelihood is highest with nobody cured: survival does not level off. Fit the model without cure."

_NO_GAIN = 1e-3  # in log-likelihood; a step of one standard error from a true maximum loses about 0.5
_FAR = 1.0  # in the units of a predictor
_STEPS_WATCHED = 4


@dataclass(frozen=True)
class Sample:
    """A stratum's patients: the distinct covariate `patterns`, and `rows` of times as `parts_of` takes them."""

    patterns: pl.DataFrame
    rows: pl.DataFrame
    clusters: Clusters | None = None
    """None unless the errors are robust."""

    @cached_property
    def parts(self) -> list[Contributions]:
        return parts_of(self.rows)

    @cached_property
    def patients(self) -> float:
        return float(self.rows.filter(pl.col("patient").is_first_distinct())["weight"].sum())

    @cached_property
    def events(self) -> float:
        return float(self.rows.filter(pl.col("upper").is_finite())["weight"].sum())

    @cached_property
    def last_seen(self) -> Floats:
        return self.rows.select(pl.when(pl.col("upper").is_finite()).then("upper").otherwise("lower")).to_numpy()[:, 0]

    @cached_property
    def rough_rate(self) -> float:
        return self.events / float(self.rows["weight"].to_numpy() @ (self.last_seen - self.rows["entry"].to_numpy()))

    @cached_property
    def coarse(self) -> "Sample":
        """The patients with rounded times and no covariates: a few hundred distinct rows, however many they are."""
        entry, lower, upper, rate = (pl.col(name).log() * 20 for name in ("entry", "lower", "upper", "rate"))
        timed = pl.col("upper").is_infinite() | (pl.col("lower") == pl.col("upper"))
        rows = self.rows.with_columns(
            pattern=0,
            entry=(entry.floor() / 20).exp(),
            lower=(pl.when(timed).then(lower.ceil()).otherwise(lower.floor()) / 20).exp(),
            upper=(upper.ceil() / 20).exp(),
            rate=((rate / 10).round() / 2).exp(),
        )
        return Sample(self.patterns.head(1), rows)


@dataclass(frozen=True)
class Regression:
    """A distribution with a design, led by an intercept, for each parameter. A `fixed` parameter has none."""

    distribution: Distribution
    all_designs: Mapping[str, Design]
    fixed: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def designs(self) -> dict[str, Design]:
        names = self.distribution.names
        return {
            name: self.all_designs[name].select([]) if name in self.fixed else self.all_designs[name] for name in names
        }

    @cached_property
    def places(self) -> dict[str, slice]:
        return dict(zip(self.designs, places_of([len(each) for each in self.designs.values()]), strict=True))

    @property
    def offsets(self) -> list[float]:
        parameters = self.distribution.parameters
        return [float(each.linked(self.fixed[each.name])) if each.name in self.fixed else 0.0 for each in parameters]

    def __len__(self) -> int:
        return sum(map(len, self.designs.values()))

    def indices(self, parameter: str, term: Term) -> list[int]:
        return [self.places[parameter].start + index for index in self.designs[parameter].indices([term])]

    def without(self, parameter: str, term: Term) -> "Regression":
        design = self.designs[parameter]
        rest = design.select(design.indices([INTERCEPT, *(each for each in design.terms if each != term)]))
        return replace(self, all_designs={**self.all_designs, parameter: rest})

    def fit(self, sample: Sample, start: Floats | None = None) -> Fit:
        """The maximum, or a FitError that says which parameter has none."""
        if not sample.events:
            raise FitError("no_events")
        weight = np.bincount(sample.rows["pattern"].to_numpy(), sample.rows["weight"].to_numpy(), len(sample.patterns))
        for design in self.designs.values():
            matrix = design.matrix(sample.patterns)
            design.check_rank((matrix.T * weight) @ matrix)
        failures = []
        for point in self._starts(sample) if start is None else [start]:
            try:
                return self._with_errors(sample, self._maximise(sample, point))
            except NoMaximumError as failure:
                failures.append(failure.direction)
        code, reason = self._explain(next((each for each in failures if each.any()), failures[0]))
        if sample.rows["rate"].sum() > 0:
            reason += " A net model also needs more deaths than expected, in every level."
        raise FitError(code, reason)

    def likelihood(self, sample: Sample) -> Likelihood:
        designs, patterns = self.designs.values(), sample.patterns
        outliers = not all(design.in_bulk(patterns).all() for design in designs)
        clipped = [design.matrix(patterns, clipped=True) for design in designs] if outliers else []
        return Likelihood(
            self.distribution, sample.parts, [each.matrix(patterns) for each in designs], self.offsets, clipped
        )

    def _with_errors(self, sample: Sample, fit: Fit) -> Fit:
        if sample.clusters is None:
            return fit
        names = [f"{each} on {name}" for name, design in self.designs.items() for each in design.coefficients]
        return sample.clusters.robust(fit, self.likelihood(sample).scores(fit.estimate, sample.rows), names)

    def _maximise(self, sample: Sample, start: Floats) -> Fit:
        likelihood = self.likelihood(sample)
        if not len(self):
            with np.errstate(all="ignore"):
                return Fit(start, np.zeros((0, 0)), likelihood.value(start), 0)
        parameters = self.distribution.parameters
        scale = np.concatenate([self.designs[each.name].scale / each.unit for each in parameters])
        return search(likelihood, start, scale)

    def _starts(self, sample: Sample) -> list[Floats]:
        """Starting values: the best of several fits without covariates, to avoid local maxima; then a guess."""
        free = [(index, each) for index, each in enumerate(self.distribution.parameters) if each.name not in self.fixed]
        guesses = [
            np.array([each.linked(values[index]) for index, each in free], dtype=float)
            for values in self.distribution.starts(sample.rough_rate)
        ]
        plain = replace(self, all_designs={name: design.select([0]) for name, design in self.all_designs.items()})
        pilots = []
        for guess in guesses if len(guesses) > 1 or len(sample.rows) > 5000 else []:
            with suppress(NoMaximumError):
                pilots.append(plain._maximise(sample.coarse, guess))
        best = [max(pilots, key=lambda pilot: pilot.log_likelihood).estimate] if pilots else []
        starts = np.zeros((len(best) + 1, len(self)))
        starts[:, [self.places[each.name].start for _, each in free]] = [*best, guesses[0]]
        return list(starts)

    def _explain(self, direction: Floats) -> tuple[str, str]:
        """The code and the text of a FitError."""
        running = [
            (name, coefficient, sign)
            for name, design in self.designs.items()
            for coefficient, sign in zip(design.coefficients, direction[self.places[name]], strict=True)
            if sign
        ]
        if culprits := [f"{each} on {name}" for name, each, _ in running if each.term != INTERCEPT]:
            return "no_maximum", (
                f"the likelihood has no maximum in {' and '.join(culprits[:4])}, as when a level has no events "
                "or nobody cured. Merge the level with a neighbour or drop the term."
            )
        if any(name == CURE and sign < 0 for name, _, sign in running):
            return "unsuitable_model", NO_PLATEAU
        if running:
            names = " and ".join(name for name, _, _ in running[:4])
            in_pieces = any(name.startswith("ratio_") for name, _, _ in running[:4])
            advice = "Every piece needs events: use fewer cuts" if in_pieces else "Try a simpler distribution"
            return "unsuitable_model", f"the likelihood has no maximum in {names}. {advice}."
        return "not_converged", "the fit did not converge. Try fewer terms, or a distribution with fewer parameters."


def likelihood_ratio(larger: Sequence[float], smaller: float) -> float:
    """Twice the gain in log-likelihood of a model, which may be fitted in separate groups, over one that it holds.

    NaN if the larger model is worse, for then its search stopped at a lesser maximum.
    """
    gain = sum(larger) - smaller
    return 2 * max(gain, 0.0) if gain > -1e-6 else np.nan


def search(likelihood: Likelihood, start: Floats, scale: Floats) -> Fit:
    """Maximise a likelihood whose derivatives come from differences, or raise a NoMaximumError.

    Where the likelihood flattens towards infinity, as when nobody in a level is cured, the rounding error of second
    differences can pass for curvature. So flatness is judged from the likelihood's own values, which are exact.
    """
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
