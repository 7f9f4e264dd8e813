"""The frames that every model reports: coefficients, their covariance, and the fit. NaN becomes null."""

from collections.abc import Sequence
from math import log

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from registry_surv.arrays import Floats
from registry_surv.stats.limits import z_for

Names = Sequence[tuple[str, str | None]]


def chi_square_p(chi_square: ArrayLike, df: ArrayLike) -> Floats:
    from scipy.special import chdtrc

    return np.asarray(chdtrc(np.asarray(df, dtype=float), np.maximum(chi_square, 0)), dtype=float)


def quadratic_form(vector: Floats, covariance: Floats) -> float:
    """v' C^-1 v: a Wald statistic from estimates, or a score statistic from a gradient and the information."""
    size = np.sqrt(np.diag(covariance))
    return float((vector / size) @ np.linalg.solve(covariance / np.outer(size, size), vector / size))


def name_frame(names: Names) -> pl.DataFrame:
    return pl.DataFrame(list(names), schema={"term": pl.String, "level": pl.String}, orient="row")


def coefficient_frame(
    names: Names, estimate: Floats, se: Floats, level: float, df: Floats | None = None
) -> pl.DataFrame:
    """Wald limits and tests: normal, or Student's where `df` is given. Pass NaN for a model without estimates."""
    z = estimate / se
    if df is None:
        margin, p_value = z_for(level) * se, chi_square_p(z**2, 1)
    else:
        from scipy.special import stdtr, stdtrit

        margin, p_value = stdtrit(df, 0.5 + level / 2) * se, 2 * stdtr(df, -np.abs(z))
    with np.errstate(over="ignore"):
        ratio, lower, upper = np.exp([estimate, estimate - margin, estimate + margin])
    figures = {"estimate": estimate, "se": se, "ratio": ratio, "ratio_lower": lower, "ratio_upper": upper}
    return name_frame(names).hstack(pl.DataFrame({**figures, "z": z, "p_value": p_value}, nan_to_null=True))


def covariance_frame(names: Names, covariance: Floats) -> pl.DataFrame:
    """One row for each ordered pair of coefficients."""
    first = name_frame(names)
    pairs = first.join(first.select(pl.all().name.prefix("other_")), how="cross", maintain_order="left_right")
    return pairs.with_columns(covariance=pl.Series(covariance.ravel(), nan_to_null=True))


def fit_frame(
    n: int,
    events: float,
    parameters: int | None = None,
    log_likelihood: float | None = None,
    *,
    deviance: float | None = None,
    note: str | None = None,
) -> pl.DataFrame:
    """The one row of `fit`. A `note` says why the model has no estimates."""
    aic = sbc = None
    if log_likelihood is not None and parameters is not None:
        aic, sbc = 2 * (parameters - log_likelihood), parameters * log(events) - 2 * log_likelihood
    df_residual = None if deviance is None or parameters is None else n - parameters
    cells = {
        "n": (n, pl.Int64),
        "events": (events, pl.Float64),
        "parameters": (parameters, pl.Int64),
        "log_likelihood": (log_likelihood, pl.Float64),
        "deviance": (deviance, pl.Float64),
        "df_residual": (df_residual, pl.Int64),
        "aic": (aic, pl.Float64),
        "sbc": (sbc, pl.Float64),
        "converged": (note is None, pl.Boolean),
        "note": (note, pl.String),
    }
    return pl.DataFrame([pl.Series(name, [value], dtype) for name, (value, dtype) in cells.items()])


def chi_square_frame(key: str, tests: Sequence[tuple[str, float, int]]) -> pl.DataFrame:
    """Tests given as (name, chi-square, df), with the names in the column `key`."""
    frame = pl.DataFrame(list(tests), schema={key: pl.String, "chi_square": pl.Float64, "df": pl.Int64}, orient="row")
    p_value = chi_square_p(frame["chi_square"].to_numpy(), frame["df"].to_numpy())
    return frame.with_columns(p_value=p_value).fill_nan(None)
