"""A life table's columns, from the cells and the formulas of methods.py. All strata are computed at once."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.life_tables import methods
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.limits import CellEstimates, Limits
from registry_surv.life_tables.survival import Survival

NOBODY_AT_RISK = "nobody at risk in this or an earlier interval"
ALL_DIED = "all have died"
LOG_SCALE = "limits on the log scale, since the estimate is 1 or more"
CARRIED = "the last year of population rates is carried forward"


def observed(cells: Cells) -> Survival:
    """Each stratum by its own form, as in the two functions below."""
    return cells.choose_survival(
        methods.observed_by_hazard(cells.observed, cells.width), methods.observed_actuarial(cells.observed)
    )


def net(cells: Cells) -> Survival:
    return cells.choose_survival(
        methods.pohar_perme_by_hazard(cells.net, cells.width), methods.pohar_perme_actuarial(cells.net, cells.width)
    )


def interval_expected(cells: Cells, method: str) -> Floats:
    if method == "hakulinen":
        return cells.choose(methods.hakulinen_by_hazard(cells.potential), methods.hakulinen_actuarial(cells.potential))
    return methods.ederer1(cells.cohort) if method == "ederer1" else methods.ederer2(cells.observed)


@dataclass(frozen=True)
class MethodResult:
    """One method's figures. Those that the method does not have are NaN."""

    interval_observed: CellEstimates
    observed: CellEstimates
    interval_expected: Floats
    expected: Floats
    interval_relative: CellEstimates
    relative: CellEstimates
    log_scale: np.ndarray
    """Where the limits of relative survival fell back to the log scale."""


def estimate(cells: Cells, method: str, limits: Limits) -> MethodResult:
    """`method` is one of the four, or `observed` for no comparison with the population."""
    seen = observed(cells)
    interval, cumulative = limits.around(seen.interval, seen.interval_se), limits.around(seen.cumulative, seen.se)
    nothing = np.full_like(seen.interval, np.nan)
    never = np.zeros_like(nothing, dtype=bool)
    if method == "observed":
        absent = CellEstimates(nothing, nothing, nothing, nothing)
        return MethodResult(interval, cumulative, nothing, nothing, absent, absent, never)
    if method == "pohar_perme":
        weighted = net(cells)
        net_interval = limits.around(weighted.interval, weighted.interval_se, may_exceed_one=True)
        net_cumulative = limits.around(weighted.cumulative, weighted.se, may_exceed_one=True)
        log_scale = limits.on_log_scale(net_cumulative)
        return MethodResult(interval, cumulative, nothing, nothing, net_interval, net_cumulative, log_scale)
    each = interval_expected(cells, method)
    expected = np.cumprod(each, axis=1, dtype=np.float64)
    ratios = interval.over(each), cumulative.over(expected)
    return MethodResult(interval, cumulative, each, expected, *ratios, never)


def life_table(cells: Cells, method: str, result: MethodResult, carried: np.ndarray | bool = False) -> pl.DataFrame:
    """The rows of one method. `carried` marks the cells whose expected survival rests on carried-forward rates."""
    headline = result.observed if method == "observed" else result.relative
    frame = cells.frame(
        **{name: cells[name].astype(np.int64) for name in ("at_risk", "deaths", "withdrawn")},
        effective_at_risk=cells.observed.effective_at_risk,
        person_years=cells["person_years"],
        expected_deaths=cells["expected_deaths"] * (np.nan if method == "observed" else 1),
        interval_observed=result.interval_observed.value,
        interval_expected=result.interval_expected,
        interval_relative=result.interval_relative.value,
        observed=result.observed.value,
        expected=result.expected,
        relative=result.relative.value,
    )
    errors: dict[str, Floats] = {}
    for name in ("observed", "relative", "interval_observed", "interval_relative"):
        errors |= {key: values for key, values in getattr(result, name).columns(name).items() if key != name}
    notes = {
        NOBODY_AT_RISK: np.isnan(headline.value),
        ALL_DIED: headline.value == 0,
        LOG_SCALE: result.log_scale,
        CARRIED: np.broadcast_to(carried, headline.value.shape),
    }
    rest = cells.frame(**errors, **_hazard_and_density(cells)).drop("stratum", "interval", "t_start", "t_end")
    return frame.insert_column(1, pl.lit(method).alias("method")).with_columns(note_column(notes), *rest)


def note_column(notes: dict[str, np.ndarray]) -> pl.Series:
    """For each cell, the notes that apply to it, or null."""
    code = sum((applies.ravel().astype(np.int64) << bit for bit, applies in enumerate(notes.values())), np.int64(0))
    found, index = np.unique(code, return_inverse=True)
    texts = ["; ".join(text for bit, text in enumerate(notes) if code >> bit & 1) or None for code in found.tolist()]
    return pl.Series("note", texts, dtype=pl.String).gather(index)


def _hazard_and_density(cells: Cells) -> dict[str, Floats]:
    """The observed hazard and density at mid-interval (Gehan 1969); errors are undefined without a death."""
    seen, deaths, k = observed(cells), cells["weighted_deaths"], cells.width
    hazard = deaths / cells.choose(cells["person_years"], k * (cells.observed.effective_at_risk - deaths / 2))
    hazard = np.where(np.isfinite(hazard), hazard, np.nan)
    relative_variance = cells["squared_deaths"] / deaths**2
    hazard_se = hazard * np.sqrt(relative_variance * cells.choose(np.ones(1), np.maximum(1 - (hazard * k / 2) ** 2, 0)))
    p = seen.interval
    density = seen.at_start * (1 - p) / k
    earlier = np.pad(np.cumsum(seen.variance_term, axis=1)[:, :-1], ((0, 0), (1, 0)))
    density_se = np.where(deaths > 0, density * np.sqrt(earlier + (seen.interval_se / (1 - p)) ** 2), np.nan)
    return {"hazard": hazard, "hazard_se": hazard_se, "density": density, "density_se": density_se}
