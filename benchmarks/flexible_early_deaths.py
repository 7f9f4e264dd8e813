"""Flexible models and early deaths: python -m benchmarks.flexible_early_deaths [REPLICATES].

The cumulative excess hazard has a peak in the first weeks, and a slow part that ends in cure. Where the peak grows with
age faster than the slow part does, the effect of age fades within a year. Where both grow alike it is proportional, so
every warning of an early peak is a false alarm. The first table has the bias of one-year survival at 85, and the share
of registries with that warning. The second has the bias when 3% more die on the day of diagnosis.
"""

import sys
from dataclasses import dataclass

import numpy as np
import polars as pl

import registry_surv
from registry_surv.commands.output import text_table

RATES = 0.015 * np.exp(0.09 * (np.arange(111) - 65))
DOCUMENTED = {"df": 6, "time_varying": {"age": 4}, "winsorise": {"age": [1, 99.5]}}
STIFF = {"df": 5, "time_varying": {"age": 2}, "winsorise": {"age": [2, 98]}}
PROPORTIONAL = {"df": 5}


@dataclass(frozen=True)
class Cancer:
    peak: float
    slow: float
    peak_by_age: float = 0.06
    slow_by_age: float = 0.01

    def parts(self, age):
        """Each part's whole cumulative hazard, and its time scale."""
        older = np.asarray(age) - 70
        return (self.peak * np.exp(self.peak_by_age * older), 1 / 12), (
            self.slow * np.exp(self.slow_by_age * older),
            1.3,
        )

    def survival(self, age, t):
        return np.exp(sum(size * np.expm1(-t / scale) for size, scale in self.parts(age)))


LUNG, COLON, PANCREAS = Cancer(0.25, 2.2), Cancer(0.06, 0.5), Cancer(0.5, 4)
NO_FADING = Cancer(0.25, 2.2, 0.025, 0.025)


def draw_patients(cancer, replicates, size, seed, at_once=0.0):
    """Followed for ten years, with exact times in years. The share `at_once` die at time 0."""
    draw, count = np.random.default_rng(seed), replicates * size
    age = (20 + 79 * draw.beta(5.5, 3.5, count)).astype(int)
    death = np.where(draw.random(count) < at_once, 0.0, np.inf)
    for whole, scale in cancer.parts(age):
        with np.errstate(invalid="ignore"):
            death = np.fmin(death, -scale * np.log1p(-draw.exponential(size=count) / whole))
    for year in range(10):
        wait = draw.exponential(1 / RATES[age + year])
        death = np.where(wait < 1, np.minimum(death, year + wait), death)
    columns = {"replicate": np.arange(count) // size, "sex": 1, "age": age, "year": 2000}
    return pl.DataFrame(columns | {"time": np.minimum(death, 10), "dead": (death < 10).astype(int)})


def analyse(patients, kind="flexible", unit="days", **keys):
    """With the times rounded to the nearest `unit`."""
    rates = pl.DataFrame({"sex": 1, "age": range(len(RATES)), "rate": RATES})
    return getattr(registry_surv, kind)(
        patients.with_columns((pl.col("time") * {"days": 365.25, "months": 12, "years": 1}[unit]).round()),
        rates.join(pl.DataFrame({"year": range(2000, 2011)}), how="cross"),
        columns={"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "time", "status": "dead"},
        status={"dead": [1], "alive": [0]},
        time_unit=unit,
        threads=1,
        **keys,
    )


def at_85(patients, model):
    keys = {"profiles": {"old": {"age": 85}}, "standardise": {}, "times": 1, "quantiles": []}
    return analyse(patients, by="replicate", net=True, terms="spline(age, 3)", fallback="auto", **keys, **model)


def early_peak(replicates, size=2000):
    both, rows = {"2 df": STIFF, "documented": DOCUMENTED}, []
    cases = [("lung", LUNG, both), ("pancreas", PANCREAS, both), ("colon", COLON, both)]
    cases.append(("no fading", NO_FADING, {"proportional": PROPORTIONAL, **both}))
    for seed, (name, cancer, models) in enumerate(cases):
        patients, true = draw_patients(cancer, replicates, size, seed), cancer.survival(85, 1)
        for label, model in models.items():
            tables = at_85(patients, model)
            found, warned = tables["summary"], tables["fit"]["misfit"].is_not_null().mean()
            covered = ((found["survival_lower"] <= true) & (found["survival_upper"] >= true)).sum() / replicates
            rows.append((name, label, 100 * (found["survival"].mean() - true), 100 * covered, 100 * warned))
    return pl.DataFrame(rows, ["cancer", "model", "bias", "covered", "misfit"], orient="row")


def time_zero(size=100_000):
    patients, rows = draw_patients(COLON, 1, size, 0, at_once=0.03), []
    true = [0.97 * COLON.survival(patients["age"], t).mean() for t in (1, 5)]
    for unit, df in (("days", 6), ("months", 5), ("years", 2)):
        model = {"net": True, "df": df, "terms": "linear(age)", "time_varying": {"age": min(df, 4)}, "times": [1, 5]}
        for label, where in (("kept", None), ("left out", "survival_time > 0")):
            found = analyse(patients, unit=unit, where=where, quantiles=[], **model)["summary"]["survival"]
            rows.append((unit, label, *(100 * (found.to_numpy() - true))))
    return pl.DataFrame(rows, ["unit", "deaths_at_0", "bias_1_year", "bias_5_years"], orient="row")


if __name__ == "__main__":
    for table in (early_peak(int(sys.argv[1]) if sys.argv[1:] else 200), time_zero()):
        print(text_table(table.with_columns(pl.col(pl.Float64).round(2))))
