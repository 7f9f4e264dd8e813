"""Unsteady figures go alone, and small counts take a second; both are judged by people, at the figure's own time."""

import polars as pl
import pytest

from registry_surv import query
from tests.registries import TIMED, flat
from tests.run.small_runs import BY_SITE, PATIENTS, cohort, run

REPORT = {"rules": "standard", "formats": "html", "times": 1}


def withheld(folder, key="site", analysis="sites", where="standard IS NULL"):
    rows = f"analysis = '{analysis}' AND measure = 'observed_survival' AND {where}"
    return dict(query(folder, f"SELECT {key}, withheld FROM run.published WHERE {rows}").rows())


def followed(*stretches, **columns):
    """From (patients, time, dead)."""
    rows = [(float(time), dead) for count, time, dead in stretches for _ in range(count)]
    return pl.DataFrame(rows, ["time", "dead"], orient="row").with_columns(site=pl.lit("a"), year=2000, **columns)


def test_an_unsteady_figure_is_withheld_alone(tmp_path):
    frame = cohort(few=(9, 2), safe=(50, 1), east=(40, 11), west=(60, 18))
    found = withheld(run(tmp_path, frame, BY_SITE | {"totals": "site"}, report=REPORT))
    assert found == {"east": None, "few": "min_patients", "safe": "min_deaths", "west": None, "all": None}


def test_a_small_count_hides_behind_a_figure_that_is_withheld_anyway(tmp_path):
    frame = cohort(isle=(30, 27), safe=(50, 1), east=(40, 11), west=(60, 18))
    found = withheld(run(tmp_path, frame, BY_SITE | {"totals": "site"}, report=REPORT))
    assert found == {"east": None, "isle": "min_at_risk", "safe": "min_deaths", "west": None, "all": None}


@pytest.mark.parametrize("breaks", ["0 to 5 by 5", "0 to 5 by 1", "0 to 5 by 1/12"])
@pytest.mark.parametrize(("left", "reason"), [(10, None), (9, "min_at_risk"), (0, "min_at_risk")])
def test_what_is_published_does_not_depend_on_the_breaks(tmp_path, breaks, left, reason):
    frame = followed((30, 4.95, 1), (20, 4.95, 0), (left, 7, 0))
    folder = run(tmp_path, frame, BY_SITE | {"breaks": breaks}, report=REPORT)
    assert withheld(folder, where="time = 5") == {"a": reason}
    assert query(folder, "SELECT at_risk FROM run.estimates WHERE time = 5").item() == left


def test_follow_up_that_is_cut_at_1826_days_reaches_five_years(tmp_path):
    frame = followed((30, 1, 1), (20, 1826 / 365.25, 0))
    assert withheld(run(tmp_path, frame, BY_SITE | {"breaks": [0, 5]}, report=REPORT)) == {"a": None}


def test_start_stop_rows_count_as_one_patient(tmp_path):
    rows = [(n, k / 2, (k + 1) / 2, int(k == 3 and n < 3)) for n in range(8) for k in range(4)]
    frame = pl.DataFrame(rows, ["person", "start", "time", "dead"], orient="row")
    patients = PATIENTS | {"columns": PATIENTS["columns"] | {"patient_id": "person", "entry_time": "start"}}
    frame = frame.with_columns(site=pl.lit("a"), year=2000)
    folder = run(tmp_path, frame, BY_SITE | {"breaks": [0, 1.9]}, patients=patients, report=REPORT)
    assert query(folder, "SELECT patients, at_risk FROM sites.life_table").rows() == [(8, 8)]
    assert withheld(folder) == {"a": "min_patients"}


@pytest.mark.parametrize(("people", "shown"), [(3, {}), (8, {"a": "min_patients"}), (10, {"a": None})])
def test_the_tumours_of_a_few_people_are_a_few_people(tmp_path, people, shown):
    frame = cohort(a=(30, 10), b=(40, 10)).with_row_index("n")
    frame = frame.with_columns(person=pl.when(site="a").then(pl.col("n") % people).otherwise("n"))
    patients = PATIENTS | {"columns": PATIENTS["columns"] | {"patient_id": "person"}}
    assert withheld(run(tmp_path, frame, patients=patients, report=REPORT)) == shown | {"b": None}


@pytest.mark.parametrize(("max_rise", "first"), [(None, None), (0, 2), (0.05, 3), (0.2, None)])
def test_a_curve_is_withheld_where_it_has_risen(tmp_path, max_rise, first):
    # Half die at once and nobody later, so at a population rate of 0.06 the curve is 0.531, 0.564, 0.599 and 0.636.
    flat(0.06).write_csv(tmp_path / "rates.csv")
    folder = run(
        tmp_path,
        followed((50, 0.5, 1), (50, 9, 0), sex=1, age=60),
        {"kind": "life_table", "breaks": "0 to 4"},
        patients={"path": "patients.csv", **TIMED},
        popmort={"path": "rates.csv"},
        report=REPORT | {"rules": {"max_rise": max_rise}},
    )
    risen = query(folder, "SELECT DISTINCT time, measure FROM run.published WHERE withheld = 'max_rise'")
    assert risen["time"].min() == first and (first is None or "relative_survival" in risen["measure"])


@pytest.mark.parametrize(("standardised", "lost"), [(False, 2), (True, 3)])
def test_a_standardised_figure_is_a_second_sum_of_its_age_groups(tmp_path, standardised, lost):
    frame = cohort(**{"30": (6, 4), "50": (30, 9), "60": (40, 12), "70": (60, 20), "80": (70, 30)})
    analyses = {"ages": BY_SITE | {"by": "band", "totals": "band"}, "all": BY_SITE | {"by": []}}
    analyses["all"] |= {"standardise": {"over": "band", "weights": "icss1"}} if standardised else {}
    folder = run(
        tmp_path,
        frame,
        analyses=analyses,
        patients=PATIENTS | {"columns": PATIENTS["columns"] | {"age": "site"}},
        groups={"band": {"from": "age", "breaks": [15, 45, 55, 65, 75]}},
        report=REPORT,
    )
    found = withheld(folder, "band", "ages")
    assert [band for band in found if found[band]] == ["15-44", "45-54", "55-64"][:lost]


def test_the_same_patients_are_known_by_their_rows_and_not_by_the_words_of_where(tmp_path):
    frame = pl.concat([cohort(2000, isle=(3, 1), east=(40, 11), west=(60, 18)), cohort(1990, east=(50, 20))])
    analyses = {"sites": BY_SITE | {"where": "year > 1995"}, "all": BY_SITE | {"by": [], "where": "year = 2000"}}
    found = withheld(run(tmp_path, frame, analyses=analyses, report=REPORT))
    assert found == {"east": "secondary_suppression", "west": None}


@pytest.mark.parametrize(("odd", "warns"), [(0, False), (1, True), (4, True), (5, False)])
@pytest.mark.parametrize(
    ("other", "what"), [({"where": "NOT (dead = 2)"}, "patients"), ({"event": "cancer_death"}, "events")]
)
def test_analyses_that_differ_by_a_few_get_a_warning(tmp_path, other, what, odd, warns):
    folder = run(
        tmp_path,
        followed((30, 0.5, 1), (odd, 0.5, 2), (40, 3, 0)),
        analyses={"a": BY_SITE, "b": BY_SITE | other | {"title": "B"}},
        patients=PATIENTS | {"status": {"dead": [1, 2], "alive": 0, "cancer_death": 1}},
        report=REPORT,
    )
    said = query(folder, "FROM run.warnings")["message"].str.starts_with(f"it differs from b by fewer than 5 {what}")
    assert said.sum() == warns


def of_few_people(people):
    """30 rows of `a` that belong to these few, beside 40 and 50 people."""
    frame = cohort(a=(30, 10), b=(40, 10), c=(50, 20)).with_row_index("n")
    frame = frame.with_columns(person=pl.when(site="a").then(pl.col("n") % people).otherwise("n"))
    return frame, PATIENTS | {"columns": PATIENTS["columns"] | {"patient_id": "person"}}


@pytest.mark.parametrize(("people", "levels"), [(1, {"b", "c"}), (15, {"a", "b", "c"})])
def test_a_compared_group_is_counted_as_people(tmp_path, people, levels):
    frame, patients = of_few_people(people)
    folder = run(tmp_path, frame, {"kind": "rank_test", "compare": "site"}, patients=patients, report=REPORT)
    assert set(query(folder, "SELECT level FROM run.published WHERE level IS NOT NULL")["level"]) == levels


@pytest.mark.parametrize(("people", "reason"), [(2, "min_group_patients"), (3, None)])
def test_a_group_of_a_standard_is_counted_as_people(tmp_path, people, reason):
    frame, patients = of_few_people(people)
    analysis = BY_SITE | {"by": [], "standardise": {"over": "site", "weights": {"a": 0.2, "b": 0.4, "c": 0.4}}}
    folder = run(tmp_path, frame, analysis, patients=patients, report=REPORT)
    assert withheld(folder, "time", where="standard IS NOT NULL") == {1: reason}


@pytest.mark.parametrize(("patients", "reference"), [(3, "(withheld)"), (30, "a")])
def test_a_rare_level_is_not_named_as_a_reference(tmp_path, patients, reference):
    frame = cohort(a=(patients, patients // 3), b=(40, 10), c=(50, 20))
    folder = run(tmp_path, frame, {"kind": "cox", "terms": "site", "reference": {"site": "a"}}, report=REPORT)
    named = query(folder, "SELECT reference FROM run.published WHERE reference IS NOT NULL")
    assert set(named["reference"]) == {reference}
