"""Getting about in the explorer: its address, the browser's history, choices that last, and screens of any width."""

import random
from urllib.parse import quote

import pytest

from tests.report.explorer.reader import (
    choose,
    click,
    downloaded,
    each,
    estimates,
    menus,
    redrawn,
    show,
    text,
    ticked,
)
from tests.report.explorer.registry import SITES, survival

OBSERVED = "measure=observed_survival.standardised"
CURVE, PERIODS, RANKED = "By time since diagnosis", "By calendar period", "Ranked"


def seen(page):
    """All but the notice of what is not available, which is given once."""
    shown = each(page, "#title, #about, #key, #chart, #chance, #table", "node.innerHTML")
    return menus(page), each(page, "input", "node.checked"), shown


def test_it_opens_on_the_measure_that_the_report_leads_with(browser, site):
    show(browser, site)
    assert text(browser, "#title") == "Age-standardised relative survival (Ederer II)"
    assert menus(browser)["Site"] == "All sites" and ticked(browser) == ["Male", "Female"]


def test_back_and_forward_go_through_the_views(browser, site):
    show(browser, site, OBSERVED)
    choose(browser, "Site", "Lung")
    choose(browser, "Site", "Kidney")
    for steps, cancer in ((-1, "Lung"), (1, "Kidney")):
        browser.go(steps)
        assert menus(browser)["Site"] == cancer and estimates(browser)[0] == ("Male", survival(cancer, "male"))
    browser.go(-2)
    assert menus(browser)["Site"] == "All sites" and text(browser, "#about").startswith("All sites")


def test_after_a_visit_to_the_report_the_menus_the_figures_and_the_download_agree(browser, site, tmp_path):
    show(browser, site, OBSERVED)
    choose(browser, "Site", "Lung")
    click(browser, "Male")
    before = seen(browser)
    browser.follow("header a")
    assert browser.evaluate("location.href") == (site / "report.html").as_uri()
    browser.go(-1)
    assert seen(browser) == before and estimates(browser)[0] == ("Female", survival("Lung", "female"))
    name, content = downloaded(browser, tmp_path)
    assert name == "age-standardised-observed-survival_lung_female_by-time-since-diagnosis_2005.csv"
    assert all('"Lung","Female"' in line and "Diagnosed in 2005" in line for line in content.splitlines()[1:])


def test_wherever_the_controls_lead_a_reload_a_link_and_back_give_the_same_view(browser, site):
    show(browser, site)
    dice, views = random.Random(1), {}
    for step in range(40):
        browser.evaluate(f"""{{
            const all = [...document.querySelectorAll("select, input, #all, #none")].filter(e => e.checkVisibility());
            const control = all[Math.floor({dice.random()} ** 2 * all.length)];
            if (control.options) {{
                control.selectedIndex = Math.floor({dice.random()} * control.length);
                control.dispatchEvent(new Event("change"));
            }} else control.click();
        }}""")
        views[browser.evaluate("location.hash")] = now = seen(browser)
        if step % 10 == 0:
            browser.reload()
            assert seen(browser) == now
    for _ in range(8):
        browser.go(-1)
        assert seen(browser) == views[browser.evaluate("location.hash")]
    assert len(views) > 20 and browser.console == []
    for address, view in list(views.items())[::3]:
        show(browser, site, address[1:])
        assert seen(browser) == view and text(browser, "#unmet") == ""


@pytest.mark.parametrize(
    "address",
    [
        "analysis=gone&chart=pie&compare=constructor&measure=__proto__&time=NaN",
        "by.site=%E0%A4%&tick.by.sex=neither&&=",
        f"by.site={quote('<img src=missing.png>')}",
    ],
)
def test_a_stale_or_malformed_address_gives_the_first_view_and_says_so(browser, site, address):
    show(browser, site)
    first = seen(browser)
    show(browser, site, address)
    assert seen(browser) == first and text(browser, "#unmet").startswith("Not available here")
    assert each(browser, "#unmet *, img") == [] and browser.console == []


def test_choices_last_through_a_change_of_chart_comparison_and_analysis(browser, site):
    show(browser, site)
    choose(browser, "Site", "Kidney")
    click(browser, "Male", PERIODS, RANKED, CURVE)
    assert (menus(browser)["Site"], ticked(browser)) == ("Kidney", ["Female"])
    choose(browser, "Compare by", "Year of diagnosis")
    assert (menus(browser)["Site"], menus(browser)["Sex"]) == ("Kidney", "Female")
    choose(browser, "Analysis", "Regions")
    assert "Sex: Female" in text(browser, "#unmet")
    choose(browser, "Compare by", "Region")
    click(browser, RANKED)
    assert menus(browser)["Site"] == "Kidney" and [name for name, _ in estimates(browser)] == ["South", "North"]
    choose(browser, "Analysis", "Country")
    choose(browser, "Compare by", "Site")
    assert menus(browser)["Sex"] == "Female" and "Kidney" in ticked(browser)
    assert text(browser, "#title").startswith("Age-standardised")


def test_a_cancer_keeps_its_colour_as_others_are_ticked(browser, site):
    def colours():
        return dict(each(browser, "#key li", "[node.firstChild.textContent, node.className]"))

    show(browser, site, "compare=by.site&tick.by.site=Lung&tick.by.site=Stomach")
    first = colours()
    click(browser, "Bladder", "Lung", "Colon", "Breast", PERIODS)
    browser.reload()
    assert colours()["Stomach"] == first["Stomach"] and len(set(colours().values())) == 4


def test_a_cancer_of_one_sex_has_no_series_for_the_other(browser, site):
    show(browser, site, f"{OBSERVED}&by.site=Prostate")
    assert set(estimates(browser)) == {("Male", survival("Prostate", "male"))}
    assert "Female" not in text(browser, "#ticks")


def test_the_report_and_the_explorer_link_to_each_other_only_if_both_are_written(browser, site, tmp_path):
    browser.open(site / "report.html")
    browser.follow("header a")
    assert text(browser, "#title")
    for format, name, other in (("explorer", "explorer", "report"), ("html", "report", "explorer")):
        page = redrawn(site, tmp_path, formats=[format], sections=["methods"]) / f"{name}.html"
        assert f"{other}.html" not in page.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def translated(site, tmp_path_factory):
    return {"en": site, "de": redrawn(site, tmp_path_factory.mktemp("de"), language="de")}


def test_a_link_works_in_german_where_the_cancers_are_in_german_order(browser, translated):
    show(browser, translated["de"], f"{OBSERVED}&compare=by.site&tick.by.site=Kidney&by.sex=female")
    assert estimates(browser)[0] == ("Niere", survival("Kidney", "female").replace(".", ","))
    choose(browser, "Geschlecht", "Beide Geschlechter")
    _total, *cancers = each(browser, ".boxes label")
    assert len(cancers) == len(SITES) and cancers == sorted(cancers) and cancers[0] == "Bauchspeicheldrüse"


WIDTHS = (320, 360, 390, 768, 900, 1280)


@pytest.mark.parametrize("language", ["en", "de"])
def test_at_every_width_nothing_in_the_explorer_is_cut_off(browser, translated, language):
    show(browser, translated[language], "compare=by.site&tick.by.site=Pancreas&tick.by.site=Liver&time=3", 320)
    assert browser.evaluate("document.getElementById('key').getBoundingClientRect().bottom") < 800
    for width in WIDTHS:
        browser.resize(width, 800)
        browser.paint()
        browser.evaluate("document.getElementById('choose').open = true")
        for chart in ("ranked", "periods", "curve"):
            browser.evaluate(f"document.getElementById('view-{chart}').click()")
            assert browser.evaluate("document.documentElement.scrollWidth") <= width
            spills = "node.scrollWidth > node.clientWidth + 1 && node.textContent"
            assert not any(each(browser, "th, td, #views, #views span, .boxes label", spills)), (width, chart)


@pytest.mark.parametrize("language", ["en", "de"])
def test_at_every_width_a_table_of_the_report_fits_or_says_that_it_scrolls(browser, translated, language):
    hint = "getComputedStyle(node.querySelector('caption') ?? node, node.dataset.more ? '::before' : '::after')"
    scrolls = set()
    browser.open(translated[language] / "report.html")
    for width in (240, *WIDTHS):  # at the first, some table is sure to be too wide
        browser.resize(width, 800)
        browser.paint()
        tables = each(browser, ".scroll", f"[node.scrollWidth > node.clientWidth, {hint}.visibility === 'visible']")
        assert tables and all(is_cut == says_so for is_cut, says_so in tables)
        assert width not in WIDTHS or browser.evaluate("document.documentElement.scrollWidth") <= width
        scrolls |= {is_cut for is_cut, _ in tables}
    assert scrolls == {True, False}
