"""Cells of pooled patients under each likelihood: what they add to it, and how well the model fits them."""

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.stats.regression.rate_likelihood import Deaths
from registry_surv.stats.timeline import ratio

BINOMIAL = "hakulinen_tenkanen"
ACTUARIAL = ("poisson_grouped", BINOMIAL)
_RELATIVE_STEP = 1e-6


def patient_figures(likelihood: str | None) -> list[str]:
    """The columns of a patient-interval that a likelihood uses. None is plain Poisson regression."""
    if likelihood in ACTUARIAL:
        return ["deaths", "withdrawn", "interval_expected"]
    return ["deaths", "person_years", *{None: [], "esteve": ["rate"]}.get(likelihood, ["expected_deaths"])]


def prepare_cells(cells: pl.DataFrame, likelihood: str) -> pl.DataFrame:
    """Add `exposure`, which multiplies the hazard, and `rate`, the population's (Dickman et al. 2004)."""
    deaths, width = pl.col("deaths"), pl.col("t_end") - pl.col("t_start")
    cells = cells.with_columns(effective_at_risk=pl.col("at_risk") - pl.col("withdrawn") / 2)
    effective, mean_rate = pl.col("effective_at_risk"), -pl.col("interval_expected").log() / width
    if "expected_deaths" not in cells.columns:
        return cells.with_columns(exposure="person_years", rate=0.0, expected_deaths=0.0)
    if likelihood == BINOMIAL:
        return cells.with_columns(exposure=(effective - deaths) * width, rate=mean_rate)
    if likelihood == "poisson_grouped":
        cells = cells.with_columns(
            person_years=(effective - deaths / 2) * width, expected_deaths=effective * (1 - pl.col("interval_expected"))
        )
    # Deaths exactly on a break can make a cell without person-time. They still count, at the patients' mean rate.
    rate = pl.when(pl.col("person_years") > 0).then(pl.col("expected_deaths") / pl.col("person_years"))
    return cells.with_columns(exposure="person_years", rate=rate.otherwise(mean_rate))


def cell_slopes(cells: pl.DataFrame, hazard: Floats, likelihood: str | None) -> dict[str, Floats]:
    """The derivative of a cell's score by each column of a patient-interval; `at_risk` is for the row itself.

    A cell's population rate is made of its patients too, so the score is not simply a sum over them.
    """
    source = cells if likelihood else cells.drop("expected_deaths")

    def score(name: str, factor: float) -> Floats:
        moved = prepare_cells(source.with_columns(pl.col(name) * factor), likelihood or "poisson")
        deaths, rate, exposure = (moved[each].cast(float).to_numpy() for each in ("deaths", "rate", "exposure"))
        died = np.flatnonzero(deaths)
        width = (moved["t_end"] - moved["t_start"]).to_numpy()[died] if likelihood == BINOMIAL else None
        total = -exposure * hazard
        total[died] += Deaths(died, deaths[died], rate[died], width).terms(slice(None), hazard[died])[1]
        return np.asarray(total)

    sums = {name: cells[name].cast(float).to_numpy() for name in ["at_risk", *patient_figures(likelihood)]}
    slopes = {
        name: ratio(score(name, 1 + _RELATIVE_STEP) - score(name, 1 - _RELATIVE_STEP), 2 * _RELATIVE_STEP * sums[name])
        for name in sums
    }
    if "interval_expected" in slopes:  # a mean, which a patient moves by their distance from it
        slopes["interval_expected"] /= sums["at_risk"]
        slopes["at_risk"] -= slopes["interval_expected"] * sums["interval_expected"]
    return slopes


def fitted_cells(cells: pl.DataFrame, hazard: Floats, likelihood: str) -> pl.DataFrame:
    """Add fitted deaths, residuals and each cell's log-likelihood, with the constants that GLM programs include.

    A Poisson cell without person-time has no fitted value, and is dropped.
    """
    from scipy.special import gammaln, xlogy

    cells = cells.with_columns(hazard=hazard)
    cells = cells if likelihood == BINOMIAL else cells.filter(pl.col("exposure") > 0)
    deaths, total = cells["deaths"].cast(float).to_numpy(), (cells["rate"] + cells["hazard"]).to_numpy()
    if likelihood == BINOMIAL:
        trials = cells["effective_at_risk"].to_numpy()
        dying = -np.expm1(-total * (cells["t_end"] - cells["t_start"]).to_numpy())
        fitted, alive = trials * dying, np.maximum(trials - deaths, 0)
        variance = fitted * (1 - dying)
        value = xlogy(deaths, dying) + xlogy(alive, 1 - dying)
        saturated = xlogy(deaths, deaths / trials) + xlogy(alive, alive / trials)
        constant = gammaln(trials + 1) - gammaln(alive + 1)
    else:
        fitted = variance = total * cells["exposure"].to_numpy()
        value, saturated, constant = xlogy(deaths, fitted) - fitted, xlogy(deaths, deaths) - deaths, 0.0
    return cells.with_columns(
        fitted_deaths=fitted,
        pearson_residual=(deaths - fitted) / np.sqrt(np.maximum(variance, 1e-300)),
        deviance_residual=np.sign(deaths - fitted) * np.sqrt(2 * np.maximum(saturated - value, 0)),
        log_likelihood=value + constant - gammaln(deaths + 1),
    )
