"""Fitting a stratum: the first model of the list that has deaths enough, and estimates in every completed copy."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.cautions import checked_rows
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.analyses.flexible.design import SplineDesign, is_timed, spline_design
from registry_surv.analyses.flexible.form import ModelForm
from registry_surv.analyses.flexible.likelihood import SplineLikelihood
from registry_surv.analyses.flexible.mixture import PatientCurves, TimeGrid
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.arrays import Floats
from registry_surv.cohort.subjects import Subjects
from registry_surv.progress import track_copies
from registry_surv.sql import TOLERANCE
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.optimise import Fit, FitError

_MOST_RISE, _MOST_RECOVERING = 0.1, 0.01
# With fewer, fits often fail or are far off: see benchmarks/flexible_few_deaths.py.
DEATHS_A_COEFFICIENT = 5
_TOO_FEW = f"it has fewer than {DEATHS_A_COEFFICIENT} deaths for each coefficient."
Attempt = tuple[int, str, bool, str | None]
"""A model's number and form, whether it was used, and the note on why not."""


@dataclass(frozen=True)
class FittedSplines:
    form: ModelForm
    number: int
    design: SplineDesign
    fits: list[Fit]
    """One for each completed copy."""


def fit_first(
    spec: Flexible, model: StratumModel, rate: Floats, first_moment: float, attempts: list[Attempt]
) -> FittedSplines:
    """Fit the first model that has estimates, and add each one tried to `attempts`. If none has, raise a FitError."""
    forms, failures = spec.forms(), dict[int, FitError | None]()
    fitted = None
    for number, design in _candidates(spec, model, forms, first_moment, failures):
        try:
            fits: list[Fit] = []
            for copy in track_copies(model.copies):
                guess = fits[0].estimate if fits else _pilot(design, copy, model.subjects, rate)
                fits.append(_fit(spec, model, SplineLikelihood(design, copy, model.subjects, rate), guess))
                _check_survival_falls(design, fits[-1], copy, model.subjects, spec.start)
        except FitError as error:
            failures[number] = error.with_traceback(None)  # or it would keep the likelihood's arrays
        else:
            failures[number], fitted = None, FittedSplines(forms[number - 1], number, design, fits)
            break
    attempts += [
        (number, forms[number - 1].notes, failure is None, failure.note if failure else None)
        for number, failure in sorted(failures.items())
    ]
    if fitted:
        return fitted
    last = failures[max(failures)]
    assert last
    reason = str(last)
    if any(map(is_timed, last.terms)):
        reason += " A spline of time needs fewer `df` instead."
    if model.subjects.entry.min() > spec.start + TOLERANCE:
        reason += " Nobody is followed from the start, so the data say nothing of the early hazard."
    if len(forms) > 1:
        raise FitError(last.code, f"none of its {len(forms)} forms has any. In the last, {reason}")
    raise FitError(last.code, f"{reason} `fallback: auto` tries simpler models.")


def _candidates(
    spec: Flexible,
    model: StratumModel,
    forms: list[ModelForm],
    first_moment: float,
    failures: dict[int, FitError | None],
) -> Iterator[tuple[int, SplineDesign]]:
    """Those with deaths enough, and as a last resort the others, simplest first. `failures` gains the reasons."""
    last_resorts = []
    for number, form in enumerate(forms, 1):
        try:
            design = spline_design(spec, form, model.subjects, model.copies[0], first_moment)
        except FitError as error:
            failures[number] = error
            continue
        if has_too_few_deaths(model, design):
            failures[number] = FitError("too_few_deaths", _TOO_FEW)
            last_resorts.append((number, design))
        else:
            yield number, design
    yield from reversed(last_resorts)


def has_too_few_deaths(model: StratumModel, design: SplineDesign) -> bool:
    """Whether there are too few deaths for each coefficient. Frequencies add deaths, and sampling weights do not."""
    observed = np.count_nonzero(model.subjects.event * model.subjects.weight)
    return bool((model.events if model.clusters is None else observed) < DEATHS_A_COEFFICIENT * len(design.whole))


def _pilot(design: SplineDesign, covariates: pl.DataFrame, subjects: Subjects, rate: Floats) -> Floats | None:
    """In a large stratum, the estimates from a sample, which leave only a few steps to take on everyone."""
    if 3 * len(rows := checked_rows(len(rate))) > len(rate):
        return None
    sample = SplineLikelihood(design, covariates, subjects, rate, rows)
    with suppress(FitError):
        sample.check_rank()
        return design.whole.fit(sample.objective(), sample.start()).estimate
    return None


def _fit(spec: Flexible, model: StratumModel, likelihood: SplineLikelihood, guess: Floats | None) -> Fit:
    likelihood.check_rank()
    whole, start = likelihood.design.whole, likelihood.start()
    if guess is not None:
        # A guess from other data may leave some death without a hazard.
        nearer = (start + share * (guess - start) for share in (1, 0.95, 0.8, 0.5))
        start = next((each for each in nearer if np.isfinite(likelihood.value(each))), start)
    fit = whole.fit(likelihood.objective(), start, "fewer deaths than expected" if spec.net else "no events")
    if model.clusters is None:
        return fit
    return model.clusters.robust(fit, partial(likelihood.scores, fit.estimate), whole.coefficients)


def _check_survival_falls(
    design: SplineDesign, fit: Fit, covariates: pl.DataFrame, subjects: Subjects, start: float
) -> None:
    """Refuse a fit whose survival rises. The likelihood sees H only at entry and exit, so it can favour one."""
    rows, times = checked_rows(len(subjects.row)), np.geomspace(max(design.knots[0], start), subjects.exit.max(), 30)
    grid, origin = (TimeGrid(design, fit.estimate, each) for each in (times, start))
    followed = (subjects.entry[rows, None] <= times) & (times <= subjects.exit[rows, None])
    curves = PatientCurves(design.covariates.matrix(covariates[rows]), grid, origin)
    survival = np.where(followed, curves.survival, np.nan)
    recovers = (survival - np.fmin.accumulate(survival, axis=1) > _MOST_RISE).any(axis=1)
    if np.average(recovers, weights=subjects.weight[rows]) > _MOST_RECOVERING:
        raise FitError(
            "unsuitable_model",
            f"its survival rises by over {100 * _MOST_RISE:.0f} points for over {_MOST_RECOVERING:.0%} of the patients "
            "while they are followed, as it does with too few deaths for the coefficients. Use fewer `df` or terms.",
        )


def describe_fit(spec: Flexible, model: StratumModel, fitted: FittedSplines) -> None:
    """Give the stratum the tables that every model has."""
    design, subjects = fitted.design, model.subjects
    whole, frames = model.use(design.whole), model.frames
    frames |= design.frames()
    if len(fitted.fits) > 1:
        model.report_pooled(whole, fitted.fits, spec.level)
        printed = None
    else:
        (fit,) = fitted.fits
        model.report(whole, fit, spec.level)
        frames["term_tests"] = _wald_tests(design, fit)
        frames["fit"] = summary.fit_frame(len(subjects.row), model.events, len(whole), fit.log_likelihood)
        timed = subjects.event & (subjects.exit != design.first_moment)
        of_log_time = 0.0 if spec.net else (subjects.weight * timed) @ np.log(subjects.exit)
        printed = fit.log_likelihood + float(of_log_time)
    frames["fit"].insert_column(4, pl.Series("log_likelihood_stata", [printed], pl.Float64))
    frames["fit"] = frames["fit"].with_columns(model=pl.lit(fitted.number, pl.Int64), form=pl.lit(fitted.form.notes))
    frames["term_tests"] = frames["term_tests"].filter(pl.col("term") != str(design.baseline.factor))

    # Under an effect that varies, exp(coefficient) is no hazard ratio.
    constant = [str(term) for term in whole.terms if not is_timed(term) and term not in design.varying]
    proportional = pl.col("term").is_in(constant).alias("proportional")
    ratios = pl.when(proportional).then(pl.col("ratio", "ratio_lower", "ratio_upper"))
    coefficients = frames["coefficients"].with_columns(ratios, proportional)
    frames["coefficients"] = coefficients.insert_column(
        5, (coefficients["ratio"] * coefficients["se"]).alias("ratio_se")
    )
    levels = model.levels(design.covariates, lambda _, people: people.filter(subjects.event))
    frames["levels"] = levels.with_columns(proportional)


def _wald_tests(design: SplineDesign, fit: Fit) -> pl.DataFrame:
    places = {str(term): design.whole.indices([term]) for term in design.whole.terms}
    tests = [
        ("wald", summary.quadratic_form(fit.estimate[own], fit.covariance[np.ix_(own, own)]), len(own))
        for own in places.values()
    ]
    return summary.chi_square_frame("test", tests).insert_column(0, pl.Series("term", list(places)))
