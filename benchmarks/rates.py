"""Check `incidence`: python -m benchmarks.rates [speed] [coverage].

`speed` gives the CPU seconds and peak memory of whole runs on a million patients, and needs Linux. `coverage` draws
registries from known rates, and gives the share of 95% limits that hold the truth.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import yaml

import registry_surv
from registry_surv.resources import bundled

OURS = [sys.executable, "-m", "registry_surv"]
STRATA = {"by": ["site", "sex"], "totals": ["site", "sex"]}
JOBS = {
    "recommended life table": {"analyses": {"job": {"kind": "life_table", **STRATA}}},
    "incidence and mortality": {
        "population": {"path": "population.csv", "match": "region"},
        "deaths": {"path": "deaths.csv", "match": "site"},
        "analyses": {"job": {"kind": "incidence", **STRATA}},
    },
}
REGISTRIES, YEARS, AGES = 2000, np.arange(2004, 2014), np.arange(0, 90, 5)


def speed():
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch) / "data"
        subprocess.run([*OURS, "simulate", data, "--patients", "1000000"], check=True, capture_output=True)
        common = yaml.safe_load((data / "pipeline.yaml").read_text()) | {"protocol": "recommended", "report": False}
        for name, sections in JOBS.items():
            (data / "job.yaml").write_text(yaml.safe_dump(common | sections))
            process = subprocess.Popen([*OURS, "run", data / "job.yaml", "--out", Path(scratch) / name, "--quiet"])
            _, status, usage = os.wait4(process.pid, 0)
            assert not status, name
            print(f"{name}: {usage.ru_utime + usage.ru_stime:.1f} CPU seconds, {usage.ru_maxrss * 1024 / 1e9:.2f} GB")


def coverage():
    """Each simulated registry is a stratum. Rates rise with the fourth power of age, and by 2% a year."""
    people = np.round(30_000 * np.exp(-((AGES / 78) ** 5)))
    weights = pl.read_csv(bundled("reference_tables") / "standard_populations.csv")["european_2013"].to_numpy()
    cells = pl.DataFrame({"year": np.repeat(YEARS, len(AGES)), "age": np.tile(AGES, len(YEARS)), "sex": "male"})
    population, rng = cells.with_columns(population=np.tile(people, len(YEARS))), np.random.default_rng(1)
    for cases in (10, 100, 500):
        rates = np.outer(1.02 ** (YEARS - YEARS[0]), (AGES + 2.5) ** 4)
        rates *= cases / (rates * people).sum()
        counts = rng.poisson(rates * people, (REGISTRIES, *rates.shape))
        drawn = np.repeat(np.arange(counts.size), counts.ravel())
        patients = cells[drawn % cells.height].with_columns(registry=drawn // cells.height)
        mean, shares = rates.mean(axis=0), {}
        for limits in ("tiwari", "fay_feuer"):
            roles = {"sex": "sex", "age": "age", "diagnosis_year": "year"}
            found = registry_surv.incidence(
                patients, population=population, columns=roles, by="registry", limits=limits, by_age=False
            )
            shares[limits] = _covered(found["incidence"], "standardised", 1e5 * mean @ weights / weights.sum())
        shares["crude"] = _covered(found["incidence"], "crude", 1e5 * mean @ people / people.sum())
        shares["cumulative risk"] = _covered(found["incidence"], "cumulative_risk", -np.expm1(-5 * mean[:15].sum()))
        if cases >= 100:  # with fewer, most registries have a year without a case
            shares["annual change"] = _covered(found["incidence_annual_change"], "annual_percent_change", 2)
        print(f"{cases} cases expected:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))


def _covered(table, name, truth):
    return ((table[f"{name}_lower"] <= float(truth)) & (table[f"{name}_upper"] >= float(truth))).mean()


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "coverage"]:
        {"speed": speed, "coverage": coverage}[part]()
