"""Every worked example of years of life lost, from Python and from a pipeline file."""

import polars as pl
import pytest

from tests.analyses.routes import alternating
from tests.worked_examples import worked_example


def years_lost(analyse, case, **keys):
    given, frame = case.input, case.frame()
    frame = frame if "tend" in frame.columns else frame.with_columns(tend=pl.col("tbeg") + pl.col("time"))
    keys = {"exposure": given["exposure"], "start": given["tfrom"], "end": given["ttill"], "replicates": 0, **keys}
    return analyse("years_lost", frame, {"entry_time": "tbeg", "survival_time": "tend"}, **keys)


def check_times(case, result, prefix):
    for field in ("expected_time", "time_lost"):
        case.check(f"{prefix}.{field}", result["years_lost"][field])


@alternating("baseline", "breslow", "product_limit")
@pytest.mark.parametrize(
    ("name", "keys"), [("left-truncated", {}), ("adjusted-three-levels", {"terms": ["male"], "at": {"male": 1}})]
)
def test_years_lost(shared, analyse, baseline, name, keys):
    case = worked_example(shared, "years_of_life_lost", name)
    result = years_lost(analyse, case, baseline=baseline, **keys)
    case.check("coef", result["coefficients"]["estimate"])
    check_times(case, result, baseline)


@alternating("baseline", "breslow", "product_limit")
@pytest.mark.parametrize(("rule", "name"), [("stop", "cut_at_last_death"), ("flat", "carried_flat_to_ttill")])
def test_years_lost_beyond_the_last_death(shared, analyse, baseline, rule, name):
    case = worked_example(shared, "years_of_life_lost", "ttill-beyond-last-death")
    result = years_lost(analyse, case, baseline=baseline, after_last_event=rule)
    check_times(case, result, f"{name}.{baseline}")
    assert result["years_lost"]["t_end"][0] == (case.expected["last_death"] if rule == "stop" else case.input["ttill"])


def test_bootstrap_limits(shared, analyse):
    case = worked_example(shared, "years_of_life_lost", "bootstrap-limits")
    table = years_lost(analyse, case, replicates=case.input["replicates"])["years_lost"]
    case.check("expected_time_lower", table["expected_time_lower"])
    case.check("expected_time_upper", table["expected_time_upper"])
    case.check("expected_time_lower", 1080 - 816 - table["time_lost_upper"])
