"""A model of each cause in each stratum, and the table `predicted_incidence`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import polars as pl

from registry_surv.analyses._shared.partial_likelihood import fit as cox
from registry_surv.analyses._shared.partial_likelihood.spec import PartialLikelihoodModel
from registry_surv.analyses._shared.regression.data import ModelData, censored, model_data, with_levels_as_in_data
from registry_surv.analyses._shared.regression.fit import (
    StratumModel,
    fit_strata,
    labelled,
    named_profiles,
    stack_strata,
)
from registry_surv.analyses.competing_risks.causes import Causes, causes_of
from registry_surv.analyses.competing_risks.incidence import curves_until
from registry_surv.analyses.competing_risks.spec import CompetingRisks
from registry_surv.arrays import Floats
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import Warn
from registry_surv.cohort.subjects import Subjects
from registry_surv.estimates.notes import first_note
from registry_surv.stats.aalen_johansen import incidence_limits
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.cox import MONOTONE, PartialLikelihood
from registry_surv.stats.regression.cox_curves import centred_profiles
from registry_surv.stats.regression.cox_incidence import CauseHazard, cox_incidence
from registry_surv.stats.regression.fine_gray import SubdistributionLikelihood
from registry_surv.stats.regression.nested import Nested
from registry_surv.validate.exits import DIED_OF

Predictions = dict[tuple[str, str], tuple[Floats, Floats]]
"""By profile and cause, the incidence and its error at each time."""


def model_frames(spec: CompetingRisks, selection: Selection, causes: Causes) -> dict[str, pl.DataFrame]:
    spec = with_levels_as_in_data(spec, selection)
    data = model_data(spec, selection, optional=[DIED_OF])
    exit, died = censored(data.subjects, spec.horizon)
    data = replace(data, subjects=replace(data.subjects, exit=exit, event=died))
    names = selection.study.pipeline.patients.cause_names
    models = _CauseModels(spec, data, {name: names.index(name) for name in spec.cause} or causes)
    found: dict[str, dict[str, pl.DataFrame]] = defaultdict(dict)
    for name, number in models.causes.items():
        own = replace(data, subjects=replace(data.subjects, event=causes_of(data.subjects) == number))
        for table, frame in fit_strata(selection, own, partial(models.fit, name), about=f"for {name}, ").items():
            found[table][name] = frame
    frames = {table: labelled(by_cause, "cause") for table, by_cause in found.items()}
    return frames | (stack_strata(selection, data.subjects.stratum, models.predict) if spec.profiles else {})


@dataclass
class _CauseModels:
    """It keeps of each fit only what the predictions need, by stratum."""

    spec: CompetingRisks
    data: ModelData
    causes: Causes
    _hazards: dict[int, dict[str, tuple[CauseHazard, dict[str, Floats]]]] = field(default_factory=dict)
    _predicted: dict[int, Predictions] = field(default_factory=dict)

    @property
    def _times(self) -> Floats:
        return np.array([cox.on_scale(time) for time in self.spec.times])

    def fit(self, cause: str, model: StratumModel) -> None:
        spec = self.spec
        keys = PartialLikelihoodModel(kind=spec.kind, terms=spec.terms, reference=spec.reference)
        rows = cox.follow_up_of(keys, model)
        design = cox.design_of(keys, model, rows)
        likelihood: PartialLikelihood
        if spec.is_fine_gray:
            likelihood = SubdistributionLikelihood(design, rows, self.data.subjects.event[model.rows] & ~rows.event)
            likelihood.check_rank(np.zeros(len(design)))
        else:
            likelihood = cox.checked_likelihood(keys, design, rows)
        fit = likelihood.fit()
        model.report(design, fit, spec.level)
        # Fine and Gray's is no true likelihood.
        log_likelihood = None if spec.is_fine_gray else fit.log_likelihood
        model.frames["fit"] = summary.fit_frame(len(rows.exit), model.events, len(design), log_likelihood)
        model.test_terms(Nested(design, likelihood, MONOTONE), fit, ["wald"])
        cox.warn_of_changing_ratios(likelihood, fit, model.warn, "Fit each level with `by`, or set `censor_at`.")
        profiles = named_profiles(design, spec.profiles, model.warn)
        coded = {name: centred_profiles(likelihood, profile)[0] for name, profile in profiles.items()}
        if coded and isinstance(likelihood, SubdistributionLikelihood):
            figures = zip(coded, *likelihood.incidence(fit, np.array(list(coded.values())), self._times), strict=True)
            self._predicted.setdefault(model.stratum, {}).update({(name, cause): (f, se) for name, f, se in figures})
        elif coded:
            self._hazards.setdefault(model.stratum, {})[cause] = CauseHazard.of(likelihood, fit), coded

    def _from_hazards(self, stratum: int, subjects: Subjects, warn: Warn) -> Predictions:
        """A cause without deaths has no hazard. One whose model failed leaves every cause without a prediction."""
        fitted, met = self._hazards.get(stratum, {}), np.unique(causes_of(subjects))
        if failed := [name for name, number in self.causes.items() if number in met and name not in fitted]:
            warn(
                f"there are no predictions, since they need the model of every cause, and {failed[0]} gives none. "
                "Use fewer terms, or count a rare cause with another."
            )
            return {}
        hazards, predicted = [hazard for hazard, _ in fitted.values()], Predictions()
        for profile in (name for name in self.spec.profiles if fitted and all(name in x for _, x in fitted.values())):
            value, se, certain = cox_incidence(hazards, [x[profile] for _, x in fitted.values()], self._times)
            predicted |= {(profile, cause): (value[number], se[number]) for number, cause in enumerate(fitted)}
            if certain <= self._times[-1]:
                warn(
                    f"the hazard of the profile '{profile}' reaches 1 at one time of death, so it is dead for certain "
                    "from then on, and its limits are too narrow. Use earlier times, or a more usual profile."
                )
        return predicted

    def predict(self, stratum: int, rows: slice, warn: Warn) -> Iterator[tuple[str, pl.DataFrame]]:
        spec, subjects = self.spec, self.data.subjects.take(rows)
        predicted = self._predicted.get(stratum) if spec.is_fine_gray else self._from_hazards(stratum, subjects, warn)
        if not predicted:
            return
        times = np.array(spec.times, dtype=float)
        cell = np.zeros(len(subjects.row), dtype=np.int64)
        curves = curves_until(subjects, cell, subjects.weight, np.union1d(float(spec.survived), times))
        at = np.searchsorted(curves.timeline.time, times)
        deaths = {name: curves.of(number)[0][at] for name, number in self.causes.items()}
        is_followed = curves.known[at] & (curves.at_risk[at] > 0)
        for profile, cause in (
            (name, cause) for name in spec.profiles for cause in deaths if (name, cause) in predicted
        ):
            figures = incidence_limits(*predicted[profile, cause], np.full(len(times), np.nan), spec.level)
            is_shown = is_followed & (deaths[cause] > 0)
            columns = {f"cumulative_incidence{part}": np.where(is_shown, own, np.nan) for part, own in figures.items()}
            counts = {"t": times, "at_risk": curves.at_risk[at], "cumulative_deaths": deaths[cause]}
            frame = pl.DataFrame(
                {"profile": [profile] * len(times), "cause": [cause] * len(times), **counts, **columns}
            )
            why_null = first_note({"nobody_at_risk_by_then": ~is_followed, "no_events": ~is_shown})
            yield "predicted_incidence", frame.with_columns(note=why_null)
