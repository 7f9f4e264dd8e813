"""Confidence bands, which hold a whole stretch of a survival curve at once (Hall and Wellner 1980; Nair 1984)."""

from typing import Literal

import numpy as np
import polars as pl
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr

from registry_surv.analyses._shared.declarations import estimate_of
from registry_surv.analyses.curve.estimate import Method
from registry_surv.arrays import Floats
from registry_surv.stats.limits import TransformOrAuto, net_limits, plain_transform, survival_limits, z_for

Band = Literal["hall_wellner", "equal_precision"]


def confidence_band(
    curve: pl.DataFrame,
    method: Method,
    band: Band,
    span: tuple[float, float] | None,
    level: float,
    transform: TransformOrAuto,
) -> pl.DataFrame:
    """The rows of a method's curve that the band covers, with the band's limits and what they were made from.

    The curve has rows at both ends of `span`. A band starts no earlier than the first death, and ends no later than
    the last time with a standard error.
    """
    t, patients, estimate = pl.col("t"), pl.col("patients"), pl.col(estimate_of(method))
    variance = (pl.col(f"{estimate_of(method)}_se") / estimate) ** 2
    inside = t.is_between(*span) if span else t <= t.filter(pl.col("deaths") > 0).max().over("stratum")
    rows = curve.filter(inside, variance > 0)
    a = patients * variance / (1 + patients * variance)
    ranges = rows.group_by("stratum").agg(a_lower=a.first(), a_upper=a.last())
    solve = hall_wellner_critical_value if band == "hall_wellner" else equal_precision_critical_value
    critical = solve(ranges["a_lower"].to_numpy(), ranges["a_upper"].to_numpy(), level)
    rows = rows.join(ranges.with_columns(critical_value=critical), "stratum", maintain_order="left")

    shape = (1 + patients * variance) / patients.sqrt() if band == "hall_wellner" else variance.sqrt()
    # Like its limits, the band of a survival ratio is that of observed survival, divided by expected survival.
    divisor = pl.col("expected").fill_null(1.0)
    value, margin, scale = rows.select(estimate * divisor, pl.col("critical_value") * shape, divisor).to_numpy().T
    error = value * margin / z_for(level)
    if method == "pohar_perme":
        lower, upper = net_limits(value, error, rows["observed"].to_numpy(), level, transform)
    else:
        lower, upper = survival_limits(value, error, level, plain_transform(transform))
    return rows.with_columns(band=pl.lit(band), estimate=estimate, lower=lower / scale, upper=upper / scale)


def equal_precision_critical_value(a_lower: Floats, a_upper: Floats, level: float) -> Floats:
    """From the approximation of Miller and Siegmund (1982) to the largest standardised Brownian bridge."""

    def excess(c: Floats, length: Floats) -> Floats:
        return _density(c, 1.0) * (4 / c + (c - 1 / c) * length) - (1 - level)

    length = np.log(a_upper * (1 - a_lower) / (a_lower * (1 - a_upper)))
    return np.asarray(find_root(excess, (1.0, 12.0), args=(length,)).x, dtype=float)


def hall_wellner_critical_value(a_lower: Floats, a_upper: Floats, level: float) -> Floats:
    """The quantile of the largest absolute value of a Brownian bridge on [a_lower, a_upper]."""

    def excess(c: Floats, a: Floats, b: Floats) -> Floats:
        return _bridge_stays_within(c, a, b) - level

    widest = np.clip(0.5, a_lower, a_upper)
    pointwise = z_for(level) * np.sqrt(widest * (1 - widest))
    found = find_root(excess, (0.9 * pointwise, 5 + 5 * pointwise), args=(a_lower, a_upper), tolerances={"xrtol": 1e-9})
    return np.asarray(found.x, dtype=float)


def _bridge_stays_within(c: Floats, a: Floats, b: Floats) -> Floats:
    """P(|B| < c on [a, b]): by reflection given the value x at a, then Gauss-Legendre over x, which is symmetric."""
    c, a, b = c[..., None], a[..., None], b[..., None]
    nodes, node_weights = np.polynomial.legendre.leggauss(32)
    reach = np.minimum(c, 8 * np.sqrt(a * (1 - a)))
    x = reach * (nodes + 1) / 2
    spread = np.sqrt(np.maximum((b - a) * (1 - b) / (1 - a), 1e-30))
    stays = np.zeros(x.shape)
    for reflections in range(-4, 5):
        sign = -1 if reflections % 2 else 1
        image = 2 * reflections * c + sign * x
        mean = image * (1 - b) / (1 - a)
        stays += sign * _density(image, 1 - a) * (ndtr((c - mean) / spread) - ndtr((-c - mean) / spread))
    probability: Floats = (reach * node_weights * _density(x, a) * stays).sum(axis=-1) * np.sqrt(2 * np.pi)
    return probability


def _density(x: Floats, variance: Floats | float) -> Floats:
    return np.exp(-(x**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
