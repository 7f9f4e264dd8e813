"""A flexible model with few deaths for each coefficient: python -m benchmarks.flexible_few_deaths [REPLICATES].

The registries are random samples of those in flexible_coverage.py, and each model is fitted without a fallback. It is
judged by the net survival of three patients at one and five years.
"""

import sys

import numpy as np
import polars as pl

import registry_surv
from benchmarks.flexible_coverage import OLDEST, POPULATION, draw_patients, weibull
from registry_surv.commands.output import text_table

MODELS = {
    7: {"df": 3, "terms": ["exposed", "spline(age, 2)"]},
    13: {"df": 5, "terms": ["exposed", "spline(age, 3)"], "time_varying": {"age": 1}},
}
PROFILES = {"young": (50, 0), "middle": (65, 1), "old": (80, 0)}
FAR = 0.25


def judged(coefficients, deaths_each, replicates):
    drawn = draw_patients(replicates, 300, seed=deaths_each).sample(fraction=1, shuffle=True, seed=1)
    rates = pl.DataFrame({"sex": 1, "age": range(OLDEST + 1), "rate": POPULATION})
    tables = registry_surv.flexible(
        drawn.filter(pl.col("dead").cum_sum().over("replicate") <= coefficients * deaths_each),
        rates.join(pl.DataFrame({"year": range(2000, 2011)}), how="cross"),
        columns={"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "time", "status": "dead"},
        status={"dead": [1], "alive": [0]},
        time_unit="years",
        by="replicate",
        net=True,
        profiles={
            name: {"sex": "male", "age": age, "diagnosis_year": 2000, "exposed": exposed}
            for name, (age, exposed) in PROFILES.items()
        },
        standardise={},
        times=[1, 5],
        quantiles=[],
        **MODELS[coefficients],
    )
    found = tables["summary"].drop_nulls("survival")
    scale, shape = weibull(*np.array([PROFILES[name] for name in found["profile"]]).T)
    true = pl.Series(np.exp(-scale * found["t"].to_numpy() ** shape))
    return {
        "coefficients": coefficients,
        "deaths_each": deaths_each,
        "no_estimates": 1 - tables["fit"]["converged"].mean(),
        "covered": ((found["survival_lower"] <= true) & (true <= found["survival_upper"])).fill_null(False).mean(),
        "far_off": ((found["survival"] - true).abs() > FAR).mean(),
    }


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    rows = [judged(size, each, count) for size in MODELS for each in (1, 2, 3, 5, 7, 10)]
    print(text_table(pl.DataFrame(rows).with_columns(pl.col(pl.Float64).round(3))))
