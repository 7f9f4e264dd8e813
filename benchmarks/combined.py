"""Check the weighted mean of `combine`: python -m benchmarks.combined.

Sets of registries are drawn with known net survival. Each registry's age-standardised five-year figure is estimated as
the recommended protocol does and rounded as it is published. The mean is held against the same mean of the truths.
"""

import logging

import numpy as np
import polars as pl

import registry_surv
from registry_surv.report.combined.mean import WEIGHT, mean_columns

SETS = 1000
SIZES = {"60, 150 and 600": [60, 150, 600], "ten of 100": [100] * 10}
SURVIVAL = (0.1, 0.5, 0.9)
AGES = np.arange(110)
RATES = 0.01 * np.exp(0.09 * (AGES - 60))
POPMORT = pl.concat(
    pl.DataFrame({"sex": sex, "year": year, "age": AGES, "rate": RATES}) for sex in (1, 2) for year in range(2000, 2007)
)


def estimates(sizes, survival, random):
    """The excess hazards of a set's registries run from 0.8 to 1.25 times that of `survival`."""
    hazards = np.tile(-np.log(survival) / 5 * np.geomspace(0.8, 1.25, len(sizes)), SETS)
    registry = np.repeat(np.arange(len(hazards)), np.tile(sizes, SETS))
    age = random.integers(35, 86, len(registry))
    time = random.exponential(1 / hazards[registry])
    for year in range(6):
        wait = random.exponential(1 / RATES[age + year])
        time = np.where(wait < 1, np.minimum(time, year + wait), time)
    end = np.minimum(random.uniform(2, 12, len(time)), 5.5)
    patients = pl.DataFrame({"unit": registry, "age": age, "time": np.minimum(time, end), "dead": 1 * (time < end)})
    tables = registry_surv.life_table(
        patients.with_columns(sex=1, year=2000),
        POPMORT,
        columns={"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "time", "status": "dead"},
        status={"dead": 1, "alive": 0},
        time_unit="years",
        by="unit",
        breaks="0 to 5 by 1",
        methods="pohar_perme",
        interval_survival="product_limit",
        limits="cube-root",
        standardise={"over": "age", "weights": "icss1", "sparse": "merge"},
    )
    rows = tables.estimates.filter(measure="net_survival", standard="icss1", time=5).sort(pl.col("unit").cast(int))
    return rows.with_columns(
        pl.col("estimate", "se", "lower", "upper").round(3),
        set=pl.col("unit").cast(int) // len(sizes),
        truth=np.exp(-5 * hazards),
    )


def check(rows, weight):
    truth = (pl.col(WEIGHT) * pl.col("truth")).sum() / pl.col(WEIGHT).sum()
    sets = rows.with_columns(weight.alias(WEIGHT)).filter(pl.col("estimate").is_not_null().all().over("set"))
    means = sets.group_by("set").agg(**mean_columns(), truth=truth)
    bias = (means["estimate"] - means["truth"]).mean()
    covered = means.select(pl.col("truth").is_between("lower", "upper").mean()).item()
    return f"{100 * bias:.2f}, {100 * covered:.1f} ({means.height})"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    random = np.random.default_rng(1)
    print("Patients | survival | by patients | equal weights: bias in points, per cent covered (sets)")
    for name, sizes in SIZES.items():
        for survival in SURVIVAL:
            rows = estimates(sizes, survival, random)
            print(name, survival, check(rows, pl.col("patients")), check(rows, pl.lit(1.0)), sep=" | ", flush=True)
