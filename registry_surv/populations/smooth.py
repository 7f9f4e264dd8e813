"""Smooth death rates from counts: a Poisson model for each sex (after Rachet et al. 2015)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.errors import DataError, PipelineError
from registry_surv.stats.regression.design import restricted_cubic
from registry_surv.stats.regression.optimise import Evaluation, NoMaximumError, maximise

_INFANCY = (0, 1, 2)
_USUAL_KNOTS = (10, 18, 25, 50, 70, 85)
_APART = 5  # years between a usual knot and an end of the data
_MOST_ROUNDS, _SETTLED = 100, 1e-7
_SIMPLER = "Use fewer knots or --products none, or merge small groups."

_BEYOND_THE_MEAN = 30  # years; those who are older still are too few to count
_STEEPEST, _HALVINGS = 50.0, 60


@dataclass(frozen=True)
class RateModel:
    """The terms. Empty `age_knots` stand for the usual ones."""

    age_knots: Sequence[float]
    year: Literal["line", "factor", "none"]
    year_knots: Sequence[float]
    """With them, the line becomes a spline."""
    products: Literal["line", "spline", "none"]
    """The shape of age in its products with year and with the factors."""
    factors: Sequence[str]


@dataclass(frozen=True)
class Smoothed:
    table: pl.DataFrame
    """sex, the factors, year, age, rate, life_expectancy and extrapolated."""
    cells: pl.DataFrame
    """The counts, with their `fitted` deaths."""
    fits: pl.DataFrame
    """For each sex: age_knots, deaths, deviance and df."""


def smooth(cells: pl.DataFrame, model: RateModel, years: range, last_age: int) -> Smoothed:
    cells = cells.with_columns(mean_year=(pl.col("year") + pl.col("last_year")) / 2)
    sexes = [
        _one_sex(own, model, years, last_age)
        for _, own in cells.sort("sex", descending=True, maintain_order=True).group_by("sex", maintain_order=True)
    ]
    return Smoothed(*(pl.concat(getattr(each, name) for each in sexes) for name in ("table", "cells", "fits")))


def _one_sex(cells: pl.DataFrame, model: RateModel, years: range, last_age: int) -> Smoothed:
    sex, youngest = cells["sex"][0], int(cells["age"].to_numpy().min())
    if last_age < youngest:
        raise PipelineError(f"--last-age is below the youngest age in the data, which is {youngest}.")
    if model.year == "factor" and ((cells["year"] != cells["last_year"]).any() or not set(years) <= set(cells["year"])):
        raise PipelineError(f"--year factor needs {sex} counts for each single year that is written.")
    table = cells.select("sex", *model.factors).unique().sort(pl.all())
    for name, values in {"year": years, "age": range(youngest, last_age + 1)}.items():
        table = table.join(pl.DataFrame({name: values}), how="cross", maintain_order="left_right")
    knots = _age_knots(model, cells["mean_age"].to_numpy())
    deaths, (coefficients, fitted) = cells["deaths"].to_numpy(), _fit(cells, model, knots)
    wanted = _columns(table.with_columns(mean_age="age", mean_year="year"), cells, model, knots)
    rates = np.exp(wanted @ coefficients).reshape(-1, last_age + 1 - youngest)
    oldest = cells.select(pl.coalesce("last_age", "mean_age").max()).item()
    outside = ~pl.col("year").is_between(cells["year"].min(), cells["last_year"].max()) | (pl.col("age") > oldest)
    deviance = 2 * np.sum(deaths * np.log(np.where(deaths > 0, deaths / fitted, 1)) - deaths + fitted)
    fit = {"sex": sex, "age_knots": ", ".join(f"{knot:g}" for knot in knots), "deaths": deaths.sum()}
    return Smoothed(
        table.with_columns(rate=rates.ravel(), life_expectancy=life_expectancy(rates).ravel(), extrapolated=outside),
        cells.with_columns(fitted=fitted),
        pl.DataFrame([fit | {"deviance": deviance, "df": cells.height - len(coefficients)}]),
    )


def _fit(cells: pl.DataFrame, model: RateModel, knots: list[float]) -> tuple[Floats, Floats]:
    """The coefficients, and the fitted deaths.

    An open band's rate is the mean of the rates at its single ages, which is above the rate at its mean age. Its log
    is not linear in the coefficients, so each round fits its tangent at the estimates of the round before.
    """
    deaths, exposure, sex = cells["deaths"].to_numpy(), cells["person_years"].to_numpy(), cells["sex"][0]
    design, offset = _columns(cells, cells, model, knots), np.zeros(cells.height)
    coefficients, is_open = _poisson(design, deaths, exposure, sex), cells["last_age"].is_null().to_numpy()
    if not is_open.any():
        return coefficients, exposure * np.exp(design @ coefficients)
    bands = cells.filter(is_open)
    ages = ages_within(bands)
    each_age = bands.drop("mean_age").join(pl.DataFrame({"mean_age": ages}), how="cross", maintain_order="left_right")
    within = _columns(each_age, cells, model, knots).reshape(bands.height, len(ages), -1)
    for _ in range(_MOST_ROUNDS):
        rates = np.exp(within @ coefficients)
        dying = rates * shares_of_ages(rates, ages, bands["mean_age"][0])
        design[is_open] = np.einsum("ba,bac->bc", dying / dying.sum(axis=1, keepdims=True), within)
        offset[is_open] = np.log(dying.sum(axis=1)) - design[is_open] @ coefficients
        before, coefficients = coefficients, _poisson(design, deaths, exposure * np.exp(offset), sex)
        if np.abs(design @ (coefficients - before)).max() < _SETTLED:
            return coefficients, exposure * np.exp(offset + design @ coefficients)
    raise DataError(f"The {sex} model cannot match the open age band. Check --open-age, or leave it out.")


def _age_knots(model: RateModel, ages: Floats) -> list[float]:
    """The spline's knots in age. Infancy gets its own, or its high mortality would bend the whole curve."""
    first, last = float(ages.min()), float(ages.max())
    chosen = model.age_knots or [
        first,
        *(knot for knot in _USUAL_KNOTS if first + _APART <= knot <= last - _APART),
        last,
    ]
    if len(knots := sorted({*(_INFANCY if first == 0 else ()), *chosen})) < 2:
        raise PipelineError("A spline in age needs at least two knots, and counts for at least two ages.")
    return knots


def _columns(rows: pl.DataFrame, data: pl.DataFrame, model: RateModel, knots: list[float]) -> Floats:
    """The design matrix of `rows`, with the levels that the `data` have."""
    age = restricted_cubic(rows["mean_age"].to_numpy(), knots)
    factors, years = list(model.factors), data["mean_year"].unique().sort().to_list()
    others: list[Floats] = []
    if model.year == "factor":
        factors.append("mean_year")
    elif model.year == "line" and len(years) > 1:
        others += [*restricted_cubic(rows["mean_year"].to_numpy(), model.year_knots or [years[0], years[-1]])]
    for name in factors:
        others += [(rows[name] == level).to_numpy().astype(float) for level in data[name].unique().sort()[1:]]
    shapes = {"line": age[:1], "spline": age, "none": age[:0]}[model.products]
    return np.column_stack([np.ones(rows.height), *age, *others, *(one * shape for one in others for shape in shapes)])


def _poisson(design: Floats, deaths: Floats, exposure: Floats, sex: str) -> Floats:
    """Poisson regression's coefficients, fitted on orthogonalised columns because close knots are nearly collinear."""
    if not deaths.any():
        raise DataError(f"There are no {sex} deaths.")
    sizes = np.maximum(np.linalg.norm(design, axis=0), np.finfo(float).tiny)
    axes, lengths, turn = np.linalg.svd(design / sizes, full_matrices=False)
    if len(lengths) < design.shape[1] or lengths[-1] < 1e-12 * lengths[0]:
        raise DataError(f"The {sex} counts have too few ages, years or groups for the model. {_SIMPLER}")

    def likelihood(beta: Floats) -> Evaluation:
        fitted = exposure * np.exp(axes @ beta)
        return float(deaths @ axes @ beta - fitted.sum()), axes.T @ (deaths - fitted), (axes.T * fitted) @ axes

    root = np.sqrt(deaths + 0.5)
    start = np.linalg.lstsq(axes * root[:, None], root * np.log((deaths + 0.5) / exposure))[0]
    try:
        fit = maximise(likelihood, start, np.abs(axes).max(axis=0))
    except NoMaximumError:
        raise DataError(
            f"The {sex} model has no estimates, as some ages or groups have no deaths. {_SIMPLER}"
        ) from None
    return np.asarray(turn.T @ (fit.estimate / lengths) / sizes)


def life_expectancy(rates: Floats) -> Floats:
    """Life expectancy at each age, on the last axis. Rates are constant within a year, and the last holds for ever."""
    left = 1 / rates
    for age in reversed(range(rates.shape[1] - 1)):
        left[:, age] = -np.expm1(-rates[:, age]) / rates[:, age] + np.exp(-rates[:, age]) * left[:, age + 1]
    return left


def ages_within(bands: pl.DataFrame) -> Floats:
    """The single ages in an open top band such as 85+. All `bands` have the same `age` and `mean_age`."""
    return np.arange(bands["age"][0], bands["mean_age"][0] + _BEYOND_THE_MEAN, dtype=float)


def shares_of_ages(rates: Floats, ages: Floats, mean_age: float) -> Floats:
    """Each single age's share of an open band's person-years, by band and age as `rates` is.

    Earlier generations were smaller, or died sooner. So the years fall away by a further constant factor for each year
    of age, as in a stable population: the factor that gives the band its known mean age.
    """
    log_years = np.log(-np.expm1(-rates) / rates) - (np.cumsum(rates, axis=1) - rates)
    growth = np.zeros((len(rates), 1))
    for halving in range(1, _HALVINGS):
        tilted = log_years - growth * (ages - ages[0])
        shares = np.exp(tilted - tilted.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        growth += np.sign(shares @ ages - mean_age)[:, None] * _STEEPEST / 2**halving
    return np.asarray(shares)
