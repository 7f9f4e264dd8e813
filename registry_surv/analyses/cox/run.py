"""Cox regression: the fit and its tests, selection of terms, residuals and predicted curves."""

from dataclasses import replace
from functools import partial
from math import prod

import numpy as np
import polars as pl

from registry_surv.analyses._shared.partial_likelihood import fit as cox
from registry_surv.analyses._shared.partial_likelihood.memory import coefficients_of, fit_bytes
from registry_surv.analyses._shared.regression.data import model_data, with_levels_as_in_data
from registry_surv.analyses._shared.regression.fit import StratumModel, fit_strata, model_tables, named_profiles
from registry_surv.analyses._shared.regression.memory import FEWER_TERMS, model_bytes, model_sizes
from registry_surv.analyses._shared.time_zero import before_all_times, ready_for_log_time
from registry_surv.analyses.cox.diagnostics import effects_over_time, proportional_hazards_tests, residuals
from registry_surv.analyses.cox.predict import predict
from registry_surv.analyses.cox.spec import Cox, TermSelection
from registry_surv.analyses.cox.tables import TABLES
from registry_surv.cohort.memory import reserve
from registry_surv.cohort.selection import Selection
from registry_surv.errors import count_of
from registry_surv.estimates.notes import english, note, note_where
from registry_surv.estimates.tables import Table
from registry_surv.progress import track_copies
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.cox import MONOTONE, PartialLikelihood
from registry_surv.stats.regression.cox_scores import cox_scores
from registry_surv.stats.regression.design import Design
from registry_surv.stats.regression.nested import Nested
from registry_surv.stats.regression.optimise import Fit

SUBSETS_OF_EACH_SIZE = 5
_EACH_PREDICTED_ROW, _EACH_RESIDUAL = 100, 70  # in bytes


def run(spec: Cox, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    ids = [role for role in ("id", "patient_id") if spec.residuals and selection.has(role)]
    data = model_data(spec, selection, required=cox.time_columns(spec), optional=ids, strata=spec.strata)
    zero = before_all_times(selection, data.subjects) if spec.ph_transform == "log" else 0.0
    if zero:
        selection.warn(
            "An event at time 0 has no log time, so the test of proportional hazards puts it before all others, where "
            "it weighs heavily. 'ph_transform: km' needs no such choice."
        )
    frames = fit_strata(selection, ready_for_log_time(spec, selection, data), partial(_fit, spec, ids, zero))
    return model_tables(selection, frames, TABLES) | data.tables


def _fit(spec: Cox, ids: list[str], zero: float, model: StratumModel) -> None:
    data = cox.follow_up_of(spec, model, spec.strata)
    design = cox.design_of(spec, model, data, spec.strata)
    if spec.impute:
        fits = []
        for completed in track_copies(model.copies):
            copy = replace(data, covariates=completed.select(data.covariates.columns))
            likelihood = cox.checked_likelihood(spec, design, copy)
            fits.append(cox.fitted(model, likelihood))
        cox.warn_of_changing_ratios(likelihood, fits[-1], model.warn)
        model.report_pooled(design, fits, spec.level)
        return
    likelihood = cox.checked_likelihood(spec, design, data)
    if spec.selection:
        design = _select(spec.selection, model, Nested(design, likelihood, MONOTONE))
        likelihood = cox.checked_likelihood(spec, design, data)
    null, gradient, information = likelihood(np.zeros(len(design)))
    if model.clusters is not None:
        information = model.clusters.variance(cox_scores(likelihood, np.zeros(len(design))))
    fit = cox.fitted(model, likelihood)
    model.report(design, fit, spec.level)
    figures = summary.fit_frame(len(data.exit), model.events, len(design), fit.log_likelihood)
    model.frames["fit"] = figures.with_columns(null_log_likelihood=null)
    if len(design):
        tests = [
            *([] if spec.robust else [("likelihood_ratio", 2 * (fit.log_likelihood - null), len(design))]),
            ("robust_score" if spec.robust else "score", summary.quadratic_form(gradient, information), len(design)),
            ("wald", summary.quadratic_form(fit.estimate, fit.covariance), len(design)),
        ]
        model.frames["tests"] = summary.chi_square_frame("test", tests)
        model.frames["proportional_hazards"] = _proportional_hazards(spec, model, likelihood, fit, zero)
        cox.warn_of_changing_ratios(likelihood, fit, model.warn)
    if len(design) and not likelihood.varying:
        model.frames["effects_over_time"] = effects_over_time(likelihood, fit, spec.level)
    if spec.residuals:
        _residuals(model, ids, likelihood, fit)
    if profiles := named_profiles(design, spec.profiles, model.warn):
        predict(spec, model, likelihood, fit, profiles)
    model.test_terms(Nested(design, likelihood, MONOTONE), fit, spec.term_tests)


def _proportional_hazards(
    spec: Cox, model: StratumModel, likelihood: PartialLikelihood, fit: Fit, zero: float
) -> pl.DataFrame:
    tests = proportional_hazards_tests(likelihood, fit.estimate, spec.ph_transform, zero, model.clusters)
    frame = summary.chi_square_frame("term", tests)
    if likelihood.varying:
        reason = "already_time_varying"
    else:
        reason = "too_few_event_times"
        if frame["chi_square"].has_nulls():
            model.warn(f"a test of proportional hazards is null, because {english(note(reason))}.")
    return frame.with_columns(note=note_where(pl.col("chi_square").is_null(), reason))


def _select(settings: TermSelection, model: StratumModel, nested: Nested) -> Design:
    design = nested.design
    keep = [term for term in design.terms if str(term) in settings.keep]
    if settings.method == "best_subsets":
        best = nested.best_subsets(keep, SUBSETS_OF_EACH_SIZE)
        tests = [(", ".join(map(str, terms)), score, len(design.indices(terms))) for terms, score in best]
        frame = summary.chi_square_frame("terms", tests).with_columns(size=np.array([len(terms) for terms, _ in best]))
        model.frames["subsets"] = frame.select(
            "size", pl.int_range(1, pl.len() + 1).over("size").alias("rank"), pl.exclude("size")
        )
        return design
    chosen, steps = nested.select(settings.method, settings.entry_level, settings.stay_level, keep)
    actions, tests = [str(step.action) for step in steps], [(str(s.term), s.chi_square, s.df) for s in steps]
    if left_out := [term for term in design.terms if term not in chosen]:
        actions.append("residual")
        score = nested.scores(nested.fit(chosen).estimate, [design.terms])[0]
        tests.append((", ".join(map(str, left_out)), score, len(design.indices(left_out))))
    numbered = pl.DataFrame({"step": np.arange(len(actions)) + 1, "action": pl.Series(actions, dtype=pl.String)})
    model.frames["selection"] = numbered.hstack(summary.chi_square_frame("term", tests))
    return design.select([index for term in chosen for index in design.indices([term])])


def _residuals(model: StratumModel, ids: list[str], likelihood: PartialLikelihood, fit: Fit) -> None:
    found, data = residuals(likelihood, fit.estimate), likelihood.follow_up
    rows = pl.DataFrame({"row": model.subjects.row, **{role: model.copies[0][role] for role in ids}, "t": data.exit})
    model.frames["residuals"] = rows.with_columns(
        event=data.event,
        linear_predictor=pl.Series(found.linear_predictor, nan_to_null=True),
        martingale=found.martingale,
        deviance_residual=found.deviance,
    )
    names = summary.name_frame(likelihood.design.names)
    model.frames["term_residuals"] = rows.join(names, how="cross", maintain_order="left_right").with_columns(
        score=found.score.ravel(),
        schoenfeld=pl.Series(found.schoenfeld.ravel(), nan_to_null=True),
        scaled_schoenfeld=pl.Series(
            (fit.estimate + model.events * found.schoenfeld @ fit.inverse_information).ravel(), nan_to_null=True
        ),
    )


def reserve_memory(spec: Cox, selection: Selection) -> None:
    sizes = model_sizes(spec, selection, spec.strata, *cox.time_columns(spec))
    baselines, coefficients = prod(sizes.levels[name] for name in spec.strata), coefficients_of(spec, sizes)
    kept = sizes.death_times(baselines).sum() * len(spec.profiles) * _EACH_PREDICTED_ROW
    kept += sizes.subjects * (1 + coefficients) * _EACH_RESIDUAL * spec.residuals
    fit = fit_bytes(spec, sizes, baselines, scores=spec.robust or spec.residuals)
    fits = 2 if spec.selection or spec.impute else 1  # the next model is made beside the last
    needers = f"about {count_of(coefficients, 'coefficient')} for {count_of(sizes.subjects, 'patient')}"
    reserve(selection, model_bytes(spec, sizes, fits * fit) + kept, needers, FEWER_TERMS, kept=kept)
