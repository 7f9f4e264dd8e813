"""Our side of the benchmarks that time one call: python -m benchmarks.calls JOB PATIENTS.csv OUT.csv."""

import sys
import time

import polars as pl

import registry_surv

ROLES = {name: name for name in ("sex", "birth_date", "diagnosis_date", "exit_date", "status")}
PATIENTS = {"columns": ROLES, "status": {"dead": [1, 2], "alive": [0], "lost": [4]}}
KEPT = (pl.col("basis") != 0) & (pl.col("autopsy") == 0) & (pl.col("exit_date") > pl.col("diagnosis_date"))


def pohar_perme(patients):
    tables = registry_surv.curve(patients, "finland", **PATIENTS, methods="pohar_perme", times=[5])
    return tables["summary"]["relative"]


def cox(patients):
    tables = registry_surv.cox(patients, **PATIENTS, terms=["site", "sex"], ties="efron")
    return tables["coefficients"]["estimate"]


def esteve(patients):
    keys = {"likelihood": "esteve", "breaks": "0 to 10 by 1", "terms": ["interval", "site", "sex", "linear(age)"]}
    return registry_surv.excess_hazard(patients, "finland", **PATIENTS, **keys)["coefficients"]["estimate"]


def years_lost(patients):
    keys = {
        "exposure": "sex",
        "terms": ["region"],
        "at": {"region": "North"},
        "start": 60,
        "end": 85,
        "replicates": 500,
    }
    keys["time_scale"] = "age"
    return registry_surv.years_lost(patients, **PATIENTS, **keys)["years_lost"]["time_lost"]


if __name__ == "__main__":
    job, source, out = sys.argv[1:]
    frame = pl.read_csv(source, try_parse_dates=True).filter(KEPT).select(*ROLES, "site", "region")
    registry_surv.life_table  # noqa: B018 (imports the package, as R has loaded its library before its call)
    started = time.perf_counter()
    figures = globals()[job](frame)
    print(time.perf_counter() - started)
    figures.alias("ours").to_frame().write_csv(out)
