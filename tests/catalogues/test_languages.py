"""Numbers, dates and plurals in each language, by the conventions of the Unicode CLDR; and whole reports."""

import re

import pytest
import yaml

import registry_surv
from registry_surv.catalogues import files
from registry_surv.catalogues.choice import chosen_language
from registry_surv.language import day, listed, number, percent, tr, tr_count, tr_label, use_language
from registry_surv.report.document import Column, ReportTable
from registry_surv.report.months import in_months
from registry_surv.resources import bundled
from registry_surv.simulate.model import REGIONS, SITES
from tests.report.reports import html_text
from tests.run.small_runs import cohort, run


def plain(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", "12,340.5 | 65.2% | 31 December 2013 | a, b and c"),
        ("en-US", "12,340.5 | 65.2% | December 31, 2013 | a, b, and c"),
        ("de", "12.340,5 | 65,2 % | 31. Dezember 2013 | a, b und c"),
        ("de-CH", "12'340.5 | 65.2% | 31. Dezember 2013 | a, b und c"),
        ("fr", "12 340,5 | 65,2 % | 31 décembre 2013 | a, b et c"),
        ("es", "12.340,5 | 65,2 % | 31 de diciembre de 2013 | a, b y c"),
    ],
)
def test_numbers_dates_and_lists(language, expected):
    with use_language(chosen_language(language)):
        texts = [number(12340.5, 1), percent(0.652, 1), day("2013-12-31"), listed("abc")]
    assert plain(" | ".join(texts)).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'") == expected


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ["0 years", "1 year", "2.5 years"]),
        ("de", ["0 Jahre", "1 Jahr", "2,5 Jahre"]),
        ("fr", ["0 an", "1 an", "2,5 ans"]),
        ("es", ["0 años", "1 año", "2,5 años"]),
    ],
)
def test_plurals(language, expected):
    with use_language(chosen_language(language)):
        assert [tr_count("{count} year", "{count} years", count) for count in (0, 1, 2.5)] == expected


def test_swiss_german_has_no_sharp_s():
    with use_language(chosen_language("de-CH")):
        assert tr("Size") == "Grösse"


@pytest.mark.parametrize("language", ["de", "fr", "es"])
def test_each_translation_has_the_fields_of_its_message(language):
    entries = list(filter(files.is_translated, files.entries(files.read_catalogue(files.shipped()[language]))))
    assert len(entries) > 900
    for entry in entries:
        for message, translation in zip(files.forms(entry.id), files.forms(entry.string), strict=True):
            assert files.fields(translation) == files.fields(message), message


def test_the_shipped_sites_titles_and_exclusions_are_labels():
    texts = [*yaml.safe_load((bundled("config") / "site_groups/standard.yaml").read_text())["icd10"]]
    texts += [*REGIONS, *(site.name for site in SITES)]
    for path in [*bundled("pipelines").glob("*.yaml"), *(bundled("config") / "protocols").glob("*.yaml")]:
        pipeline = yaml.safe_load(re.sub(r"\$\{.*?\}", "x", path.read_text()))
        pipeline |= pipeline.get("national", {})
        parts = (pipeline["report"], *pipeline.get("analyses", {}).values())
        texts += filter(None, [pipeline.get("source"), *(part.get("title") for part in parts)])
        texts += [name.replace("_", " ") for name in pipeline.get("exclusions", [])]
    assert [text for text in texts if text.casefold() not in chosen_language("de").labels] == []


def test_labels_match_in_any_case_unless_they_are_abbreviations():
    with use_language(chosen_language("de")):
        found = [tr_label(text) for text in ("LUNG", "all", "ALL", "Cancer survival to 2013", "Lungs")]
    assert found == ["Lunge", "Alle", "ALL", "Überleben nach Krebs bis 2013", "Lungs"]


def test_a_table_is_in_months_only_if_years_would_not_do():
    def shown(*times):
        table = in_months(ReportTable("", [Column("Years", "time")], [[time] for time in times]))
        return table.columns[0].heading, [time for (time,) in table.rows]

    assert shown(0.083, 0.5, 5.0) == ("Months", [1, 6, 60])
    assert shown(0.25, 5.0) == ("Years", [0.25, 5])
    assert shown(1 / 12, 0.1) == ("Years", [1 / 12, 0.1])


def test_a_report_and_its_changes_are_translated_and_the_stored_tables_are_not(tmp_path):
    report = {"language": "fr", "formats": "html", "rules": "standard"}
    earlier = run(tmp_path / "earlier", cohort(lung=(200, 50)))
    folder = run(tmp_path / "later", cohort(lung=(200, 125)), compare_with=earlier, report=report)
    text, page = html_text(folder), (folder / "report.html").read_text(encoding="utf-8")
    assert '<html lang="fr"' in page
    for words in (
        "Poumon",
        "37,5",
        "Survie observée à 1 an",
        "2 points de pourcentage",
        "un modèle de langage",
    ):
        assert words in text
    assert not {"the", "and", "of", "with", "survival", "Table"}.intersection(
        re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", page).split()
    )
    assert registry_surv.query(folder, "SELECT site FROM sites.life_table")["site"].to_list() == ["lung"]
    assert tr("Methods") == "Methods"
