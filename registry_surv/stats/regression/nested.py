"""Nested models: tests of terms, and the selection of terms."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.stats.regression.design import INTERCEPT, Design
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.summary import chi_square_p, quadratic_form
from registry_surv.stats.regression.terms import Term

LogLikelihood = Callable[[Floats], tuple[float, Floats, Floats]]
TestName = Literal["likelihood_ratio", "score", "wald"]
Direction = Literal["forward", "backward", "stepwise"]


@dataclass(frozen=True)
class Step:
    action: Literal["enter", "remove"]
    term: Term
    chi_square: float
    df: int

    @property
    def p_value(self) -> float:
        return float(chi_square_p(self.chi_square, self.df))


@dataclass(frozen=True)
class Nested:
    """The models nested in a design. A smaller one is the same likelihood with some coefficients kept at 0."""

    design: Design
    likelihood: LogLikelihood
    cause: str
    """What an error gives as the usual cause of a likelihood without a maximum."""

    def fit(self, terms: Collection[Term], start: Floats | None = None) -> Fit:
        """The fit of these terms, padded with zeros to the whole design."""
        free = self.design.indices([INTERCEPT, *terms])
        square, beta = np.ix_(free, free), np.zeros(len(self.design))

        def restricted(values: Floats) -> tuple[float, Floats, Floats]:
            beta[free] = values
            value, gradient, information = self.likelihood(beta)
            return value, gradient[free], information[square]

        fit = self.design.select(free).fit(restricted, (beta if start is None else start)[free], self.cause)
        covariance = np.zeros((len(beta), len(beta)))
        beta[free], covariance[square] = fit.estimate, fit.covariance
        return Fit(beta, covariance, fit.log_likelihood, fit.iterations)

    def wald(self, fit: Fit, terms: Collection[Term]) -> float:
        indices = self.design.indices(terms)
        return quadratic_form(fit.estimate[indices], fit.covariance[np.ix_(indices, indices)])

    def scores(self, beta: Floats, models: Sequence[Collection[Term]]) -> list[float]:
        """The score statistic of each larger model, at the estimates of a model that they all contain."""
        _, gradient, information = self.likelihood(beta)
        columns = (self.design.indices([INTERCEPT, *terms]) for terms in models)
        return [quadratic_form(gradient[each], information[np.ix_(each, each)]) for each in columns]

    def test(self, fit: Fit, term: Term, name: TestName, start: Floats | None = None) -> float:
        """The statistic for dropping one term from the whole model; NaN if the model without it has no maximum."""
        if name == "wald":
            return self.wald(fit, [term])
        # Where the smaller model's maximum would be if the likelihood were quadratic. That guess can fail.
        dropped = self.design.indices([term])
        shift = np.linalg.solve(fit.covariance[np.ix_(dropped, dropped)], fit.estimate[dropped])
        for guess in (fit.estimate - fit.covariance[:, dropped] @ shift, start):
            with suppress(FitError):
                without = self.fit([other for other in self.design.terms if other != term], guess)
                if name == "score":
                    return self.scores(without.estimate, [self.design.terms])[0]
                return max(2 * (fit.log_likelihood - without.log_likelihood), 0.0)
        return np.nan

    def select(
        self, direction: Direction, entry_level: float, stay_level: float, keep: Collection[Term]
    ) -> tuple[list[Term], list[Step]]:
        """PROC PHREG's rules: enter by the score test, remove by the Wald test, and respect the hierarchy.

        Stepwise selection ends when it returns to a model that it has already left.
        """
        chosen = [term for term in self.design.terms if direction == "backward" or term in keep]
        fit = self.fit(chosen)
        steps: list[Step] = []
        visited = {frozenset(chosen)}
        while True:
            may_remove = direction == "backward" or (direction == "stepwise" and bool(steps))
            step = self._step_out(fit, chosen, keep) if may_remove else None
            if step is None or step.p_value <= stay_level:
                step = None if direction == "backward" else self._step_in(fit, chosen)
                if step is None or step.p_value > entry_level:
                    return chosen, steps
            steps.append(step)
            chosen = [*chosen, step.term] if step.action == "enter" else [each for each in chosen if each != step.term]
            if frozenset(chosen) in visited:
                return chosen, steps
            visited.add(frozenset(chosen))
            fit = self.fit(chosen)

    def best_subsets(self, keep: Collection[Term], count: int) -> list[tuple[Sequence[Term], float]]:
        """For each number of terms, the `count` subsets with the largest score statistic at zero."""
        terms, best = self.design.terms, []
        for size in range(1, len(terms) + 1):
            subsets = [
                subset
                for subset in combinations(terms, size)
                if all(term in subset for term in terms if term in keep or any(map(term.is_margin_of, subset)))
            ]
            scored = zip(subsets, self.scores(np.zeros(len(self.design)), subsets), strict=True)
            best += sorted(scored, key=lambda pair: -pair[1])[:count]
        return list(best)

    def _step_in(self, fit: Fit, chosen: list[Term]) -> Step | None:
        outside = [term for term in self.design.terms if term not in chosen]
        ready = [term for term in outside if not any(other.is_margin_of(term) for other in outside)]
        scores = self.scores(fit.estimate, [[*chosen, term] for term in ready])
        steps = [Step("enter", term, score, self._df(term)) for term, score in zip(ready, scores, strict=True)]
        return min(steps, key=lambda step: (step.p_value, -step.chi_square), default=None)

    def _step_out(self, fit: Fit, chosen: list[Term], keep: Collection[Term]) -> Step | None:
        free = [term for term in chosen if term not in keep and not any(map(term.is_margin_of, chosen))]
        steps = [Step("remove", term, self.wald(fit, [term]), self._df(term)) for term in free]
        return max(steps, key=lambda step: step.p_value, default=None)

    def _df(self, term: Term) -> int:
        return len(self.design.indices([term]))
