"""Check `areas`: python -m benchmarks.areas [truth] [speed] [--share 0.2].

`truth` prints errors in points of standardised five-year net survival, and the rest in per cent. `speed` times whole
runs on a million patients, and needs Linux.
"""

import argparse
import logging
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import yaml

import registry_surv
from benchmarks.speed import ESTEVE, Bench

BANDS, ICSS = [15, 45, 55, 65, 75], np.array([0.07, 0.12, 0.23, 0.29, 0.29])
BY_AGE, SHAPE, EARLY = np.exp([-0.4, -0.25, -0.1, 0, 0.35]), 0.7, 0.5
RATES = np.exp(-10 + 0.095 * np.arange(110)).clip(max=1)
POPMORT = pl.DataFrame(
    [(sex, year, age, rate) for sex in (1, 2) for year in range(2000, 2008) for age, rate in enumerate(RATES)],
    ["sex", "year", "age", "rate"],
    orient="row",
)
KEYS = {
    "columns": {"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "time", "status": "dead"},
    "status": {"dead": 1, "alive": 0},
    "time_unit": "years",
    "popmort_keys": {"check_plausibility": False},
    "groups": {"band": {"from": "age", "breaks": BANDS}},
    "unit": "area",
    "by": "sample",
    "terms": "band",
    "standardise": {"over": "band", "weights": "icss1"},
    "threads": 1,
}


@dataclass
class Scenario:
    samples: int = 50
    units: int = 100
    sizes: tuple[int, int] = (30, 2000)
    survival: float = 0.53
    """At five years, at ages 65 to 74."""
    tau: float = 0.15
    outliers: int = 0
    """Units whose ratio is 1.5 times what it would be."""
    age: float = 66
    is_early: bool = False
    """Whether the units differ in the first six months alone."""
    is_rounded: bool = False

    def cumulative(self, time, u):
        whole, early = (-np.log(self.survival) * (t / 5) ** SHAPE for t in (time, min(time, EARLY)))
        return whole + np.expm1(u) * (early if self.is_early else whole)

    def draw(self, random, sample):
        """The patients, whose ages differ by unit, and each unit's true figures."""
        u = random.normal(0, self.tau, self.units) + np.log(1.5) * (np.arange(self.units) < self.outliers)
        area = np.repeat(np.arange(self.units), np.exp(random.uniform(*np.log(self.sizes), self.units)).astype(int))
        age = random.normal(self.age + random.normal(0, 3, self.units)[area], 12).clip(20, 94.5)
        needed, ratio = random.exponential(1 / BY_AGE[np.searchsorted(BANDS, age, "right") - 1]), np.exp(u[area])
        if self.is_early:
            early = self.cumulative(EARLY, 0)
            ratio = np.where(needed < ratio * early, ratio, needed / (needed - (ratio - 1) * early).clip(1e-9))
        cancer = 5 * (needed / ratio / -np.log(self.survival)) ** (1 / SHAPE)
        by_age = np.append(0, np.cumsum(RATES))
        other = np.interp(np.interp(age, range(111), by_age) + random.exponential(size=len(age)), by_age, range(111))
        death, end = np.minimum(cancer, other - age), np.minimum(random.uniform(1, 10, len(age)), 5.5)
        time = np.minimum(death, end)
        if self.is_rounded:
            age, time = np.floor(age), (np.floor(12 * time) + 0.5) / 12
        patients = {"sample": sample, "area": area, "sex": 1, "age": age, "year": 2000, "time": time}
        truth = {
            "sample": sample,
            "unit": np.arange(self.units).astype(str),
            "truth": np.exp(-np.outer(self.cumulative(5, u), BY_AGE)) @ ICSS,
            "true_ratio": np.exp(u - u.mean()),
            "is_outlier": np.arange(self.units) < self.outliers,
        }
        return pl.DataFrame(patients).with_columns(dead=(death < end).astype(int)), pl.DataFrame(truth)


SCENARIOS = {
    "usual": Scenario(),
    "no differences": Scenario(tau=0),
    "87% survive": Scenario(survival=0.87),
    "87%, no differences": Scenario(survival=0.87, tau=0),
    "10% survive": Scenario(survival=0.1),
    "old, rounded": Scenario(age=78, is_rounded=True),
    "five outliers among equals": Scenario(tau=0, outliers=5),
    "five outliers": Scenario(outliers=5),
    "first six months": Scenario(tau=0.5, is_early=True),
    "first six months, five outliers": Scenario(tau=0.15, outliers=5, is_early=True),
    "20 small": Scenario(300, 20, (10, 100), tau=0.3),
    "20 small, no differences": Scenario(300, 20, (10, 100), tau=0),
    "5 regions": Scenario(300, 5, (500, 2000)),
}


def covers(name, truth):
    return 100 * pl.col(truth).is_between(f"{name}_lower", f"{name}_upper").mean()


def truth(share, names):
    found = []
    for name in names:
        scenario, random = SCENARIOS[name], np.random.default_rng(list(SCENARIOS).index(name))
        drawn = [scenario.draw(random, sample) for sample in range(round(share * scenario.samples))]
        patients, true = map(pl.concat, zip(*drawn, strict=True))
        tables = registry_surv.areas(patients, POPMORT, **KEYS, completed_years=scenario.is_rounded)
        rows = true.join(tables["survival"], ["sample", "unit"]).join(tables["units"], ["sample", "unit"])
        errors = {
            f"{each} error": 100 * ((pl.col(each) - pl.col("truth")) ** 2).mean().sqrt() for each in ("raw", "shrunk")
        }
        errors["bias"] = 100 * (pl.col("shrunk") - pl.col("truth")).mean()
        errors |= {each: covers(each, "truth") for each in ("raw", "shrunk")}
        errors |= {each: covers(each, "true_ratio") for each in ("raw_ratio", "shrunk_ratio")}
        outliers = rows.filter("is_outlier").select(outliers_covered=covers("shrunk", "truth"))
        variation = tables["variation"].select(
            fitted=pl.len(),
            tau=100
            * ((pl.col("tau_lower") <= scenario.tau) & ~(pl.col("tau_upper") < scenario.tau).fill_null(False)).mean(),
            differ=100 * (pl.col("p_value") < 0.05).mean(),
            warned=100 * (~pl.col("is_proportional")).mean(),
        )
        funnel = true.join(tables["funnel"], ["sample", "unit"]).with_columns(named=pl.col("overdispersed_q") < 0.05)
        false = (pl.col("named") & ~pl.col("is_outlier")).sum() / pl.col("named").sum().clip(1)
        alarms = funnel.select(
            outside=100 * (pl.col("overdispersed_z").abs() > 3.09).filter(~pl.col("is_outlier")).mean(),
            found=100 * pl.col("named").filter("is_outlier").mean(),
            false_discovery=100 * funnel.group_by("sample").agg(rate=false)["rate"].mean(),
        )
        parts = [pl.DataFrame({"scenario": name}), rows.select(**errors), outliers, variation, alarms]
        found.append(pl.concat(parts, how="horizontal"))
    with pl.Config(tbl_cols=30, tbl_rows=30, tbl_width_chars=250, float_precision=1, tbl_hide_column_data_types=True):
        print(pl.concat(found))


def speed(folder):
    """The site and the sex have no effect, and are there for the size of the model."""
    random, data = np.random.default_rng(1), folder / "areas"
    patients = Scenario(units=2000, sizes=(30, 2300)).draw(random, 0)[0]
    more = {"site": random.integers(0, 20, patients.height), "sex": random.integers(1, 3, patients.height)}
    data.mkdir(exist_ok=True)
    patients.with_columns(**more).write_csv(data / "patients.csv")
    POPMORT.write_csv(data / "popmort.csv")
    roles = {key: KEYS[key] for key in ("columns", "status", "time_unit")}
    pipeline = {"patients": {"path": "patients.csv", **roles}, "popmort": {"path": "popmort.csv"}}
    (data / "pipeline.yaml").write_text(yaml.safe_dump(pipeline))
    model = {"breaks": ["0 to 1 by 1/4", "2 to 5 by 1"], "terms": ESTEVE["terms"], "expected_rates": "exact"}
    for name, analysis in {"Estève": ESTEVE | model, "areas": model | {"kind": "areas", "unit": "area"}}.items():
        timing = Bench(folder).run(data, analysis, repeats=3)
        print(f"{name}, {patients.height:,} patients: {timing}\n  stages {timing.stages}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["truth", "speed"])
    parser.add_argument("--share", type=float, default=1, help="of each scenario's samples")
    parser.add_argument("--scenario", action="append", choices=SCENARIOS)
    parser.add_argument("--data", type=Path, help="keep the simulated registry here")
    arguments = parser.parse_args()
    logging.disable()
    if "truth" in arguments.parts:
        truth(arguments.share, arguments.scenario or SCENARIOS)
    if "speed" in arguments.parts:
        with tempfile.TemporaryDirectory() as scratch:
            speed((arguments.data or Path(scratch)).absolute())
