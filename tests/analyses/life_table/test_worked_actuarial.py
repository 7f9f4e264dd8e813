"""Every worked example of actuarial life tables."""

import polars as pl
import pytest

from tests.analyses.routes import from_python
from tests.worked_examples import worked_example


def life_table(case):
    """A far break stands for the open last interval, which has no density or hazard."""
    table = from_python("life_table", case.frame(), breaks=[*case.input["interval_starts"], 1000])["life_table"]
    return table.with_columns(
        pl.when(pl.col("t_end") < 1000).then(pl.col("^(hazard|density).*$")),
        at_start=pl.col("observed").shift(fill_value=1),
        se_at_start=pl.col("observed_se").shift(fill_value=0),
    )


ACTUARIAL = {
    "entering": "at_risk",
    "censored": "withdrawn",
    "effective": "effective_at_risk",
    "survival_at_start": "at_start",
    "conditional_survival": "interval_observed",
    "se_survival": "se_at_start",
    "se_density": "density_se",
    "se_hazard": "hazard_se",
}


@pytest.mark.parametrize("name", ["actuarial-13-patients", "actuarial-13-patients-rates", "actuarial-leukaemia"])
def test_actuarial_tables(shared, name):
    case = worked_example(shared, "actuarial", name)
    table = life_table(case)
    for field in case.expected:
        case.check(field, table[ACTUARIAL.get(field, field)].to_list())
