"""Check describe, standardised_ratio and prevalence: python -m benchmarks.counts [speed] [coverage].

`speed` sets each beside the recommended life table on a million patients, in CPU seconds and peak memory (Linux).
`coverage` simulates a population whose rates are known, and counts how often the limits hold the truth.
"""

import os
import subprocess
import sys
import tempfile
from datetime import date
from itertools import product
from math import expm1
from pathlib import Path

import numpy as np
import polars as pl
import yaml

import registry_surv
from registry_surv.simulate import write_registry

STRATA = {"by": ["site", "sex"], "totals": ["site", "sex"]}
RATIO = {"kind": "standardised_ratio", "breaks": [0, 1, 5, 10, 20], **STRATA}
JOBS = {
    "recommended life table": {"kind": "life_table", **STRATA},
    "describe": {"kind": "describe", "variables": ["age", "stage", "region", "diagnosis_year"], **STRATA},
    "SMR": RATIO,
    "SIR": RATIO | {"second_cancers": True, "second_site": "site"},
    "prevalence": {"kind": "prevalence", "years": [1, 5, 10, 20], **STRATA},
}


def population(years: range, ages: list[str], count: float) -> pl.DataFrame:
    cells = pl.DataFrame(list(product([1, 2], years, ages)), ["sex", "year", "age"], orient="row")
    return cells.with_columns(population=count)


def written(folder: Path, pipeline: dict) -> Path:
    (folder / "job.yaml").write_text(yaml.safe_dump(pipeline, sort_keys=False))
    return folder / "job.yaml"


def speed(folder: Path) -> None:
    pipeline = yaml.safe_load(write_registry(folder, 1_000_000, file_format="parquet").read_text())
    pipeline |= {"protocol": "recommended", "report": False, "keep_private": False}
    pipeline["population"] = {"path": "population.csv", "match": "region"}
    for number, (name, job) in enumerate(JOBS.items()):
        file = written(folder, pipeline | {"analyses": {"a": job}})
        options = ["--out", folder / f"run{number}", "--threads", "1", "--memory", "2GB", "--quiet"]
        _, status, used = os.wait4(
            subprocess.Popen([sys.executable, "-m", "registry_surv", "run", file, *options]).pid, 0
        )
        assert status == 0, name
        print(f"{name:24}{used.ru_utime + used.ru_stime:6.1f} s {used.ru_maxrss / 2**20:5.2f} GB", flush=True)


SAMPLES, PEOPLE = 1000, 1000
INCIDENCE, MORTALITY, LOSS = {"common": 0.03, "rare": 0.003}, 0.05, 0.05
FIRST, LAST = date(2000, 1, 1), date(2009, 12, 31)


def cases(rng: np.random.Generator) -> pl.DataFrame:
    """Each sample is a population of constant size, in which cancers come at random and do not shorten life."""
    days, size = (LAST - FIRST).days + 1, SAMPLES * PEOPLE
    place, born, lives = np.arange(size), np.zeros(size), []
    while place.size:  # whoever dies is replaced
        dies = born + rng.exponential(365.25 / MORTALITY, place.size)
        lives.append(pl.DataFrame({"sample": place // PEOPLE, "born": born, "dies": dies}))
        place, born = place[dies < days], dies[dies < days]
    people = pl.concat(lives).with_row_index("person").with_columns(lived=pl.col("dies").clip(0, days) - pl.col("born"))
    people = people.with_columns(wait=rng.exponential(365.25 / LOSS, people.height))
    rows = pl.concat(
        people[np.repeat(np.arange(people.height), rng.poisson(rate / 365.25 * people["lived"]))].with_columns(
            site=pl.lit(site)
        )
        for site, rate in INCIDENCE.items()
    )
    return rows.with_columns(day=pl.col("born") + pl.col("lived") * rng.random(rows.height))


def as_a_file(rows: pl.DataFrame, ends: pl.Expr) -> pl.DataFrame:
    def dated(days: pl.Expr) -> pl.Expr:
        return pl.lit(FIRST) + pl.duration(days=days.floor().cast(pl.Int64))

    exit = pl.min_horizontal("dies", ends)
    return rows.select(
        "sample",
        "person",
        "site",
        dx=dated(pl.col("day")),
        exit=dated(exit),
        dead=(exit == pl.col("dies")).cast(pl.Int8),
        sex=1,
        age=60.5,
    )


def report(name: str, table: pl.DataFrame, column: str, truth: float, events: str) -> None:
    covered = ((table[f"{column}_lower"] <= truth) & (truth <= table[f"{column}_upper"])).mean()
    mean, error = table[column].mean() / truth, table[column].std() / truth / table.height**0.5
    print(
        f"{name:24}{table[events].mean():7.1f} events  estimate/truth {mean:.3f} ± {error:.3f}  coverage {covered:.1%}",
        flush=True,
    )


def coverage(folder: Path) -> None:
    rows = cases(np.random.default_rng(1))
    columns = {
        "patient_id": "person",
        "diagnosis_date": "dx",
        "exit_date": "exit",
        "status": "dead",
        "sex": "sex",
        "age": "age",
    }
    patients = {"path": "cases.parquet", "columns": columns, "status": {"dead": 1, "alive": 0}, "follow_up_end": LAST}
    as_a_file(rows, pl.lit((LAST - FIRST).days + 1)).write_parquet(folder / "cases.parquet")
    population(range(2000, 2010), ["0+"], SAMPLES * PEOPLE).write_csv(folder / "population.csv")
    population(range(2000, 2010), ["0+"], MORTALITY).rename({"population": "rate"}).write_csv(folder / "popmort.csv")
    pl.DataFrame({"site": list(INCIDENCE), "age": "0+", "rate": list(INCIDENCE.values())}).write_csv(
        folder / "rates.csv"
    )
    smr = {"kind": "standardised_ratio", "by": "sample"}
    sir = smr | {"second_cancers": True, "second_site": "site"}
    pipeline = {"patients": patients, "population": "population.csv", "keep_private": False}
    pipeline["popmort"] = {"path": "popmort.csv", "check_plausibility": False}
    pipeline["analyses"] = {"smr": smr, "given": sir | {"reference_population": "rates.csv"}, "own": sir}
    done = registry_surv.run_pipeline(written(folder, pipeline), folder / "ratios", threads=1)
    report("SMR", registry_surv.query(done, "FROM smr.standardised_ratio"), "ratio", 1, "observed")
    for rates, site in product(("given", "own"), INCIDENCE):
        table = registry_surv.query(done, f"FROM {rates}.second_sites WHERE second_site = '{site}'")
        report(f"SIR, {rates} rates, {site}", table, "ratio", 1, "observed")

    # Each tumour stands for one person here, who may be lost at random.
    rare = rows.filter(site="rare").with_columns(person=pl.int_range(pl.len()))
    frame = as_a_file(rare, pl.col("day") + pl.col("wait"))
    del patients["path"]
    table = registry_surv.prevalence(frame, by="sample", years=[5, 10], threads=1, **patients)["prevalence"]
    for years in (5, 10):
        truth = PEOPLE * INCIDENCE["rare"] * -expm1(-MORTALITY * years) / MORTALITY
        report(f"{years}-year prevalence", table.filter(years=years), "prevalence", truth, "prevalence")


if __name__ == "__main__":
    for part in (speed, coverage):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
