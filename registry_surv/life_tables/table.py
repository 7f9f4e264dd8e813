"""A life table's columns, from the cells. All strata are computed at once."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.estimates.notes import joined, note_where
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.ederer import ederer1, ederer2
from registry_surv.life_tables.hakulinen import hakulinen
from registry_surv.life_tables.limits import CellEstimates, Limits
from registry_surv.life_tables.pohar_perme import net_survival, rests_on_the_oldest
from registry_surv.life_tables.survival import Survival, observed_survival


@dataclass(frozen=True)
class MethodResult:
    """One method's figures, by interval. Those that the method does not have are NaN."""

    interval_observed: CellEstimates
    observed: CellEstimates
    interval_expected: Floats
    expected: Floats
    interval_relative: CellEstimates
    relative: CellEstimates
    log_scale: np.ndarray
    """Where the limits of relative survival fell back to the log scale."""
    unsteady: np.ndarray
    """Where net survival rests on a few very old patients."""


def expected_survival(cells: Cells, method: str) -> Floats:
    """Through each step. Pohar Perme's method has none of its own."""
    return {"ederer1": ederer1, "ederer2": ederer2, "hakulinen": hakulinen}[method](cells)


def survival_by(method: str, cells: Cells) -> Survival:
    """What a method estimates, by step: observed, relative or net survival."""
    if method == "pohar_perme":
        return net_survival(cells)
    observed = observed_survival(cells)
    return observed if method == "observed" else observed.relative_to(expected_survival(cells, method))


def interval_expected(cells: Cells, method: str) -> Floats:
    return np.asarray(np.multiply.reduceat(expected_survival(cells, method), cells.first_steps, axis=1))


def estimate(cells: Cells, method: str, limits: Limits) -> MethodResult:
    """`method` is one of the four, or `observed` for no comparison with the population."""
    seen = observed_survival(cells).by_interval(cells.first_steps)
    interval, cumulative = limits.around(seen.interval, seen.interval_se), limits.around(seen.cumulative, seen.se)
    each = expected = np.full_like(seen.interval, np.nan)
    log_scale = unsteady = np.zeros_like(each, dtype=bool)
    if method == "observed":
        absent = CellEstimates(each, each, each, each)
        return MethodResult(interval, cumulative, each, expected, absent, absent, log_scale, unsteady)
    if method == "pohar_perme":
        net = net_survival(cells).by_interval(cells.first_steps)
        within = limits.around_net(net.interval, net.interval_se, seen.interval)
        relative = limits.around_net(net.cumulative, net.se, seen.cumulative)
        log_scale, unsteady = limits.on_log_scale(relative), rests_on_the_oldest(cells, net.cumulative)
        if limits.transform == "auto":  # so old a group may well all die, though their net survival is high
            relative = replace(relative, upper=np.where(unsteady & (net.cumulative == 0), np.nan, relative.upper))
    else:
        each = interval_expected(cells, method)
        expected = np.cumprod(each, axis=1, dtype=np.float64)
        within, relative = interval.relative_to(each), cumulative.relative_to(expected)
    relative = limits.before_any_death(relative, seen.cumulative, cells.mean_at_risk[:, cells.last_steps])
    return MethodResult(interval, cumulative, each, expected, within, relative, log_scale, unsteady)


def life_table(cells: Cells, method: str, result: MethodResult, carried: np.ndarray | bool = False) -> pl.DataFrame:
    """The rows of one method. `carried` marks the cells whose expected survival rests on carried-forward rates."""
    headline = result.observed if method == "observed" else result.relative
    counts = cells.intervals
    frame = cells.frame(
        **{name: counts[name].astype(np.int64) for name in ("at_risk", "deaths", "withdrawn")},
        effective_at_risk=counts.effective_at_risk,
        person_years=counts["person_years"],
        expected_deaths=counts["expected_deaths"] * (np.nan if method == "observed" else 1),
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
    note = joined(
        note_where(np.isnan(headline.value), "nobody_at_risk"),
        note_where(headline.value == 0, "all_died"),
        note_where(result.unsteady, "few_very_old"),
        note_where(result.log_scale, "log_scale"),
        note_where(np.broadcast_to(carried, headline.value.shape), "rates_carried"),
    )
    rest = cells.frame(**errors, **_hazard_and_density(cells)).drop("stratum", "interval", "t_start", "t_end")
    return frame.insert_column(1, pl.lit(method).alias("method")).with_columns(note.alias("note"), *rest)


def _hazard_and_density(cells: Cells) -> dict[str, Floats]:
    """The observed hazard and density at mid-interval (Gehan 1969); errors are undefined without a death."""
    sums, k = cells.intervals, cells.intervals.width
    seen = observed_survival(cells).by_interval(cells.first_steps)
    deaths, actuarial = sums["weighted_deaths"], cells.form == "actuarial"
    hazard = deaths / (k * (sums.effective_at_risk - deaths / 2) if actuarial else sums["person_years"])
    hazard = np.where(np.isfinite(hazard), hazard, np.nan)
    binomial = np.maximum(1 - (hazard * k / 2) ** 2, 0) if actuarial else 1
    hazard_se = hazard * np.sqrt(sums["squared_deaths"] / deaths**2 * binomial)
    p = seen.interval
    density = seen.at_start * (1 - p) / k
    earlier = np.pad(np.cumsum(seen.variance_term, axis=1)[:, :-1], ((0, 0), (1, 0)))
    density_se = np.where(deaths > 0, density * np.sqrt(earlier + (seen.interval_se / (1 - p)) ** 2), np.nan)
    return {"hazard": hazard, "hazard_se": hazard_se, "density": density, "density_se": density_se}
