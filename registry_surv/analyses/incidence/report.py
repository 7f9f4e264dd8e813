"""The report section of `incidence`."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from registry_surv.analyses.incidence.tables import INCIDENCE_BASED, MORTALITY, SERIES, STANDARDS, RateTables
from registry_surv.language import in_a_sentence, listed, tr, tr_later, with_semicolons
from registry_surv.report.chapters.yearly_rates import YearlyRates, yearly_figure
from registry_surv.report.document import Block
from registry_surv.report.rows import published, wide_rows
from registry_surv.report.sections.run_summary import flow_words
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView
from registry_surv.validate.cases import FOLLOW_UP_FAULT

_MOST_PRINTED = 200
_ROUNDED = tr_later("Unlike other estimates, the rate of a band of age is that of its rounded count.")
_TITLES = {
    MORTALITY: tr_later("Incidence and mortality"),
    INCIDENCE_BASED: tr_later("Incidence and incidence-based mortality"),
}
_EXCLUSIONS = {
    "still excluded": tr_later("These exclusions were applied here: {exclusions}."),
    "added back": tr_later("These exclusions were not applied here: {exclusions}."),
}


def _series(view: AnalysisView) -> list[RateTables]:
    return [each for each in SERIES if view.has(each.whole)]


def yearly_rates(view: AnalysisView) -> YearlyRates:
    """Under the first standard. The cancers' pages draw them too."""
    standards = (view.settings["standardise"] or {}).get("weights", [None])
    parts = []
    for each in _series(view):
        rows = published(view, each.by_year, "standardised" if standards[0] else "crude")
        rows = rows.with_columns(__series=pl.lit(tr(each.title)), __ages=wide_rows(view, each.by_year, rows)["ages"])
        parts.append(rows.filter(pl.col("standard").eq_missing(standards[0])))
    what = (
        tr("Age-standardised rates, {standard}", standard=tr(STANDARDS[standards[0]]))
        if standards[0]
        else tr("Crude rates")
    )
    title = tr(_TITLES.get(_series(view)[-1], _series(view)[-1].title))
    return YearlyRates(view, pl.concat(parts, how="diagonal_relaxed"), title, what, [*_on_deaths(view)])


def _on_deaths(view: AnalysisView) -> Iterator[str]:
    if view.has(INCIDENCE_BASED.whole):
        yield tr(
            "Incidence-based mortality counts only the deaths from the cancer among the patients in the registry's "
            "file, so it is too low in the file's early years."
        )


def blocks(view: AnalysisView) -> list[Block]:
    found: list[Block] = [*yearly_figure(yearly_rates(view))]
    picked_by = view.run.columns_in(view.settings["where"]) if view.settings["where"] else []
    has_both = "sex" not in (*view.keys, *picked_by) or "sex" in view.analysis.totals
    both = [
        tr("A rate for both sexes together is per 100,000 people, even for a cancer that only one sex has.")
    ] * has_both
    for each in _series(view):
        title, notes = tr(each.title), [*both, *(_on_deaths(view) if each is INCIDENCE_BASED else ())]
        risk = {"cumulative_risk": tr("Cumulative risk to age {age}", age=view.settings["cumulative_risk_to"])}
        rates = (each.count, "crude", "standardised")
        found += figures_tables(view, each.whole, *rates, "cumulative_risk", title=title, notes=notes, headings=risk)
        follows = [tr("An annual change is withheld if the rate of any of its years is.")] * bool(view.run.report.rules)
        found += figures_tables(
            view, each.change, title=tr("{rates}: annual change", rates=title), notes=follows + notes[len(both) :]
        )
        rounded = [tr(_ROUNDED)] * bool(view.run.rules.min_count)
        further = [
            *figures_tables(view, each.by_year, *rates, title=tr("{rates} by year", rates=title), notes=notes),
            *figures_tables(view, each.by_age, title=tr("{rates} by age", rates=title), notes=rounded + notes),
        ]
        found += [
            replace(table, place="appendix" if len(table.rows) <= _MOST_PRINTED else "workbook") for table in further
        ]
    return found


def methods(view: AnalysisView) -> str:
    return " ".join([*_on_cases(view), *_on_rates(view)])


def _on_cases(view: AnalysisView) -> Iterator[str]:
    flow = view.run.results.run_table("patient_flow").filter(analysis=view.name)
    yield tr("Each tumour is a case, in the year and at the age of its diagnosis, even if its follow-up is faulty.")
    for step, sentence in _EXCLUSIONS.items():
        if names := [flow_words(name) for name in flow.filter(step=step)["reason"] if name != FOLLOW_UP_FAULT]:
            yield tr(sentence, exclusions=with_semicolons(map(in_a_sentence, names)))
    if view.has(MORTALITY.whole):
        yield tr("Mortality comes from a table of the population's deaths.")
    yield from _on_deaths(view)
    if len(_series(view)) > 1:
        yield tr("A death belongs to the year and the age at which it happened.")


def _on_rates(view: AnalysisView) -> Iterator[str]:
    settings = view.settings
    yield tr("Rates are per 100,000 person-years of the population, and crude rates have exact Poisson limits.")
    if standardise := settings["standardise"]:
        yield tr(
            "Standardised rates weight the bands of age by a standard population, rescaled to the ages that are "
            "analysed: {standards}. They have gamma limits ({method}).",
            standards=listed([tr(STANDARDS[name]) for name in standardise["weights"]]),
            method="Tiwari" if settings["limits"] == "tiwari" else "Fay-Feuer",
        )
        if view.run.rules.min_group_patients:
            yield tr("The rule on the smallest group behind a standardised estimate does not apply to these rates.")
    if settings["by_age"] and view.run.rules.min_count:
        yield tr(_ROUNDED)
    yield tr("Cumulative risk runs from birth, and ignores other causes of death.")
    if settings["annual_change"] == "weighted":
        yield tr(
            "Annual change is from a line through the logarithms of the yearly rates, weighted by their precision."
        )
    elif settings["annual_change"]:
        yield tr("Annual change is from a line through the logarithms of the yearly rates.")
