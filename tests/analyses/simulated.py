"""Many small registries with a known truth, drawn as the strata of one file."""

import numpy as np
import polars as pl

from tests.analyses.routes import REGISTRY, from_python

AGES = (50, 80)


def flat_popmort(young=0.01, old=0.1, women=1.0):
    """One rate below age 70 and another from then."""
    rows = [
        (sex, year, age, (young if age < 70 else old) * (women if sex == 2 else 1))
        for sex in (1, 2)
        for year in range(2000, 2021)
        for age in range(101)
    ]
    return pl.DataFrame(rows, ["sex", "year", "age", "rate"], orient="row")


def registries(count, size, excess, *, seed, cured_after=np.inf, censored_within=20):
    """Patients aged 50 or 80 who die as in `flat_popmort`, and at the rate `excess(frame)` of the cancer."""
    draw, rows = np.random.default_rng(seed), count * size
    frame = pl.DataFrame(
        {
            "registry": np.repeat(np.arange(count), size),
            "sex": draw.integers(1, 3, rows),
            "age": draw.choice(AGES, rows),
            "year": 2000,
        }
    )
    cancer = draw.exponential(1 / np.broadcast_to(excess(frame), rows))
    other = draw.exponential(np.where(frame["age"] < 70, 100, 10))
    death, censoring = (
        np.minimum(np.where(cancer > cured_after, np.inf, cancer), other),
        censored_within * draw.random(rows),
    )
    return frame.with_columns(time=np.minimum(death, censoring), event=(death < censoring).astype(int))


def with_rates(kind, frame, popmort=None, patients=REGISTRY, **keys):
    rates = flat_popmort() if popmort is None else popmort
    return from_python(
        kind, frame, patients=patients, popmort=rates, popmort_keys={"check_plausibility": False}, **keys
    )


def assert_honest(rows, name, truth):
    """No bias beyond chance, errors of the right size, and limits that hold the truth about 95 times in 100."""
    miss, chance = rows[name].to_numpy() - truth, len(rows) ** -0.5
    assert abs(miss.mean()) < 3.5 * chance * miss.std(), (name, miss.mean())
    assert abs(rows[f"{name}_se"].mean() / miss.std() - 1) < 2.5 * chance, (name, rows[f"{name}_se"].mean(), miss.std())
    covered = np.mean((rows[f"{name}_lower"].to_numpy() < truth) & (truth < rows[f"{name}_upper"].to_numpy()))
    assert abs(covered - 0.95) < 0.7 * chance, (name, covered)
