"""Comparisons of parametric models: nested distributions, cure, fixed values, groups and terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from registry_surv.analyses.parametric.distributions import CURE, NESTED
from registry_surv.analyses.parametric.fit import Regression, Sample, likelihood_ratio
from registry_surv.analyses.parametric.spec import Parametric
from registry_surv.codes import code_label
from registry_surv.estimates.notes import cell_of, note
from registry_surv.ingest.redaction import quoted
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.summary import chi_square_frame, chi_square_p, quadratic_form

_SCHEMA = {"distribution": pl.String, "hypothesis": pl.String, "test": pl.String} | {
    "chi_square": pl.Float64,
    "df": pl.Int64,
    "p_value": pl.Float64,
}


@dataclass
class Comparisons:
    """The tests of one stratum, as they are made. A test whose other model has no estimates is null, with a warning.

    Likelihood-ratio tests are left out where the errors are robust, since they do not hold then.
    """

    spec: Parametric
    sample: Sample
    warn: Callable[[str], None]
    rows: list[tuple[str, str, str, float, int, float]] = field(default_factory=list)

    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(self.rows, _SCHEMA, orient="row").fill_nan(None)

    def _add(
        self,
        model: Regression,
        hypothesis: str,
        chi_square: float,
        df: int,
        test: str = "likelihood_ratio",
        tail: float = 1,
    ) -> None:
        if self.spec.robust and test == "likelihood_ratio":
            return
        p_value = tail * float(chi_square_p(chi_square, df))
        self.rows.append((model.distribution.name, hypothesis, test, chi_square, df, p_value))

    def _ratio(self, model: Regression, larger: Sequence[float], smaller: float) -> float:
        statistic = likelihood_ratio(larger, smaller)
        if np.isnan(statistic) and not (self.spec.robust or np.isnan(larger).any()):
            self.warn(
                f"a likelihood-ratio test of the {model.distribution.name} model is null, because the larger model "
                "stopped at a lesser maximum than the smaller one. Do not rely on the larger; try fewer parameters."
            )
        return statistic

    def _try(self, model: Regression, purpose: str, sample: Sample | None = None) -> Fit | None:
        try:
            return model.fit(sample or self.sample)
        except FitError as error:
            self.warn(f"the {model.distribution.name} model {purpose} has no estimates, because {error}")
            return None

    def distributions(self, fits: Mapping[str, tuple[Regression, Fit]]) -> None:
        # Holding a parameter that only one of the two has would break the nesting.
        for smaller, larger in NESTED if set(self.spec.fixed) <= {CURE} else ():
            if smaller in fits and larger in fits:
                (small, small_fit), (large, large_fit) = fits[smaller], fits[larger]
                statistic = self._ratio(large, [large_fit.log_likelihood], small_fit.log_likelihood)
                self._add(large, note("distribution_is", distribution=smaller), statistic, len(large) - len(small))

    def no_cure(self, model: Regression, fit: Fit, without: Fit) -> None:
        """Test that nobody is cured. 0 is on the boundary, so the p-value is halved (Maller and Zhou 1996)."""
        if len(model.designs[CURE]) == 1:
            statistic = likelihood_ratio([fit.log_likelihood], without.log_likelihood)
            self._add(model, note("nobody_cured"), statistic, 1, tail=0.5)

    def fixed_values(self, model: Regression, fit: Fit) -> None:
        held = [each for each in model.distribution.parameters if each.name in model.fixed]
        if not held:
            return
        hypothesis = cell_of(
            note("parameter_fixed", parameter=each.name, value=model.fixed[each.name]) for each in held
        )
        free, ratio, wald = replace(model, fixed={}), np.nan, np.nan
        if found := self._try(free, "with nothing fixed"):
            ratio = self._ratio(model, [found.log_likelihood], fit.log_likelihood)
            at = [free.places[each.name].start for each in held]
            values = [each.natural(found.estimate[index]) for each, index in zip(held, at, strict=True)]
            # Each distance on the parameter's own scale, carried to its link scale, where the covariance is.
            gaps = [
                (value - model.fixed[each.name]) / each.slope(value) for each, value in zip(held, values, strict=True)
            ]
            wald = quadratic_form(np.array(gaps), found.covariance[np.ix_(at, at)])
        self._add(model, hypothesis, ratio, len(held))
        self._add(model, hypothesis, wald, len(held), "wald")

    def groups(self, model: Regression, fit: Fit, samples: Mapping[object, Sample]) -> dict[str, Fit]:
        """Test one fit for all against a fit in each group, and return those that have estimates."""
        column = self.spec.compare
        if len(samples) < 2 or not len(model):
            self.warn(f"'{column}' has only one level, or nothing is estimated, so there is nothing to compare.")
            return {}
        tried = {
            code_label(key): self._try(model, f"for {column} = {quoted(str(column), key)}", own)
            for key, own in samples.items()
        }
        gains = [each.log_likelihood if each else np.nan for each in tried.values()]
        statistic = self._ratio(model, gains, fit.log_likelihood)
        self._add(model, note("groups_alike", column=column), statistic, len(model) * (len(samples) - 1))
        return {label: each for label, each in tried.items() if each}

    def terms(self, model: Regression, fit: Fit) -> pl.DataFrame:
        names, tests = [], []
        for parameter, design in model.designs.items():
            for term, test in ((term, test) for term in design.terms for test in self.spec.term_tests):
                at = model.indices(parameter, term)
                if test == "wald":
                    statistic = quadratic_form(fit.estimate[at], fit.covariance[np.ix_(at, at)])
                else:
                    rest = self._try(model.without(parameter, term), f"without '{term}' on {parameter}")
                    statistic = self._ratio(model, [fit.log_likelihood], rest.log_likelihood) if rest else np.nan
                names.append((parameter, str(term)))
                tests.append((str(test), statistic, len(at)))
        named = pl.DataFrame(names, {"parameter": pl.String, "term": pl.String}, orient="row")
        return named.hstack(chi_square_frame("test", tests))


def group_differences(parameters: pl.DataFrame) -> pl.DataFrame:
    """Add each estimate's difference from that of the first group. The groups' fits are independent."""
    estimate, se, later = pl.col("estimate"), pl.col("se"), pl.col("group") != pl.col("group").first()
    frame = parameters.with_columns(
        difference=pl.when(later).then((estimate - estimate.first()).over("profile", "parameter")),
        difference_se=pl.when(later).then((se**2 + se.first() ** 2).sqrt().over("profile", "parameter")),
    ).with_columns(z=pl.col("difference") / pl.col("difference_se"))
    return frame.with_columns(p_value=chi_square_p(frame["z"].to_numpy() ** 2, 1)).fill_nan(None)
