"""Run an `areas` analysis: an Estève model without the units for the funnel, and one with a random intercept."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from registry_surv.analyses._shared.intervals import fit as interval_models
from registry_surv.analyses._shared.intervals.patterns import PooledSubjects, pool_subjects
from registry_surv.analyses._shared.regression.data import model_data, with_levels_as_in_data
from registry_surv.analyses._shared.regression.fit import StratumModel, fit_strata, model_tables
from registry_surv.analyses._shared.regression.memory import model_sizes
from registry_surv.analyses._shared.standards.strata import Standards, standards_of
from registry_surv.analyses.areas.effects import Effects
from registry_surv.analyses.areas.scores import unit_information, unit_scores
from registry_surv.analyses.areas.spec import Areas
from registry_surv.analyses.areas.survival import standard_curves
from registry_surv.analyses.areas.tables import FEWEST_IN_A_FUNNEL, FEWEST_UNITS, TABLES
from registry_surv.arrays import Floats, Integers
from registry_surv.codes import code_labels
from registry_surv.cohort.memory import FEWER_PATIENTS, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import population_at, values_of
from registry_surv.errors import count_of
from registry_surv.estimates.notes import joined, note_where
from registry_surv.estimates.tables import Table
from registry_surv.spec.breaks import A_WEEK
from registry_surv.sql import TOLERANCE
from registry_surv.stats.funnel import Funnel, change_with_time, q_values
from registry_surv.stats.population import Population
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.design import Design, width_of
from registry_surv.stats.regression.drift import BEYOND_CHANCE
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.random_intercept import RandomIntercept

LEAST_CHANGE = 0.15
"""The standard deviation of the units' early less their late log ratios, from which one ratio misleads."""
_FIRST_TAU = 0.05  # the search cannot leave 0, where the slope is 0
_EACH_SUBJECT, _EACH_UNIT_AND_COLUMN, _EACH_RESULT = 380, 150, 700  # in bytes
_MISSED = 5  # patients whom a unit would have at risk, were it followed like the others


def _standards(spec: Areas, selection: Selection) -> Standards | None:
    settings = spec.standardise
    return selection.once(lambda: standards_of(settings, selection), "standards") if settings else None


def prepare(spec: Areas, selection: Selection) -> None:
    def source(name: str) -> str:
        group = (column := selection.study.patients.column(name)).group
        return (group.source if group else column.name).lower()

    for name in spec.standardise.columns if spec.standardise else []:
        if source(name) not in map(source, spec.patient_columns()):
            message = f"the model has no term for {name}, so weights over it would change nothing. Add it to 'terms'"
            raise selection.study.origin.error(("analyses", selection.name, "standardise"), message)
    _standards(spec, selection)


def reserve_memory(spec: Areas, selection: Selection) -> None:
    sizes, intervals = model_sizes(spec, selection, [*spec.patient_columns(), spec.unit]), len(spec.breaks) - 1
    patterns = np.minimum(sizes.patients, math.prod(sizes.levels.values()))
    columns = intervals + sum(width_of(term, sizes.levels) for term in spec.parsed_terms)
    units = np.minimum(sizes.patients, sizes.levels[spec.unit])
    size = (
        sizes.subjects * _EACH_SUBJECT + 8 * intervals * patterns.sum() + 8 * (3 * intervals + columns) * patterns.max()
    )
    kept = units.sum() * (2 + len(spec.times)) * _EACH_RESULT
    subject = f"{count_of(sizes.subjects, 'patient')} in {count_of(int(units.sum()), 'unit')}"
    reserve(selection, size + units.max() * columns * _EACH_UNIT_AND_COLUMN + kept, subject, FEWER_PATIENTS, kept=kept)


def run(spec: Areas, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    data, band = model_data(spec, selection, required=[spec.unit]), None
    (pool,) = pool_subjects(spec, selection, data, spec.unit)
    if standards := _standards(spec, selection):
        values = values_of(selection, standards.slices.column, **standards.slices.follow_up).gather(data.places)
        band = standards.position(pl.Series(data.subjects.stratum), values)
    study = _Study(spec, pool, population_at(selection, selection.rates, data.subjects.row), standards, band)
    return model_tables(selection, fit_strata(selection, data, study.fit), TABLES)


@dataclass(frozen=True)
class _Study:
    """What the strata share. `population` and `band` are by subject."""

    spec: Areas
    pool: PooledSubjects
    population: Population
    standards: Standards | None
    band: Integers | None

    def fit(self, stratum: StratumModel) -> None:
        spec, rows = self.spec, self.pool.stratum_rows(stratum.stratum)
        values = self.pool.patterns[rows][spec.unit]
        if len(labels := values.unique().sort()) < FEWEST_UNITS:
            raise FitError("too_few_units")
        design, intervals = interval_models.interval_design(spec, stratum, [self.pool])
        fixed = interval_models.rate_likelihood(design, intervals, self.pool, rows, "esteve")
        model = RandomIntercept(fixed, labels.search_sorted(values).to_numpy().astype(np.intp))
        pattern = self.pool.pattern[stratum.rows] - rows.start
        plain = design.fit(fixed, fixed.start(), interval_models.NO_EXCESS_DEATHS)
        interval_models.warn_of_changing_ratios(fixed, plain, stratum.warn)
        interval_models.warn_of_wide_intervals(stratum, fixed, plain, pattern, intervals)
        fit, tau, tau_se = _with_units(design, model, plain)
        stratum.report(design, fit, spec.level)
        records = int(self.pool.records[rows].sum())
        stratum.frames["fit"] = summary.fit_frame(records, stratum.events, len(design) + 1, fit.log_likelihood)

        posterior = model.units(fit.estimate).posterior(tau)
        hazards = [fixed.grid.hazard(each.estimate) for each in (plain, fit)]
        hazards[1] *= np.exp(posterior.mean(posterior.u))[model.unit, None]
        scores = [unit_scores(model, hazard) for hazard in hazards]
        population, is_exact = self.population.take(stratum.rows), spec.expected_rates == "exact"
        information = unit_information(
            model, hazards, stratum.subjects, pattern, population, intervals, exact_rates=is_exact
        )
        del hazards
        effects = Effects(model, fit, posterior, information[1].sum(axis=1), spec)
        units = _counts(stratum, model, pattern).insert_column(0, code_labels(labels).alias("unit"))
        stratum.frames["units"] = units.hstack(effects.ratios())
        change = change_with_time(scores[1], information[1])
        if is_changing := bool(change[0] < BEYOND_CHANCE and change[1] >= LEAST_CHANGE):
            stratum.warn(
                f"the hazards are far from proportional: the differences by {spec.unit} are not the same early and "
                "late in follow-up. One ratio for each misleads, and the funnel's false discovery rates do not hold. "
                "Analyse the first months by themselves, with an earlier last break, and the rest with "
                "`conditional_on`."
            )
        chi_square = max(2 * (fit.log_likelihood - plain.log_likelihood), 0)
        variation = {
            "units": model.count,
            **dict(
                zip(("tau", "tau_se", "tau_lower", "tau_upper"), (tau, tau_se, *effects.errors.tau_limits), strict=True)
            ),
            "chi_square": chi_square,
            # With no variation, the estimate is 0 half of the time.
            "p_value": float(summary.chi_square_p(chi_square, 1)) / 2 if tau else 1.0,
            "proportional_p_value": change[0],
            "is_proportional": not is_changing,
            **_funnel(stratum, units, scores[0].sum(axis=1), information[0].sum(axis=1)),
        }
        stratum.frames["variation"] = pl.DataFrame([variation]).fill_nan(None)
        self._survival(stratum, model, fit, effects, pattern, intervals)

    def _survival(
        self,
        stratum: StratumModel,
        model: RandomIntercept,
        fit: Fit,
        effects: Effects,
        pattern: Integers,
        intervals: pl.DataFrame,
    ) -> None:
        start, subjects, units = float(self.spec.survived), stratum.subjects, stratum.frames["units"]
        followed = interval_models.followed_intervals(intervals, start)["t_end"]
        times = [time for time in map(float, self.spec.times) if time in followed]
        if len(times) < len(self.spec.times):
            stratum.warn("an interval has nobody in it, so there is no survival from there on. Set earlier `times`.")
        if not times or (weight := self._mix(stratum)) is None:
            return
        intervals = intervals.with_columns(width=(pl.col("t_end") - pl.col("t_start").clip(start)).clip(0))
        mix = np.bincount(pattern, weight, len(model.unit)).astype(float)
        survival, spread = [], []
        for curve in standard_curves(model.fixed.grid, fit.estimate, mix, intervals, times):
            stays = subjects.exit > curve.time - np.where(subjects.event, TOLERANCE, A_WEEK)
            is_at_risk = stays & (subjects.entry < curve.time - TOLERANCE)
            at_risk = np.bincount(model.unit[pattern], subjects.weight * is_at_risk, model.count)
            usual = (units["patients"] * at_risk.sum() / units["patients"].sum()).to_numpy()
            is_unseen = note_where(((at_risk == 0) & (usual >= _MISSED)) | (not at_risk.any()), "extrapolated")
            own = effects.survival(curve).with_columns(note=joined(pl.col("note"), is_unseen))
            survival.append(units.select("unit", t_end=pl.lit(curve.time), at_risk=at_risk).hstack(own))
            spread.append({"t_end": curve.time, "at_risk": float(at_risk.sum()), **dict(effects.spread(curve))})
        is_late = note_where(pl.col("at_risk") == 0, "extrapolated")
        spreads = pl.DataFrame(spread).fill_nan(None).with_columns(note=is_late)
        by_unit = np.arange(model.count * len(times)).reshape(len(times), -1).T.ravel()
        stratum.frames |= {"survival": pl.concat(survival)[by_unit], "spread": spreads}

    def _mix(self, stratum: StratumModel) -> Floats | None:
        """Each subject's weight in the standard. Late entrants are survivors, and would tilt it to good prognoses."""
        weight = stratum.subjects.weight * (stratum.subjects.entry <= float(self.spec.survived) + TOLERANCE)
        if not weight.any():
            stratum.warn("nobody is followed from the start, so there is no survival. Set `conditional_on`.")
            return None
        if self.standards is None or self.band is None:
            return weight
        shares, band = np.append(self.standards.bands.shares[stratum.stratum], 0), self.band[stratum.rows]
        sizes = np.bincount(band, weight, len(shares))
        if not (sizes[shares != 0] > 0).all():
            stratum.warn("a group of the standard has no patients, so there is no survival. Set `sparse: merge`.")
            return None
        return np.asarray(weight * (shares / np.maximum(sizes, 1e-300))[band])


def _with_units(design: Design, model: RandomIntercept, plain: Fit) -> tuple[Fit, float, float]:
    """The coefficients of the model with a random intercept, its tau, and tau's standard error."""
    units = model.units(plain.estimate)
    precision = units.summed(units.shares(np.zeros(model.count)) ** 2) + 1
    first = min(Funnel.of(units.slope(np.zeros(model.count)), precision).tau, 1.0)
    whole = design.fit(model, np.append(plain.estimate, max(first, _FIRST_TAU)), interval_models.NO_EXCESS_DEATHS)
    if whole.log_likelihood < plain.log_likelihood + 1e-6:
        return plain, 0.0, np.nan
    own = replace(whole, estimate=whole.estimate[:-1], covariance=whole.covariance[:-1, :-1])
    return own, abs(float(whole.estimate[-1])), float(whole.se[-1])


def _counts(stratum: StratumModel, model: RandomIntercept, pattern: Integers) -> pl.DataFrame:
    subjects, deaths, unit = stratum.subjects, model.fixed.deaths, model.unit[pattern]
    once = np.unique(subjects.patient * model.count + unit, return_index=True)[1]
    died = np.bincount(model.unit[deaths.cell // model.fixed.grid.shape[1]], deaths.weight, model.count)
    return pl.DataFrame({"patients": np.bincount(unit[once], subjects.weight[once], model.count), "deaths": died})


def _funnel(stratum: StratumModel, units: pl.DataFrame, score: Floats, information: Floats) -> dict[str, float]:
    """Fill in the table `funnel`, and return what the table `variation` says of it."""
    names = ("funnel_mean", "funnel_tau", "cochran_q")
    kept = (units["patients"].to_numpy() >= FEWEST_IN_A_FUNNEL) & (information > 0)
    if kept.sum() < FEWEST_UNITS:
        stratum.warn(f"there is no funnel, which needs {FEWEST_UNITS} units of {FEWEST_IN_A_FUNNEL} patients or more.")
        return dict.fromkeys(names, np.nan)
    funnel = Funnel.of(score[kept], information[kept])
    stratum.frames["funnel"] = units.filter(kept).select(
        "unit",
        score=score[kept],
        information=funnel.information,
        ratio=1 + funnel.deviation,
        z=funnel.z,
        q=q_values(funnel.z),
        overdispersed_z=funnel.overdispersed_z,
        overdispersed_q=q_values(funnel.overdispersed_z),
        shrunk_ratio=1 + funnel.shrunk()[0],
        shrunk_ratio_se=funnel.shrunk()[1],
    )
    return dict(zip(names, (1 + funnel.mean, funnel.tau, funnel.cochran_q), strict=True))
