"""The Finnish colon cancer examples in ../shared/registry-examples."""

import polars as pl
import pytest
import yaml
from pytest import approx

import registry_surv

STATUS = {"status": {"dead": [1, 2], "alive": [0, 4], "cancer_death": 1}, "threads": 1}
MONTHS = STATUS | {"columns": {"survival_time": "surv_mm", "status": "status"}, "time_unit": "months"}
CAUSES = CANCER, OTHER = "cancer_death", "other_death"


@pytest.fixture
def colon(shared):
    return shared / "data" / "finland" / "colon.dta"


def check(shared, name, got):
    """`got` has one value for each figure. A row may have more columns than a figure names."""
    example = yaml.safe_load((shared / "registry-examples" / f"{name}.yaml").read_text(encoding="utf-8"))
    for figure, value in zip(example["figures"], got, strict=True):
        expected = figure["expected"]
        value = {key: value[key] for key in expected} if isinstance(expected, dict) else value
        assert value == approx(expected, abs=float(figure["tolerance"]), rel=0), figure["what"]


def rows(result, table="cumulative_incidence", **keys):
    return result.estimates.filter(table_name=table, **keys).to_dicts()


def values(found):
    return [row["estimate"] for row in found]


def test_cumulative_incidence_and_grays_test(shared, colon):
    by_sex, *others = (
        registry_surv.competing_risks(colon, **MONTHS, where="year8594 = 1", **keys)
        for keys in ({"compare": "sex"}, {"compare": "sex", "strata": "agegrp"}, {"compare": "subsite"})
    )
    tests = [
        dict(zip(["cancer_chi_square", "other_chi_square"], each["test"]["chi_square"], strict=True))
        | {"df": each["test"]["df"].unique().item()}
        for each in (by_sex, *others)
    ]
    check(shared, "cumulative_incidence", [*rows(by_sex, sex="1"), *rows(by_sex, sex="2", time=5), *tests])


def test_a_period_with_a_standard(shared, colon):
    keys = STATUS | {
        "columns": {"diagnosis_date": "dx", "exit_date": "exit", "status": "status", "age": "age"},
        "where": "age >= 15",
        "design": "period",
        "window": ["1990-01-01", "1994-12-31"],
        "groups": {"band": {"from": "age", "breaks": [15, 45, 55, 65, 75]}},
    }
    crude = registry_surv.competing_risks(colon, **keys, by="band", totals="band", times=[0, 1, 5, 10, 20])
    standardised = registry_surv.competing_risks(colon, **keys, standardise={"over": "age", "weights": "icss1"})
    first, last = (rows(crude, band="all", time=time) for time in (0, 20))
    got = [[first[0]["patients"], first[0]["patients"] - first[0]["at_risk"], *(row["deaths"] for row in last)]]
    for cause in CAUSES:
        got += rows(crude, band="all", event=cause)[1:4]
        got += [values(rows(crude, is_total=False, event=cause, time=5)), *rows(standardised, event=cause)]
    check(shared, "cumulative_incidence_period", got)


def test_cause_specific_models_and_fine_gray(shared, colon):
    keys = MONTHS | {
        "where": "year8594 = 1 and stage <> 0",
        "derive": {"decades": "(age - 70) / 10"},
        "terms": ["sex", "linear(decades)", "stage"],
        "censor_at": 10,
        "profiles": {"a": {"sex": 1, "decades": -1, "stage": 1}, "b": {"sex": 2, "decades": 1, "stage": 3}},
    }
    cox = registry_surv.competing_risks(colon, **keys)
    fine_gray = registry_surv.competing_risks(colon, **keys, model="fine_gray", cause=CANCER)

    def coefficients(result, cause):
        own = result["coefficients"].filter(pl.col("cause") == cause)
        return [dict(zip(["female", "age", "stage2", "stage3"], own[name], strict=True)) for name in ("estimate", "se")]

    got = [[cox["fit"]["patients"][0], *cox["fit"]["events"]], *coefficients(cox, CANCER), *coefficients(cox, OTHER)]
    for profile in "ab":
        cancer, other = (rows(cox, "predicted_incidence", level=profile, event=cause) for cause in CAUSES)
        got += [*cancer[1:], values(other)]
    got += coefficients(fine_gray, CANCER)
    got += [values(rows(fine_gray, "predicted_incidence", level=profile)) for profile in "ab"]
    check(shared, "competing_regression", got)
