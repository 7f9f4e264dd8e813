import polars as pl
import pytest

import registry_surv


def flow(age, months="12", **sections):
    """The rows of each step, for three patients aged 60 and one more."""
    frame = pl.DataFrame({"age": ["60"] * 3 + [age], "months": ["12"] * 3 + [months], "dead": 0})
    tables = registry_surv.life_table(
        frame,
        columns={"age": "age", "survival_time": "months", "status": "dead"},
        status={"dead": 1, "alive": 0},
        time_unit="months",
        max_rejected=0.5,
        breaks=[0, 1],
        **sections,
    )
    steps = tables["patient_flow"].filter(pl.col("analysis").is_null(), pl.col("rows") > 0)
    return steps["step"].to_list()[1:], tables["rejected"]["reasons"].item() if "rejected" in tables else None


@pytest.mark.parametrize("age", ["90+", "90+ years", "90 years and over", "100 or older", ">=90", "≥ 90"])
def test_an_open_age_is_rejected_unless_it_is_excluded(age):
    assert flow(age) == (["rejected", "analysed"], "age is open-ended")
    assert flow(age, exclusions={"old": "age >= 90"}) == (["excluded", "analysed"], None)


def test_an_open_age_that_may_be_within_the_study_stays_rejected():
    assert flow("90+", exclusions={"old": "age > 99"})[1] == "age is open-ended"


def test_an_excluded_row_may_lack_follow_up_too_but_may_have_no_other_fault():
    assert flow("90+", None, exclusions={"old": "age >= 90"})[1] is None
    assert "below 0" in flow("90+", "-1", exclusions={"old": "age >= 90"})[1]
    assert flow("90-94", exclusions={"old": "age >= 90"})[1] == "age cannot be read"
