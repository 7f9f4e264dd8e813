"""Completed copies of a model's covariates: imputed within each stratum, or supplied in the patient file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.spec import Impute, Model
from registry_surv.analyses._shared.regression.tables import IMPUTED_VALUES
from registry_surv.arrays import Floats
from registry_surv.codes import code_label, matching
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.estimates.tables import Table
from registry_surv.progress import track_strata
from registry_surv.spec.names import Spellings
from registry_surv.stats.regression.imputation import ChainedEquations, CumulativeHazards, Variable
from registry_surv.stats.regression.optimise import FitError
from registry_surv.stats.regression.terms import INTERVAL, TIME, Factor
from registry_surv.stats.timeline import Timeline, ratio, running_sum

MOST_IMPUTED_LEVELS, MOST_PREDICTOR_LEVELS = 20, 100
_SCHEMA = {"stratum": pl.Int64, "variable": pl.String, "level": pl.String} | dict.fromkeys(
    list(IMPUTED_VALUES.columns)[2:], pl.Float64
)


@dataclass(frozen=True)
class _Column:
    """A column in the coding of the imputation model: a level's number, or a number or its logarithm."""

    name: str
    coded: Floats
    levels: pl.Series | None
    logged: bool = False
    curved: bool = False

    @classmethod
    def of(cls, values: pl.Series, factors: Sequence[Factor]) -> "_Column":
        if any(each.shape == "categorical" for each in factors):
            levels = values.drop_nulls().unique().sort()
            return cls(values.name, (values.rank("dense").cast(pl.Float64) - 1).to_numpy(), levels)
        if not (values.dtype.is_numeric() or values.dtype == pl.Boolean):
            raise PipelineError(
                f"'{factors[0]}' needs numbers, which '{values.name}' does not hold. Use the bare name."
            )
        numbers, logged = values.cast(pl.Float64).to_numpy(), any(each.logged for each in factors)
        if bad := int((np.isinf(numbers) | (logged & (numbers <= 0))).sum()):
            raise DataError(f"'{factors[0]}' cannot use {count_of(bad, 'value')}. Leave them out with `where`.")
        curved = any(each.shape != "linear" for each in factors)
        return cls(values.name, np.log(numbers) if logged else numbers, None, logged, curved)

    def decoded(self, coded: Floats) -> pl.Series:
        if self.levels is not None:
            return self.levels.gather(pl.Series(coded, nan_to_null=True).cast(pl.Int64))
        return pl.Series(np.exp(coded) if self.logged else coded, nan_to_null=True)


@dataclass(frozen=True)
class Imputed:
    """The imputations. `fills` has each variable's missing values in each copy, null in a stratum that failed."""

    covariates: pl.DataFrame
    fills: dict[str, list[pl.Series]]
    table: Table
    failures: dict[int, FitError] = field(default_factory=dict)

    def copies(self) -> Iterator[pl.DataFrame]:
        for fills in zip(*self.fills.values(), strict=True):
            yield self.covariates.with_columns(
                _filled(self.covariates[name], fill) for name, fill in zip(self.fills, fills, strict=True)
            )


def _filled(values: pl.Series, fill: pl.Series) -> pl.Series:
    missing = values.is_null().to_numpy()
    source = np.where(missing, len(values) + missing.cumsum() - 1, np.arange(len(values)))
    return pl.concat([values.cast(fill.dtype), fill.alias(values.name)]).gather(source)


def impute_subjects(
    impute: Impute, spec: Model, selection: Selection, subjects: Subjects, strata: Sequence[str]
) -> Imputed:
    """Fill the missing values. `strata` have their own baseline hazards; in a net model, age and sex predict too."""
    terms, population, covariates = spec.parsed_terms, "popmort" in spec.needs(), subjects.covariates
    # A stratum of a Cox model may be a matched set, and those are too many to predict from.
    few_strata = [Factor(name) for name in strata if covariates[name].n_unique() <= MOST_PREDICTOR_LEVELS]
    predictors = [*(each for term in terms for each in term.factors), *few_strata, *impute.predictors(population)]
    return impute_columns(impute, predictors, selection, subjects, strata)


def impute_columns(
    impute: Impute, predictors: Sequence[Factor], selection: Selection, subjects: Subjects, strata: Sequence[str]
) -> Imputed:
    """`predictors` include the variables themselves."""
    covariates, factors = subjects.covariates.fill_nan(None), dict[str, list[Factor]]()
    names = Spellings(factor.column for factor in predictors)  # a term may be Age, and the population's key is age
    for factor in predictors:
        if factor.column not in (TIME, INTERVAL):
            factors.setdefault(names.of(factor.column), []).append(factor)
    columns = {name: _Column.of(covariates[name], uses) for name, uses in factors.items()}
    targets = [columns[name] for name in dict.fromkeys(impute.variables)]
    for target in targets:
        if not np.isnan(target.coded).any():
            selection.warn(
                f"'{target.name}' has no missing value to impute. If a code means unknown, list it under `unknown`."
            )
    failures: dict[int, FitError] = {}
    if impute.supplied:
        fills = {
            each.name: [_supplied(covariates[name], covariates[each.name], each) for name in impute.supplied[each.name]]
            for each in targets
        }
    else:
        _check_imputable(list(columns.values()), subjects)
        drawn = _draw(impute, subjects, list(columns.values()), strata, failures)
        fills = {each.name: [each.decoded(copy) for copy in drawn[each.name]] for each in targets}
    summary = pl.concat(_summary(each, covariates[each.name], fills[each.name], subjects) for each in targets)
    return Imputed(covariates, fills, selection.table(IMPUTED_VALUES, summary), failures)


def _supplied(given: pl.Series, values: pl.Series, column: _Column) -> pl.Series:
    fill = given.filter(values.is_null())
    if column.levels is None:
        fill = fill.cast(pl.Float64, strict=False)
    else:
        levels = list(column.levels)
        places = {
            value: levels.index(same[0]) for value in fill.drop_nulls().unique() if (same := matching(value, levels))
        }
        fill = column.decoded(np.array([places.get(value, np.nan) for value in fill], dtype=float))
    if bad := fill.null_count():
        wanted = "a number" if column.levels is None else f"a level of '{values.name}'"
        raise DataError(
            f"'{given.name}' must hold {wanted} where that is missing, and in {count_of(bad, 'row')} does not."
        )
    return fill


def _check_imputable(columns: Sequence[_Column], subjects: Subjects) -> None:
    incomplete = np.zeros(len(subjects.row), dtype=bool)
    for column in columns:
        missing = np.isnan(column.coded)
        incomplete |= missing
        most = MOST_IMPUTED_LEVELS if missing.any() else MOST_PREDICTOR_LEVELS
        if column.levels is not None and len(column.levels) > most:
            raise PipelineError(
                f"'{column.name}' has {len(column.levels):,} levels, and imputation takes {most}. "
                f"For a number write linear({column.name}); otherwise merge levels in a group."
            )
    if subjects.entry.any():
        order = np.lexsort((subjects.entry, subjects.patient, subjects.stratum))
        first, second = order[:-1], order[1:]
        same = (subjects.patient[first] == subjects.patient[second]) & (
            subjects.stratum[first] == subjects.stratum[second]
        )
        continued = same & (subjects.entry[second] > 0) & (subjects.exit[first] == subjects.entry[second])
        if (continued & (incomplete[first] | incomplete[second])).any():
            raise PipelineError(
                "`impute` would give the start-stop rows of one patient different values. "
                "Use one row a patient, or impute elsewhere and name the columns under `supplied`."
            )


def _draw(
    impute: Impute, subjects: Subjects, columns: Sequence[_Column], strata: Sequence[str], failures: dict[int, FitError]
) -> dict[str, Floats]:
    """For each column, a row for each copy of the coded values drawn for its missing rows."""
    gaps = {each.name: np.flatnonzero(np.isnan(each.coded)) for each in columns}
    drawn = {name: np.full((impute.imputations, len(rows)), np.nan) for name, rows in gaps.items()}
    at_exit, at_entry = _cumulative_hazards(subjects, strata)
    numbers, starts, counts = np.unique(subjects.stratum, return_index=True, return_counts=True)
    for stratum, start, count in track_strata(zip(numbers, starts, counts, strict=True), counts):
        rows = slice(start, start + count)
        places = {name: slice(*np.searchsorted(gap, [start, start + count])) for name, gap in gaps.items()}
        if not any(place.stop > place.start for name, place in places.items() if name in impute.variables):
            continue
        variables, codes = [], {}
        try:
            for column in columns:
                values = column.coded[rows]
                if (missing := np.isnan(values)).all():
                    if column.name in impute.variables:
                        raise FitError(
                            "not_imputed", f"'{column.name}' is missing for everyone, so it cannot be imputed."
                        )
                    continue
                if column.levels is not None:
                    codes[column.name] = np.unique(values[~missing])
                    values = np.where(missing, np.nan, np.searchsorted(codes[column.name], values))
                variables.append(Variable(column.name, values, column.levels is not None, column.curved))
            outcome = CumulativeHazards(subjects.event[rows], at_exit[rows], at_entry[rows])
            chains = ChainedEquations(variables, outcome, impute.numeric == "matching")
            # Every stratum starts from the seed, so that its figures do not depend on which others are in the run.
            for index, copy in enumerate(
                chains.copies(impute.imputations, impute.cycles, np.random.default_rng(impute.seed))
            ):
                for name, fill in copy.items():
                    drawn[name][index, places[name]] = codes[name][fill.astype(int)] if name in codes else fill
        except FitError as error:
            failures[int(stratum)] = error.with_traceback(None)  # or it would keep the stratum's arrays
    return drawn


def _cumulative_hazards(subjects: Subjects, strata: Sequence[str]) -> tuple[Floats, Floats]:
    """Nelson-Aalen's estimate at each exit and entry, among those who share a baseline hazard."""
    keys = pl.DataFrame([pl.Series("#stratum", subjects.stratum), *(subjects.covariates[name] for name in strata)])
    baseline = keys.select(pl.struct(pl.all()).rank("dense") - 1).to_series().to_numpy()
    timeline = Timeline.of(baseline, subjects.entry, subjects.exit)
    steps = ratio(timeline.leaving(subjects.event), timeline.at_risk(np.ones(len(baseline))))
    hazard = running_sum(steps, timeline.stratum)
    return hazard[timeline.leaves], np.where(timeline.opens[timeline.enters], 0.0, hazard[timeline.enters])


def _summary(column: _Column, values: pl.Series, fills: Sequence[pl.Series], subjects: Subjects) -> pl.DataFrame:
    missing, size = values.is_null().to_numpy(), int(subjects.stratum.max(initial=-1)) + 1
    sides = [(subjects.stratum[~missing], [values.drop_nulls()]), (subjects.stratum[missing], fills)]
    frames = [pl.DataFrame(schema=_SCHEMA)]
    for level in [None] if column.levels is None else column.levels:
        counts, means = [], []
        for stratum, copies in sides:
            numbers = ((each if level is None else each == level).cast(pl.Float64).to_numpy() for each in copies)
            total = sum(np.bincount(stratum, each, size) for each in numbers) / len(copies)
            rows = np.bincount(stratum, minlength=size)
            counts.append(rows if level is None else total)
            means.append(np.where(rows > 0, total / np.maximum(rows, 1), np.nan))
        label = None if level is None else code_label(level)
        frames.append(
            pl.DataFrame(
                [np.arange(size), [column.name] * size, [label] * size, *counts, *means], _SCHEMA, orient="col"
            )
        )
    return pl.concat(frames).fill_nan(None)
