"""The report's names come from what was estimated, and its claims from tests."""

import polars as pl
import pytest

from benchmarks.claims import claims
from registry_surv import query
from registry_surv.report.contents import build_document
from registry_surv.report.document import Figure
from tests.report.planted import blocks, stored
from tests.run.small_runs import BY_SITE, PATIENTS, cohort, run

AGED = PATIENTS | {"columns": PATIENTS["columns"] | {"age": "age"}}
MERGED = {"standardise": {"over": "age", "weights": "icss1", "sparse": "merge"}}


def words(folder, **report):
    return repr(build_document(stored(folder, times=1, compare_at=1, **report)))


def aged(frame, *ages):
    return frame.with_columns(age=pl.Series([ages[n % len(ages)] for n in range(frame.height)]))


def test_cause_specific_survival_is_not_called_observed(tmp_path):
    patients = PATIENTS | {"status": {"dead": 1, "alive": 0, "cancer_death": 1}}
    said = words(run(tmp_path, cohort(lung=(50, 20)), BY_SITE | {"event": "cancer_death"}, patients=patients)).lower()
    assert "cause-specific survival" in said and "observed survival" not in said


def test_a_figure_with_one_band_left_is_not_called_standardised(tmp_path):
    folder = run(tmp_path, aged(cohort(lung=(60, 20)), *[30] * 29, 70), BY_SITE | MERGED, patients=AGED)
    assert "age-standardised" not in words(folder).lower()
    found = query(folder, "SELECT estimate, notes FROM run.estimates WHERE standard NOT NULL AND time = 1")
    assert found.rows() == [(None, "one_band")]


@pytest.mark.parametrize(("ages", "differ"), [((30, 50, 60, 70, 80), False), ((30, 50, 60), True)])
def test_figures_with_other_bands_are_not_ranked_without_saying_so(tmp_path, ages, differ):
    frame = pl.concat([aged(cohort(lung=(200, 150)), 30, 50, 60, 70, 80), aged(cohort(colon=(200, 50)), *ages)])
    said = words(run(tmp_path, frame, BY_SITE | MERGED, patients=AGED), sections="key_findings")
    assert ("not all standardised with the same weights" in said) == differ


@pytest.mark.parametrize(
    ("names", "are"), [(("Lung", "Colon"), True), (("C34", "C18"), True), (("North", "Bay"), False)]
)
def test_sites_are_called_cancers_only_if_they_are(tmp_path, names, are):
    said = words(run(tmp_path, cohort(**dict.fromkeys(names, (50, 20)))))
    assert ("Cancer by cancer" in said) == are


def test_a_missing_value_is_told_from_the_code_unknown(tmp_path):
    frame = cohort(Unknown=(50, 20), none=(50, 10)).with_columns(pl.col("site").replace("none", None))
    (table,) = blocks(stored(run(tmp_path, frame), sections="headline", times=1))
    assert [row[0] for row in table.rows] == ["Unknown", "Not recorded"]


@pytest.mark.parametrize(
    ("deaths", "said"),
    [(205, "These differences could be chance"), (300, "than chance would explain: Lung.")],
)
def test_a_best_and_a_worst_are_named_with_a_test_and_its_error_rate(tmp_path, deaths, said):
    found = words(
        run(tmp_path, cohort(lung=(500, deaths), colon=(500, 190), liver=(500, 200))), sections="key_findings"
    )
    assert said in found and "at most 5% of the time" in found


def test_a_funnel_names_the_region_that_differs_and_not_one_that_only_looks_precise(tmp_path):
    # 59 of 60 is 5 of its own errors above 90%, and has a chance of 1 in 70.
    frame = cohort(lucky=(60, 1), worse=(900, 150), **{f"r{n}": (1000, 95 + n) for n in range(12)})
    report = stored(run(tmp_path, frame.rename({"site": "region"}), BY_SITE | {"by": "region"}), compare_at=1)
    (funnel,) = (block for block in blocks(report) if isinstance(block, Figure) and "funnel" in block.title)
    assert "Outside the 99.8% limits: Worse." in funnel.notes[0]


def test_a_whole_report_finds_a_region_with_twice_the_excess_mortality():
    found = claims(20, 0.5, True, 0)
    assert found["region_outside"] and found["ranking"] and found["change"]


def test_the_cover_counts_those_in_any_analysis(tmp_path):
    frame = cohort(lung=(50, 20), colon=(70, 20), liver=(90, 30), skin=(110, 5))
    analyses = {"a": BY_SITE | {"where": "site in ('lung', 'colon')"}, "b": BY_SITE | {"where": "site like 'l%'"}}
    assert build_document(stored(run(tmp_path, frame, analyses=analyses))).scope[0].endswith(" 210 patients.")


@pytest.mark.parametrize(("site", "is_quoted"), [("colon", True), ("qzrare", False)])
def test_under_rules_a_condition_is_quoted_only_if_many_share_its_values(tmp_path, site, is_quoted):
    frame = cohort(lung=(50, 20), colon=(70, 20), qzrare=(2, 1))
    said = words(run(tmp_path, frame, BY_SITE | {"where": f"site <> '{site}'"}), rules="standard")
    assert ("site <> " in said) == is_quoted and "qzrare" not in said


def test_two_sets_of_a_users_own_weights_are_two_standards(tmp_path):
    weights = {"over": "band", "weights": {"15-64": 0.5, "65+": 0.5}}
    weights["weights_for"] = {"site": {"lung": {"15-64": 0.9, "65+": 0.1}}}
    frame, groups = (
        aged(cohort(lung=(200, 150), colon=(200, 50)), 50, 70),
        {"band": {"from": "age", "breaks": [15, 65]}},
    )
    folder = run(tmp_path, frame, BY_SITE | {"standardise": weights}, patients=AGED, groups=groups)
    assert "not all standardised with the same weights" in words(folder, sections="key_findings")


@pytest.mark.parametrize(("weights", "is_fixed"), [("icss1", True), ("internal", False)])
def test_internal_weights_are_no_fixed_mix(tmp_path, weights, is_fixed):
    frame = aged(cohort(lung=(200, 150), colon=(200, 50)), 30, 50, 60, 70, 80)
    groups = {"band": {"from": "age", "breaks": [0, 45, 55, 65, 75]}}
    analysis = BY_SITE | {"standardise": {"over": "band", "weights": weights}}
    said = words(run(tmp_path, frame, analysis, patients=AGED, groups=groups), sections="key_findings")
    assert ("a fixed mix of ages" in said, "keeps its own mix" in said) == (is_fixed, not is_fixed)


@pytest.mark.parametrize(
    ("terms", "is_nested"), [(["site", "half", "half:site"], False), (["site", "half:site"], True)]
)
def test_the_ratios_of_a_nested_term_are_not_to_be_multiplied(tmp_path, terms, is_nested):
    frame = cohort(lung=(200, 150), colon=(200, 50)).with_columns(half=pl.int_range(pl.len()) % 2)
    said = words(run(tmp_path, frame, {"kind": "cox", "terms": terms}))
    assert ("multiply by" in said, "within each of its levels" in said) == (not is_nested, is_nested)


def test_a_funnel_says_which_points_are_outside_only_because_of_another(tmp_path):
    frame = cohort(a=(3000, 2400), b=(1000, 400), c=(1000, 400), d=(1000, 400)).rename({"site": "region"})
    said = words(run(tmp_path, frame, BY_SITE | {"by": "region", "totals": "region"}))
    assert "Outside the 99.8% limits: A, B, C and D." in said and "pull the level line away: B, C and D." in said


def test_tumours_are_not_counted_as_patients_in_the_key_findings(tmp_path):
    frame = cohort(lung=(100, 40)).with_columns(person=pl.int_range(pl.len()) % 80)
    patients = PATIENTS | {"columns": PATIENTS["columns"] | {"patient_id": "person"}}
    said = words(run(tmp_path, frame, BY_SITE | {"by": []}, patients=patients), sections="key_findings")
    assert "'Records'" in said and "'Patients'" not in said
