"""From a stratum's patients to a fitted and checked Cox model, for the kinds that rest on one."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
import polars as pl

from registry_surv.analyses._shared.partial_likelihood.spec import PartialLikelihoodModel
from registry_surv.analyses._shared.regression.cautions import warn_of_drift
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.arrays import Floats
from registry_surv.stats.regression.cox import PartialLikelihood, RiskRows
from registry_surv.stats.regression.cox_discrete import partial_likelihood
from registry_surv.stats.regression.cox_scores import cox_scores
from registry_surv.stats.regression.design import Design, build_design, patterns_of
from registry_surv.stats.regression.drift import drifting_terms, later_half
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.terms import TIME
from registry_surv.stats.ties import tied_follow_up

_MOMENT = 1e-6  # the time at risk of a patient who leaves on entering, as SMALL in the YOLL macro
_DIGITS = 9  # so that a patient's time meets a time of the pipeline file that is equal on paper
_LET_IT_CHANGE = "Let it change with a term such as '{}:step(time, T)', or fit each level with `by`."


def time_columns(spec: PartialLikelihoodModel) -> list[str]:
    return ["age"] if spec.time_scale == "age" else []


def on_scale(time: Fraction) -> float:
    """A time from the pipeline file, rounded as the patients' are."""
    return float(np.round(float(time), _DIGITS))


def follow_up_of(spec: PartialLikelihoodModel, model: StratumModel, strata: Sequence[str] = ()) -> RiskRows:
    """The rows on the model's time scale. An event at time 0 has everyone who entered at 0 in its risk set."""
    subjects, covariates = model.subjects, model.copies[0]
    if spec.time_scale == "age":
        age = covariates["age"].cast(float).to_numpy()
        entry, exit = np.round(tied_follow_up(age + subjects.entry, age + subjects.exit), _DIGITS)
    else:
        entry = np.where(subjects.entry > 0, np.round(subjects.entry, _DIGITS), -np.inf)
        exit = np.round(subjects.exit, _DIGITS)
    exit = np.where(exit > entry, exit, entry + _MOMENT)
    stratum = patterns_of(covariates, strata)[1]
    sampled = spec.robust and spec.weight is not None
    return RiskRows(
        entry, exit, subjects.event, subjects.weight, stratum, covariates.select(spec.patient_columns()), sampled
    )


def time_unobserved(entry: Floats, exit: Floats, start: float, end: float) -> float:
    """The time between `start` and `end` in which nobody is at risk, and so the baseline hazard is 0."""
    # The k-th exit and the next entry after the k-th enclose a stretch in which nobody is at risk.
    exits, entries = (np.clip(np.sort(times), start, end) for times in (exit, entry))
    return float(np.maximum(np.append(entries, end) - np.append(start, exits), 0).sum())


def design_of(spec: PartialLikelihoodModel, model: StratumModel, data: RiskRows, strata: Sequence[str] = ()) -> Design:
    """The model's design. The knots of a spline of time are at quantiles of the event times."""
    events = model.people().with_columns(pl.Series(TIME, data.exit)).filter(data.event)
    values = {**data.covariates.to_dict(), TIME: events[TIME]}
    weights = {**dict.fromkeys(data.covariates.columns, data.weight), TIME: data.weight[data.event]}
    absorbed = [TIME, *strata]
    design = build_design(
        spec.parsed_terms, values, spec.reference, intercept=False, absorbed=absorbed, weights=weights
    )
    exits = pl.Series(TIME, data.exit)
    model.frames["levels"] = model.levels(
        model.use(design), lambda _, own: own.with_columns(exits).filter(data.event), TIME
    )
    if not len(design):
        raise FitError("constant_terms")
    return design


def checked_likelihood(spec: PartialLikelihoodModel, design: Design, data: RiskRows) -> PartialLikelihood:
    likelihood = partial_likelihood(design, data, spec.ties)
    likelihood.check_rank(np.zeros(len(design)))
    return likelihood


def fitted(model: StratumModel, likelihood: PartialLikelihood) -> Fit:
    """The fit, with the errors that the analysis asks for."""
    fit = likelihood.fit()
    if model.clusters is None:
        return fit
    return model.clusters.robust(fit, cox_scores(likelihood, fit.estimate), likelihood.design.coefficients)


def warn_of_changing_ratios(
    model: PartialLikelihood, fit: Fit, warn: Callable[[str], None], remedy: str = _LET_IT_CHANGE
) -> None:
    slots = np.unique(model.sets.time, return_inverse=True)[1]
    later, sums = later_half(slots, model.deaths, len(slots))[slots], model.sums(fit.estimate)
    spread = np.sqrt(np.diag(model(fit.estimate)[2]) / model.deaths.sum())
    terms = drifting_terms(model.design, fit, model.score(sums, later), model.information(sums, later), spread)
    warn_of_drift(list(terms), remedy, warn)
