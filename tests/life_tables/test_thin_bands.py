"""Bands that are merged, carried on or marked, and bands that differ by site. The figures are worked by hand."""

import math
from datetime import date

import polars as pl
import pytest
from pytest import approx

import registry_surv
from registry_surv import PipelineError
from tests.registries import TIMED, on_times, timed, write_pipeline
from tests.report.reports import html_text

GROUPS = {"band": {"from": "age", "breaks": [15, 55, 75]}}
WEIGHTS = {"15-54": 0.2, "55-74": 0.5, "75+": 0.3}


def patients(**by_age):
    """Keywords such as age60 give lists of (time, dead)."""
    rows = [(int(age[3:]), *exit) for age, exits in by_age.items() for exit in exits]
    ages, times, dead = zip(*rows, strict=True)
    return timed(times, list(dead), age=list(ages))


def dying(deaths, of, at=0.5):
    return [(at, 1)] * deaths + [(9, 0)] * (of - deaths)


def tables(frame, form="product_limit", **settings):
    standardise = {"over": "band", "weights": WEIGHTS, **settings}
    return on_times(frame, breaks="0 to 2", interval_survival=form, groups=GROUPS, standardise=standardise)


@pytest.mark.parametrize("form", ["product_limit", "actuarial"])
def test_a_band_of_two_is_joined_to_its_neighbour_and_each_band_allows_for_one_more_death(form):
    found = tables(patients(age40=dying(0, 2), age60=dying(5, 8), age80=dying(3, 4)), form, sparse="merge")
    row = found["standardised"].row(1, named=True)
    assert row["standard_bands"] == "15-74, 75+"
    assert row["relative"] == approx(0.7 * 0.5 + 0.3 * 0.25)
    younger, older = 0.5 * 0.5 / 10 + (0.5 / 6) ** 2, 0.25 * 0.75 / 4 + (0.25 / 2) ** 2
    assert row["relative_se"] == approx(math.sqrt(0.7**2 * younger + 0.3**2 * older))
    hazard, error = -math.log(row["relative"]), row["relative_se"] / row["relative"]
    root, margin = hazard ** (1 / 3), 1.959964 * error / (3 * hazard ** (2 / 3))
    assert [row["relative_lower"], row["relative_upper"]] == approx(
        [math.exp(-((root + m) ** 3)) for m in (margin, -margin)]
    )
    groups = found["standard_groups"].filter(t_end=1)
    assert groups.select("standard_group", "patients").rows() == [("15-74", 10), ("75+", 4)]
    assert groups["weight"].to_list() == approx([0.7, 0.3])


def test_a_thin_band_in_the_middle_joins_its_smaller_neighbour():
    found = tables(patients(age40=dying(1, 9), age60=dying(1, 1), age80=dying(1, 4)), sparse="merge")
    assert found["standardised"]["standard_bands"][0] == "15-54, 55+"


def test_brenners_method_merges_an_empty_band_too():
    found = tables(patients(age60=dying(5, 10), age80=dying(3, 4)), sparse="merge", method="brenner")
    assert found["standardised"]["relative"][0] == approx(0.7 * 0.5 + 0.3 * 0.25)


def test_a_band_that_runs_out_goes_on_with_its_neighbours_survival_and_shares_its_error():
    frame = patients(age40=dying(0, 10), age60=dying(5, 10, at=1.5), age80=[(0.5, 1), *[(0.99, 0)] * 3])
    assert tables(frame)["standardised"]["relative"][1] is None
    first, second = tables(frame, sparse="merge")["standardised"].to_dicts()
    assert [first["relative"], second["relative"]] == approx([0.7 + 0.3 * 0.75, 0.2 + 0.5 * 0.5 + 0.3 * 0.75 * 0.5])
    assert [first["carried_band"], second["carried_band"]] == [None, "75+"]
    shared, own = (0.25 + 0.1125) ** 2 * 5 / (10 * 5), 0.1125**2 / (4 * 3)
    one_more_death = (0.2 / 11) ** 2 + (0.25 / 6) ** 2 + (0.1125 / 2) ** 2
    assert second["relative_se"] == approx(math.sqrt(shared + own + one_more_death))


def test_merging_gives_no_figure_for_a_time_beyond_the_follow_up():
    short = [(0.5, 1), *[(0.99, 0)] * 9]
    table = tables(patients(age40=short, age60=short, age80=short), sparse="merge")["standardised"]
    assert table["relative"].to_list() == [approx(0.9), None]


@pytest.mark.parametrize(("closed", "second_year"), [(date(2005, 1, 1), 0.05), (date(2000, 12, 31), None)])
def test_a_fatal_cancer_stays_level_after_its_last_survivor_only_if_others_could_have_been_followed(
    closed, second_year
):
    few = [*[(0.01 * n, 1) for n in range(1, 20)], (0.99, 0)]
    frame = patients(age40=few, age60=few, age80=few).with_columns(diagnosed=date(2000, 1, 1))
    dated = {"columns": TIMED["columns"] | {"diagnosis_date": "diagnosed"}, "follow_up_end": closed}
    standardise = {"over": "band", "weights": WEIGHTS, "sparse": "merge"}
    table = on_times(frame, breaks="0 to 2", groups=GROUPS, standardise=standardise, **dated)["standardised"]
    assert table["relative"][1] == (second_year and approx(table["relative"][0]))


def test_patients_of_weight_zero_change_no_merged_estimate():
    counted = patients(age40=dying(1, 5), age60=dying(2, 4), age80=[(0.5, 1), *[(0.99, 0)] * 3]).with_columns(w=1)
    both = pl.concat([counted, patients(age60=dying(0, 9), age80=dying(0, 9)).with_columns(w=0)])
    keys = {"breaks": "0 to 2", "groups": GROUPS, "weight": "w", "interval_survival": "product_limit"}
    standardise = {"over": "band", "weights": WEIGHTS, "sparse": "merge"}
    one, other = (on_times(frame, standardise=standardise, **keys)["standardised"] for frame in (counted, both))
    assert one.select("^relative.*$").to_numpy() == approx(other.select("^relative.*$").to_numpy())


def test_a_band_whose_patients_all_left_before_the_conditioning_time_gives_null_with_its_reason():
    frame = timed([0.5, 3, 3], [1, 0, 0], stage=[9, 1, 1])
    table = on_times(frame, breaks="0 to 2", conditional_on=1, standardise={"over": "stage", "weights": "internal"})
    assert table["standardised"]["note"].item() == "nobody at risk in stage 9"


def test_exact_ages_are_no_bands():
    with pytest.raises(PipelineError, match="every exact age"):
        on_times(
            timed([1, 2], [1, 0], age=[50.5, 61.2]), breaks="0 to 1", standardise={"over": "age", "weights": "pooled"}
        )


def test_without_merging_a_thin_band_gets_a_note_and_a_mark_in_the_report(tmp_path):
    thin = patients(age40=dying(20, 100), age60=dying(30, 100), age80=dying(0, 4))
    full = patients(age40=dying(20, 100), age60=dying(30, 100), age80=dying(40, 100))
    assert tables(full)["standardised"]["note"].null_count() == 2
    assert "too few patients in band 75+" in tables(thin)["standardised"]["note"][0]
    analysis = {"kind": "life_table", "breaks": "0 to 1", "standardise": {"over": "band", "weights": WEIGHTS}}
    pipeline = write_pipeline(tmp_path, thin, groups=GROUPS, analyses={"a": analysis}, report={"formats": "html"})
    assert "Read with care: one band has too few" in html_text(registry_surv.run_pipeline(pipeline, tmp_path / "run"))


def by_site(*frames):
    return pl.concat(frame.with_columns(site=pl.lit(site)) for site, frame in frames)


def test_a_site_may_have_bands_of_its_own_and_the_report_names_them(tmp_path):
    adults = patients(age40=dying(1, 10), age60=dying(2, 10), age80=dying(5, 10))
    children = patients(age2=dying(1, 10), age12=dying(3, 10), age16=dying(1, 1))
    own = {"site": {"c": {"breaks": [0, 5], "below": 15, "weights": [1, 3]}}}
    standardise = {"over": "band", "weights": WEIGHTS, "weights_for": own}
    analysis = {"kind": "life_table", "by": "site", "totals": "site", "breaks": "0 to 1", "standardise": standardise}
    frame = by_site(("a", adults), ("c", children))
    pipeline = write_pipeline(tmp_path, frame, groups=GROUPS, analyses={"a": analysis}, report={"formats": "html"})
    run = registry_surv.run_pipeline(pipeline, tmp_path / "run")
    table = registry_surv.query(run, "FROM a.standardised")
    assert table["observed"].to_list() == approx([0.73, 0.25 * 0.9 + 0.75 * 0.7, 0.2 * 9 / 11 + 0.55])
    assert table["patients"].to_list() == [30, 20, 31]
    assert "C 0-4, 5-14 In" in html_text(run)
    assert "every other stratum with a figure has the bands 15-54, 55-74, 75+" in html_text(run)
    # The children are not in the total, nor the one aged 16 in their own site.
    assert registry_surv.query(run, "SELECT rows FROM run.patient_flow WHERE step = 'not standardised'").item() == 21


def test_nordcan_gives_each_site_its_own_bands_and_weights():
    ages = {f"age{age}": dying(1, 2) if age == 75 else dying(0, 2) for age in (20, 35, 45, 55, 65, 75, 85, 95)}
    frame = by_site(*((code, patients(**ages)) for code in ("C18", "C43", "C41", "C62", "C91.0")))
    keys = {"groups": {"cancer": {"from": "site", "icd10": "standard"}}, "by": "cancer", "breaks": "0 to 1"}
    table = on_times(frame, standardise={"over": "age", "weights": "nordcan"}, **keys)["standardised"]
    found = dict(table.select("cancer", "observed").rows())
    # Half die in 70-79, or a quarter in 70-89. The weights are those of nordcansurvival.
    lost = {"Colon": 0.29 / 2, "Melanoma of skin": 0.16 / 2, "Bone": 0.23 / 4, "Testis": 0.15 / 4}
    for site, share in (lost | {"Acute lymphatic leukaemia": 0.10 / 2}).items():
        assert found[site] == approx(1 - share), site
    assert set(table.filter(~pl.col("is_total"))["patients"]) == {14}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"weights": "nordcan"}, "nordcan1 to nordcan5"),
        ({"weights": {"breaks": [0, 5], "weights": [1]}}, "2 bands and 1 weights"),
        ({"weights": {"breaks": [0, 5], "wieghts": [1, 1]}}, "Did you mean 'weights'"),
        ({"weights": {"breaks": [15, 42], "weights": "icss1"}}, "multiples of 5"),
        ({"over": "sex", "weights": "nordcan1"}, "age or a group from age"),
    ],
)
def test_a_standard_that_cannot_be_used_is_refused(settings, message):
    with pytest.raises(PipelineError, match=message):
        tables(patients(age60=dying(1, 5)), **settings)


@pytest.mark.parametrize(("breaks", "warned"), [([0, 5, 10], True), ([0, 45, 75], True), ([0, 15, 45], False)])
def test_children_under_an_adult_weight_get_a_warning(breaks, warned):
    frame = patients(age3=dying(1, 5), age7=dying(1, 5), age12=dying(1, 5), age30=dying(1, 5), age80=dying(1, 5))
    keys = {"groups": {"band": {"from": "age", "breaks": breaks}}, "standardise": {"over": "band", "weights": "icss1"}}
    warnings = registry_surv.life_table(frame, breaks="0 to 1", **TIMED, **keys)["warnings"]["message"]
    assert warnings.str.contains("ICSS weights are for ages 15").any() == warned


def test_the_upper_limit_keeps_its_room_when_an_old_band_dies_out():
    """Three old patients die by 2.5 years, and the band's variance goes with them."""
    frame = patients(age40=dying(2, 200), age60=dying(2, 200), age80=[(0.5, 1), (1.5, 1), (2.5, 1)])
    keys = {"breaks": "0 to 3 by 1/12", "methods": "pohar_perme", "interval_survival": "product_limit"}
    standardise = {"over": "band", "weights": WEIGHTS, "sparse": "merge"}
    rows = on_times(frame, 0.1, **keys, groups=GROUPS, standardise=standardise)["standardised"]
    largest, last = (rows["relative_se"] / rows["relative"]).max(), rows.row(-1, named=True)
    assert last["relative_upper"] == approx(last["relative"] * (1 + 1.959964 * largest))
    assert largest > 1.1 * last["relative_se"] / last["relative"]


def test_net_survival_of_the_very_old_is_marked_and_has_no_upper_limit_of_zero():
    """At a rate of 0.5, a weight passes 2 after 1.4 years."""
    frame = patients(age90=[(0.5, 1)] * 20 + [(2.5, 1)] * 3)
    found = on_times(frame, 0.5, breaks="0 to 3", methods="pohar_perme", interval_survival="product_limit")
    rows = found["life_table"]
    assert ["outlive" in (note or "") for note in rows["note"]] == [False, True, True]
    assert rows.select("relative", "relative_upper").row(2) == (0, None)
    assert "very old" in " ".join(found["warnings"]["message"])


def test_cube_root_limits_serve_figures_that_are_not_standardised():
    row = on_times(patients(age60=dying(4, 10)), breaks="0 to 1", limits="cube-root")["life_table"].row(0, named=True)
    hazard = -math.log(0.6)
    margin = 1.959964 * math.sqrt(0.4 / 6) / (3 * hazard ** (2 / 3))
    limits = [math.exp(-((hazard ** (1 / 3) + each) ** 3)) for each in (margin, -margin)]
    assert [row["observed_lower"], row["observed_upper"]] == approx(limits)
