"""The weighted mean of registries' figures. No weight depends on the outcome, as 1/SE² would."""

from collections.abc import Mapping
from typing import Literal

import polars as pl

from registry_surv.estimates.measures import Measure
from registry_surv.estimates.notes import WORDINGS
from registry_surv.estimates.schema import COUNTS, VALUES
from registry_surv.report.combined.alike import COMPARED, FIGURE, MERGED, REGISTRY, ComparedAnalysis

Weights = Literal["patients"] | Mapping[str, float]
MEAN, INCOMPLETE, NO_WEIGHT = "weighted mean", "mean_incomplete", "mean_without_weight"
WEIGHT = "__weight"
_OF_PATIENTS = (
    *("cure_fraction", "restricted_mean", "life_expectancy", "life_expectancy_without_cancer", "life_lost"),
    *("expected_time", "time_lost"),
)
"""With shares over time, the measures that are themselves means over patients."""


def has_mean(code: str, measure: Measure, weights: Weights) -> bool:
    """Not counts, quantiles, ratios or tests. The cases of a rate are its outcome, so they cannot be its weights."""
    return measure.start is not None or code in _OF_PATIENTS or (measure.unit == "rate" and weights != "patients")


def mean_columns() -> dict[str, pl.Expr]:
    """Over the rows of one figure. Each limit is made from the registries' own on that side (the method MOVER).

    For symmetric limits that is the mean plus or minus z errors. It also keeps the skew of survival near 0 or 1.
    """
    share, estimate = pl.col(WEIGHT) / pl.col(WEIGHT).sum(), pl.col("estimate")
    mean = (share * estimate).sum()

    def combined(distance: pl.Expr) -> pl.Expr:
        return pl.when(distance.is_finite().fill_null(False).all()).then(((share * distance) ** 2).sum().sqrt())

    return {
        "estimate": mean,
        "se": combined(pl.col("se")),
        "lower": mean - combined(estimate - pl.col("lower")),
        "upper": mean + combined(pl.col("upper") - estimate),
    }


def means(
    compared: ComparedAnalysis, registries: int, weights: Weights, measures: Mapping[str, Measure]
) -> pl.DataFrame:
    """A row for each figure of a measure that has a mean. It is null unless every registry has that figure, alike."""
    rows = compared.rows.with_columns(_weights(compared, weights).alias(WEIGHT))
    codes = [code for code, measure in measures.items() if has_mean(code, measure, weights)]
    rows = rows.filter(pl.col("measure").is_in(codes))
    is_complete = (pl.col("estimate").is_finite() & pl.col(COMPARED)).sum() == registries
    is_weighted = ((pl.col(WEIGHT) > 0) & pl.col(WEIGHT).is_finite()).sum() == registries
    cautions = [MERGED, *(code for code, wording in WORDINGS.items() if wording.is_caution)]
    notes = pl.col("notes").str.join(" ").str.split(" ").list.eval(pl.element().filter(pl.element().is_in(cautions)))
    kept = [name for name in rows.columns if name not in (FIGURE, WEIGHT, COMPARED, "notes", *VALUES, *COUNTS)]
    found = rows.group_by(FIGURE, maintain_order=True).agg(
        pl.col(kept).first(),
        pl.col(COMPARED).any(),
        **mean_columns(),
        notes=notes.list.unique().list.sort().list.join(" ").replace("", None),
        __why=pl.when(~is_complete).then(pl.lit(INCOMPLETE)).when(~is_weighted).then(pl.lit(NO_WEIGHT)),
    )
    return found.with_columns(
        pl.lit(MEAN).alias(REGISTRY),
        pl.when(pl.col("__why").is_null()).then(pl.col(*mean_columns())).name.keep(),
        notes=pl.coalesce("__why", "notes"),
        withheld=pl.lit(None, pl.String),
        is_total=pl.lit(True),
    ).drop("__why")


def _weights(compared: ComparedAnalysis, weights: Weights) -> pl.Expr:
    if weights != "patients":
        return pl.col(REGISTRY).replace_strict(dict(weights), return_dtype=pl.Float64)
    # Those followed in a period include its survivors from before, and so are more where survival is better.
    stratum, is_count = [REGISTRY, *compared.strata, "period"], pl.col("measure") == "patients_diagnosed"
    diagnosed = pl.col("estimate").filter(is_count).max().over(stratum)
    # A registry whose windows are all cohorts has no such count, since its patients are those diagnosed.
    return pl.when(is_count.any().over(REGISTRY)).then(diagnosed).otherwise("patients")
