"""What the regression kinds share: the patients to fit, a loop over strata that survives a failed fit, and tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression import cautions
from registry_surv.analyses._shared.regression.imputation import impute_subjects
from registry_surv.analyses._shared.regression.imputation_spec import Impute
from registry_surv.analyses._shared.regression.spec import Model
from registry_surv.analyses._shared.regression.tables import IMPUTED_VALUES, NEED_INDEPENDENCE, TABLES
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.strata_text import StratumWarnings, Warn
from registry_surv.cohort.subjects import Subjects, subjects_of
from registry_surv.errors import DataError, PipelineError
from registry_surv.estimates.tables import ResultTable, Table
from registry_surv.language import tr_later
from registry_surv.progress import track, track_strata
from registry_surv.sql import TOLERANCE
from registry_surv.stats.regression import pooling, summary
from registry_surv.stats.regression.design import Design, build_design
from registry_surv.stats.regression.nested import Nested, TestName
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.sandwich import Clusters
from registry_surv.stats.regression.terms import Factor, Term

NamedFrames = Iterable[tuple[str, pl.DataFrame]]


@dataclass(frozen=True)
class ModelData:
    """The patients of every stratum. `failures` says why a stratum could not be imputed."""

    spec: Model
    subjects: Subjects
    copies: list[pl.DataFrame]
    places: Integers
    """Where these subjects are among those of `subjects_of`."""
    failures: Mapping[int, str] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)

    def take(self, rows: Integers) -> "ModelData":
        copies = [copy[rows] for copy in self.copies]
        return replace(self, subjects=_take(self.subjects, rows), copies=copies, places=self.places[rows])


@dataclass
class StratumModel:
    """One stratum's patients, and its results as they are found. `copies` has their covariates, once if not imputed."""

    stratum: int
    rows: slice
    subjects: Subjects
    copies: list[pl.DataFrame]
    events: float
    warn: Warn
    clusters: Clusters | None = None
    """None unless the errors are robust."""
    design: Design | None = None
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)

    def people(self) -> pl.DataFrame:
        subjects = self.subjects
        return self.copies[0].select(
            pl.all(), pl.Series("#patient", subjects.patient), pl.Series("#weight", subjects.weight)
        )

    def use(self, design: Design) -> Design:
        self.design = design
        knots = [
            (str(factor), str(number), float(np.exp(knot) if factor.logged else knot))
            for factor, basis in design.bases.items()
            for number, knot in enumerate(basis.knots)
        ]
        if knots:
            self.frames["knots"] = pl.DataFrame(knots, ["term", "level", "knot"], orient="row")
        cautions.warn_of_design(design, self.warn)
        return design

    def report(self, design: Design, fit: Fit, level: float, df: Floats | None = None) -> None:
        self.frames["coefficients"] = summary.coefficient_frame(design.names, fit.estimate, fit.se, level, df)
        self.frames["covariance"] = summary.covariance_frame(design.names, fit.covariance)

    def report_pooled(self, design: Design, fits: Sequence[Fit], level: float) -> Fit:
        """Pool the fits of the completed copies. A likelihood cannot be pooled, so `fit` has none."""
        estimates, covariances = np.array([fit.estimate for fit in fits]), np.array([fit.covariance for fit in fits])
        pooled = pooling.pool(estimates, covariances)
        fit = Fit(pooled.estimate, pooled.covariance, np.nan, 0)
        self.report(design, fit, level, pooled.df)
        tests = [(str(term), "wald", *pooled.joint_test(design.indices([term]))) for term in design.terms]
        schema = {"term": pl.String, "test": pl.String, "chi_square": pl.Float64, "df": pl.Int64, "p_value": pl.Float64}
        self.frames["term_tests"] = pl.DataFrame(tests, schema, orient="row")
        self.frames["fit"] = summary.fit_frame(len(self.subjects.row), self.events, len(design))
        self.frames["imputation"] = pooling.pooling_frame(design.names, pooled)
        self.frames["imputation_copies"] = pooling.copies_frame(design.names, estimates, covariances)
        return fit

    def test_terms(self, nested: Nested, fit: Fit, names: Sequence[TestName], start: Floats | None = None) -> None:
        pairs = [(term, name) for term in nested.design.terms for name in names]
        tests = [
            (name, nested.test(fit, term, name, start), len(nested.design.indices([term])))
            for term, name in track(pairs, len(pairs))
        ]
        terms = pl.Series("term", [str(term) for term, _ in pairs], pl.String)
        self.frames["term_tests"] = frame = summary.chi_square_frame("test", tests).insert_column(0, terms)
        for term in frame.filter(pl.col("chi_square").is_null())["term"].unique(maintain_order=True):
            self.warn(f"the model without '{term}' has no estimates, so that term has no test but Wald's.")


def clusters_of(
    spec: Model, covariates: pl.DataFrame, patient: Integers, weight: Floats, warn: Callable[[str], None]
) -> Clusters | None:
    """One stratum's clusters, if the errors are to be robust."""
    if not (spec.robust and len(weight)):
        return None
    clusters = Clusters(covariates[spec.cluster].rank("dense").to_numpy() if spec.cluster else patient, weight)
    cautions.warn_of_few_clusters(spec, clusters, covariates, warn)
    return clusters


def with_clusters(fit: pl.DataFrame, clusters: Clusters | None) -> pl.DataFrame:
    """The row of `fit`, without the figures that hold only for independent rows if the errors are robust."""
    if clusters is None:
        return fit
    invalid = [pl.lit(None, pl.Float64).alias(name) for name in NEED_INDEPENDENCE if name in fit.columns]
    return fit.with_columns(*invalid, clusters=pl.lit(len(clusters), pl.Int64))


def named_profiles(
    design: Design, profiles: Mapping[str, Mapping[str, object]], warn: Callable[[str], None]
) -> dict[str, pl.DataFrame]:
    """The profiles whose levels occur in a stratum's design."""
    frames = {}
    for name, values in profiles.items():
        try:
            frames[name] = design.profile(values)
        except FitError as error:
            warn(f"no prediction for the profile '{name}': {error}")
    return frames


def _take(subjects: Subjects, rows: slice | np.typing.NDArray[np.intp]) -> Subjects:
    return replace(subjects, **{each.name: getattr(subjects, each.name)[rows] for each in fields(subjects)})


def model_data(
    spec: Model,
    selection: Selection,
    *,
    required: Sequence[str] = (),
    carried: Sequence[str] = (),
    given: Mapping[str, Mapping[str, object]] | None = None,
    impute: Impute | None = None,
    strata: Sequence[str] = (),
    population: bool = False,
    horizon: float = np.inf,
) -> ModelData:
    """The patients who have every value that the model needs and cannot impute. The others are counted.

    `carried` columns may have missing values. `given` maps keys of the pipeline file to the levels that they name.
    """
    needed = list(dict.fromkeys([*spec.patient_columns(), *required, *strata, *spec.cluster_columns()]))
    subjects = subjects_of(
        selection, list(dict.fromkeys([*needed, *carried, *(impute.columns(population) if impute else [])]))
    )
    filled = [name.lower() for name in impute.variables] if impute else []
    eligible = (subjects.weight > 0) & (subjects.entry < horizon - TOLERANCE)
    keep, lacking = eligible.copy(), []
    for values in (subjects.covariates[column] for column in needed if column.lower() not in filled):
        missing = keep & (values.fill_nan(None) if values.dtype.is_float() else values).is_null().to_numpy()
        if missing.any():
            selection.leave_out(f"missing {values.name}", len(np.unique(subjects.row[missing])))
            keep &= ~missing
            lacking.append(values.name)
            if not keep.any():
                raise DataError(
                    f"{selection.name}: nobody is left, since all lack a value of {values.name} or another term."
                )
    cautions.warn_of_missing(spec, selection, subjects, eligible, keep, lacking)
    # A model without covariates still needs a frame with a row for each patient.
    subjects = replace(
        subjects, covariates=pl.DataFrame([*subjects.covariates, pl.Series("#stratum", subjects.stratum)])
    )
    places = np.flatnonzero(keep)
    subjects = subjects if keep.all() else _take(subjects, places)
    _check_levels(spec, subjects.covariates, given or {})
    if not spec.robust:
        cautions.warn_of_weights(selection)
        cautions.warn_of_overlap(selection, subjects)
    if impute is None:
        return ModelData(spec, subjects, [subjects.covariates], places)
    imputed = impute_subjects(impute, selection, subjects, spec.parsed_terms, strata=strata, population=population)
    tables = {IMPUTED_VALUES.name: imputed.table}
    return ModelData(spec, subjects, list(imputed.copies()), places, imputed.failures, tables)


def _check_levels(spec: Model, covariates: pl.DataFrame, given: Mapping[str, Mapping[str, object]]) -> None:
    """A level that no patient of any stratum has is a slip in the pipeline file."""
    for key, values in {"reference": spec.reference, **given}.items():
        named = {name.lower() for name in values}
        for column in spec.categorical_columns():
            if (
                column.lower() in named
                and column in covariates.columns
                and len(found := covariates[column].drop_nulls())
            ):
                try:
                    build_design([Term((Factor(column),))], {column: found}, values)
                except FitError as error:
                    raise PipelineError(f"In `{key}`, {error}") from None


def stack_strata(
    selection: Selection, strata: Integers, frames_of: Callable[[int, slice, Warn], NamedFrames]
) -> dict[str, pl.DataFrame]:
    """The frames of every stratum, stacked by name. `strata` has each row's stratum, in order.

    `frames_of` gets a stratum's number, its rows, and a function that warns in its name.
    """
    frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
    warnings = StratumWarnings(selection)
    edges = np.searchsorted(strata, np.arange(selection.strata.height + 1))
    for stratum in track_strata(range(selection.strata.height), np.diff(edges)):
        rows = slice(int(edges[stratum]), int(edges[stratum + 1]))
        for name, frame in frames_of(stratum, rows, partial(warnings.add, stratum)):
            frames[name].append(
                frame.select(pl.repeat(stratum, frame.height, dtype=pl.Int64).alias("stratum"), pl.all())
            )
    warnings.sum_up()
    return {name: pl.concat(parts, how="diagonal_relaxed") for name, parts in frames.items()}


def fit_strata(
    selection: Selection, data: ModelData, fit: Callable[[StratumModel], object], level: float
) -> dict[str, pl.DataFrame]:
    """Fit each stratum. One without estimates gets a warning, null coefficients and the reason in `fit.note`."""

    def frames_of(stratum: int, rows: slice, warn: Warn) -> NamedFrames:
        own = _take(data.subjects, rows)
        model = StratumModel(
            stratum, rows, own, [copy[rows] for copy in data.copies], float(own.weight @ own.event), warn
        )
        try:
            if not model.events:
                raise FitError(tr_later("there are no events."))
            if stratum in data.failures:
                raise FitError(data.failures[stratum])
            model.clusters = clusters_of(data.spec, model.copies[0], own.patient, own.weight, warn)
            fit(model)
        except FitError as error:
            warn(f"the model has no estimates, because {error}")
            names = model.design.names if model.design else []
            blank = np.full(len(names), np.nan)
            model.frames = {name: frame for name, frame in model.frames.items() if name == "levels"}
            model.frames["coefficients"] = summary.coefficient_frame(names, blank, blank, level)
            model.frames["fit"] = summary.fit_frame(len(own.row), model.events, note=str(error))
        first_rows = np.unique(own.patient, return_index=True)[1]
        model.frames["fit"].insert_column(1, pl.Series("patients", [own.weight[first_rows].sum()], pl.Float64))
        model.frames["fit"] = with_clusters(model.frames["fit"], model.clusters)
        return model.frames.items()

    return stack_strata(selection, data.subjects.stratum, frames_of)


def model_tables(
    selection: Selection, frames: Mapping[str, pl.DataFrame], declared: Sequence[ResultTable]
) -> dict[str, Table]:
    """The tables of every model come first, and then the kind's own, in whatever order the strata made them."""
    order = [table.name for table in (*TABLES, *declared)]
    return selection.tables(declared, {name: frames[name] for name in order if name in frames} | dict(frames))


def labelled(frames: Mapping[str, pl.DataFrame], column: str) -> pl.DataFrame:
    """The frames stacked, each with its name in a first column."""
    return pl.concat(
        frame.select(pl.repeat(name, frame.height).alias(column), pl.all()) for name, frame in frames.items()
    )
