"""Kind `parametric`: each distribution fitted in each stratum, with its tests and predictions."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.fit import labelled, model_tables, warn_of_constant_terms
from registry_surv.analyses.parametric.comparisons import Comparisons, group_differences
from registry_surv.analyses.parametric.custom import check_custom
from registry_surv.analyses.parametric.distributions import CURE, Distribution
from registry_surv.analyses.parametric.fit import NO_PLATEAU, Regression, Sample
from registry_surv.analyses.parametric.predict import Predictor
from registry_surv.analyses.parametric.sample import like_profile, model_rows, profiles_of
from registry_surv.analyses.parametric.spec import Parametric
from registry_surv.codes import code_label
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.strata_text import warn_of_stratum
from registry_surv.stats.product_limit import kaplan_meier
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.design import Design, build_design, patterns_of
from registry_surv.stats.regression.levels import level_frame
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.tables import Table

_CURVE_POINTS = 101
_UNCURED_LEFT = 0.1  # with more of the uncured alive at the last time seen, the cure fraction is mostly extrapolation
_TABLES = {
    "parameters": "The distribution's parameters on their own scales, for each profile",
    "summary": "Predictions for each profile at the chosen times",
    "curve": "Predictions for each profile over the whole follow-up",
    "quantiles": "The time by which a share of each profile has had the event",
    "cure": "The share of each profile that never has the event",
    "comparisons": "Tests of the model against simpler ones",
    "groups": "The parameters in a separate fit for each group of `compare`, and their differences from the first",
}
_ESTIMATES = {
    "survival": "Survival; net survival with `net`",
    "hazard": "The hazard; the excess hazard with `net`",
    "uncured_survival": "Survival of those who are not cured",
    "cured_given_alive": "The share cured among those alive",
    "cure": "The cure fraction; null for a Gompertz hazard that does not fall",
    "t": "The time; a quantile is null if it is never reached",
    "uncured_t": "The quantile among those who are not cured",
    "estimate": "A coefficient, on its parameter's link scale; in `parameters` and `groups`, the parameter itself",
}
_SUFFIXES = {"_se": "Standard error", "_lower": "Lower confidence limit", "_upper": "Upper confidence limit"}
_COLUMNS = {
    **_ESTIMATES,
    **{name + suffix: f"{text} of {name}" for name in _ESTIMATES for suffix, text in _SUFFIXES.items()},
    "distribution": "The distribution fitted",
    "parameter": "The parameter of the distribution",
    "other_parameter": "The parameter of the second coefficient",
    "ratio": "exp(estimate): a ratio of times for location, of odds for cure, else of the parameter; null for shape",
    "patients": "Patients, with case weights; for a profile, those who have its levels",
    "log_likelihood_log_time": "The log-likelihood of log time, which PROC LIFEREG and Stata's streg print",
    "probability": "The share that has had the event",
    "extrapolated": "Whether the time is after the last that anyone with the profile's levels was seen",
    "observed": "Kaplan-Meier's estimate, where the profile is a group of patients with exact or right-censored times",
    "at_risk": "Patients with the profile's levels who were still being followed",
    "hypothesis": "The null hypothesis",
    "group": "The value of `compare`",
    "difference": "The estimate less that of the first group",
    "difference_se": "Its standard error",
}
Frames = Iterator[tuple[str, pl.DataFrame]]


def run(spec: Parametric, selection: Selection) -> dict[str, Table]:
    rows, covariates = model_rows(spec, selection)
    edges = np.searchsorted(rows["stratum"].to_numpy(), np.arange(selection.strata.height + 1))
    frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
    for stratum in range(selection.strata.height):
        own = slice(int(edges[stratum]), int(edges[stratum + 1]))
        warn = partial(warn_of_stratum, selection, stratum)
        for name, frame in _Stratum(spec, rows[own], covariates[own], warn).frames():
            frames[name].append(frame.with_columns(pl.Series("stratum", np.full(frame.height, stratum))))
    stacked = {name: pl.concat(parts, how="diagonal_relaxed") for name, parts in frames.items()}
    return model_tables(selection, stacked, _TABLES, _COLUMNS)


@dataclass
class _Stratum:
    spec: Parametric
    rows: pl.DataFrame
    covariates: pl.DataFrame
    warn: Callable[[str], None]

    @cached_property
    def sample(self) -> Sample:
        patterns, pattern = patterns_of(self.covariates, self.spec.term_columns())
        return Sample(patterns, self.rows.with_columns(pattern=pattern))

    @cached_property
    def all_terms(self) -> Design:
        design = build_design(self.spec.parsed_terms, self.covariates, self.spec.reference)
        warn_of_constant_terms(design, self.warn)
        return design

    @cached_property
    def profiles(self) -> dict[str, pl.DataFrame]:
        return profiles_of(self.spec, self.all_terms, self.covariates, self.rows["weight"], self.warn)

    @cached_property
    def profile_samples(self) -> dict[str, Sample]:
        """The patients who have each profile's levels."""
        patterns, rows = self.sample.patterns, self.sample.rows
        like = {name: like_profile(self.all_terms, profile, patterns) for name, profile in self.profiles.items()}
        return {name: Sample(patterns, rows.filter(same.gather(rows["pattern"]))) for name, same in like.items()}

    @cached_property
    def times(self) -> np.typing.NDArray[np.float64]:
        # Closer together early, where a curve bends most.
        first = float(self.spec.conditional_on or 0)
        return np.asarray(first + (self.sample.last_seen.max() - first) * np.linspace(0, 1, _CURVE_POINTS) ** 1.5)

    def frames(self) -> Frames:
        spec, sample, fits = self.spec, self.sample, {}
        tests, span = Comparisons(spec, sample, self.warn), float(sample.last_seen.max(initial=1e-9))
        for distribution, uncured in zip(spec.distributions(span), spec.distributions(span, cure=False), strict=True):
            name = distribution.name
            try:
                model, fit = fits[name] = self._fit(distribution, uncured, tests)
            except FitError as error:
                self.warn(f"the {name} model has no estimates, because {error}")
                nothing = summary.coefficient_frame([], np.zeros(0), np.zeros(0), spec.level)
                found = [("coefficients", labelled({"": nothing}, "parameter")), ("fit", self._fit_frame(str(error)))]
            else:
                tests.fixed_values(model, fit)
                found = [*self._model_frames(model, fit), ("term_tests", tests.terms(model, fit))]
                found += [*self._predictions(model, fit), *self._groups(model, fit, tests)]
            yield from ((table, labelled({name: frame}, "distribution")) for table, frame in found)
        tests.distributions(fits)
        yield "comparisons", tests.frame()

    def _fit(self, distribution: Distribution, uncured: Distribution, tests: Comparisons) -> tuple[Regression, Fit]:
        spec, sample = self.spec, self.sample
        if not sample.events:
            raise FitError("there are no events.")
        if distribution.name == "custom":
            check_custom(uncured, sample.last_seen)
        bases = self.all_terms.bases
        designs = {
            name: replace(build_design(terms, self.covariates, spec.reference), bases=bases)
            for name, terms in spec.terms_on(distribution).items()
        }
        model = Regression(distribution, designs, {name: spec.fixed[name] for name in designs if name in spec.fixed})
        fit, without = model.fit(sample), None
        if spec.cure and CURE not in spec.fixed:
            with suppress(FitError):
                without = replace(model, distribution=uncured).fit(sample)
        if without:
            if without.log_likelihood > fit.log_likelihood:
                raise FitError(NO_PLATEAU)
            tests.no_cure(model, fit, without)
        return model, fit

    def _fit_frame(self, note: str | None, parameters: int | None = None, value: float | None = None) -> pl.DataFrame:
        exact = self.rows.filter(pl.col("lower") == pl.col("upper"))
        of_log_time = None if value is None else value + float((exact["weight"] * exact["upper"].log()).sum())
        frame = summary.fit_frame(self.rows.height, self.sample.events, parameters, value, note=note)
        frame.insert_column(1, pl.Series("patients", [_patients(self.sample)], pl.Float64))
        return frame.insert_column(5, pl.Series("log_likelihood_log_time", [of_log_time], pl.Float64))

    def _model_frames(self, model: Regression, fit: Fit) -> Frames:
        coefficients, levels = {}, {}
        people = self.covariates.hstack([self.rows["patient"].alias("#patient"), self.rows["weight"].alias("#weight")])
        events = people.filter(self.rows["upper"].is_finite())
        for each in model.distribution.parameters:
            design, at = model.designs[each.name], model.places[each.name]
            frame = summary.coefficient_frame(design.names, fit.estimate[at], fit.se[at], self.spec.level)
            has_ratio = each.link != "identity" or each.name == "location"
            coefficients[each.name] = frame.with_columns(pl.when(has_ratio).then(pl.col("^ratio.*$")))
            levels[each.name] = level_frame(design, people, events)
        names = [name for design in model.designs.values() for name in design.names]
        owners = np.array([name for name, design in model.designs.items() for _ in design.names], dtype=str)
        covariance = summary.covariance_frame(names, fit.covariance)
        covariance.insert_column(2, pl.Series("other_parameter", np.tile(owners, len(owners)), pl.String))
        yield "coefficients", labelled(coefficients, "parameter")
        yield "fit", self._fit_frame(None, len(model), fit.log_likelihood)
        yield "levels", labelled(levels, "parameter")
        yield "covariance", covariance.insert_column(0, pl.Series("parameter", owners.repeat(len(owners)), pl.String))

    def _predictor(self, model: Regression, fit: Fit) -> Predictor:
        spec = self.spec
        return Predictor.of(model, fit, self.profiles, spec.level, spec.limits, float(spec.conditional_on or 0))

    def _predictions(self, model: Regression, fit: Fit) -> Frames:
        if not self.profiles:
            return
        predictor = self._predictor(model, fit)
        fitted = self._curve(predictor, self.times)
        yield "parameters", self._with_sizes(predictor.parameters())
        yield "curve", fitted
        yield "quantiles", self._with_sizes(predictor.quantiles(self.spec.quantiles))
        if self.spec.times:
            yield "summary", self._curve(predictor, np.sort(np.array(self.spec.times, dtype=float)))
        if model.distribution.plateau:
            yield "cure", self._with_sizes(predictor.cure())
        if self.spec.cure and (fitted.filter(t=self.times[-1])["uncured_survival"] > _UNCURED_LEFT).any():
            self.warn(
                f"in the {model.distribution.name} model over {_UNCURED_LEFT:.0%} of the uncured outlive the "
                "follow-up, so the cure fraction rests on extrapolation."
            )

    def _curve(self, predictor: Predictor, times: np.typing.NDArray[np.float64]) -> pl.DataFrame:
        """Predictions, beside what was seen of the patients who have the profile's levels."""
        spec, seen = self.spec, []
        comparable = not (spec.net or spec.lower) and len(spec.categorical_columns()) == len(spec.term_columns())
        for sample in self.profile_samples.values():
            entry, weight, last = sample.rows["entry"].to_numpy(), sample.rows["weight"].to_numpy(), sample.last_seen
            observed, at_risk = np.full(len(times), np.nan), np.zeros(len(times))
            if len(last):
                steps = kaplan_meier(last, sample.rows["upper"].is_finite(), entry=entry, weight=weight)
                t, padded = steps["t"].to_numpy(), np.append(steps["at_risk"].to_numpy(), 0)
                at_risk = padded[np.searchsorted(t, np.maximum(times, self.times[0] + 1e-9))]
                if comparable:
                    observed = steps["observed"].to_numpy()[np.searchsorted(t, times, side="right") - 1]
            beyond = times > last.max(initial=0) * (1 + 1e-12)
            columns = {"observed": np.where(beyond, np.nan, observed), "at_risk": at_risk, "extrapolated": beyond}
            seen.append(pl.DataFrame(columns, nan_to_null=True))
        return self._with_sizes(predictor.survival(times).hstack(pl.concat(seen)))

    def _with_sizes(self, frame: pl.DataFrame) -> pl.DataFrame:
        sizes = [(name, _patients(sample), sample.events) for name, sample in self.profile_samples.items()]
        counts = pl.DataFrame(sizes, ["profile", "patients", "events"], orient="row")
        return counts.join(frame, on="profile", maintain_order="right")

    def _groups(self, model: Regression, fit: Fit, tests: Comparisons) -> Frames:
        if not self.spec.compare:
            return
        values = self.covariates[self.spec.compare]
        samples = {
            key: Sample(self.sample.patterns, self.sample.rows.filter(values == key)) for key in values.unique().sort()
        }
        sizes = {code_label(key): {"patients": _patients(each), "events": each.events} for key, each in samples.items()}
        fits = tests.groups(model, fit, samples)
        if fits and self.profiles:
            parameters = {
                label: self._predictor(model, own).parameters().with_columns(**sizes[label])
                for label, own in fits.items()
            }
            yield "groups", group_differences(labelled(parameters, "group"))


def _patients(sample: Sample) -> float:
    return float(sample.rows.filter(pl.col("patient").is_first_distinct())["weight"].sum())
