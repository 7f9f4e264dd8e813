"""Each death has one cause, and any cause can be an event."""

import polars as pl
import pytest

import registry_surv
from registry_surv.errors import DataError, PipelineError
from tests.report.reports import html_text

COLUMNS = {"survival_time": "time", "status": "vital"}
KEYS = {"time_unit": "years", "times": [1], "threads": 1}
RECORDED = KEYS | {"columns": COLUMNS | {"cause_of_death": "why"}, "status": {"dead": 1, "alive": 0}}
CODED = KEYS | {"columns": COLUMNS, "status": {"dead": [1, 2, 3, 9], "alive": 0, "cancer_death": 1}}
# Of 100 patients, 5, 10, 15, 8 and 12 die at once.
WHY = ["C18.7"] * 5 + ["C50"] * 10 + ["I219"] * 15 + ["J18"] * 8 + ["R99", None] * 6 + [None] * 50
PATIENTS = pl.DataFrame({"why": WHY, "vital": [1] * 50 + [0] * 50, "time": [0.5] * 50 + [2.5] * 50})
OWN = {"heart_disease": "I00-I52", "other cancer's": "C00-C97", "unknown_death": "R99"}


def shares(frame, **keys):
    table = registry_surv.competing_risks(frame, **keys)["cumulative_incidence"]
    return dict(table.select("cause", (100 * pl.col("cumulative_incidence")).round(9)).rows())


@pytest.mark.parametrize(
    ("if_missing", "cancer", "other", "unknown"),
    [(None, 5, 8, {"unknown_death": 12}), ("cancer", 17, 8, {}), ("other", 5, 20, {})],
)
def test_a_death_has_the_first_cause_that_fits(if_missing, cancer, other, unknown):
    found = shares(PATIENTS, **RECORDED, cause_of_death={"cancer": "C18", "if_missing": if_missing}, causes=OWN)
    assert found == {"cancer_death": cancer, "heart_disease": 15, "other cancer's": 10, "other_death": other, **unknown}


def test_causes_may_be_codes_of_the_status():
    frame = PATIENTS.with_columns(vital=pl.Series([1] * 5 + [2] * 10 + [3] * 15 + [9] * 20 + [0] * 50))
    assert shares(frame, **CODED) == {"cancer_death": 5, "other_death": 45}
    own = {"heart": 3, "unknown_death": 9}
    assert shares(frame, **CODED, causes=own) == {
        "cancer_death": 5,
        "heart": 15,
        "other_death": 10,
        "unknown_death": 20,
    }


@pytest.mark.parametrize(
    ("event", "dead", "words"), [("other cancer's", 10, "other cancer's"), ("other_death", 8, "other causes")]
)
def test_any_cause_is_an_event_and_is_named(event, dead, words, tmp_path):
    keys = RECORDED | {"cause_of_death": {"cancer": "C18", "if_missing": "unknown"}, "causes": OWN, "event": event}
    del keys["times"]
    result = registry_surv.life_table(PATIENTS, **keys, breaks=[0, 1], interval_survival="product_limit")
    (row,) = result.estimates.filter(table_name="life_table", measure="survival_from_cause").to_dicts()
    assert (row["event"], row["deaths"]) == (event, dead)
    page = result.report(tmp_path / "report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert f"The event is death from {words};" in page and f"survival (death from {words})" in page
    assert "put down to the cancer" not in page and "counted as other deaths" not in page


def test_many_unknown_causes_are_not_censored_without_a_decision():
    with pytest.raises(DataError, match=r"no known cause_of_death, .* in 6 of 50"):
        registry_surv.curve(PATIENTS, **RECORDED, cause_of_death={"cancer": "C18"}, event="other_death")


def test_a_cause_that_the_cancer_hides_gets_a_warning():
    result = registry_surv.competing_risks(
        PATIENTS, **RECORDED, cause_of_death={"cancer": "C00-C97"}, causes={"breast": "C50"}
    )
    assert "No death has the cause breast" in " ".join(result["warnings"]["message"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"causes": {"heart": 1}}, "gives heart the code 1, which"),
        ({"causes": {"heart": "I21"}}, "set 'cause_of_death' too"),
        ({"causes": {"other_death": 2}}, "cannot have the name"),
        ({"causes": {"heart": 2}, "event": "haert"}, "Did you mean 'heart'"),
        ({"status": {"dead": 1, "alive": 0}, "event": "other_death"}, "no codes for cancer_death"),
        (RECORDED | {"cause_of_death": {"seer": {"sequence": "n"}}}, "'topography' and 'morphology'"),
        (RECORDED | {"cause_of_death": {}}, "exactly one of"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(PipelineError, match=message):
        registry_surv.curve(PATIENTS, **CODED | keys)


def by_seer(cases, **columns):
    """The cause that each row is given, as a patient who died."""
    frame = cases.with_row_index("case").with_columns(time=0.5, vital=1)
    seer = {"sequence": "sequence", "icd_revision": "revision", **columns}
    keys = RECORDED | {"cause_of_death": {"seer": seer}, "icd_o3": {"topography": "site", "morphology": "type"}}
    table = registry_surv.competing_risks(frame, **keys, by="case")["cumulative_incidence"]
    return table.filter(cumulative_deaths=1)["cause"].str.strip_suffix("_death").to_list()


def test_seers_rules_depend_on_the_site_and_the_sequence():
    cases = [
        ("00", 10, "C50.9", "C18.7", 8140, "cancer"),  # any cancer, after an only tumour
        ("01", 10, "C50.9", "C18.7", 8140, "other"),
        ("01", 10, "C20", "C18.7", 8140, "cancer"),
        ("00", 10, "K56.6", "C18.7", 8140, "cancer"),  # a blocked bowel
        ("00", 10, "K56.6", "C50.9", 8500, "other"),
        ("02", 10, "C43.9", "C69.3", 8720, "cancer"),  # a melanoma anywhere
        ("01", 9, "153.9", "C18.7", 8140, "cancer"),
        ("00", 9, "7777", "C18.7", 8140, "unknown"),
        ("60", 10, "C18.7", "C18.7", 8140, "unknown"),
    ]
    frame = pl.DataFrame(cases, ["sequence", "revision", "why", "site", "type", "expected"], orient="row")
    assert by_seer(frame) == frame["expected"].to_list()


def test_seers_own_cases(shared):
    cases = pl.read_csv(shared / "registry-examples/data/seer-cause/testCauseSpecific.csv", infer_schema=False)
    cases = cases.select(
        pl.nth(0).alias("sequence"), revision=pl.nth(1), why=pl.nth(2), site=pl.nth(3), type=pl.nth(4), seer=pl.nth(7)
    )
    cases = cases.filter(pl.col("revision").ne_missing("0"))  # the living
    expected = pl.col("seer").replace({"1": "cancer", "0": "other", "8": "unknown", "9": "unknown"})
    differing = cases.with_columns(ours=pl.Series(by_seer(cases))).filter(pl.col("ours") != expected)
    # SEER calls a cause in no known revision another cause. It has no site C21.5, which our groups take for the anus.
    assert differing.select("revision", "site", "ours").rows() == [
        ("2", "C400", "unknown"),
        ("A", "C400", "unknown"),
        (None, "C400", "unknown"),
        ("8", "C215", "cancer"),
    ]


def test_a_slip_in_a_range_is_refused_and_a_short_code_gets_a_warning():
    keys = RECORDED | {"cause_of_death": {"cancer": "C18", "if_missing": "unknown"}}
    with pytest.raises(PipelineError, match="IOO-I99"):
        shares(PATIENTS, **keys, causes={"circulation": ["J00-J99", "IOO-I99"]})
    frame = PATIENTS.with_columns(pl.col("why").replace("I219", "4109"))
    result = registry_surv.competing_risks(frame, **keys, causes={"heart": ["I00-I52", "410"]})
    assert "longer codes" in " ".join(result["warnings"]["message"])


def test_a_table_for_one_cause_names_it(tmp_path):
    keys = {name: value for name, value in RECORDED.items() if name != "times"}
    keys |= {"cause_of_death": {"cancer": "C18", "if_missing": "unknown"}, "event": "other_death"}
    registry_surv.rates(PATIENTS, **keys, breaks=[0, 1]).report(tmp_path / "report.html")
    text = html_text(tmp_path)
    assert text.count("The event is death from other causes") > 1 and "all but these: the cancer and unknown" in text
