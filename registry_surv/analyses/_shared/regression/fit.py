"""What the regression kinds share: a loop over strata that survives a failed fit, and the tables of every model."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression import cautions
from registry_surv.analyses._shared.regression.data import ModelData
from registry_surv.analyses._shared.regression.spec import Model
from registry_surv.analyses._shared.regression.tables import NEED_INDEPENDENCE, TABLES
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import StratumWarnings, Warn
from registry_surv.cohort.subjects import Subjects
from registry_surv.estimates.tables import ResultTable, Table
from registry_surv.progress import track, track_strata
from registry_surv.stats.regression import pooling, summary
from registry_surv.stats.regression.design import Design, knot_frame
from registry_surv.stats.regression.levels import level_frame
from registry_surv.stats.regression.nested import Nested, TestName
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.sandwich import Clusters

NamedFrames = Iterable[tuple[str, pl.DataFrame]]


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

    def levels(
        self, design: Design, events: Callable[[int, pl.DataFrame], pl.DataFrame], *varying: str
    ) -> pl.DataFrame:
        """The table `levels`, as the mean over the copies. `events` picks them from a copy's number and people.

        A patient has no one value of the `varying` columns.
        """
        each = ((number, self.people(number)) for number in range(len(self.copies)))
        frames = [level_frame(design, own.drop(varying, strict=False), events(number, own)) for number, own in each]
        counts = ("patients", "events")
        return frames[0].with_columns(pl.mean_horizontal(own[name] for own in frames).alias(name) for name in counts)

    def people(self, copy: int = 0) -> pl.DataFrame:
        subjects = self.subjects
        return self.copies[copy].select(
            pl.all(), pl.Series("#patient", subjects.patient), pl.Series("#weight", subjects.weight)
        )

    def use(self, design: Design) -> Design:
        self.design = design
        if (knots := knot_frame((str(factor), basis) for factor, basis in design.bases.items())).height:
            self.frames["knots"] = knots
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
            number = pl.repeat(stratum, frame.height, dtype=pl.Int64).alias("stratum")
            frames[name].append(frame.select(number, pl.all()))
    warnings.sum_up()
    return {name: pl.concat(parts, how="diagonal_relaxed") for name, parts in frames.items()}


def fit_strata(
    selection: Selection, data: ModelData, fit: Callable[[StratumModel], object], about: str = ""
) -> dict[str, pl.DataFrame]:
    """Fit each stratum. One without estimates gets a warning, null coefficients and the reason in `fit.note`.

    `about` opens each warning, where a stratum has several models.
    """

    def frames_of(stratum: int, rows: slice, of_stratum: Warn) -> NamedFrames:
        def warn(text: str, in_general: str = "") -> None:
            of_stratum(about + text, in_general and about + in_general)

        own = data.subjects.take(rows)
        model = StratumModel(
            stratum, rows, own, [copy[rows] for copy in data.copies], float(own.weight @ own.event), warn
        )
        try:
            if not model.events:
                raise FitError("no_events")
            if stratum in data.failures:
                raise data.failures[stratum]
            model.clusters = clusters_of(data.spec, model.copies[0], own.patient, own.weight, warn)
            fit(model)
        except FitError as error:
            warn(f"the model has no estimates, because {error}")
            names = model.design.names if model.design else []
            blank = np.full(len(names), np.nan)
            model.frames = {name: frame for name, frame in model.frames.items() if name == "levels"}
            model.frames["coefficients"] = summary.coefficient_frame(names, blank, blank, data.spec.level)
            model.frames["fit"] = summary.fit_frame(len(own.row), model.events, note=error.note)
        first_rows = np.unique(own.patient, return_index=True)[1]
        model.frames["fit"].insert_column(1, pl.Series("patients", [own.weight[first_rows].sum()], pl.Float64))
        model.frames["fit"] = with_clusters(model.frames["fit"], model.clusters)
        return model.frames.items()

    return stack_strata(selection, data.subjects.stratum, frames_of)


def model_tables(
    selection: Selection, frames: Mapping[str, pl.DataFrame], declared: Sequence[ResultTable]
) -> dict[str, Table]:
    """The result tables in their declared order: those of every model, and then the kind's own."""
    order = [table.name for table in (*TABLES, *declared)]
    return selection.tables(declared, {name: frames[name] for name in order if name in frames} | dict(frames))


def labelled(frames: Mapping[str, pl.DataFrame], column: str) -> pl.DataFrame:
    """The frames stacked, each with its name in a first column."""
    named = (frame.select(pl.repeat(name, frame.height).alias(column), pl.all()) for name, frame in frames.items())
    return pl.concat(named, how="diagonal_relaxed")
