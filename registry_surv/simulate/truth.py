"""The net survival that the simulated patients have by construction."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from registry_surv.simulate import model


def true_net_survival(
    times: Sequence[float], by: Sequence[str] = ("site",), where: pl.Expr | None = None
) -> pl.DataFrame:
    """Mean net survival at `times` (years), as columns `by`, `t` and `net_survival`.

    It is the exact expectation over the model, so it depends on neither seed nor size. It covers first tumours found
    in life. `by` and `where` may name site, icd10, sex, age (completed years), diagnosis_year, stage and region.
    """
    keys = list(by) or ["_all"]
    named = {*by, *(where.meta.root_names() if where is not None else ())}
    sums = []
    for site, share in zip(model.SITES, model.SITE_SHARES, strict=True):
        kinds = _kinds_of_patient(site, share, with_stage="stage" in named).with_columns(_all=True)
        groups = (kinds if where is None else kinds.filter(where)).group_by(keys)
        survivors = {
            str(position): (pl.col("weight") * (-pl.col("total") * site.share_of_hazard_by(t)).exp()).sum()
            for position, t in enumerate(times)
        }
        sums.append(groups.agg(pl.col("weight").sum(), **survivors))
    pooled = pl.concat(sums).group_by(keys).sum()
    at_times = (
        pooled.select(*by, t=pl.lit(float(t)), net_survival=pl.col(str(position)) / pl.col("weight"))
        for position, t in enumerate(times)
    )
    return pl.concat(at_times).sort(*by, "t", nulls_last=True)


def _kinds_of_patient(site: model.Site, share: float, *, with_stage: bool) -> pl.DataFrame:
    """Every combination of covariates, with its probability and its total excess hazard."""
    factors = (
        np.array([1 - site.female_share, site.female_share]),
        site.age_shares * (1 - model.chance_found_at_death(model.AGES)),
        model.YEAR_SHARES,
        site.stage_shares,
        model.REGION_SHARES,
    )
    weights = share * np.einsum("a,b,c,d,e->abcde", *factors)
    female, age, year, stage, region = positions = np.nonzero(weights)
    age, year = model.AGES[age], model.YEARS[year]
    kinds = pl.DataFrame(
        {
            "sex": pl.Series(["male", "female"]).gather(female),
            "age": age,
            "diagnosis_year": year,
            "region": pl.Series(model.REGIONS).gather(region),
            "weight": weights[positions],
            "total": site.total_hazard(female, age, year, stage, region),
        }
    ).with_columns(site=pl.lit(site.name), icd10=pl.lit(site.icd10))
    if not with_stage:
        return kinds
    missing = pl.Series(model.chance_stage_missing(site, age))
    staged = kinds.with_columns(pl.col("weight") * (1 - missing), stage=pl.Series(model.STAGES).gather(stage))
    unstaged = kinds.with_columns(pl.col("weight") * missing, stage=pl.lit(None, pl.String))
    return pl.concat([staged, unstaged]).filter(pl.col("weight") > 0)
