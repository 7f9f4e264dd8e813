"""The pipelines that ship with the package."""

import pytest

from registry_surv import query, run_pipeline
from registry_surv.analyses import KINDS
from registry_surv.report.contents import build_document
from registry_surv.report.stored import StoredRun
from registry_surv.resources import bundled
from registry_surv.run.results import read_results
from registry_surv.simulate import write_registry
from registry_surv.spec.load import load_pipeline


def sections_of(name, folder, **parameters):
    """Run a shipped pipeline, and give its report's content without the time that drawing it takes."""
    shipped = bundled("pipelines") / name
    (folder / name).write_text(shipped.read_text(encoding="utf-8").split("\nreport:")[0], encoding="utf-8")
    run = run_pipeline(folder / name, folder / "run", parameters=parameters)
    document = build_document(StoredRun(read_results(run), load_pipeline(shipped, KINDS, parameters)[0].report, KINDS))
    return {section.title: section.pages or section.blocks for section in document.sections}


@pytest.fixture(scope="module")
def annual(tmp_path_factory):
    folder = tmp_path_factory.mktemp("annual")
    write_registry(folder / "data", 15_000)
    return folder / "run", sections_of("annual.yaml", folder, year=2012)


def test_the_annual_report_has_every_part(annual):
    _, sections = annual
    assert list(sections) == [
        "Key findings",
        "Cancer by cancer",
        "Survival tables",
        "Trends",
        "Comparisons",
        "Rates in the population",
        "Life tables",
        "Patient flow",
        "Data quality",
        "Methods",
        "Bands of the standards",
    ]
    assert any("funnel" in figure.title for figure in sections["Comparisons"])
    assert "period approach, which uses the follow-up that falls in a period, was used for 2003-2007 and 2008-2012" in (
        sections["Methods"][2].text
    )


def test_the_annual_headline_is_the_latest_period_of_the_chosen_year(annual):
    run, sections = annual
    headline = sections["Survival tables"][0]
    rows = {(site, sex): estimates for site, sex, _, *estimates in headline.rows}
    stored = query(
        run,
        """SELECT relative FROM by_site.standardised WHERE site = 'Colon' AND sex = 'female' AND method = 'pohar_perme'
        AND calendar_window = '2008-2012' AND t_end IN (1, 5, 10) ORDER BY t_end""",
    )
    assert headline.title.endswith("age-standardised net survival (Pohar Perme), 2008-2012")
    assert [estimate.value for estimate in rows["Colon", "Women"]] == stored["relative"].to_list()
    assert [sex for site, sex in rows if site == "Prostate"] == ["Men"]
    assert any("can pass 100%" in note for note in headline.notes)  # as the limits of thyroid cancer do


def test_a_trend_puts_each_period_in_its_place(annual):
    run, sections = annual
    gallery = next(page for page in sections["Cancer by cancer"] if page.title == "Breast").blocks[-1]
    assert [figure.title for figure in gallery.figures] == [
        "Over time",
        "Incidence and mortality",
        "After diagnosis",
        "By age group",
        "By stage",
        "By region",
    ]
    (plot,) = gallery.figures[0].panels
    stored = query(
        run,
        """SELECT calendar_window, relative FROM by_site.standardised
        WHERE site = 'Breast' AND sex = 'female' AND method = 'pohar_perme' AND t_end = 5""",
    )
    (women,) = plot.series
    assert {plot.x_ticks[x]: y for x, y in zip(women.x, women.y, strict=True)} == dict(stored.rows())
    assert list(plot.x_ticks.values()) == ["1998-2002", "2003-2007", "2008-2012"]


def test_the_finnish_report_has_the_registrys_stages_and_counts(shared, tmp_path):
    headline = sections_of("finland-colon.yaml", tmp_path, data=str(shared / "data" / "finland"))["Survival tables"][0]
    patients = {stage: count for stage, sex, count, *_ in headline.rows if sex == "Both sexes"}
    # The file has 15,564 patients, of whom 6,274 have localised cancer.
    assert list(patients) == ["All stages", "Localised", "Regional", "Distant", "Unknown"]
    assert (patients["All stages"], patients["Localised"]) == (15_560, 6_270)
