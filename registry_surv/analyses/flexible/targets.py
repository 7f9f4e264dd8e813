"""Whom the predictions are for: each profile and standardised group, read once for all strata."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.fit import ModelData
from registry_surv.analyses._shared.regression.spec import Value
from registry_surv.analyses._shared.standards.strata import Standards, standards_of
from registry_surv.analyses.flexible.prediction_spec import Averaged
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.codes import code_label, matching
from registry_surv.cohort.given_population import YEAR, PredictionRates
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import values_of
from registry_surv.errors import PipelineError, suggest
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.popmort import FIRST_YEAR, LAST_YEAR, OLDEST_AGE
from registry_surv.stats.population import Population
from registry_surv.validate.conditions import columns_in
from registry_surv.validate.patients import explaining_failed_conditions

_RANGES = {"age": (0, OLDEST_AGE), YEAR: (FIRST_YEAR, LAST_YEAR)}


@dataclass(frozen=True)
class Banding:
    """Each subject's band, which is one past the last for none, and each stratum's shares of the standard."""

    band: Integers
    shares: Floats


@dataclass(frozen=True)
class Target:
    """A profile, or with `picked` a group of subjects. `values` are the covariates that are given."""

    values: Mapping[str, Value] = field(default_factory=dict)
    picked: Flags | None = None
    banding: Banding | None = None
    population: Population | None = None
    """Of the one person, or of every subject."""
    as_they_are: "Target | None" = None
    """For a group with changes, the same patients without them."""


def standards_for(group: Averaged, selection: Selection) -> Standards:
    """Made before any analysis runs, so that a mistake stops the run early and a file of weights is recorded."""
    key = group.model_dump_json(exclude={"where", "set", "set_population"})
    return selection.once(lambda: standards_of(group, selection), key)


class TargetReader:
    def __init__(self, spec: Flexible, selection: Selection, data: ModelData, rates: PredictionRates | None) -> None:
        self._spec, self._selection, self._data, self._rates = spec, selection, data, rates
        self._groups: dict[str, Target] = {}

    def all(self) -> dict[str, Target]:
        """Groups with the same keys are one object, and are predicted once."""
        profiles = {name: self._profile(name, values) for name, values in self._spec.profiles.items()}
        return profiles | {name: self.group(name, group) for name, group in self._spec.standardise.items()}

    def _refusal(self, place: tuple[str, ...], message: str) -> PipelineError:
        return self._selection.study.origin.error(("analyses", self._selection.name, *place), message)

    def _profile(self, name: str, values: Mapping[str, Value]) -> Target:
        place, modelled = ("profiles", name), [column.lower() for column in self._spec.patient_columns()]
        covariates = {column: value for column, value in values.items() if column.lower() in modelled}
        if not self._spec.net:
            return Target(covariates)
        rates = self._rates or PredictionRates.of(self._selection)
        keys = self._population_keys(rates, place, values, modelled)
        if self._rates is None:
            return Target(covariates)
        keys = {YEAR: rates.grid.first_year, **keys} if rates.timeless else keys
        if lacking := [column.replace(YEAR, "diagnosis_year") for column in rates.columns if column not in keys]:
            raise self._refusal(place, f"its population rates need a value for {', '.join(lacking)}")
        population = rates.population(pl.DataFrame([keys]))
        rates.check(population, f"{self._selection.name}: the profile '{name}'")
        return Target(covariates, population=population)

    def _population_keys(
        self, rates: PredictionRates, place: tuple[str, ...], values: Mapping[str, Value], others: list[str]
    ) -> dict[str, Value]:
        """The values under the names of `rates.columns`. A role may also go by its column in the patient file."""
        patients = self._selection.study.pipeline.patients
        names = {column.lower(): column for column in rates.columns if column != YEAR} | {"diagnosis_year": YEAR}
        sources = {getattr(patients.columns, role): names[role] for role in ("age", "diagnosis_year")}
        aliases = {source.lower(): column for source, column in sources.items() if source}
        keys: dict[str, Value] = {}
        for name, value in values.items():
            if (column := (aliases | names).get(name.lower())) is None:
                if name.lower() in others:
                    continue
                hint = suggest(name, [*others, *names])
                raise self._refusal(place, f"'{name}' is {'no term and ' * bool(others)}no key of the rates. {hint}")
            if column == YEAR and name.lower() not in names and not isinstance(value, str):
                value += patients.century or 0
            if column in _RANGES and (isinstance(value, str) or not _RANGES[column][0] <= value <= _RANGES[column][1]):
                raise self._refusal(place, f"{name} must be a number from {' to '.join(map(str, _RANGES[column]))}")
            if column == "sex" and not matching(value, ["male", "female"]):
                raise self._refusal(place, f"sex is male or female, not '{code_label(value)}'")
            if keys.setdefault(column, value) != value:
                raise self._refusal(place, f"{name} is given twice, under two names and with different values")
        return keys

    def group(self, name: str, group: Averaged) -> Target:
        if (key := group.model_dump_json()) not in self._groups:
            self._groups[key] = self._changed(name, group) if group.is_changed else self._unchanged(name, group)
        return self._groups[key]

    def _unchanged(self, name: str, group: Averaged) -> Target:
        study, place, rows = self._selection.study, ("standardise", name), self._data.subjects.row
        where = group.where and study.patients.conditions[group.where]
        named = [*(columns_in(study.db, where) if where else []), *(group.columns if group.weights else [])]
        for column in self._spec.impute.variables if self._spec.impute else []:
            if column.lower() in map(str.lower, named):
                raise self._refusal(place, f"{column} is imputed, so it cannot pick or weight patients; use `set`")
        picked = np.ones(len(rows), dtype=bool)
        if where:
            with explaining_failed_conditions(f"the analysis {self._selection.name}"):
                found = study.fetch(f"SELECT __row FROM patients WHERE {FollowUp(where).picked_sql()}")
            picked = np.isin(rows, found["__row"].to_numpy())
            if not picked.any():
                raise self._refusal((*place, "where"), "none of the model's patients meets this condition")
        banding = None if group.weights is None else self._banding(group)
        return Target({}, picked, banding, self._population(name, picked, {}))

    def _changed(self, name: str, group: Averaged) -> Target:
        plain = self.group(name, group.unchanged())
        assert plain.picked is not None
        population = plain.population
        if self._rates and group.set_population:
            keys = self._population_keys(self._rates, ("standardise", name, "set_population"), group.set_population, [])
            population = self._population(name, plain.picked, keys)
        return Target(group.set, plain.picked, plain.banding, population, plain)

    def _population(self, name: str, picked: Flags, keys: Mapping[str, Value]) -> Population | None:
        if self._rates is None:
            return None
        people = self._data.subjects.covariates.select(self._rates.columns)
        population = self._rates.population(people.with_columns(pl.lit(v).alias(key) for key, v in keys.items()))
        self._rates.check(population.take(np.flatnonzero(picked)), f"{self._selection.name}: the group '{name}'")
        return population

    def _banding(self, group: Averaged) -> Banding:
        standards = standards_for(group, self._selection)
        values = values_of(self._selection, standards.slices.column, **standards.slices.follow_up)
        band = standards.position(pl.Series(self._data.subjects.stratum), values.gather(self._data.places))
        return Banding(band, standards.bands.shares)
