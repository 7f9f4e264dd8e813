"""The two examples on the English data, whose figures are from R: lme4, metafor, and the formulas written out."""

import numpy as np
import polars as pl
import pytest
import yaml
from pytest import approx

import registry_surv

KEYS = {
    "columns": {
        "sex": "sex",
        "age": "agediag",
        "diagnosis_date": "datediag",
        "exit_date": "dateexit",
        "status": "dead",
    },
    "status": {"dead": [1], "alive": [0]},
    "date_format": "stata",
    "completed_years": False,
    "popmort_keys": {"columns": {"rate": "rate"}, "match": ["dep", "region"], "check_plausibility": False},
    "derive": {"area": "10 * region + dep"},
    "groups": {"band": {"from": "age", "breaks": [15, 45, 55, 65, 75]}},
    "where": "diagnosis_year = 1990",
    "breaks": "0 to 5 by 1",
    "expected_rates": "interval",
    "terms": ["interval", "band"],
}


@pytest.fixture(scope="module")
def england(shared):
    import pyreadstat

    folder = shared / "data" / "england"
    patients, rates = (
        pl.from_pandas(pyreadstat.read_dta(folder / f"{name}.dta")[0]) for name in ("ew_breast", "popmort_uk")
    )
    return patients, rates


@pytest.fixture(scope="module")
def fitted(england):
    weights = {"over": "band", "weights": "icss1"}
    return registry_surv.areas(*england, **KEYS, unit="area", standardise=weights, shrunk_limits="plug_in")


def example(shared, name):
    figures = yaml.safe_load((shared / "registry-examples" / f"areas_{name}.yaml").read_text())["figures"]
    for each in figures:
        values = each["expected"]
        yield each["what"], approx(list(values.values()) if isinstance(values, dict) else values, abs=each["tolerance"])


def by_year(tables):
    """The coefficients and their errors, with one for each year in place of an intercept and four ratios."""
    size = tables["coefficients"].height
    change = np.eye(size)
    change[:5, 0] = 1
    covariance = tables["covariance"]["covariance"].to_numpy().reshape(size, size)
    estimates = change @ tables["coefficients"]["estimate"].to_numpy()
    return estimates.tolist(), np.sqrt(np.diag(change @ covariance @ change.T)).tolist()


def test_random_intercept(shared, england, fitted):
    patients, rates = england
    without = registry_surv.areas(patients, rates.with_columns(rate=1e-12), **KEYS, unit="area")
    fit, variation = fitted["fit"].row(0, named=True), fitted["variation"].row(0, named=True)
    found = [
        [fit["patients"], fit["events"], variation["units"]],
        by_year(without)[0],
        without["variation"]["tau"][0],
        *by_year(fitted),
        [variation["tau"], variation["tau_se"]],
        [fit["log_likelihood"], fit["log_likelihood"] - variation["chi_square"] / 2],
    ]
    for area in ("35", "62", "42", "85"):
        own = fitted["units"].filter(unit=area).select("effect", "effect_se", pl.col("^shrunk_ratio_.*$").log())
        found += [
            own.row(0),
            fitted["survival"].filter(unit=area).select("shrunk", "shrunk_lower", "shrunk_upper").row(0),
        ]
    for own, (what, expected) in zip(found, example(shared, "random_intercept"), strict=True):
        assert own == expected, what


def test_funnel(shared, england, fitted):
    plain = registry_surv.excess_hazard(*england, **KEYS, likelihood="esteve")
    funnel = fitted["funnel"]
    found = [
        by_year(plain)[0],
        fitted["variation"].select(pl.col("funnel_mean") - 1, "funnel_tau", "cochran_q").row(0),
    ]
    for prefix in ("", "overdispersed_"):
        distance = funnel[f"{prefix}z"].abs()
        found.append([(distance > 1.959964).sum(), (distance > 3.090232).sum(), (funnel[f"{prefix}q"] < 0.05).sum()])
    for area in ("51", "85", "95"):
        own = funnel.filter(unit=area)
        found.append(own.select("score", "information", "z", "q", "overdispersed_z", "overdispersed_q").row(0))
        found.append(own.select(pl.col("shrunk_ratio") - 1, "shrunk_ratio_se").row(0))
    for own, (what, expected) in zip(found, example(shared, "funnel"), strict=True):
        assert own == expected, what
