"""The net survival that the simulated patients have by construction.

It is the exact expectation over the model, so it depends on neither seed nor size. It covers first tumours found
in life.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import pairwise
from operator import mul

import numpy as np
import polars as pl

from registry_surv.life_tables.icss import ICSS_EDGES, icss_weights
from registry_surv.simulate import model

Standard = tuple[Sequence[float], Sequence[float]]
"""The lowest age of each band, and the bands' weights."""

# Within each of these steps, a period takes the years of diagnosis that it holds at the step's middle.
_STEPS = (0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, *range(2, 21))
_TIMES = (1, 2, 3, 5, 10)
_WINDOWS = ((1999, 2003), (2004, 2008), (2009, 2013))


def true_net_survival(
    times: Sequence[float],
    by: Sequence[str] = ("site",),
    where: pl.Expr | None = None,
    *,
    period: tuple[int, int] | None = None,
    standard: Standard | None = None,
    trend: bool = True,
) -> pl.DataFrame:
    """Mean net survival at `times` (years), as columns `by`, `t` and `net_survival`.

    `by` and `where` may name site, icd10, sex, age (completed years), diagnosis_year, stage and region. With the first
    and last year of a `period`, it is the survival that the excess hazards of those years add up to.
    """
    named = {*by, *(where.meta.root_names() if where is not None else ())}
    steps = tuple(sorted({*map(float, times), *(float(step) for step in _STEPS if step < max(times))} | {0.0}))
    patterns = _survival_by_pattern(steps, frozenset({"stage", "region"} & named), trend)
    patterns = patterns if where is None else patterns.filter(where)
    breaks, weights = standard or ([0], [1])
    band = np.searchsorted(breaks, patterns["age"].to_numpy(), side="right") - 1
    years = patterns.group_by(*by, pl.Series("band", band), year="diagnosis_year").agg(pl.col("^alive.*$").sum())

    def through(step: int, start: float, end: float) -> pl.Expr:
        share = pl.lit(1.0)
        if period:
            opens = pl.col("year") + (start + end) / 2
            share = (pl.min_horizontal(opens + 1, period[1] + 1) - pl.max_horizontal(opens, period[0])).clip(0)
        return (share * pl.col(f"alive{step + 1}")).sum() / (share * pl.col(f"alive{step}")).sum()

    each = [through(step, *span) for step, span in enumerate(pairwise(steps))]
    bands = (
        years.filter(pl.col("band") >= 0)
        .group_by(*by, "band")
        .agg(reduce(mul, each[: steps.index(t)], pl.lit(1.0)).alias(str(t)) for t in times)
    )
    weight = pl.Series(np.divide(weights, sum(weights))).gather(bands["band"])
    bands = bands.with_columns(pl.col(str(t)) * weight for t in times)
    at_times = (bands.group_by(*by, t=pl.lit(float(t))).agg(net_survival=pl.sum(str(t))) for t in times)
    return pl.concat(at_times).sort(*by, "t", nulls_last=True)


@cache
def true_survival_by_window(trend: bool) -> pl.DataFrame:
    """By site, sex, five-year window and design: `net_survival`, and the same under each ICSS standard."""
    standards: dict[str, Standard | None] = {"net_survival": None}
    standards |= {f"icss{n}": (ICSS_EDGES[:-1], icss_weights(f"icss{n}", ICSS_EDGES) or ()) for n in (1, 2, 3)}
    parts = []
    for first, last in _WINDOWS:
        designs = {"cohort": (pl.col("diagnosis_year").is_between(first, last), None), "period": (None, (first, last))}
        for design, (where, period) in designs.items():
            found = {
                name: true_net_survival(_TIMES, ["site", "sex"], where, period=period, standard=standard, trend=trend)
                for name, standard in standards.items()
            }
            keys = found["net_survival"].select(
                "site", "sex", calendar_window=pl.lit(f"{first}-{last}"), design=pl.lit(design), t="t"
            )
            parts.append(keys.with_columns(frame["net_survival"].alias(name) for name, frame in found.items()))
    return pl.concat(parts).fill_nan(None).sort("site", "sex", maintain_order=True)


@cache
def _survival_by_pattern(steps: tuple[float, ...], also_by: frozenset[str], trend: bool) -> pl.DataFrame:
    """For each covariate pattern, its share of the registry times its net survival at each step."""
    parts = []
    for site, share in zip(model.SITES, model.SITE_SHARES, strict=True):
        patterns = _covariate_patterns(site, share, with_stage="stage" in also_by, trend=trend)
        alive = (
            (pl.col("weight") * (-pl.col("total") * site.share_of_hazard_by(t)).exp()).alias(f"alive{step}")
            for step, t in enumerate(steps)
        )
        keys = ["site", "icd10", "sex", "age", "diagnosis_year", *also_by]
        parts.append(patterns.select(*keys, *alive).group_by(keys).sum())
    return pl.concat(parts)


def _covariate_patterns(site: model.Site, share: float, *, with_stage: bool, trend: bool) -> pl.DataFrame:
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
    patterns = pl.DataFrame(
        {
            "sex": pl.Series(["male", "female"]).gather(female),
            "age": age,
            "diagnosis_year": year,
            "region": pl.Series(model.REGIONS).gather(region),
            "weight": weights[positions],
            "total": site.total_hazard(female, age, year, stage, region, trend=trend),
        }
    ).with_columns(site=pl.lit(site.name), icd10=pl.lit(site.icd10))
    if not with_stage:
        return patterns
    missing = pl.Series(model.chance_stage_missing(site, age))
    staged = patterns.with_columns(pl.col("weight") * (1 - missing), stage=pl.Series(model.STAGES).gather(stage))
    unstaged = patterns.with_columns(pl.col("weight") * missing, stage=pl.lit(None, pl.String))
    return pl.concat([staged, unstaged]).filter(pl.col("weight") > 0)
