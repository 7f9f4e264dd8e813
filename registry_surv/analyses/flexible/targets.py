"""The profiles and standardised groups to predict for: read once for all strata, then found within each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.data import ModelData
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.analyses._shared.regression.spec import Value
from registry_surv.analyses._shared.standards.strata import Standards, standards_of
from registry_surv.analyses.flexible.fit import FittedSplines
from registry_surv.analyses.flexible.mixture import Mixture
from registry_surv.analyses.flexible.spec import Averaged, Flexible
from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.codes import code_label, matching
from registry_surv.cohort.given_population import YEAR, PredictionRates
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import values_of
from registry_surv.errors import PipelineError, suggest
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.names import Spellings
from registry_surv.spec.popmort import FIRST_YEAR, LAST_YEAR, OLDEST_AGE
from registry_surv.sql import TOLERANCE
from registry_surv.stats.population import Population
from registry_surv.stats.regression.design import matches_profile
from registry_surv.stats.regression.optimise import FitError
from registry_surv.stats.regression.terms import columns_of
from registry_surv.validate.conditions import columns_in, explaining_failed_conditions

_RANGES = {"age": (0, OLDEST_AGE), YEAR: (FIRST_YEAR, LAST_YEAR)}

_SUMMED = ["#share", "#patients"]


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
    """A group's standard. It is made in `prepare`, so that a mistake stops the run early and its file is recorded."""
    key = group.model_dump_json(exclude={"where", "set", "set_population"})
    return selection.once(lambda: standards_of(group, selection), key)


class TargetReader:
    def __init__(self, spec: Flexible, selection: Selection, data: ModelData, rates: PredictionRates | None) -> None:
        self._spec, self._selection, self._data, self._rates = spec, selection, data, rates
        self._groups: dict[str, Target] = {}

    def all(self) -> dict[str, Target]:
        """The profiles and groups by name. Groups with the same keys are one object, and are predicted once."""
        profiles = {name: self._profile(name, values) for name, values in self._spec.profiles.items()}
        return profiles | {name: self.group(name, group) for name, group in self._spec.standardise.items()}

    def _refusal(self, place: tuple[str, ...], message: str) -> PipelineError:
        return self._selection.study.origin.error(("analyses", self._selection.name, *place), message)

    def _profile(self, name: str, values: Mapping[str, Value]) -> Target:
        place, modelled = ("profiles", name), self._spec.patient_columns()
        covariates = {column: value for column, value in values.items() if column in modelled}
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
                if name in others:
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
        named = [*columns_in(study.db, where), *(group.columns if group.weights else [])]
        for column in self._spec.impute.variables if self._spec.impute else []:
            if column in Spellings(named):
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


@dataclass(frozen=True)
class Members:
    """A target in one stratum: the `rows` that are averaged (None for a profile), and the `given` covariates."""

    given: pl.DataFrame
    rows: Integers | None
    share: Floats
    weight: Floats
    population: Population | None
    sizes: dict[str, float | None]
    """What the predictions rest on, as the table `profiles` has it."""
    band: Integers | None = None

    @classmethod
    def of(cls, target: Target, model: StratumModel, fitted: FittedSplines, start: float) -> "Members":
        """Find a target's members. A FitError says why the stratum has no prediction for it."""
        subjects, design = model.subjects, fitted.design.covariates
        if lost := [name for name in target.values if name not in columns_of(fitted.form.terms)]:
            raise FitError("unsuitable_model", f"the model that was used has no term for {lost[0]}.")
        given = design.profile(target.values)
        alike = matches_profile(design, given, model.copies[0])
        level_patients, level_events = subjects.weight[alike].sum(), subjects.weight[alike & subjects.event].sum()

        def sizes(patients: float, events: float, smallest_band: float | None) -> dict[str, float | None]:
            fewest = {"fewest_patients": min(patients, level_patients), "fewest_events": min(events, level_events)}
            return {"patients": patients, "events": events, **fewest, "smallest_band": smallest_band}

        if target.picked is None:
            own = sizes(level_patients, level_events, None)
            return cls(given, None, np.ones(1), np.ones(1), target.population, own)

        # Late entrants are the survivors of earlier cohorts, and would tilt the mix towards good prognoses.
        picked = target.picked[model.rows]
        rows = np.flatnonzero(picked & (subjects.entry <= start + TOLERANCE))
        share, band, smallest = subjects.weight[rows], None, None
        if target.banding and len(rows):
            wanted, band = np.append(target.banding.shares[model.stratum], 0), target.banding.band[model.rows][rows]
            counts = np.bincount(band, share, len(wanted))
            if not (smallest := float(counts[wanted > 0].min(initial=share.sum()))) or not np.isfinite(wanted).all():
                raise FitError(
                    "unsuitable_model", "a band of its standard has no patients. Use wider bands, or `sparse: merge`."
                )
            counted = wanted[band] > 0
            rows, share, band = rows[counted], (share * wanted[band] / counts[band])[counted], band[counted]
        if not len(rows):
            raise FitError("unsuitable_model", "none of its patients is followed from the start.")
        weight, events = subjects.weight[rows], subjects.weight[picked & subjects.event].sum()
        population = target.population and target.population.take(rows + model.rows.start)
        return cls(given, rows, share / share.sum(), weight, population, sizes(weight.sum(), events, smallest), band)

    @property
    def total(self) -> float:
        """The number of patients that a total is over. A profile has none."""
        return np.nan if self.rows is None else float(self.weight.sum())

    def covariates(self, fitted: FittedSplines, copy: pl.DataFrame) -> pl.DataFrame:
        """A row for each member, with the values that are given."""
        own = [name for name in columns_of(fitted.form.terms) if name not in self.given.columns]
        if self.rows is None:
            return self.given
        return copy.select("#stratum", *own)[self.rows].join(self.given, how="cross", maintain_order="left")

    def mixture(
        self, fitted: FittedSplines, covariates: pl.DataFrame, beta: Floats, start: float, *, rates: bool
    ) -> Mixture:
        """The members as distinct patterns. With `rates`, a pattern includes the keys of the population rates."""
        columns = [*covariates, pl.Series("#share", self.share), pl.Series("#patients", self.weight)]
        population = self.population if rates else None
        if population:
            columns += [pl.Series(f"#{name}", getattr(population, name)) for name in ("key", "age", "year")]
        rows = pl.DataFrame(columns).with_row_index("#first")
        alike = [name for name in rows.columns if name not in (*_SUMMED, "#first")]
        patterns = rows.group_by(alike, maintain_order=True).agg(pl.sum(*_SUMMED), pl.first("#first"))
        share, patients = (patterns[name].to_numpy() for name in _SUMMED)
        population = population and population.take(patterns["#first"].to_numpy().astype(np.int64))
        matrix = fitted.design.covariates.matrix(patterns)
        return Mixture(fitted.design, beta, matrix, share, patients, start, population)
