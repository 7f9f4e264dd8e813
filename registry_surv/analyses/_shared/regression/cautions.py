"""The warnings that every kind of model gives."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.spec import Model
from registry_surv.arrays import Flags, Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import Subjects
from registry_surv.sql import TOLERANCE
from registry_surv.stats.regression.design import Design
from registry_surv.stats.regression.drift import PLAIN_FACTOR
from registry_surv.stats.regression.sandwich import Clusters
from registry_surv.stats.regression.terms import Term

MOST_LEFT_OUT, _FEW_ROWS = 0.15, 5
# If overlapping rows were exact copies, this many for each row would bring the coverage of 95% limits down to 93%.
MOST_OVERLAP = 0.15
FEWEST_CLUSTERS, _FEWEST_EFFECTIVE, _FEWEST_IN_A_LEVEL = 30, 20, 5
MOST_CHECKED = 50_000


def checked_rows(count: int) -> Integers:
    """The rows on which to judge a fit: all, or in a large study always the same sample, which shows a large misfit."""
    if count <= MOST_CHECKED:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, MOST_CHECKED, replace=False))


def warn_of_missing(
    spec: Model, selection: Selection, subjects: Subjects, eligible: Flags, kept: Flags, columns: Sequence[str]
) -> None:
    """Warn of strata that lose many of the `eligible` to missing values in `columns`."""
    size = selection.strata.height
    everyone, lost = (np.bincount(subjects.stratum[rows], minlength=size) for rows in (eligible, eligible & ~kept))
    if len(strata := np.flatnonzero((lost > MOST_LEFT_OUT * everyone) & (lost >= _FEW_ROWS))):
        remedy = "Fill them in with `impute`, or give" if hasattr(spec, "impute") else "Give"
        warn_of_strata(
            selection,
            strata,
            f"The model leaves out over {MOST_LEFT_OUT:.0%} of the patients for a missing value of "
            f"{' or '.join(columns)}, and the rest may not be like them. {remedy} missing values a level of their "
            "own in a group",
        )


def warn_of_overlap(spec: Model, selection: Selection, subjects: Subjects) -> None:
    """Warn if many rows of one patient overlap in time, since the standard errors take them as independent."""
    if not selection.study.pipeline.patients.columns.patient_id:
        return
    # A model of censored intervals has no exits, and a row without length still holds its moment.
    exit = np.maximum(np.nan_to_num(subjects.exit, nan=np.inf) - TOLERANCE, subjects.entry + TOLERANCE)
    rows = subjects.frame("stratum", "patient", "entry").with_columns(exit=exit)
    rows = rows.filter(np.bincount(subjects.patient)[subjects.patient] > 1)  # a group for everyone takes much memory
    rows = rows.filter(pl.len().over("stratum", "patient") > 1)
    changes = pl.concat(
        rows.select("stratum", "patient", time=end, step=step) for end, step in (("entry", 1), ("exit", -1))
    ).sort("stratum", "patient", "time", "step")
    entries = changes.with_columns(others=pl.col("step").cum_sum() - 1).filter(step=1)
    size = selection.strata.height
    pairs = np.bincount(entries["stratum"].to_numpy(), entries["others"].to_numpy(), size)
    remedy = "Set `robust: true`, or keep" if spec.allows_robust else "Keep"
    warn_of_strata(
        selection,
        np.flatnonzero(2 * pairs > MOST_OVERLAP * np.bincount(subjects.stratum, minlength=size)),
        "Many rows overlap in time with another row of the same patient_id, so the standard errors may be too "
        f"small. {remedy} one row for each patient with `first_tumour`",
    )


def warn_of_few_clusters(
    spec: Model, clusters: Clusters, covariates: pl.DataFrame, warn: Callable[[str], None]
) -> None:
    if len(clusters) < FEWEST_CLUSTERS or clusters.effective < _FEWEST_EFFECTIVE:
        warn(
            f"robust errors are too small with under {FEWEST_CLUSTERS} clusters, or when a few hold most of the "
            "weight, as here. Use smaller clusters or more even weights, or put the cluster column in `terms` instead."
        )
        return
    for column in (name for name in spec.categorical_columns() if name in covariates.columns):
        pairs = pl.DataFrame({"level": covariates[column], "cluster": clusters.number}).unique()
        if (pairs["level"].value_counts()["count"] < _FEWEST_IN_A_LEVEL).any():
            warn(
                f"a level of '{column}' is found in under {_FEWEST_IN_A_LEVEL} clusters, so its robust error is too "
                "small. Merge it with another."
            )


def warn_of_design(design: Design, warn: Callable[[str], None]) -> None:
    for term in design.constant:
        warn(f"'{term}' has only one level, so the model leaves it out.")
    for factor in (factor for factor, basis in design.bases.items() if basis.has_outliers):
        warn(
            f"'{factor.column}' has values far from all the others, which can decide the estimate for '{factor}'. "
            "If they are codes for unknown, list them under `unknown`; otherwise use log() or step()."
        )


def warn_of_drift(terms: Sequence[Term], remedy: str, warn: Callable[[str], None]) -> None:
    """Warn that the hazard ratios of these terms change with time. `remedy` has {} for a term."""
    if terms:
        names = " and ".join(f"'{term}'" for term in terms)
        warn(
            f"the hazards are not proportional: the ratio for {names} changes by a factor of {PLAIN_FACTOR} or more "
            f"from the earlier half of the events to the later, so one ratio misleads. {remedy.format(terms[0])}"
        )
