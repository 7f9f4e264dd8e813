"""Bias and coverage of life tables, by simulation from known truth: python -m benchmarks.coverage [REPLICATES].

Patients are aged 40 to 89, evenly. Their excess hazard is constant in time and rises with age at diagnosis, and the
population's rises with attained age. Nothing changes with calendar time, so a period estimate has the cohort's truth.
"""

import sys
from datetime import date

import numpy as np
import polars as pl

import registry_surv
from registry_surv.commands.output import text_table

AGES = np.arange(40, 90)
BANDS, WEIGHTS = [40, 55, 65, 75], np.array([0.19, 0.23, 0.29, 0.29])
YEARS, FIRST_DAY, LAST_DAY = 5, date(2000, 1, 1), date(2009, 12, 31)


def excess_hazard(age):
    return 0.1 * np.exp(0.03 * (age - 65))


def population_hazard(age):
    return 0.015 * np.exp(0.09 * (age - 65))


def draw_patients(replicates, size, seed):
    """Diagnosed evenly over ten years and censored at their end, so half can be followed for five."""
    draw, count = np.random.default_rng(seed), replicates * size
    age, diagnosed = draw.choice(AGES, count), draw.integers(0, (LAST_DAY - FIRST_DAY).days, count)
    death = draw.exponential(1 / excess_hazard(age))
    for year in range(10):
        wait = draw.exponential(1 / population_hazard(age + year))
        death = np.where(wait < 1, np.minimum(death, year + wait), death)
    days = np.datetime64(FIRST_DAY) + diagnosed
    columns = {
        "replicate": np.arange(count) // size,
        "sex": 1,
        "age": age,
        "diagnosed": days,
        "years": death,
        "dead": 1,
    }
    return pl.DataFrame(columns)


def truths():
    net = np.exp(-excess_hazard(AGES) * YEARS)
    band = np.searchsorted(BANDS, AGES, side="right") - 1
    alive, cancer, other = np.ones(len(AGES)), 0, 0
    for year in range(YEARS):
        total = excess_hazard(AGES) + population_hazard(AGES + year)
        dying = alive * -np.expm1(-total)
        cancer += dying * excess_hazard(AGES) / total
        other += dying * population_hazard(AGES + year) / total
        alive -= dying
    standardised = WEIGHTS @ (np.bincount(band, net) / np.bincount(band))
    return {"net": net.mean(), "standardised": standardised, "cancer": cancer.mean(), "other": other.mean()}


def simulate(replicates, size=1000, breaks="0 to 5 by 1/12", seed=1):
    """One row an estimator: the truth at five years, the bias with its Monte Carlo error, and the coverage."""
    patients, truth = draw_patients(replicates, size, seed), truths()
    year, age = (grid.ravel() for grid in np.meshgrid(np.arange(2000, 2011), np.arange(101)))
    popmort = pl.DataFrame({"sex": 1, "year": year, "age": age, "rate": population_hazard(age)})

    def tables(**keys):
        roles = {"sex": "sex", "age": "age", "diagnosis_date": "diagnosed", "survival_time": "years", "status": "dead"}
        return registry_surv.life_table(
            patients.with_columns(pl.col("years").clip(upper_bound=20)),
            popmort,
            columns=roles,
            status={"dead": 1},
            time_unit="years",
            follow_up_end=LAST_DAY,
            popmort_keys={"check_plausibility": False},
            groups={"band": {"from": "age", "breaks": BANDS, "labels": list("abcd")}},
            by="replicate",
            breaks=breaks,
            **keys,
        )

    def summary(name, table, target, column="relative", method="pohar_perme"):
        rows = table.filter(pl.col("t_end") == YEARS, *([pl.col("method") == method] if "method" in table else []))
        covers = (rows[f"{column}_lower"] <= truth[target]) & (rows[f"{column}_upper"] >= truth[target])
        errors = {"bias": rows[column].mean() - truth[target], "bias_se": rows[column].std() / replicates**0.5}
        return {"estimate": name, "truth": truth[target], **errors, "coverage": covers.sum() / replicates}

    standard = {"over": "band", "weights": dict(zip("abcd", WEIGHTS.tolist(), strict=True))}
    cohort = tables(methods=["pohar_perme", "ederer2"], standardise=standard, crude_probabilities=True)
    brenner = tables(methods="pohar_perme", standardise=standard | {"method": "brenner"})
    period = tables(methods="pohar_perme", design="period", window=[date(2005, 1, 1), LAST_DAY])
    other, margin = pl.col("death_other"), 1.96 * pl.col("death_other_se_cronin_feuer")
    cronin_feuer = cohort["crude_probabilities"].with_columns(
        death_other_lower=other - margin, death_other_upper=other + margin
    )
    return pl.DataFrame(
        [
            summary("net", cohort["life_table"], "net"),
            summary("standardised", cohort["standardised"], "standardised"),
            summary("brenner", brenner["standardised"], "standardised"),
            summary("period", period["life_table"], "net"),
            summary("death_cancer", cohort["crude_probabilities"], "cancer", "death_cancer"),
            summary("death_other", cohort["crude_probabilities"], "other", "death_other"),
            summary("death_other, Cronin-Feuer", cronin_feuer, "other", "death_other"),
            summary("ederer2", cohort["life_table"], "net", method="ederer2"),
        ]
    )


if __name__ == "__main__":
    print(text_table(simulate(int(sys.argv[1]) if len(sys.argv) > 1 else 2000), digits=4))
