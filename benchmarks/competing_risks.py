"""Check `competing_risks`: python -m benchmarks.competing_risks [speed] [coverage] [gray] [models].

The simulations print percentages of their samples. `speed` prints the processor time and peak memory of whole runs on a
million patients, and needs Linux.
"""

import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import yaml

import registry_surv

KEYS = {
    "columns": {"survival_time": "time", "entry_time": "start", "status": "why", "age": "age"},
    "status": {"dead": [1, 2], "alive": 0, "cancer_death": 1},
    "time_unit": "years",
    "by": "sample",
    "threads": 1,
}
CAUSES, TIMES, F = ["cancer_death", "other_death"], [1, 5], "cumulative_incidence"
AGES, ICSS = np.array([35, 50, 60, 70, 82]), np.array([0.07, 0.12, 0.23, 0.29, 0.29])
OTHER = np.array([0.002, 0.005, 0.012, 0.03, 0.11])
USUAL, OLD = [0.06, 0.1, 0.2, 0.29, 0.35], [0, 0, 0, 0.2, 0.8]
STANDARD = {"standardise": {"over": "age", "weights": "icss1"}}
MERGED = {"standardise": STANDARD["standardise"] | {"sparse": "merge"}}
# The patients in a sample, the cancer's hazard in the first year, their ages, how they are seen, and further keys.
SCENARIOS = {
    "usual, 500": (500, 0.25, USUAL, {}, {}),
    "fast, 200": (200, 1.3, USUAL, {}, {}),
    "old, 200": (200, 0.4, OLD, {}, {}),
    "small, 30": (30, 0.4, USUAL, {}, {}),
    "small, fast and old, 50": (50, 1.3, OLD, {}, {}),
    "late entry, 300": (300, 0.4, USUAL, {"late": True}, {}),
    "whole months, fast, 300": (300, 1.3, USUAL, {"months": True}, {}),
    "standardised, 500": (500, 0.4, USUAL, {}, STANDARD),
    "standardised, late entry, 1000": (1000, 0.4, USUAL, {"late": True}, STANDARD),
    "standardised, merged, 100": (100, 0.4, USUAL, {}, MERGED),
    "standardised, merged, fast, 200": (200, 1.3, USUAL, {}, MERGED),
}


def observed(random, samples, time, why, *, late=False, months=False, longest=15, **columns):
    """Censored evenly from the first year. With late entry, most of those who live long enough enter later."""
    size = len(time)
    end, start = random.uniform(1, longest, size), random.uniform(-3, 5, size).clip(0) * late
    if months:
        time, end = np.ceil(12 * time) / 12, np.ceil(12 * end) / 12
    columns = {"age": 70, **columns, "start": start, "time": np.minimum(time, end), "why": why * (time <= end)}
    return pl.DataFrame({"sample": np.arange(size) % samples, **columns}).filter(pl.col("start") < pl.col("time"))


def deaths(random, cancer, other):
    """The cancer's cumulative hazard is `cancer` times the square root of time, and the other hazard is constant."""
    times = (random.exponential(size=len(other)) / cancer) ** 2, random.exponential(1 / other)
    return np.minimum(*times), 1 + (times[1] < times[0])


def truth(cancer, other, time):
    t = (np.arange(20_000) + 0.5) * time / 20_000
    of_other = (other * np.exp(-cancer * t**0.5 - other * t)).mean() * time
    return np.array([1 - np.exp(-cancer * time**0.5 - other * time) - of_other, of_other])


def show(name, table, true):
    """`true` has the causes' incidence at each time."""
    found = []
    for (cause, time), rows in table.drop_nulls(F).partition_by("cause", "t", as_dict=True).items():
        value = float(true[TIMES.index(time)][CAUSES.index(cause)])
        covered = (rows[f"{F}_lower"] <= value) & (value <= rows[f"{F}_upper"])
        found.append(f"{cause} at {time:g}: {100 * covered.mean():.1f} (n {rows.height})")
    print(f"{name}: {'; '.join(sorted(found))}")


def coverage(samples=2000):
    random = np.random.default_rng(1)
    for name, (size, hazard, mix, seen, keys) in SCENARIOS.items():
        band, cancer = random.choice(5, size * samples, p=mix), hazard * np.linspace(0.8, 1.2, 5)
        frame = observed(random, samples, *deaths(random, cancer[band], OTHER[band]), **seen, age=AGES[band])
        table = registry_surv.competing_risks(frame, **KEYS, **keys, times=TIMES)[F]
        by_band = np.array([[truth(*own, time) for own in zip(cancer, OTHER, strict=True)] for time in TIMES])
        show(name, table, (ICSS if keys else np.array(mix)) @ by_band)


def gray(samples=2000, rounds=3):
    """The groups have the same incidence of the cancer, and differ in their other deaths and their censoring."""
    random = np.random.default_rng(1)

    def rejected(size, groups, months):
        arm = random.integers(groups, size=size * samples)
        why = 1 + (random.random(len(arm)) > 0.5)
        time = random.exponential(np.where(why == 1, 1.0, 2.0 + 4 * arm))
        frame = observed(random, samples, time, why, months=months, longest=6 + 4 * arm, arm=arm)
        test = registry_surv.competing_risks(frame, **KEYS, compare="arm", times=TIMES)["test"]
        return (test.filter(cause=CAUSES[0])["p_value"] < 0.05).mean()

    for size, groups, months in ((60, 2, False), (300, 2, False), (300, 4, True)):
        below = 100 * np.mean([rejected(size, groups, months) for _ in range(rounds)])
        print(f"{size} patients in {groups} groups{', whole months' * months}: {below:.1f} below 0.05")


def models(samples=1000, size=300, ratio=1.6):
    random = np.random.default_rng(1)
    x, keys = (
        random.normal(size=size * samples),
        KEYS | {"terms": "linear(x)", "profiles": {"a": {"x": 1}}, "times": TIMES},
    )
    cox = deaths(random, 0.4 * ratio**x, 0.06 * 2.0**x), [truth(0.4 * ratio, 0.12, time) for time in TIMES]
    # Fine and Gray's own example: F = 1 - (1 - 0.4 (1 - exp(-t)))^(ratio^x).
    share = (1 - random.random(len(x)) ** ratio**-x) / 0.4
    drawn = np.where(share < 1, -np.log1p(-share * (share < 1)), random.exponential(4, len(x))), 1 + (share >= 1)
    fine_gray = drawn, [[1 - (1 + 0.4 * np.expm1(-time)) ** ratio] for time in TIMES]
    for name, (died, true), own in (
        ("Cox, late entry", cox, {}),
        ("Fine-Gray", fine_gray, {"model": "fine_gray", "cause": CAUSES[0]}),
    ):
        result = registry_surv.competing_risks(observed(random, samples, *died, late=not own, x=x), **keys, **own)
        show(name, result["predicted_incidence"], true)
        rows = result["coefficients"].filter(cause=CAUSES[0])
        print(f"  the ratio: {100 * ((rows['ratio_lower'] <= ratio) & (ratio <= rows['ratio_upper'])).mean():.1f}")


def speed():
    strata, terms = {"by": ["site", "sex"]}, {"terms": ["site", "sex", "spline(age, 3)"]}
    jobs = {
        "recommended life table": {"kind": "life_table", **strata},
        "cumulative incidence, standardised": {"kind": "competing_risks", **strata, **MERGED},
        "with Gray's test": {"kind": "competing_risks", "by": "site", "compare": "sex"},
        "cox": {"kind": "cox", "event": CAUSES[0], **terms},
        "Fine-Gray, both causes": {"kind": "competing_risks", "model": "fine_gray", **terms},
    }
    ours = [sys.executable, "-m", "registry_surv"]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "data", "pipeline.yaml")
        subprocess.run([*ours, "simulate", file.parent, "--patients", "1000000"], check=True, capture_output=True)
        pipeline = yaml.safe_load(file.read_text()) | {"protocol": "recommended", "report": False}
        for number, (name, job) in enumerate(jobs.items()):
            file.write_text(yaml.safe_dump(pipeline | {"analyses": {"job": job}}))
            command = [
                *ours,
                "run",
                file,
                "--out",
                Path(scratch, str(number)),
                "--quiet",
                "--threads",
                "1",
                "--memory",
                "2GB",
            ]
            with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
                _, status, usage = os.wait4(process.pid, 0)
            assert not status, name
            print(f"{name}: {usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss * 1024 / 1e9:.2f} GB")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in (speed, coverage, gray, models):  # speed is first, since a child's peak memory starts at its parent's
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
