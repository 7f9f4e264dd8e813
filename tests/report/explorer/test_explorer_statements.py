"""What the explorer says of its figures, and of which views it says it."""

import pytest

from tests.report.explorer.reader import choose, click, each, estimates, show, text
from tests.report.explorer.registry import SITES
from tests.report.reports import html_text

NO_TEST = "No test is given here of whether"


@pytest.mark.parametrize(("cancer", "verdict"), [("Lung", "more than chance"), ("Colon", "could be chance")])
def test_a_change_gets_the_reports_sentence(browser, site, cancer, verdict):
    show(browser, site, f"chart=periods&by.site={cancer}&tick.by.sex=both+sexes")
    sentence, error_rate = each(browser, "#chance p")
    assert sentence.replace(f" ({cancer}, Both sexes)", "") in html_text(site) and verdict in sentence
    assert all(f"{value}%" in sentence for _, value in estimates(browser)) and "at most 5%" in error_rate


def test_the_same_patients_get_the_same_verdict_under_either_label(browser, site):
    """Its p-value passes among the ten cancers, but would not among the twenty strata of one sex."""
    show(browser, site, "chart=periods&by.site=Prostate&tick.by.sex=male&tick.by.sex=both+sexes")
    men, both, _ = each(browser, "#chance p")
    assert men.replace("Male", "Both sexes") == both and "more than chance" in both


@pytest.mark.parametrize("other", ["time=2", "measure=relative_survival.ederer2", "measure=observed_survival"])
@pytest.mark.parametrize("view", ["chart=periods&by.site=Lung", "chart=ranked&compare=by.site", "by.site=Kidney"])
def test_a_claim_is_not_shown_with_another_time_or_measure(browser, site, view, other):
    show(browser, site, f"{view}&{other}")
    said = each(browser, "#chance p")[0]
    assert said.startswith(NO_TEST) and "could be chance" not in text(browser, "#chance")
    assert said.endswith("were tested for: Age-standardised relative survival (Ederer II) · 1 year.")


def test_a_ranking_is_judged_in_its_own_stratum_and_says_what_was_compared(browser, site):
    show(browser, site, "analysis=regions&chart=ranked&compare=by.region&by.site=Kidney")
    assert text(browser, "#chance").startswith("The test compares North and South. Each of these differs")
    choose(browser, "Site", "Colon")
    assert text(browser, "#chance").startswith("The test compares North and South. These differences could be chance.")
    show(browser, site, "compare=by.site")
    assert text(browser, "#chance").startswith(f"1 year: The test compares {len(SITES)} groups")


def test_figures_on_different_standards_are_not_compared_without_saying_so(browser, site):
    show(browser, site, "compare=by.site&tick.by.site=Colon&tick.by.site=Lung&time=2")
    assert "different age weights" not in text(browser, "#chance")
    click(browser, "Kidney")
    assert "different age weights" in text(browser, "#chance")
    choose(browser, "Measure", "Observed survival, not standardised")
    assert "different age weights" not in text(browser, "#chance")


def test_terms_a_figure_above_100_and_a_rising_curve_are_explained(browser, site):
    show(browser, site, "by.site=Testis&chart=ranked&time=3")
    assert float(estimates(browser)[0][1]) > 100 and "can pass 100%" in text(browser, "#chart-notes")
    assert all(term in text(browser, "#meaning") for term in ("Relative survival is", "Age-standardised", "Ederer II"))
    show(browser, site, "by.site=Lung")  # nobody dies after the first year, though some are expected to
    assert "rise with time" in text(browser, "#chart-notes")
    choose(browser, "Measure", "Age-standardised observed survival")
    assert "rise with time" not in text(browser, "#chart-notes")


def test_a_doubtful_figure_is_marked_in_the_headline_and_the_ranking(browser, site):
    show(browser, site, "compare=by.site&tick.by.site=Colon&tick.by.site=Liver&time=3")
    assert ["Read with care" in item for item in each(browser, "#key li")] == [False, True]
    click(browser, "Ranked")
    assert each(browser, ".rank:has(.flag) > span:first-child", "node.firstChild.data") == ["Liver"]
    assert "assumed not to have changed" in text(browser, "#chart-notes")


def test_every_view_has_its_years(browser, site):
    show(browser, site, "by.diagnosis_year=2000")
    assert "Diagnosed in 2000 ·" in text(browser, "#about")
    click(browser, "By calendar period")
    assert "Within the years 2000-2005" in text(browser, "#about")
    choose(browser, "Analysis", "Regions")
    assert "Diagnosed in 2000-2005" in text(browser, "#about")
