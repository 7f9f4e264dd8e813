"""Predictions set against each other: contrasts, and the deaths that a change would avoid."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from registry_surv.analyses.flexible.delta import DeltaMethod
from registry_surv.analyses.flexible.predictions import Predictions, ProfilePredictions
from registry_surv.analyses.flexible.tables import AT_A_TIME

_CONTRASTED: dict[str, Sequence[str]] = {
    "summary": AT_A_TIME,
    "quantiles": ["t", "uncured_t", "all_cause_t"],
    "means": ["mean", "all_cause_mean"],
    "cure": ["cure"],
    "life_lost": ["with_cancer", "life_lost", "proportion_lost"],
}
_NAMES = {"t": "quantile", "uncured_t": "uncured_quantile", "all_cause_t": "all_cause_quantile"}
_KEYS = {"given": pl.Float64, "t": pl.Float64, "probability": pl.Float64, "extrapolation": pl.String}


def contrast_frames(
    own: Sequence[ProfilePredictions], reference: Sequence[ProfilePredictions], errors: DeltaMethod
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Both sides have the predictions of each completed copy."""

    def contrast(table: str, measure: str) -> pl.DataFrame:
        pairs = [(a[table].measures[measure], b[table].measures[measure]) for a, b in zip(own, reference, strict=True)]
        columns = errors.columns("difference", [a - b for a, b in pairs], "plain")
        columns |= errors.columns("ratio", [(a / b).only((a.value > 0) & (b.value > 0)) for a, b in pairs], "log")
        given = own[0][table].keys.rename({"horizon": "t"}, strict=False)
        keys = (pl.col(key) if key in given else pl.lit(None, kind).alias(key) for key, kind in _KEYS.items())
        rows = given.with_columns(keys).select(pl.lit(_NAMES.get(measure, measure)).alias("measure"), *_KEYS)
        return rows.hstack(pl.DataFrame(columns, nan_to_null=True))

    for table in (table for table in _CONTRASTED if table in own[0]):
        yield from (
            ("contrasts", contrast(table, name)) for name in _CONTRASTED[table] if name in own[0][table].measures
        )
    for name in ("survival", "hazard"):
        yield "contrast_curve", contrast("curve", name).drop("given", "probability", "extrapolation")


def avoidable_deaths(changed: Predictions, as_they_are: Predictions, patients: float, start: float) -> Predictions:
    """From the two `summary` tables (Syriopoulou, Rutherford and Lambert 2020)."""
    rows = np.flatnonzero(changed.keys["given"].to_numpy() == start)
    new, old = ({name: each[rows] for name, each in side.measures.items()} for side in (changed, as_they_are))
    deaths, expected = (1 - old["all_cause_survival"]) * patients, (1 - old["expected_survival"]) * patients
    avoidable = (new["all_cause_survival"] - old["all_cause_survival"]) * patients
    measures = {
        "deaths": deaths,
        "expected_deaths": expected,
        "excess_deaths": deaths - expected,
        "avoidable_deaths": avoidable,
        "share_of_excess": (avoidable / (deaths - expected)).only(deaths.value > expected.value),
        "cancer_avoided": (old["death_cancer"] - new["death_cancer"]) * patients,
        "other_avoided": (old["death_other"] - new["death_other"]) * patients,
    }
    return Predictions(changed.keys[rows].drop("given"), measures)
