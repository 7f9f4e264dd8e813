"""Years of life lost for each level of an exposure (Hertzmark et al. 2013, the YOLL macro)."""

from dataclasses import dataclass
from functools import partial
from math import prod

import numpy as np
import polars as pl

from registry_surv.analyses._shared.partial_likelihood import fit as cox
from registry_surv.analyses._shared.partial_likelihood.memory import coefficients_of, fit_bytes
from registry_surv.analyses._shared.regression.data import model_data, with_levels_as_in_data
from registry_surv.analyses._shared.regression.fit import StratumModel, fit_strata, model_tables
from registry_surv.analyses._shared.regression.memory import FEWER_TERMS, model_bytes, model_sizes
from registry_surv.analyses._shared.time_zero import ready_for_log_time
from registry_surv.analyses.years_lost.spec import YearsLost
from registry_surv.analyses.years_lost.tables import FIGURES, TABLES
from registry_surv.arrays import Floats, Integers
from registry_surv.codes import code_label
from registry_surv.cohort.memory import reserve
from registry_surv.cohort.selection import Selection
from registry_surv.errors import count_of
from registry_surv.estimates.tables import Table
from registry_surv.progress import track
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.cox import PartialLikelihood, RiskRows
from registry_surv.stats.regression.cox_curves import BaselineMethod, baseline_hazard, centred_profiles
from registry_surv.stats.regression.design import agrees_with
from registry_surv.stats.regression.optimise import FitError

MOST_LEVELS = 100
LEAST_SHARE_FITTED = 0.9
_EACH_LEVEL_AT_A_DEATH_TIME, _EACH_LEVEL_IN_A_SAMPLE = 32, 50  # in bytes


@dataclass(frozen=True)
class ExpectedTime:
    """The area under S(t) / S(start) from `start` to `end`, for each of the centred `profiles`."""

    model: PartialLikelihood
    profiles: Floats
    start: float
    end: float
    baseline: BaselineMethod

    def at(self, beta: Floats) -> Floats:
        """An event exactly at `start` is conditioned out, and survivors are credited up to `end`."""
        model, time = self.model, self.model.sets.time
        slots = np.flatnonzero((time > self.start) & (time <= self.end))
        shapes = model.shapes[slots if model.varying else slice(1), 1:].T
        hazard = np.exp((self.profiles * beta) @ shapes) * baseline_hazard(model, beta, self.baseline)[slots]
        widths = np.diff([self.start, *time[slots], self.end])
        return np.asarray(widths[0] + np.exp(-np.cumsum(hazard, axis=1)) @ widths[1:])

    def bootstrap(self, beta: Floats, patient: Integers, replicates: int, generator: np.random.Generator) -> Floats:
        """One line for each resample of patients whose model has estimates.

        A resample is a set of weights, so the risk sets are arranged once, and every row of a patient goes together.
        """
        ids, patient = np.unique(patient, return_inverse=True)
        results = []
        for _ in track(range(replicates), replicates, f"{replicates:,} replicates"):
            copies = np.bincount(generator.integers(len(ids), size=len(ids)), minlength=len(ids))
            try:
                self.model.set_weights(self.model.follow_up.weight * copies[patient])
                self.model.check_rank(beta)
                results.append(self.at(self.model.fit(beta).estimate))
            except FitError:
                continue
        self.model.set_weights(self.model.follow_up.weight)
        return np.array(results).reshape(-1, len(self.profiles))


def run(spec: YearsLost, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    if selection.study.dry_run:
        spec = spec.model_copy(update={"replicates": 0})
    data = model_data(spec, selection, required=cox.time_columns(spec))
    frames = fit_strata(selection, ready_for_log_time(spec, selection, data), partial(_fit, spec))
    return model_tables(selection, frames, TABLES)


def _fit(spec: YearsLost, model: StratumModel) -> None:
    data = cox.follow_up_of(spec, model)
    design = cox.design_of(spec, model, data)
    likelihood = cox.checked_likelihood(spec, design, data)
    fit = cox.fitted(model, likelihood)
    model.report(design, fit, spec.level)
    model.frames["fit"] = summary.fit_frame(len(data.exit), model.events, len(design), fit.log_likelihood)

    cox.warn_of_changing_ratios(likelihood, fit, model.warn)

    start, end = _span(spec, model, data)
    levels = _levels(spec, model)
    exposures = levels.select(spec.exposure)
    profiles = pl.concat(design.profile({**spec.at, **row}) for row in exposures.iter_rows(named=True))
    area = ExpectedTime(likelihood, centred_profiles(likelihood, profiles), start, end, spec.baseline)
    expected = area.at(fit.estimate)
    # Each stratum starts from the seed, so that its limits do not depend on which others are in the run.
    drawn = model.subjects.patient if model.clusters is None else model.clusters.number
    samples = area.bootstrap(fit.estimate, drawn, spec.replicates, np.random.default_rng(spec.seed))
    enough = len(samples) > 1 and len(samples) >= LEAST_SHARE_FITTED * spec.replicates
    if len(samples) < spec.replicates:
        outcome = "The limits rest on the others." if enough else "That leaves no limits: merge the smallest levels."
        model.warn(
            f"{spec.replicates - len(samples)} of {spec.replicates} bootstrap samples had no estimates. {outcome}"
        )
    elif spec.replicates == 1:
        model.warn("one bootstrap sample gives no limits. Ask for more `replicates`.")

    def figures(times: Floats) -> list[Floats]:
        return [times, end - start - times, times[..., :1] - times]

    columns: dict[str, Floats] = {}
    tails = [(1 - spec.level) / 2, (1 + spec.level) / 2]
    for name, value, resampled in zip(FIGURES, figures(expected), figures(samples), strict=True):
        lower, upper = np.quantile(resampled, tails, axis=0) if enough else np.full((2, len(value)), np.nan)
        columns |= {name: value, f"{name}_lower": lower, f"{name}_upper": upper}
    labels = pl.Series("exposure", [":".join(map(code_label, row)) for row in exposures.iter_rows()])
    frame = levels.select(labels, patients="#patients", events="#events", t_start=pl.lit(start), t_end=pl.lit(end))
    model.frames["years_lost"] = frame.with_columns(**columns, replicates=len(samples)).fill_nan(None)


def _span(spec: YearsLost, model: StratumModel, data: RiskRows) -> tuple[float, float]:
    start, end, last_event = cox.on_scale(spec.start), cox.on_scale(spec.end), float(data.exit[data.event].max())
    if last_event <= start:
        raise FitError(
            "unsuitable_model", f"no event comes after `start` ({start:g}). Check its unit, and `time_scale`."
        )
    if end <= data.entry.min():
        raise FitError(
            "unsuitable_model", f"nobody is at risk before `end` ({end:g}). Check its unit, and `time_scale`."
        )
    if last_event < end and spec.after_last_event == "stop":
        model.warn(f"the count stops at the last event, which is before `end` ({end:g}); see t_end.")
        end = last_event
    if unseen := cox.time_unobserved(data.entry, data.exit, start, end) / (end - start):
        model.warn(
            f"nobody is at risk for {unseen:.1%} of the time from `start` to `end`, which counts as free of events."
        )
    return start, end


def _levels(spec: YearsLost, model: StratumModel) -> pl.DataFrame:
    """The exposure's levels with their counts. Indicators come as YOLL lists them: none set, the first, the second."""
    columns = spec.exposure
    people = model.people().with_columns(pl.Series("#events", model.subjects.weight * model.subjects.event))
    each = people.group_by("#patient", *columns).agg(pl.first("#weight"), pl.sum("#events"))
    levels = each.group_by(columns).agg(pl.sum("#weight").alias("#patients"), pl.sum("#events")).sort(columns[::-1])
    if levels.height > MOST_LEVELS:
        raise FitError(
            "unusable_data", f"`exposure` has {levels.height:,} levels, and may have {MOST_LEVELS}. Make a group of it."
        )
    others = [not agrees_with(row, spec.reference) for row in levels.iter_rows(named=True)]
    return levels[np.argsort(others, kind="stable")]


def reserve_memory(spec: YearsLost, selection: Selection) -> None:
    """A bootstrap sample is a set of weights, so only its figures are held."""
    sizes = model_sizes(spec, selection, spec.exposure, *cox.time_columns(spec))
    levels = min(prod(sizes.levels[name] for name in spec.exposure), MOST_LEVELS)
    size = model_bytes(spec, sizes, fit_bytes(spec, sizes, scores=spec.robust))
    size += levels * (
        sizes.death_times().max() * _EACH_LEVEL_AT_A_DEATH_TIME + spec.replicates * _EACH_LEVEL_IN_A_SAMPLE
    )
    needers = f"about {count_of(coefficients_of(spec, sizes), 'coefficient')} for {count_of(sizes.subjects, 'patient')}"
    reserve(selection, size, needers, FEWER_TERMS)
