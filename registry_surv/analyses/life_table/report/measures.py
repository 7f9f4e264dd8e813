"""Mean survival, avoidable deaths and the annual change."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import METHOD_NAMES, column_words, given_time
from registry_surv.analyses.life_table.report.results import FEW_STRATA, Results, at_time
from registry_surv.analyses.life_table.tables import ANNUAL_CHANGE, AVOIDABLE_DEATHS, MEAN_SURVIVAL
from registry_surv.codes import matching
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import short_number, tr, tr_count
from registry_surv.report.document import Block, Column, Forest, ReportTable
from registry_surv.report.stored import WINDOW
from registry_surv.report.view import AnalysisView, CellSource, cell, with_limits


def measure_blocks(results: Results) -> list[Block]:
    view = results.view
    return [
        *(_mean_survival(view) if view.has(MEAN_SURVIVAL) else []),
        *([_avoidable_deaths(results)] if view.has(AVOIDABLE_DEATHS) else []),
        *([_annual_change(results)] if view.has(ANNUAL_CHANGE) else []),
    ]


def measure_sentences(view: AnalysisView) -> Iterator[str]:
    if settings := view.settings.get("mean_survival"):
        count = settings["last_intervals"]
        later = short_number(settings["later_survival"] or 1)
        if count:
            later = tr_count(
                "that of the last interval, at most 1", "the mean of the last {count} intervals, at most 1", count
            )
        yield tr(
            "Mean survival is the area, to {horizon}, under Ederer II relative survival times the patients' expected "
            "survival (Hakama and Hakulinen). After the last interval, yearly relative survival is {later}. The "
            "population table's last year and highest age serve all later ones.",
            horizon=given_time(view, settings["horizon"]),
            later=later,
        )
    if view.settings.get("avoidable_deaths"):
        yield tr(
            "Avoidable deaths are the patients times their expected survival times the gap in Ederer II relative "
            "survival. A total is the sum of its strata."
        )
    if view.settings.get("annual_change"):
        yield tr(
            "The average annual change is the slope of survival on the periods' middle years, weighted by the inverse "
            "of its variance. Its limits allow for deaths that cohorts share with later periods."
        )


def _screened(view: AnalysisView, table: ResultTable, estimate: str) -> pl.DataFrame:
    """A missing estimate has its note as the reason."""
    return view.screened(table).with_columns(
        withheld=pl.coalesce("withheld", pl.when(pl.col(estimate).is_null()).then("note"))
    )


def life_lost(view: AnalysisView) -> pl.DataFrame | None:
    return _screened(view, MEAN_SURVIVAL, "with_cancer") if view.has(MEAN_SURVIVAL) else None


def _placed(table: ReportTable, results: Results) -> ReportTable:
    return replace(table, place="appendix") if len(table.rows) > FEW_STRATA * len(results.times) else table


def _mean_survival(view: AnalysisView) -> list[Block]:
    frame, over = _screened(view, MEAN_SURVIVAL, "with_cancer"), tr("Mean survival, years")
    columns: dict[CellSource, Column] = {
        "diagnosed": Column(tr("Patients"), "count"),
        "without_cancer": Column(tr("Expected"), "number", over=over),
        with_limits("with_cancer"): Column(f"{tr('Patients')} ({view.limits})", "number", over=over),
        with_limits("life_lost"): Column(f"{tr('Years')} ({view.limits})", "number", over=tr("Life lost")),
        "proportion_lost": Column("%", "percent", over=tr("Life lost")),
        "life_lost_in_follow_up": Column(tr("Years within follow-up"), "number", over=tr("Life lost")),
    }
    # The total over the mean would give away the exact number of patients.
    if not view.run.rules.min_count:
        columns["total_life_lost"] = Column(tr("Years in all"), "number", 0, tr("Life lost"))
    note = tr("What is lost after the follow-up rests on an assumption, which the methods state.")
    rows = [(name, cell(part.row(0, named=True), with_limits("life_lost"))) for name, part in view.strata(frame)]
    forests = [Forest("", rows, tr("Years"), digits=1)] if 1 < len(rows) <= FEW_STRATA else []
    return [
        view.tabulate(tr("Mean survival and life lost"), frame, columns, [note]),
        *figure(tr("Life lost"), tr("The years of life that a patient loses in each stratum."), forests),
    ]


def _avoidable_deaths(results: Results) -> ReportTable:
    view = results.view
    frame = _screened(view, AVOIDABLE_DEATHS, "avoidable_deaths")
    frame = frame.filter(pl.any_horizontal(at_time(time) for time in results.times))
    is_yearly = view.settings["avoidable_deaths"]["years"] != 1
    title = tr("Avoidable deaths in one year's patients") if is_yearly else tr("Avoidable deaths")
    if frame.height:
        compare, stored = frame.select("compare", "reference").row(0)
        own = matching(stored, frame[compare].unique().drop_nulls())
        frame = frame.filter(~pl.col(compare).is_in(own[:1], nulls_equal=True)) if own else frame
        reference = {"column": column_words(view, [compare]), "level": view.run.label(compare, stored)}
        title = tr("{deaths}, with the survival of {column} {level}", deaths=title, **reference)
    columns: dict[CellSource, Column] = {
        "t_end": Column(tr("Years"), "time"),
        "diagnosed": Column(tr("Patients"), "count"),
        "deaths": Column(tr("All"), "count", over=tr("Deaths")),
        "expected_deaths": Column(tr("Expected"), "count", over=tr("Deaths")),
        with_limits("avoidable_deaths"): Column(f"{tr('Avoidable')} ({view.limits})", "number", over=tr("Deaths")),
    }
    note = tr("These deaths would be postponed beyond the time shown, not prevented. A negative number is a gain.")
    return _placed(view.tabulate(title, frame, columns, [note]), results)


def _annual_change(results: Results) -> ReportTable:
    view, method = results.view, results.methods[0]
    frame = _screened(view, ANNUAL_CHANGE, "annual_change").filter(
        pl.any_horizontal(at_time(time) for time in results.times), method=method, standardised=results.standardised
    )
    frame = results.without_lone_totals(frame).drop(WINDOW)
    columns: dict[CellSource, Column] = {
        "span": Column(tr("Period")),
        "t_end": Column(tr("Years"), "time"),
        with_limits("annual_change"): Column(tr("Points a year ({limits})", limits=view.limits), "percent", 2),
        "p_value": Column("p", "p_value"),
        "residual_p_value": Column(tr("p for a straight line"), "p_value"),
    }
    name = results.name() + (f" ({METHOD_NAMES[method]})" if method in METHOD_NAMES else "")
    note = tr("Where p for a straight line is small, the change was not steady, and one figure describes it poorly.")
    frame = frame.with_columns(span=pl.format("{}-{}", "first_year", "last_year"))
    title = tr("Average annual change in {measure}", measure=name)
    return _placed(view.tabulate(title, frame, columns, [note]), results)
