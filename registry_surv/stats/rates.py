"""Rates in a population: the standard populations, weighted sums of Poisson counts, and a trend in their logarithm."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.resources import bundled

Standard = Literal["european_2013", "european_1976", "segi", "who", "nordic", "us_2000"]
GammaLimits = Literal["tiwari", "fay_feuer"]
STANDARD_EDGES = tuple(range(0, 90, 5))
PER = 100_000


@cache
def _people_below(standard: Standard) -> Floats:
    """At each age to 86. A band's people are spread evenly over its years, and 85 stands for all older ages."""
    bands = pl.read_csv(bundled("reference_tables") / "standard_populations.csv")[standard].to_numpy()
    return np.cumsum([0, *np.repeat(bands[:-1] / 5, 5), bands[-1]], dtype=float)


def standard_people(standard: Standard, bands: pl.DataFrame) -> pl.Series:
    """The standard's people in each band from `age` to `last_age`."""
    below, top = _people_below(standard), STANDARD_EDGES[-1]
    first, last = (bands[name].clip(upper_bound=top).to_numpy() for name in ("age", "last_age"))
    return pl.Series(below[last + 1] - below[first])


def weighted_counts(
    bands: pl.DataFrame, by: Sequence[str], weight: pl.Expr, name: str, limits: GammaLimits, level: float
) -> pl.DataFrame:
    """The sum of `count` times a weight, with its error and its gamma limits. With one band, they are Poisson's exact.

    The upper limit allows for one case more: at the largest weight (Fay and Feuer 1997), or at the mean weight
    (Tiwari, Clegg and Zou 2006).
    """
    from scipy.special import gammaincinv

    def quantile(share: float, mean: Floats, variance: Floats) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(mean == 0, 0, gammaincinv(mean**2 / variance, share) * variance / mean)

    w, count = pl.col("__weight"), pl.col("count")
    more = (
        {"more": w.max(), "spread": w.max() ** 2}
        if limits == "fay_feuer"
        else {"more": w.mean(), "spread": (w**2).mean()}
    )
    sums = bands.with_columns(__weight=weight).group_by(by, maintain_order=True)
    found = sums.agg(mean=(w * count).sum(), variance=(w**2 * count).sum(), **more)
    mean, variance, extra, spread = (found[each].to_numpy() for each in ("mean", "variance", *more))
    figures = {
        name: mean,
        f"{name}_se": np.sqrt(variance),
        f"{name}_lower": quantile((1 - level) / 2, mean, variance),
        f"{name}_upper": quantile((1 + level) / 2, mean + extra, variance + spread),
    }
    return found.select(by).hstack(pl.DataFrame(figures))


def percent_change(years: pl.DataFrame, by: Sequence[str], rate: str, level: float, *, weighted: bool) -> pl.DataFrame:
    """The annual per cent change from a line through the log rates, for the groups that have three years or more.

    Its error comes from the residuals, and its limits from Student's t. It is null if a rate is 0.
    """
    from scipy.special import stdtrit

    w = (pl.col(rate) / pl.col(f"{rate}_se")) ** 2 if weighted else pl.col(rate) * 0 + 1
    x, y = (each - (w * each).sum() / w.sum() for each in (pl.col("year"), pl.col(rate).log()))
    slope = (w * x * y).sum() / (w * x**2).sum()
    variance = (w * (y - slope * x) ** 2).sum() / (pl.len() - 2) / (w * x**2).sum()
    lines = (
        years.group_by(by, maintain_order=True).agg(n=pl.len(), slope=slope, se=variance.sqrt()).filter(pl.col("n") > 2)
    )
    b, se = lines["slope"].to_numpy(), lines["se"].to_numpy()
    shift = stdtrit(lines["n"].to_numpy() - 2.0, (1 + level) / 2) * se
    ends = {"": b, "_lower": b - shift, "_upper": b + shift}
    figures = {f"annual_percent_change{end}": 100 * np.expm1(value) for end, value in ends.items()}
    return lines.select(by).hstack(pl.DataFrame(figures).fill_nan(None))
