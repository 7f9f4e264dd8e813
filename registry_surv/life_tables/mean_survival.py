"""Mean survival without a model: relative survival, carried on, times the cohort's expected survival.

The method is Hakama and Hakulinen's (1977). Areas are by trapezoids.
"""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.ederer import ederer2_by_person_time
from registry_surv.life_tables.survival import Survival, observed_survival
from registry_surv.life_tables.table import survival_by


@dataclass(frozen=True)
class Expectations:
    """Life expectancy in years, with the cancer and without it, for each stratum."""

    with_cancer: Floats
    se: Floats
    """Of `with_cancer`, and so of the loss, since expected survival is taken as known."""
    without_cancer: Floats
    lost_in_follow_up: Floats
    later_survival: Floats
    """Yearly relative survival after the last break."""

    def averaged(self, shares: Floats) -> "Expectations":
        """Over the bands of each stratum, which are independent. `shares` is strata by bands."""

        def weighted(values: Floats) -> Floats:
            return np.where(shares == 0, 0, shares * values.reshape(shares.shape))

        means = {name: weighted(values).sum(axis=1) for name, values in vars(self).items()}
        return Expectations(**means | {"se": np.sqrt((weighted(self.se) ** 2).sum(axis=1))})


def relative_survival(cells: Cells) -> Survival:
    """By Ederer II. The hazard form is exp(-k(d - d*)/y), as in popEpi's survmean."""
    if cells.form == "hazard":
        return observed_survival(cells).relative_to(ederer2_by_person_time(cells))
    return survival_by("ederer2", cells)


def relative_survival_of_bands(by_band: Cells, size: int) -> Survival:
    """Where one of a stratum's `size` bands has nobody at risk, it takes the survival of the whole stratum."""
    own, whole = relative_survival(by_band), by_band.pooled(np.ones((len(by_band["at_risk"]) // size, size)))
    lent, is_gap = relative_survival(whole), np.isnan(own.interval)
    return Survival(
        np.where(is_gap, np.repeat(lent.interval, size, axis=0), own.interval),
        np.where(is_gap, np.repeat(lent.variance_term, size, axis=0), own.variance_term),
    )


def times_to(cells: Cells, horizon: float) -> Floats:
    """The edges of the steps, then every year to the horizon."""
    edges = np.array(cells.edges, dtype=float)
    times = np.append(edges, np.arange(edges[-1] + 1, horizon, 1))
    return np.append(times[times < horizon - 1e-9], horizon)


def expectations(
    cells: Cells, relative: Survival, times: Floats, expected: Floats, later: float, last_intervals: int | None
) -> Expectations:
    """`expected` is by stratum and `times`. With `last_intervals`, their mean takes the place of `later`."""
    steps = min(len(cells.width), len(times) - 1)
    yearly, moves = np.full(len(expected), later), np.zeros_like(relative.interval)
    if last_intervals:
        yearly, moves = _mean_of_last(cells, relative, last_intervals)
    within = np.pad(relative.cumulative[:, :steps], ((0, 0), (1, 0)), constant_values=1)
    beyond = times[steps + 1 :] - times[steps]
    carried = np.where(within[:, -1:] == 0, 0, within[:, -1:] * yearly[:, None] ** beyond)
    parts = np.hstack([within, carried]) * expected * _trapezoid_weights(times)

    # A change in the log of a step's survival scales all that follows it, and may move `yearly` too.
    slope = np.cumsum(parts[:, ::-1], axis=1)[:, ::-1][:, 1 : steps + 1]
    slope = slope + (parts[:, steps + 1 :] @ beyond)[:, None] * np.nan_to_num(moves[:, :steps])
    variance = np.where(slope == 0, 0, slope**2 * relative.variance_term[:, :steps]).sum(axis=1)
    return Expectations(
        with_cancer=parts.sum(axis=1),
        se=np.sqrt(variance),
        without_cancer=expected @ _trapezoid_weights(times),
        lost_in_follow_up=((1 - within) * expected[:, : steps + 1]) @ _trapezoid_weights(times[: steps + 1]),
        later_survival=yearly if len(beyond) else np.full(len(expected), np.nan),
    )


def _mean_of_last(cells: Cells, relative: Survival, count: int) -> tuple[Floats, Floats]:
    """The last intervals' mean yearly survival, at most 1, and the slope of its log in that of each step's survival."""
    width = cells.intervals.width
    yearly = relative.by_interval(cells.first_steps).interval ** (1 / width)
    yearly[:, :-count] = 0
    mean = yearly.sum(axis=1) / count
    steps_in_interval = np.diff(cells.first_steps, append=len(cells.width))
    return np.minimum(mean, 1), np.repeat(yearly / width / (count * mean[:, None]), steps_in_interval, axis=1)


def _trapezoid_weights(times: Floats) -> Floats:
    widths = np.diff(times)
    return np.asarray((np.append(widths, 0) + np.append(0, widths)) / 2)
