"""Rubin's rules (Rubin 1987): one estimate from the fits to several completed copies of the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.stats.regression.summary import Names, name_frame, quadratic_form

_LEAST_INCREASE = 1e-12  # copies that agree give a huge df in place of an infinite one


def rubins_df(variance_increase: Floats, copies: int) -> Floats:
    """Without the adjustment for small samples, as in PROC MIANALYZE by default."""
    return (copies - 1) * (1 + 1 / np.maximum(variance_increase, _LEAST_INCREASE)) ** 2


@dataclass(frozen=True)
class PooledFit:
    """`within` is the mean covariance of the fits, and `between` the covariance of their estimates."""

    estimate: Floats
    within: Floats
    between: Floats
    copies: int

    @property
    def covariance(self) -> Floats:
        return self.within + (1 + 1 / self.copies) * self.between

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def variance_increase(self) -> Floats:
        return (1 + 1 / self.copies) * np.diag(self.between) / np.diag(self.within)

    @property
    def df(self) -> Floats:
        return rubins_df(self.variance_increase, self.copies)

    def joint_test(self, indices: Sequence[int]) -> tuple[float, int, float]:
        """The Wald statistic, df and p-value that these coefficients are 0 (Li, Raghunathan and Rubin 1991).

        The statistic over its df is referred to F. For one coefficient this is its t test.
        """
        from scipy.special import fdtrc

        square, count = np.ix_(indices, indices), len(indices)
        within, spare = self.within[square], count * (self.copies - 1)
        increase = (1 + 1 / self.copies) * np.trace(np.linalg.solve(within, self.between[square])) / count
        increase = max(float(increase), _LEAST_INCREASE)
        statistic = quadratic_form(self.estimate[list(indices)], within) / (1 + increase)
        if count > 1 and spare > 4:
            df = 4 + (spare - 4) * (1 + (1 - 2 / spare) / increase) ** 2
        else:
            df = spare * (1 + 1 / count) * (1 + 1 / increase) ** 2 / 2
        return statistic, count, float(fdtrc(count, min(df, 1e9), statistic / count))


def pool(estimates: Floats, covariances: Floats) -> PooledFit:
    """`estimates` has a row for each copy, and `covariances` a matrix."""
    between = np.atleast_2d(np.cov(estimates, rowvar=False))
    return PooledFit(estimates.mean(axis=0), covariances.mean(axis=0), between, len(estimates))


def pooling_frame(names: Names, pooled: PooledFit) -> pl.DataFrame:
    increase, between = pooled.variance_increase, np.diag(pooled.between)
    return name_frame(names).with_columns(
        imputations=pl.lit(pooled.copies, pl.Int64),
        within=np.diag(pooled.within),
        between=between,
        pooled_df=pooled.df,
        variance_increase=increase,
        missing_information=(increase + 2 / (pooled.df + 3)) / (increase + 1),
        monte_carlo_se=np.sqrt(between / pooled.copies),
    )


def copies_frame(names: Names, estimates: Floats, covariances: Floats) -> pl.DataFrame:
    numbers = pl.DataFrame({"imputation": np.arange(len(estimates)) + 1})
    rows = numbers.join(name_frame(names), how="cross", maintain_order="left_right")
    return rows.with_columns(estimate=estimates.ravel(), se=np.sqrt(np.diagonal(covariances, 0, 1, 2)).ravel())
