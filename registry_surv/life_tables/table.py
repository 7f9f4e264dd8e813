"""Life tables from cells. A method is a few sums and a short function; all strata are computed at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.stats.limits import Transform, needs_log_scale, survival_limits

NOBODY_AT_RISK = "nobody at risk in this or an earlier interval"
ALL_DIED = "all have died"
LOG_SCALE = "limits on the log scale, since the estimate is 1 or more"
CARRIED = "the last year of population rates is carried forward"


@dataclass(frozen=True)
class Cells:
    """Sums by stratum (rows) and interval (columns). The sums are those of lexis/sql/sums_*.sql."""

    sums: dict[str, Floats]
    breaks: Sequence[Fraction]
    first_interval: int
    """The number of the first interval here: above 1 for conditional survival."""
    by_hazard: np.ndarray
    """For each stratum, whether interval survival comes from the hazard and not from the actuarial formula."""

    def __getitem__(self, name: str) -> Floats:
        return self.sums[name]

    @cached_property
    def start(self) -> Floats:
        return np.array(self.breaks[self.first_interval - 1 : -1], dtype=float)

    @cached_property
    def end(self) -> Floats:
        return np.array(self.breaks[self.first_interval :], dtype=float)

    @cached_property
    def width(self) -> Floats:
        return np.array(np.diff(np.array(self.breaks[self.first_interval - 1 :], dtype=object)), dtype=float)

    @property
    def effective_at_risk(self) -> Floats:
        return self["weighted_at_risk"] - self["weighted_withdrawn"] / 2

    @property
    def all_die(self) -> np.ndarray:
        # Sums of the same weights in another order can differ in the last digit.
        return np.asarray(
            (self["weighted_deaths"] > 0) & (self["weighted_deaths"] >= self["weighted_at_risk"] * (1 - 1e-12))
        )

    def choose(self, hazard: Floats, actuarial: Floats) -> Floats:
        return np.where(self.by_hazard[:, None], hazard, actuarial)

    def frame(self, **columns: np.ndarray) -> pl.DataFrame:
        """One row for each stratum and interval, with NaN as null."""
        strata, intervals = self["at_risk"].shape
        keys = {
            "stratum": np.arange(strata)[:, None],
            "interval": np.arange(intervals) + self.first_interval,
            "t_start": self.start,
            "t_end": self.end,
        }
        flat = {name: np.broadcast_to(values, (strata, intervals)).ravel() for name, values in (keys | columns).items()}
        return pl.DataFrame(flat, nan_to_null=True)


@dataclass(frozen=True)
class Survival:
    """Interval survival, and each interval's term in the variance of log survival. NaN is undefined."""

    interval: Floats
    variance_term: Floats

    @property
    def interval_se(self) -> Floats:
        return np.where(self.interval == 0, 0, self.interval * np.sqrt(self.variance_term))

    @cached_property
    def cumulative(self) -> Floats:
        """The running product: 0 for ever once it is 0, and undefined for ever after a gap."""
        product = np.cumprod(self.interval, axis=1)
        return np.where(np.logical_or.accumulate(product == 0, axis=1), 0, product)

    @property
    def at_start(self) -> Floats:
        return np.pad(self.cumulative[:, :-1], ((0, 0), (1, 0)), constant_values=1)

    @property
    def se(self) -> Floats:
        return np.where(self.cumulative == 0, 0, self.cumulative * np.sqrt(np.cumsum(self.variance_term, axis=1)))


def observed(cells: Cells) -> Survival:
    """Actuarial survival with Greenwood's variance, or the transformed hazard."""
    deaths, squared, k = cells["weighted_deaths"], cells["squared_deaths"], cells.width
    effective, years = cells.effective_at_risk, cells["person_years"]
    return Survival(
        cells.choose(np.exp(-k * deaths / years), np.where(cells.all_die, 0, 1 - deaths / effective)),
        cells.choose(k**2 * squared / years**2, squared / (effective * (effective - deaths))),
    )


def pohar_perme(cells: Cells) -> Survival:
    """Net survival (Pohar Perme, Stare and Estève 2012) in life-table form. It may exceed 1.

    Weights are 1 over expected survival from diagnosis to mid-interval, also for late entrants.
    """
    deaths, squared, years, k = cells["net_deaths"], cells["net_squared_deaths"], cells["net_years"], cells.width
    effective = cells["net_at_risk"] - cells["net_withdrawn"] / 2
    population_hazard = k * cells["net_expected_deaths"] / years
    alive = cells.choose(np.exp(-k * deaths / years), np.where(cells.all_die, 0, 1 - deaths / effective))
    term = cells.choose(k**2 * squared / years**2, squared / (effective - deaths / 2) ** 2)
    return Survival(alive * np.exp(population_hazard), term)


def ederer2(cells: Cells) -> Floats:
    """Interval expected survival: the mean over those at risk."""
    return cells["expected_survivors"] / cells["weighted_at_risk"]


def ederer1(cells: Cells) -> Floats:
    """Interval expected survival of the whole cohort, were nobody ever to leave it."""
    return 1 - cells["cohort_whole_deaths"] / cells["cohort_at_risk"]


def hakulinen(cells: Cells) -> Floats:
    """Interval expected survival of a population that is censored as the patients could have been (Hakulinen 1982)."""
    alive, unseen = cells["potential_at_risk"], cells["potential_unseen"]
    whole_deaths, part_deaths = cells["potential_whole_deaths"], cells["potential_part_deaths"]
    by_hazard = 1 - (whole_deaths + part_deaths) / (alive - unseen)
    withdrawn_alive = 2 * unseen
    survivors = alive - withdrawn_alive - part_deaths - whole_deaths
    effective = alive - (withdrawn_alive + part_deaths) / 2
    root = np.sqrt(part_deaths**2 / 4 + 4 * effective * (survivors + withdrawn_alive / 2))
    return cells.choose(by_hazard, ((root - part_deaths / 2) / (2 * effective)) ** 2)


_EXPECTED: dict[str, Callable[[Cells], Floats]] = {"ederer1": ederer1, "ederer2": ederer2, "hakulinen": hakulinen}


@dataclass(frozen=True)
class Estimate:
    """A figure for each stratum and interval, with its standard error and limits."""

    value: Floats
    se: Floats
    lower: Floats
    upper: Floats

    def over(self, expected: Floats) -> "Estimate":
        """The ratio to expected survival. Where all have died it is 0, though nothing more is expected."""
        parts = (self.value, self.se, self.lower, self.upper)
        return Estimate(*(np.where(self.value == 0, 0, part / expected) for part in parts))

    def columns(self, name: str) -> dict[str, Floats]:
        return {name: self.value, f"{name}_se": self.se, f"{name}_lower": self.lower, f"{name}_upper": self.upper}


@dataclass(frozen=True)
class Limits:
    level: float
    transform: Transform

    def around(self, value: Floats, se: Floats, *, may_exceed_one: bool = False) -> Estimate:
        ceiling = np.inf if may_exceed_one else 1.0
        return Estimate(value, se, *survival_limits(value, se, self.level, self.transform, ceiling=ceiling))

    def on_log_scale(self, estimate: Estimate) -> np.ndarray:
        return needs_log_scale(estimate.value, estimate.se, self.transform)


@dataclass(frozen=True)
class MethodResult:
    """One method's figures. Those that the method does not have are NaN."""

    interval_observed: Estimate
    observed: Estimate
    interval_expected: Floats
    expected: Floats
    interval_relative: Estimate
    relative: Estimate
    log_scale: np.ndarray
    """Where the limits of relative survival fell back to the log scale."""


def estimate(cells: Cells, method: str, limits: Limits) -> MethodResult:
    """`method` is one of the four, or `observed` for no comparison with the population."""
    seen = observed(cells)
    interval, cumulative = limits.around(seen.interval, seen.interval_se), limits.around(seen.cumulative, seen.se)
    nothing = np.full_like(seen.interval, np.nan)
    never = np.zeros_like(nothing, dtype=bool)
    if method == "observed":
        absent = Estimate(nothing, nothing, nothing, nothing)
        return MethodResult(interval, cumulative, nothing, nothing, absent, absent, never)
    if method == "pohar_perme":
        net = pohar_perme(cells)
        net_interval = limits.around(net.interval, net.interval_se, may_exceed_one=True)
        net_cumulative = limits.around(net.cumulative, net.se, may_exceed_one=True)
        log_scale = limits.on_log_scale(net_cumulative)
        return MethodResult(interval, cumulative, nothing, nothing, net_interval, net_cumulative, log_scale)
    interval_expected = _EXPECTED[method](cells)
    expected = np.cumprod(interval_expected, axis=1, dtype=np.float64)
    ratios = interval.over(interval_expected), cumulative.over(expected)
    return MethodResult(interval, cumulative, interval_expected, expected, *ratios, never)


def life_table(cells: Cells, method: str, result: MethodResult, carried: np.ndarray | bool = False) -> pl.DataFrame:
    """The rows of one method. `carried` marks the cells whose expected survival rests on carried-forward rates."""
    headline = result.observed if method == "observed" else result.relative
    frame = cells.frame(
        **{name: cells[name].astype(np.int64) for name in ("at_risk", "deaths", "withdrawn")},
        effective_at_risk=cells.effective_at_risk,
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
    hazard = deaths / cells.choose(cells["person_years"], k * (cells.effective_at_risk - deaths / 2))
    hazard = np.where(np.isfinite(hazard), hazard, np.nan)
    relative_variance = cells["squared_deaths"] / deaths**2
    hazard_se = hazard * np.sqrt(relative_variance * cells.choose(np.ones(1), np.maximum(1 - (hazard * k / 2) ** 2, 0)))
    p = seen.interval
    density = seen.at_start * (1 - p) / k
    earlier = np.pad(np.cumsum(seen.variance_term, axis=1)[:, :-1], ((0, 0), (1, 0)))
    density_se = np.where(deaths > 0, density * np.sqrt(earlier + (seen.interval_se / (1 - p)) ** 2), np.nan)
    return {"hazard": hazard, "hazard_se": hazard_se, "density": density, "density_se": density_se}
