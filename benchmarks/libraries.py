"""Time our models against statsmodels and lifelines: python benchmarks/libraries.py [PATIENTS].

Neither library is a dependency, so install both beside the project in a spare environment. Times are CPU seconds of
the call alone. Ours start from the patients and include validation, the split and every table; the libraries are
handed a finished model matrix.
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import statsmodels.api as sm
from lifelines import CoxPHFitter

import registry_surv

SITES, YEARS, POPULATION_RATE = 20, 5, 0.02
TERMS = ["site", "sex", "linear(age)"]
ROLES: dict[str, Any] = {
    "columns": {"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "days", "status": "died"},
    "status": {"dead": [1], "alive": [0]},
    "time_unit": "days",
}


def make_patients(count: int) -> pl.DataFrame:
    draw = np.random.default_rng(1)
    site, sex, age = draw.integers(SITES, size=count), draw.integers(1, 3, size=count), draw.uniform(40, 90, count)
    death = draw.exponential(1 / (POPULATION_RATE + (0.05 + 0.015 * site) * np.exp(0.02 * (age - 65))))
    censoring = draw.uniform(0, 15, count)
    days = np.ceil(np.minimum(death, censoring) * 365.25) - 0.1  # no exit on a break, where the splits would differ
    return pl.DataFrame(
        {"site": site, "sex": sex, "age": age, "year": 2000, "days": days, "died": (death < censoring).astype(int)}
    )


def model_matrix(patients: pl.DataFrame) -> Any:
    sites = np.eye(SITES)[patients["site"].to_numpy(), 1:]
    return np.column_stack([sites, patients["sex"].to_numpy() - 1, patients["age"].to_numpy()])


def our_cox(patients: pl.DataFrame) -> Any:
    return registry_surv.cox(patients, **ROLES, terms=TERMS, ties="efron")["coefficients"]["estimate"].to_numpy()


def cox_fits(patients: pl.DataFrame) -> dict[str, Callable[[], Any]]:
    x, days, died = model_matrix(patients), patients["days"].to_numpy(), patients["died"].to_numpy()
    frame = pd.DataFrame(x).add_prefix("x").assign(days=days, died=died)
    return {
        "registry-surv": lambda: our_cox(patients),
        "statsmodels PHReg": lambda: sm.PHReg(days, x, status=died, ties="efron").fit().params,
        "lifelines CoxPHFitter": lambda: CoxPHFitter().fit(frame, "days", "died").params_.to_numpy(),
    }


class ExcessLink(sm.families.links.Link):
    """ln(mean - expected deaths), the link that SAS users give to PROC GENMOD."""

    def __init__(self, expected: Any) -> None:
        self.expected = expected

    def __call__(self, mean: Any) -> Any:
        return np.log(mean - self.expected)

    def inverse(self, predictor: Any) -> Any:
        return self.expected + np.exp(predictor)

    def deriv(self, mean: Any) -> Any:
        return 1 / (mean - self.expected)


def esteve_fits(patients: pl.DataFrame) -> dict[str, Callable[[], Any]]:
    """lifelines has no excess-hazard model. In statsmodels, Estève's is a Poisson GLM on patient-intervals."""
    keys = [(sex, year, age) for sex in (1, 2) for year in range(2000, 2001 + YEARS) for age in range(100)]
    popmort = pl.DataFrame(keys, ["sex", "year", "age"], orient="row").with_columns(rate=POPULATION_RATE)
    left = pl.col("days") / 365.25 - pl.col("start")
    rows = patients.join(pl.DataFrame({"start": range(YEARS)}), how="cross").filter(left > 0)
    time_at_risk, died = rows.select(left.clip(0, 1), pl.col("died") * (left < 1)).to_numpy().T
    x = np.column_stack([np.ones(len(died)), np.eye(YEARS)[rows["start"].to_numpy(), 1:], model_matrix(rows)])
    start = np.append(np.log(died.sum() / time_at_risk.sum()), np.zeros(x.shape[1] - 1))

    def ours() -> Any:
        keys = {"likelihood": "esteve", "breaks": f"0 to {YEARS} by 1", "terms": ["interval", *TERMS]}
        return registry_surv.excess_hazard(patients, popmort, **ROLES, **keys)["coefficients"]["estimate"].to_numpy()

    def glm() -> Any:
        family = sm.families.Poisson(ExcessLink(POPULATION_RATE * time_at_risk), check_link=False)
        return sm.GLM(died, x, family, offset=np.log(time_at_risk)).fit(start_params=start).params

    return {"registry-surv": ours, "statsmodels GLM": glm}


def main(count: int) -> None:
    warnings.simplefilter("ignore")
    our_cox(make_patients(500))  # imports are not part of the call
    patients = make_patients(count)
    for model, fits in {"Cox": cox_fits(patients), "Estève": esteve_fits(patients)}.items():
        estimates = []
        for name, fit in fits.items():
            started = time.process_time()
            estimates.append(fit())
            seconds, difference = time.process_time() - started, np.abs(estimates[-1] - estimates[0]).max()
            print(f"{model:7} {count:,} patients  {name:22} {seconds:7.2f} s  largest difference {difference:.0e}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
