"""Bias and coverage of a flexible model's predictions: python -m benchmarks.flexible_coverage [REPLICATES].

Every registry has the same patients, aged 40 to 89, since the errors take the covariates as fixed. The excess hazard is
Weibull's, so it lies within the model beyond the follow-up too. It rises with age, most of all early, and half of the
patients are exposed to a higher one. They are followed for 5 to 10 years. The truth comes from the trapezoid rule.
"""

import sys

import numpy as np
import polars as pl

import registry_surv
from registry_surv.commands.output import text_table

AGES, OLDEST = np.arange(40, 90), 110
BANDS, WEIGHTS = [40, 55, 65, 75], np.array([0.19, 0.23, 0.29, 0.29])
POPULATION = 0.015 * np.exp(0.09 * (np.arange(OLDEST + 1) - 65))


def weibull(age, exposed):
    """The cumulative excess hazard is scale * t ** shape."""
    return 0.2 * np.exp(0.02 * (age - 65) + 0.4 * exposed), 0.6 - 0.004 * (age - 65)


def patients(size):
    assert size % (2 * len(AGES)) == 0, "each age has as many exposed as not"
    return AGES[np.arange(size) // 2 % len(AGES)], np.arange(size) % 2


def draw_patients(replicates, size, seed):
    draw, (age, exposed) = np.random.default_rng(seed), (np.tile(each, replicates) for each in patients(size))
    scale, shape = weibull(age, exposed)
    death, end = (draw.exponential(size=len(age)) / scale) ** (1 / shape), draw.uniform(5, 10, len(age))
    for year in range(10):
        wait = draw.exponential(1 / POPULATION[age + year])
        death = np.where(wait < 1, np.minimum(death, year + wait), death)
    columns = {"replicate": np.arange(len(age)) // size, "sex": 1, "age": age, "year": 2000, "exposed": exposed}
    # No registry times a death within its first hour.
    return pl.DataFrame(columns | {"time": np.minimum(death, end).clip(1e-4), "dead": (death < end).astype(int)})


def truth():
    """By the table, profile and column of the results."""
    (age, exposed), steps = patients(2 * len(AGES)), 200
    t = np.arange(100 * steps + 1) / steps
    rates = POPULATION[np.minimum(age[:, None] + np.arange(len(t) - 1) // steps, OLDEST)]
    expected = np.exp(-np.pad(rates.cumsum(axis=1) / steps, ((0, 0), (1, 0))))
    net, unexposed = (np.exp(-a[:, None] * t ** b[:, None]) for a, b in (weibull(age, exposed), weibull(age, 0)))
    lost, band = np.trapezoid(expected * (1 - net), t), np.searchsorted(BANDS, age, side="right") - 1
    return {
        ("summary", "all", "survival"): net[:, 5 * steps].mean(),
        ("summary", "standard", "survival"): net[:, 5 * steps] @ (WEIGHTS / np.bincount(band))[band],
        ("life_lost", "all", "life_lost"): lost.mean(),
        ("life_lost", "at_60", "life_lost"): lost[(age == 60) & (exposed == 1)].item(),
        ("avoidable_deaths", "unexposed", "avoidable_deaths"): (expected * (unexposed - net))[:, 5 * steps].mean(),
    }


def coverage(replicates, size, seed):
    rates = pl.DataFrame({"sex": 1, "age": range(OLDEST + 1), "rate": POPULATION})
    tables = registry_surv.flexible(
        draw_patients(replicates, size, seed),
        rates.join(pl.DataFrame({"year": range(2000, 2011)}), how="cross"),
        columns={"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "time", "status": "dead"},
        status={"dead": [1], "alive": [0]},
        time_unit="years",
        by="replicate",
        net=True,
        df=3,
        terms=["exposed", "spline(age, 2)"],
        time_varying={"age": 1},
        fallback="auto",
        profiles={"at_60": {"sex": "male", "age": 60, "diagnosis_year": 2000, "exposed": 1}},
        standardise={
            "all": {},
            "standard": {"weights": {"breaks": BANDS, "weights": WEIGHTS.tolist()}},
            "unexposed": {"set": {"exposed": 0}},
        },
        times=5,
        quantiles=[],
        life_lost=True,
        avoidable_deaths=True,
    )
    tables["life_lost"] = tables["life_lost"].filter(extrapolation="spline")
    rows = []
    for (table, profile, column), true in truth().items():
        found, true = tables[table].filter(profile=profile), true * (size if column == "avoidable_deaths" else 1)
        covered = ((found[f"{column}_lower"] <= true) & (found[f"{column}_upper"] >= true)).sum() / replicates
        estimate = found[column]
        rows.append(
            (column, profile, true, estimate.mean() - true, estimate.std(), found[f"{column}_se"].mean(), covered)
        )
    return pl.DataFrame(rows, ["measure", "profile", "truth", "bias", "spread", "mean_se", "covered"], orient="row")


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    for patient_count in (500, 3000):
        print(f"{count:,} registries of {patient_count:,} patients")
        print(text_table(coverage(count, patient_count, seed=patient_count).with_columns(pl.col(pl.Float64).round(4))))
