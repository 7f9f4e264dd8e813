"""Deaths at time 0, and the peak of deaths among the old in the first months, against a simulated truth."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.flexible_early_deaths import COLON, DOCUMENTED, LUNG, NO_FADING, STIFF, analyse, at_85, draw_patients
from tests.analyses.cohorts import clinical
from tests.analyses.flexible.cohort import warned

HEAPED = draw_patients(COLON, 1, 10_000, seed=0, at_once=0.03)
MODEL = {"net": True, "terms": "linear(age)", "time_varying": {"age": 4}, "times": [1, 5], "quantiles": []}


@pytest.mark.parametrize("unit", ["days", "months"])
def test_a_heap_of_deaths_at_time_zero_counts_and_moves_no_knot(unit):
    tables, without = (analyse(HEAPED, unit=unit, where=where, **MODEL) for where in (None, "survival_time > 0"))
    true = [0.97 * COLON.survival(HEAPED["age"], t).mean() for t in (1, 5)]
    error = 3 * tables["summary"]["survival_se"]
    assert ((tables["summary"]["survival"] - pl.Series(true)).abs() < error).all()
    assert without["summary"]["survival"][0] - true[0] > error[0]
    assert tables["fit"]["events"][0] == HEAPED["dead"].sum() and tables["fit"]["misfit"][0] is None
    assert_frame_equal(tables["knots"], without["knots"])


def test_whole_years_with_zeros_give_the_life_tables_survival():
    """Times are to the nearest year, so the table's survival after the deaths at 0 and 1 is that at 1.5 years."""
    table = analyse(HEAPED, "life_table", "years", breaks=[0, 0.5, 1.5])["life_table"]
    model = analyse(HEAPED, unit="years", df=2, times=[0.5, 1.5])["summary"]
    assert ((model["survival"] - table["observed"]).abs() < 3 * table["observed_se"]).all()


def test_a_stratum_in_which_all_deaths_are_at_time_zero_has_a_reason():
    frame = pl.DataFrame({"time": [0, 0, 2], "event": [1, 1, 0]})
    assert "every death is at time 0" in clinical("flexible", frame, df=1)["fit"]["note"][0]


def test_a_missed_early_peak_is_named_and_the_remedy_works():
    patients = draw_patients(LUNG, 1, 12_000, seed=0)
    stiff, documented = at_85(patients, STIFF), at_85(patients, DOCUMENTED)
    assert "for age 7" in stiff["fit"]["misfit"][0] and "Set `time_varying: {age: 4}`." in warned(stiff)
    (found,) = documented["summary"].to_dicts()
    assert abs(found["survival"] - LUNG.survival(85, 1)) < 3 * found["survival_se"]
    assert "fits badly" not in warned(documented)


def test_a_proportional_effect_of_age_is_seldom_taken_for_an_early_peak():
    """At 3%, more than 4 of 30 would be warned once in 500 such tests."""
    misfits = at_85(draw_patients(NO_FADING, 30, 600, seed=0), {})["fit"]["misfit"]
    assert np.count_nonzero(misfits.is_not_null()) <= 4
