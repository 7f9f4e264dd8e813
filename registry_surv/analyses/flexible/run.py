"""Kind `flexible`: in each stratum the first model that fits, its predictions, and a check against the data."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.data import (
    ModelData,
    censored,
    model_data,
    with_levels_as_in_data,
)
from registry_surv.analyses._shared.regression.fit import StratumModel, fit_strata, model_tables
from registry_surv.analyses._shared.regression.memory import FEWER_TERMS, model_bytes, model_sizes
from registry_surv.analyses._shared.time_zero import first_moment, leave_out_unfollowed
from registry_surv.analyses.flexible import checks
from registry_surv.analyses.flexible.fit import Attempt, describe_fit, fit_first
from registry_surv.analyses.flexible.form import df_of
from registry_surv.analyses.flexible.measures import PredictionTimes
from registry_surv.analyses.flexible.spec import EVERYONE, Averaged, Flexible
from registry_surv.analyses.flexible.stratum import StratumPredictor
from registry_surv.analyses.flexible.tables import TABLES
from registry_surv.analyses.flexible.targets import Target, TargetReader, standards_for
from registry_surv.arrays import Floats
from registry_surv.cohort.given_population import YEAR, PredictionRates
from registry_surv.cohort.memory import reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import population_of
from registry_surv.errors import DataError, count_of
from registry_surv.estimates.notes import note
from registry_surv.estimates.tables import Table
from registry_surv.sql import TOLERANCE
from registry_surv.stats.population import Population
from registry_surv.stats.regression.design import width_of

_USUAL_TIMES = np.array([1.0, 5.0, 10.0])
_ATTEMPTS = {"stratum": pl.Int64, "model": pl.Int64, "form": pl.String, "used": pl.Boolean, "note": pl.String}

_EACH_SUBJECT = 260  # bytes beyond those of any model: its rates, and the estimate without a model


def prepare(spec: Flexible, selection: Selection) -> None:
    for group in spec.standardise.values():
        if group.weights is not None:
            standards_for(group, selection)


def run(spec: Flexible, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    rates = PredictionRates.of(selection) if spec.uses_population else None
    data, moment = _patients(spec, selection, rates)
    reader = TargetReader(spec, selection, data, rates)
    population = population_of(selection, data.subjects) if spec.net else None
    strata = _StratumRunner(
        spec,
        reader.all(),
        reader.group(EVERYONE, Averaged()),
        population,
        _summary_times(spec, data.subjects.exit),
        moment,
        selection.study.pipeline.patients.time_unit != "as_is",
    )
    with np.errstate(all="ignore"):  # what a prediction cannot give becomes null
        frames = fit_strata(selection, data, strata.run)
    tried = [(stratum, *attempt) for stratum, attempts in strata.attempts.items() for attempt in attempts]
    frames["attempts"] = pl.DataFrame(tried, _ATTEMPTS, orient="row")
    if rates and "life_lost" in frames:
        age, year = rates.grid.max_age, rates.grid.last_year
        extended = (
            note("oldest_rates", age=age) if rates.timeless else note("oldest_and_latest_rates", age=age, year=year)
        )
        frames["life_lost"] = frames["life_lost"].with_columns(note=pl.lit(extended))
    return model_tables(selection, frames, TABLES) | data.tables


def _patients(spec: Flexible, selection: Selection, rates: PredictionRates | None) -> tuple[ModelData, float]:
    """Those with time at risk, censored at `censor_at`; and the exit of those who died at time 0, if any did."""
    optional = [*(rates.columns if rates else []), *[YEAR] * bool(spec.time_varying and selection.has(YEAR))]
    data = model_data(spec, selection, optional=optional)
    exit, event = censored(data.subjects, spec.horizon)
    at_once = event & (exit == 0)
    moment = first_moment(selection) if at_once.any() else 0.0
    exit = np.where(at_once, moment, exit)
    leave_out_unfollowed(selection, data.subjects.row[exit == 0])
    if not exit.any():
        raise DataError(f"{selection.name}: nobody is left, since none has any time at risk.")
    data = replace(data, subjects=replace(data.subjects, exit=exit, event=event))
    return data if exit.all() else data.take(np.flatnonzero(exit)), moment


def _summary_times(spec: Flexible, exit: Floats) -> Floats:
    if spec.times:
        return np.array(spec.times, dtype=float)
    usual = _USUAL_TIMES[(spec.start < _USUAL_TIMES) & (exit.max() + TOLERANCE >= _USUAL_TIMES)]
    return usual if len(usual) else np.array([exit.max()])


@dataclass
class _StratumRunner:
    spec: Flexible
    targets: dict[str, Target]
    everyone: Target
    population: Population | None
    """The subjects' own, for a net model."""
    summary_times: Floats
    first_moment: float
    in_years: bool
    attempts: dict[int, list[Attempt]] = field(default_factory=lambda: defaultdict(list))

    def run(self, model: StratumModel) -> None:
        spec, subjects = self.spec, model.subjects
        population = self.population and self.population.take(model.rows)
        rate = np.where(subjects.event, population.rate_at(subjects.exit), 0.0) if population else 0 * subjects.exit
        fitted = fit_first(spec, model, rate, self.first_moment, self.attempts[model.stratum])
        describe_fit(spec, model, fitted)

        given = np.unique([spec.start, *map(float, spec.given)])
        times = PredictionTimes(spec.start, float(subjects.exit.max()), self.summary_times, given)
        predictor = StratumPredictor(spec, model, fitted, times)
        members = predictor.members(self.targets)
        model.frames |= predictor.frames(self.targets, members)
        model.frames["check"] = checks.check_frame(spec, model, population, times, predictor.mean_curve(self.everyone))

        for text in checks.warnings_of_deaths(spec, model, fitted):
            model.warn(text)
        misfits = list(checks.misfits(model, fitted, population, rate, in_years=self.in_years))
        widest = max(misfits)[0].note if misfits else None
        model.frames["fit"] = model.frames["fit"].with_columns(misfit=pl.lit(widest, pl.String))
        for gap, remedy in misfits:
            model.warn(f"the model fits badly: {gap}. {remedy}", f"the model fits badly: see `fit.misfit`. {remedy}")
        for caution in checks.warnings_of_results(spec, model.frames):
            model.warn(*caution)
        for text in (
            *checks.warnings_of_entries(spec, model),
            *checks.warnings_of_members(spec, model, fitted, times, members),
        ):
            model.warn(text)


def reserve_memory(spec: Flexible, selection: Selection) -> None:
    form, sizes = spec.forms()[0], model_sizes(spec, selection)
    levels, late, deaths = sizes.levels, sizes.late, sizes.deaths
    timed = df_of(form.baseline) + sum(width_of(term, levels) * df_of(spline) for term, spline in form.varying)
    parameters, largest = 1 + sum(width_of(term, levels) for term in form.terms) + timed, sizes.largest
    # The likelihood holds every column at each exit and late entry, and the slopes at each death.
    matrices = 8 * largest * (parameters * (1 + late) + timed * deaths) + 100 * parameters**2
    size = model_bytes(spec, sizes, matrices) + sizes.subjects * _EACH_SUBJECT
    needers = f"about {parameters:,} coefficients for {count_of(largest, 'patient')}"
    reserve(selection, size, needers, FEWER_TERMS)
