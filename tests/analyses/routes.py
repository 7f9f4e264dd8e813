"""The two ways in which a user reaches an analysis, and the small cohorts that several tests use."""

from itertools import cycle

import numpy as np
import polars as pl
import pytest
import yaml

import registry_surv

CLINICAL = {
    "columns": {"survival_time": "time", "status": "event"},
    "status": {"dead": [1], "alive": [0]},
    "time_unit": "as_is",
}
LATE_ENTRY = {**CLINICAL, "columns": {**CLINICAL["columns"], "entry_time": "start"}}
REGISTRY = {
    **CLINICAL,
    "columns": {**CLINICAL["columns"], "sex": "sex", "age": "age", "diagnosis_year": "year"},
    "time_unit": "years",
    "completed_years": False,
}


def from_python(kind, frame, *, patients=CLINICAL, popmort=None, **keys):
    return getattr(registry_surv, kind)(frame, popmort, threads=1, **patients, **keys)


def run_folder(folder, kind, frame, *, patients=CLINICAL, popmort=None, report=None, **keys):
    frame.write_csv(folder / "patients.csv")
    pipeline = {
        "name": "test",
        "patients": {"path": "patients.csv", **patients},
        "analyses": {"a": {"kind": kind, **keys}},
    }
    if popmort is not None:
        popmort.write_csv(folder / "popmort.csv")
        pipeline["popmort"] = {"path": "popmort.csv", "columns": {name: name for name in popmort.columns}}
    if report is not None:
        pipeline["report"] = report
    (folder / "pipeline.yaml").write_text(yaml.safe_dump(pipeline), encoding="utf-8")
    registry_surv.run_pipeline(folder / "pipeline.yaml", out=folder / "run", threads=1)
    return folder / "run"


def at(table, times):
    """The table's rows at the given times, in that order."""
    return pl.DataFrame({"t": [float(t) for t in times]}).join(table, "t", "left", maintain_order="left")


def gompertz_popmort(drift=0.0):
    """Rates of exp(-10 + 0.095 age), lower by exp(-0.4) for women, and by exp(-drift) each year."""
    sex, year, age = (grid.ravel() for grid in np.meshgrid([1, 2], range(1995, 2016), range(110), indexing="ij"))
    rate = np.exp(-10 + 0.095 * age - 0.4 * (sex - 1) - drift * (year - 1995))
    return pl.DataFrame({"sex": sex, "year": year, "age": age, "rate": rate})


def arithmetic_cohort():
    """240 patients made without random numbers, so that R can make the same. relsurv's year is 365.241 days."""
    i = np.arange(1, 241)
    days = 5 + (i * i * 37 + i * 101) % 2900
    return pl.DataFrame(
        {
            "time": np.where(i % 3 == 0, np.ceil(days * 0.8), days) / 365.241,
            "event": (i % 5 != 0).astype(int),
            "age": 55 + (i * 53) % 300 / 10,
            "sex": 1 + i % 2,
            "year": 2000,
            "arm": i % 3,
            "half": (i % 7 < 3).astype(int),
        }
    )


def late_entrants():
    """Twelve rows with tied deaths, a death tied with an entry and with a censoring, and counts in `n`."""
    return pl.DataFrame(
        {
            "start": [0, 0, 0, 1, 1, 2, 0, 3, 2, 0, 4, 0],
            "time": [2, 3, 3, 3, 5, 6, 6, 7, 8, 9, 9, 4],
            "event": [1, 1, 1, 1, 0, 1, 1, 0, 1, 0, 1, 1],
            "n": [1, 2, 1, 1, 3, 1, 1, 2, 1, 1, 1, 2],
            "arm": [1, 2] * 6,
        }
    )


def repeated(frame, counts="n"):
    return frame[np.repeat(np.arange(len(frame)), frame[counts].to_numpy())]


def alternating(name, *variants):
    """Variants of one example take the two routes of the fixture `analyse` in turn, which halves their time."""
    routes = zip(variants, cycle(["pipeline", "python"]))
    return pytest.mark.parametrize((name, "analyse"), list(routes), indirect=["analyse"])
