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


def flexible(patients):
    """20 columns, of which those of age and stage vary with time: 47 coefficients. peers.R has the same columns."""
    common = ["Breast", "Colon", "Lung", "Melanoma", "Pancreas", "Prostate", "Rectum"]
    site = pl.when(pl.col("site").is_in(common)).then("site").otherwise(pl.lit("Other"))
    tables = registry_surv.flexible(
        patients.with_columns(pl.col("stage").fill_null("Unknown"), site=site),
        "finland",
        **PATIENTS,
        net=True,
        df=5,
        terms=["sex", "site", "region", "stage", "spline(age, 3)", "linear(diagnosis_year)"],
        time_varying={"age": 3, "stage": 3},
        memory="2GB",
    )
    assert tables["fit"]["parameters"].item() == 47
    return tables["summary"]["survival"]


if __name__ == "__main__":
    job, source, out = sys.argv[1:]
    frame = pl.read_csv(source, try_parse_dates=True).filter(KEPT).select(*ROLES, "site", "region", "stage")
    registry_surv.life_table  # noqa: B018 (imports the package, as R has loaded its library before its call)
    started = time.perf_counter(), time.process_time()
    figures = globals()[job](frame)
    print(time.process_time() - started[1], time.perf_counter() - started[0])
    figures.alias("ours").to_frame().write_csv(out)
