"""Kind `parametric`: each distribution fitted in each stratum, with its tests and predictions."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np
import polars as pl

from registry_surv.analyses._shared.censored_intervals import NEITHER_END, count_without_ends, interval_ends
from registry_surv.analyses._shared.regression.cautions import warn_of_design
from registry_surv.analyses._shared.regression.curve_check import CurveCheck
from registry_surv.analyses._shared.regression.data import (
    censored,
    model_data,
    with_levels_as_in_data,
)
from registry_surv.analyses._shared.regression.fit import (
    NamedFrames,
    clusters_of,
    labelled,
    model_tables,
    stack_strata,
    with_clusters,
)
from registry_surv.analyses._shared.regression.memory import FEWER_TERMS, model_bytes, model_sizes
from registry_surv.analyses._shared.time_zero import first_moment, leave_out_unfollowed
from registry_surv.analyses.parametric.comparisons import Comparisons, group_differences
from registry_surv.analyses.parametric.distributions import CURE, Distribution, check_custom
from registry_surv.analyses.parametric.fit import NO_PLATEAU, Regression, Sample
from registry_surv.analyses.parametric.profiles import Profiles, profiles_of
from registry_surv.analyses.parametric.spec import Parametric
from registry_surv.analyses.parametric.tables import TABLES
from registry_surv.arrays import Floats, Integers
from registry_surv.codes import code_label
from registry_surv.cohort.memory import reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import population_of, subjects_of
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.estimates.tables import Table
from registry_surv.stats.population import Population
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.design import Design, build_design, patterns_of, width_of
from registry_surv.stats.regression.levels import level_frame
from registry_surv.stats.regression.optimise import Fit, FitError

MOST_GROUPS = 30
_EACH_SUBJECT, _EACH_SUBJECT_WITH_RATES, _EACH_FITTED_ROW = 50, 80, 100  # in bytes


def run(spec: Parametric, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    population = population_of(selection) if spec.net else None
    rows, covariates = model_rows(spec, selection, population)
    stacked = stack_strata(
        selection,
        rows["stratum"].to_numpy(),
        lambda _, own, warn: ParametricStratum(spec, rows[own], covariates[own], warn, population).frames(),
    )
    return model_tables(selection, stacked, TABLES)


def model_rows(
    spec: Parametric, selection: Selection, population: Population | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each usable patient's stratum, patient, entry, lower, upper, rate and weight; and their covariates."""
    subjects = model_data(spec, selection, required=[spec.compare] if spec.compare else []).subjects
    if spec.compare and (count := subjects.covariates[spec.compare].n_unique()) > MOST_GROUPS:
        raise PipelineError(
            f"`compare` takes {MOST_GROUPS} groups, and {spec.compare} has {count:,} values. Group them."
        )
    everyone = _follow_up(spec, selection, population).with_row_index("subject")
    rows = subjects.frame("stratum", "row").join(everyone, ["stratum", "row"], "left", maintain_order="left")

    if (rows["upper"] == 0).any():
        # With `lower` left at 0, these events come at some time up to the first moment.
        rows = rows.with_columns(pl.col("upper").replace(0, first_moment(selection, spec.upper)))
    unfollowed = pl.col("upper").is_null() & pl.col("lower").eq_missing(0)
    if spec.lower and spec.upper:
        count_without_ends(selection, rows, spec.lower, spec.upper)
    leave_out_unfollowed(selection, rows.filter(unfollowed)["row"].to_numpy())
    usable = rows.select(~NEITHER_END & ~unfollowed).to_series()
    rows = rows.with_columns(pl.max_horizontal("lower", "entry").alias("lower"), pl.col("upper").fill_null(np.inf))
    return rows.filter(usable), subjects.covariates.filter(usable)


def _follow_up(spec: Parametric, selection: Selection, population: Population | None) -> pl.DataFrame:
    subjects = subjects_of(selection, [spec.lower, spec.upper] if spec.lower and spec.upper else [])
    rows = subjects.frame("stratum", "row", "patient", "entry", "weight").with_columns(rate=0.0)
    if spec.lower and spec.upper:
        rows = rows.hstack(interval_ends(subjects, spec.lower, spec.upper))
        rows = rows.with_columns(entry=_entry_times(selection, rows.height))
        early = (pl.col("entry") > 0) & (pl.coalesce("upper", "lower") <= pl.col("entry"))
        if count := rows.filter(early)["row"].n_unique():
            raise DataError(
                f"Follow-up ends by the time of entry in {count_of(count, 'row')}. Correct or exclude them."
            )
        return rows
    exit, event = censored(subjects, spec.horizon)
    if population:
        rows = rows.with_columns(rate=np.where(event, population.rate_at(exit), 0.0))
    return rows.with_columns(lower=exit, upper=pl.Series(np.where(event, exit, np.nan), nan_to_null=True))


def _entry_times(selection: Selection, count: int) -> pl.Series:
    """Each subject's entry time. The selection has not applied it, since censored intervals need no survival time."""
    patients = selection.study.pipeline.patients
    if not patients.columns.entry_time:
        return pl.zeros(count, eager=True)
    if patients.time_unit in ("days", "months") or patients.completed_units:
        raise PipelineError("`lower` and `upper` keep their own unit, so with entry_time set `time_unit: as_is`.")
    return subjects_of(selection, ["entry_time"]).covariates.to_series().cast(pl.Float64).fill_null(0)


@dataclass
class ParametricStratum:
    spec: Parametric
    rows: pl.DataFrame
    covariates: pl.DataFrame
    warn: Callable[[str], None]
    population: Population | None = None
    """For a net model. `rows` has each one's place in it, as `subject`."""

    @cached_property
    def sample(self) -> Sample:
        patterns, pattern = patterns_of(self.covariates, self.spec.term_columns())
        patient, weight = self.rows["patient"].to_numpy(), self.rows["weight"].to_numpy()
        clusters = clusters_of(self.spec, self.covariates, patient, weight, self.warn)
        return Sample(patterns, self.rows.with_columns(pattern=pattern), clusters)

    @cached_property
    def all_terms(self) -> Design:
        design = build_design(self.spec.parsed_terms, self.covariates, self.spec.reference)
        warn_of_design(design, self.warn)
        return design

    @cached_property
    def profiles(self) -> Profiles:
        values = profiles_of(self.spec, self.all_terms, self.covariates, self.rows["weight"], self.warn)
        return Profiles(self.spec, self.sample, self.all_terms, values, self.warn)

    def frames(self) -> NamedFrames:
        spec, sample, fits = self.spec, self.sample, {}
        tests, span = Comparisons(spec, sample, self.warn), float(sample.last_seen.max(initial=1e-9))
        for distribution, uncured in zip(spec.distributions(span), spec.distributions(span, cure=False), strict=True):
            name = distribution.name
            try:
                model, fit = fits[name] = self._fit(distribution, uncured, tests)
            except FitError as error:
                self.warn(f"the {name} model has no estimates, because {error}")
                nothing = summary.coefficient_frame([], np.zeros(0), np.zeros(0), spec.level)
                found = [("coefficients", labelled({"": nothing}, "parameter")), ("fit", self._fit_frame(error.note))]
            else:
                tests.fixed_values(model, fit)
                found = [*self._model_frames(model, fit), ("term_tests", tests.terms(model, fit))]
                found += [*self.profiles.predictions(model, fit), *self._groups(model, fit, tests)]
            yield from ((table, labelled({name: frame}, "distribution")) for table, frame in found)
        tests.distributions(fits)
        yield "comparisons", tests.frame()
        if fits and not spec.lower:
            self._warn_of_misfit(list(fits.values()))

    def _warn_of_misfit(self, fits: list[tuple[Regression, Fit]]) -> None:
        """Distributions are listed side by side to find one that fits, so one that does is enough."""
        rows = self.rows.select(
            "subject", "entry", "weight", exit=self.sample.last_seen, event=pl.col("upper").is_finite()
        )
        check = CurveCheck(rows, self.covariates.select(self.spec.categorical_columns()), self.population)
        gaps = [check.gap(self._log_survival(model, fit), fit.design_effect) for model, fit in fits]
        if all(gaps):
            gap, name = min((gap, model.distribution.name) for gap, (model, _) in zip(gaps, fits, strict=True) if gap)
            self.warn(
                f"the {name} model{', the closest of those listed,' * (len(fits) > 1)} fits badly: {gap}. "
                "Try another distribution, `cure: true` or `piecewise`, or put terms on more parameters."
            )

    def _log_survival(self, model: Regression, fit: Fit) -> Callable[[Integers, Floats], Floats]:
        predictors = zip(
            model.distribution.parameters, model.likelihood(self.sample).predictors(fit.estimate), strict=True
        )
        with np.errstate(all="ignore"):
            values = [each.natural(linked) for each, linked in predictors]
        pattern = self.sample.rows["pattern"].to_numpy()
        return lambda rows, t: model.distribution.log_survival(t, *(each[pattern[rows]] for each in values))

    def _fit(self, distribution: Distribution, uncured: Distribution, tests: Comparisons) -> tuple[Regression, Fit]:
        spec, sample = self.spec, self.sample
        if not sample.events:
            raise FitError("no_events")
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
                without = replace(model, distribution=uncured).fit(
                    replace(sample, clusters=None) if spec.robust else sample
                )
        if without:
            if without.log_likelihood > fit.log_likelihood:
                raise FitError("unsuitable_model", NO_PLATEAU)
            tests.no_cure(model, fit, without)
        return model, fit

    def _fit_frame(self, note: str | None, parameters: int | None = None, value: float | None = None) -> pl.DataFrame:
        exact = self.rows.filter(pl.col("lower") == pl.col("upper"))
        of_log_time = None if value is None else value + float((exact["weight"] * exact["upper"].log()).sum())
        frame = summary.fit_frame(self.rows.height, self.sample.events, parameters, value, note=note)
        frame.insert_column(1, pl.Series("patients", [self.sample.patients], pl.Float64))
        frame.insert_column(5, pl.Series("log_likelihood_log_time", [of_log_time], pl.Float64))
        return with_clusters(frame, self.sample.clusters)

    def _model_frames(self, model: Regression, fit: Fit) -> NamedFrames:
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

    def _groups(self, model: Regression, fit: Fit, tests: Comparisons) -> NamedFrames:
        if not self.spec.compare:
            return
        values = self.covariates[self.spec.compare]
        samples = {
            key: Sample(self.sample.patterns, self.sample.rows.filter(values == key)) for key in values.unique().sort()
        }
        sizes = {code_label(key): {"patients": each.patients, "events": each.events} for key, each in samples.items()}
        fits = tests.groups(model, fit, samples)
        if fits and self.profiles.values:
            parameters = {
                label: self.profiles.predictor(model, own).parameters().with_columns(**sizes[label])
                for label, own in fits.items()
            }
            yield "groups", group_differences(labelled(parameters, "group"))


def reserve_memory(spec: Parametric, selection: Selection) -> None:
    """The matrices have a row for each pattern of covariates, and the information a sum for each pair of parameters."""
    sizes = model_sizes(spec, selection, spec.term_columns())
    patterns = min(prod(sizes.levels[name] for name in spec.term_columns()), sizes.largest)
    designs = [spec.terms_on(each).values() for each in spec.distributions()]
    columns = max(sum(1 + sum(width_of(term, sizes.levels) for term in terms) for terms in each) for each in designs)
    fit = sizes.largest * _EACH_FITTED_ROW + 8 * patterns * (2 * columns + max(map(len, designs)) ** 2)
    size = model_bytes(spec, sizes, fit) + sizes.subjects * (_EACH_SUBJECT + _EACH_SUBJECT_WITH_RATES * spec.net)
    needers = f"about {count_of(columns, 'coefficient')} for {count_of(sizes.subjects, 'patient')}"
    reserve(selection, size, needers, FEWER_TERMS)
