"""A stratum's predictions, as the frames of its tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.analyses.flexible.fit import FittedSplines
from registry_surv.analyses.flexible.life_lost import life_lost, with_life_gained
from registry_surv.analyses.flexible.measures import (
    CurveMeasures,
    Predictions,
    PredictionTimes,
    ProfilePredictions,
    avoidable_deaths,
    contrast_frames,
)
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.analyses.flexible.tables import PREDICTED, SIZES
from registry_surv.analyses.flexible.targets import Members, Target
from registry_surv.arrays import Floats
from registry_surv.progress import track, track_copies
from registry_surv.stats.regression.delta import DeltaMethod
from registry_surv.stats.regression.optimise import FitError


@dataclass
class StratumPredictor:
    spec: Flexible
    model: StratumModel
    fitted: FittedSplines
    times: PredictionTimes
    _known: dict[int, list[ProfilePredictions]] = field(default_factory=dict)

    @cached_property
    def _errors(self) -> DeltaMethod:
        return DeltaMethod(self.fitted.fits, self.spec.level, self.spec.limits, np.inf if self.spec.net else 1.0)

    def members(self, targets: Mapping[str, Target]) -> dict[str, Members]:
        """Of the targets that this stratum can predict for. The others get a warning."""
        found = {}
        for name, target in targets.items():
            try:
                found[name] = Members.of(target, self.model, self.fitted, self.times.start)
            except FitError as error:
                self.model.warn(f"no prediction for '{name}': {error}")
        return found

    def frames(self, targets: Mapping[str, Target], members: Mapping[str, Members]) -> dict[str, pl.DataFrame]:
        parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
        predicted = {name: self._predicted(targets[name], own) for name, own in track(members.items(), len(members))}
        for name, copies in predicted.items():
            label, own = pl.lit(name).alias("profile"), members[name]
            sizes = pl.DataFrame([own.sizes], dict.fromkeys(own.sizes, pl.Float64))
            parts["profiles"].append(sizes.select(label, pl.lit(own.rows is not None).alias("standardised"), pl.all()))
            for table in copies[0]:
                count = [pl.lit(own.total).fill_nan(None).alias("patients")] * (
                    table in ("life_lost", "avoidable_deaths")
                )
                parts[table].append(self._frame([copy[table] for copy in copies]).select(label, *count, pl.all()))
        for name, reference in (pair for pair in self.spec.pairs() if set(pair) <= set(predicted)):
            labels = pl.lit(name).alias("profile"), pl.lit(reference).alias("reference")
            both = members[name].sizes, members[reference].sizes
            least = {
                key: min((each for side in both if (each := side[key]) is not None), default=None) for key in SIZES
            }
            for table, frame in contrast_frames(predicted[name], predicted[reference], self._errors):
                counts = (pl.lit(count, pl.Float64).alias(key) for key, count in least.items())
                parts[table].append(frame.select(*labels, pl.all(), *counts))
        frames = {table: pl.concat(own, how="diagonal") for table, own in parts.items()}
        if "quantiles" in frames:
            frames["quantiles"] = frames["quantiles"].with_columns(extrapolated=pl.col("t") > self.times.end)
        return frames

    def mean_curve(self, everyone: Target) -> Floats:
        """Survival at the times of `curve`, if anyone is followed from the start."""
        with suppress(FitError):
            copies = self._known.get(id(everyone))
            if copies:
                return np.asarray(np.mean([copy["curve"].measures["survival"].value for copy in copies], axis=0))
            members = Members.of(everyone, self.model, self.fitted, self.times.start)
            mixtures = (
                members.mixture(
                    self.fitted, members.covariates(self.fitted, copy), fit.estimate, self.times.start, rates=False
                )
                for copy, fit in zip(self.model.copies, self.fitted.fits, strict=True)
            )
            return np.asarray(np.mean([each.curve(self.times.curve).alive.value for each in mixtures], axis=0))
        return np.full(len(self.times.curve), np.nan)

    def _frame(self, copies: Sequence[Predictions]) -> pl.DataFrame:
        columns: dict[str, Floats] = {}
        for name in copies[0].measures:
            columns |= self._errors.columns(name, [copy.measures[name] for copy in copies], PREDICTED[name][0])
        return copies[0].keys.hstack(pl.DataFrame(columns, nan_to_null=True))

    def _predicted(self, target: Target, members: Members) -> list[ProfilePredictions]:
        """For each completed copy."""
        if id(target) not in self._known:
            pairs = zip(track_copies(self.model.copies), self.fitted.fits, strict=True)
            self._known[id(target)] = copies = [self._in_copy(members, copy, fit.estimate) for copy, fit in pairs]
            if (plain := target.as_they_are) and (self.spec.avoidable_deaths or self.spec.life_lost):
                before = self._predicted(plain, Members.of(plain, self.model, self.fitted, self.times.start))
                for new, old in zip(copies, before, strict=True):
                    self._add_gains(new, old, members.total)
        return self._known[id(target)]

    def _in_copy(self, members: Members, copy: pl.DataFrame, beta: Floats) -> ProfilePredictions:
        spec, fitted, start = self.spec, self.fitted, self.times.start
        covariates = members.covariates(fitted, copy)
        net = members.mixture(fitted, covariates, beta, start, rates=False)
        both = members.mixture(fitted, covariates, beta, start, rates=True) if spec.uses_population else None
        tables = CurveMeasures(spec, self.times, net, both if spec.all_causes else None).tables()
        if spec.life_lost and both:
            tables |= life_lost(spec.life_lost, self.times, both, members.total)
        return tables

    def _add_gains(self, changed: ProfilePredictions, as_they_are: ProfilePredictions, patients: float) -> None:
        if self.spec.avoidable_deaths:
            summaries = changed["summary"], as_they_are["summary"]
            changed["avoidable_deaths"] = avoidable_deaths(
                *summaries, patients / self.spec.avoidable_deaths.years, self.times.start
            )
        if self.spec.life_lost:
            changed["life_lost"] = with_life_gained(changed["life_lost"], as_they_are["life_lost"], patients)
