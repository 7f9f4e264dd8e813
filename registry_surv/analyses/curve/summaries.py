"""Quantiles and restricted means of survival curves, for all strata at once."""

from collections.abc import Sequence
from typing import Literal

import polars as pl

from registry_surv.analyses.curve.estimate import Curves
from registry_surv.stats.limits import z_for
from registry_surv.stats.product_limit import greenwood_terms

MeanLimit = Literal["last_event", "last_exit"]
_ROUNDING = 1e-9


def quantiles(curve: pl.DataFrame, estimate: str, probabilities: Sequence[float]) -> pl.DataFrame:
    """stratum, probability, t, at_risk, t_lower, t_upper: when the curve and its limits first fall to 1 - probability.

    The limits are those of Brookmeyer and Crowley. A curve that rests exactly on the level gives the middle of that
    step. Null means not reached.
    """
    t, value = pl.col("t"), pl.col(estimate)
    # A curve that has reached 0 has no limits, but its lower limit cannot still be above the level.
    lower = pl.when(value == 0).then(0.0).otherwise(f"{estimate}_lower")

    def first_death(fallen: pl.Expr) -> pl.Expr:
        return t.filter(fallen & (pl.col("deaths") > 0)).min()

    def at(probability: float) -> pl.DataFrame:
        level = 1 - probability
        step_end = first_death(value < level - _ROUNDING).fill_null(t.filter(value.is_not_null()).max())
        return curve.group_by("stratum", maintain_order=True).agg(
            probability=pl.lit(probability, pl.Float64),
            t=(first_death(value <= level + _ROUNDING) + step_end) / 2,
            at_risk=pl.col("at_risk").filter(value <= level + _ROUNDING).first(),
            t_lower=first_death(lower <= level + _ROUNDING),
            t_upper=first_death(pl.col(f"{estimate}_upper") <= level + _ROUNDING),
        )

    return pl.concat(at(probability) for probability in probabilities)


def restricted_mean(curve: pl.DataFrame, limit: float | MeanLimit, level: float, curves: Curves) -> pl.DataFrame:
    """The area under observed survival from the start of the curve to `limit`, with its errors and limits.

    The mean is null where the curve is unknown before the limit. The corrected variance is m / (m - 1) times the
    plain one, for m deaths.
    """
    t, survival, deaths = pl.col("t"), pl.col("observed"), pl.col("deaths")
    ends = {"last_event": t.filter(deaths > 0).max(), "last_exit": t.filter(deaths + pl.col("censored") > 0).max()}
    end = pl.col("t_end")
    width = pl.min_horizontal(t.shift(-1), end) - pl.min_horizontal(t, end)
    terms = pl.Series(greenwood_terms(curve["at_risk"].to_numpy(), curve["deaths"].to_numpy()))
    steps = curve.select(
        "stratum",
        "t",
        "observed",
        "deaths",
        term=terms,
        t_end=ends[limit].over("stratum") if isinstance(limit, str) else pl.lit(limit, pl.Float64),
    ).with_columns(area=(survival * width).fill_null(0).over("stratum"))
    steps = steps.with_columns(ahead=pl.col("area").cum_sum(reverse=True).over("stratum"))
    variance = (pl.col("ahead") ** 2 * pl.col("term")).filter(pl.col("ahead") > 0).sum()
    if curves.robust:
        steps = steps.with_columns(robust=curves.robust.log_variance(curves.estimator, steps["ahead"].to_numpy()))
        variance = pl.col("robust").last()
    known = (t.filter(survival.is_not_null()).max() >= end.first()) | (survival == 0).any()
    means = steps.group_by("stratum", maintain_order=True).agg(
        t.first().alias("t_start"),
        end.first(),
        mean=pl.when(known & (end.first() >= t.first())).then(pl.col("area").sum()),
        variance=variance,
        m=deaths.filter(t <= end).sum(),
    )
    mean, m = pl.col("mean"), pl.col("m")
    se = pl.when(mean.is_not_null()).then(pl.col("variance").sqrt())
    return means.select(
        "stratum",
        "t_start",
        "t_end",
        "mean",
        mean_se=se,
        mean_se_corrected=pl.when((m > 1) & (curves.robust is None)).then(se * (m / (m - 1)).sqrt()),
        mean_lower=mean - z_for(level) * se,
        mean_upper=mean + z_for(level) * se,
    )
