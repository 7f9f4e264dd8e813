"""The examples in ../shared/flexible-examples: their figures in order, and the Finnish data that they use."""

import polars as pl
import pyreadstat
import yaml
from pytest import approx

FINNISH = {
    "columns": {"sex": "sex", "age": "age", "diagnosis_year": "yydx", "survival_time": "surv_mm", "status": "status"},
    "status": {"dead": [1, 2], "alive": [0, 4]},
    "time_unit": "months",
    "popmort_keys": {"columns": {"rate": "rate"}, "max_age": 99},
    "threads": 1,
}


def finnish(shared, name):
    columns, _ = pyreadstat.read_dta(shared / "data" / "finland" / f"{name}.dta", output_format="dict")
    kept = ("sex", "age", "yydx", "surv_mm", "status", "stage", "agegrp", "year8594")
    return pl.DataFrame({column: list(columns[column]) for column in kept})


def example(shared, name):
    return yaml.safe_load((shared / "flexible-examples" / f"{name}.yaml").read_text(encoding="utf-8"))


def check_figures(shared, name, got):
    """`got` has one value for each figure. A row may have more columns than a figure names."""
    for figure, value in zip(example(shared, name)["figures"], got, strict=True):
        expected = figure["expected"]
        value = {key: value[key] for key in expected} if isinstance(expected, dict) else value
        assert value == approx(expected, abs=float(figure["tolerance"]), rel=0), figure["what"]
