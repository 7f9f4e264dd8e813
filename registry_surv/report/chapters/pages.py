"""A page for each cancer: its figures, curve and trend, and each other view of it that the run has."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from registry_surv.language import listed, sentence_case, tr
from registry_surv.report.chapters.curves import at_risk_note, bands_note, curve_alt, curve_plot
from registry_surv.report.chapters.findings import breakdown_title
from registry_surv.report.chapters.headline import survival_table, weighting_notes
from registry_surv.report.chapters.overview import Overview, among, estimate_sentence
from registry_surv.report.chapters.selection import Cancer, LabelledCells, breakdowns, labelled_cells, ranked
from registry_surv.report.chapters.survival import SurvivalResults, with_years
from registry_surv.report.chapters.trends import axis_note, over_periods, trend_alt, trend_plot
from registry_surv.report.charts import forest_alt
from registry_surv.report.document import Block, Estimate, Figure, Forest, Gallery, Paragraph, Section
from registry_surv.report.names import column_words
from registry_surv.report.rows import at_time, cell
from registry_surv.report.view import MOST_SERIES

MOST_PAGES = 120
_MOST_FIGURES = 8
_MOST_ROWS = 24
_MOST_TABLE_ROWS = 6

Drawn = tuple[tuple[str, str], Figure]
"""A figure, with its analysis and what it shows: 'survival', 'trend', or the key that it is by."""


class Pages:
    """`drawn` tells the other sections what they need not draw again."""

    def __init__(self, overview: Overview) -> None:
        self.overview = overview
        self.drawn: set[tuple[str, str]] = set()
        if not overview.from_diagnosis or len(overview.cancers) > MOST_PAGES:
            self.section = Section("", [])
        elif overview.cancers:
            pages = [Section(cancer.label, self._page(cancer)) for cancer in overview.cancers]
            self.section = _without_empty_pages(overview.lead, pages)
        else:
            self.section = Section(tr("Survival at a glance"), self._page(None), own_page=True)

    def _page(self, cancer: Cancer | None) -> list[Block]:
        overview, lead = self.overview, self.overview.lead
        rows = lead.in_last_period(overview.rows(lead, cancer))
        curve, trend, rates = [*_curve(lead, rows)], [*_trend(overview, cancer)], [*_rates(overview, cancer)][:1]
        # The trend of survival is to be read against those of incidence and mortality, so they share the first row.
        figures = [
            *(trend + rates + curve if trend and rates else curve + trend + rates),
            *_breakdowns(overview, cancer),
        ]
        figures = [*figures, *_conditional(overview, cancer), *_life_lost(overview, cancer)][:_MOST_FIGURES]
        self.drawn.update(what for what, _ in figures)
        gallery = [Gallery([figure for _, figure in figures])] * bool(figures)
        if cancer and not (gallery or _has_estimates(rows)):
            return []
        if rows.is_empty():
            return [Paragraph(tr("The last period has no figures here.")), *gallery]
        # In a report on one cancer, the key findings have just said this.
        return [*(_sentences(overview, rows, cancer) if cancer else []), *_table(lead, rows, cancer), *gallery]


def _without_empty_pages(lead: SurvivalResults, pages: list[Section]) -> Section:
    view = lead.view
    empty, full = [page.title for page in pages if not page.blocks], [page for page in pages if page.blocks]
    said = tr(
        "These have no page, since they have no {survival} that can be shown: {cancers}.",
        survival=lead.name(),
        cancers=listed(empty),
    )
    title = (
        tr("Cancer by cancer") if view.has_cancers else tr("By {column}", column=column_words(view, [str(view.cancer)]))
    )
    return Section(title, [Paragraph(said)] if empty and full else [], full)


def _sentences(overview: Overview, rows: pl.DataFrame, cancer: Cancer) -> Iterator[Paragraph]:
    lead, rows = overview.lead, overview.lead.view.pooled(rows)
    cells = labelled_cells(lead, rows, lead.partial_keys(rows, [lead.view.cancer]), lead.compare_at)
    sentences = [
        estimate_sentence(lead, label, estimate, lead.when(rows))
        for label, estimate in (cells if len(cells) <= 2 else [])
        if isinstance(estimate, Estimate)
    ]
    if sentences := [*sentences, *overview.change_sentences(cancer)]:
        yield Paragraph(" ".join(sentences))


def _table(lead: SurvivalResults, rows: pl.DataFrame, cancer: Cancer | None) -> Iterator[Block]:
    rows = lead.without_lone_totals(lead.view.pooled(rows, ["sex"]))
    if lead.one_row_each(rows).height > _MOST_TABLE_ROWS:
        return
    named = {"sex", *lead.partial_keys(rows, [lead.view.cancer if cancer else None])}
    table = survival_table(lead, rows, lead.methods[0], [key for key in lead.view.keys if key not in named])
    title = table.title if lead.view.is_narrower() else sentence_case(with_years(lead.name(), lead.when(rows)))
    yield replace(table, title=title, place="page_only")


def _has_estimates(frame: pl.DataFrame, time: float | None = None) -> bool:
    return bool((frame if time is None else frame.filter(at_time(time)))["estimate"].count())


def _caption(results: SurvivalResults, what: str, rows: pl.DataFrame) -> str:
    return sentence_case(with_years(what, results.when(rows)))


def _line_keys(results: SurvivalResults, rows: pl.DataFrame) -> list[str] | None:
    """None if the lines would be too many. A lone sex is named, so that it has its colour."""
    keys = results.partial_keys(
        rows, [] if results.view.cancer in results.view.varying(rows) else [results.view.cancer]
    )
    return keys if not keys or rows.select(keys).n_unique() <= MOST_SERIES else None


def _curve(lead: SurvivalResults, rows: pl.DataFrame) -> Iterator[Drawn]:
    rows = lead.by_sex(rows)
    if _has_estimates(rows) and (keys := _line_keys(lead, rows)) is not None:
        plot = curve_plot(lead, _caption(lead, lead.name(), rows), rows, keys)
        notes = [bands_note(lead), at_risk_note()]
        yield (lead.view.name, "survival"), Figure(tr("After diagnosis"), curve_alt(lead), [plot], notes)


def _trend(overview: Overview, cancer: Cancer | None) -> Iterator[Drawn]:
    if not (trend := overview.trend):
        return
    rows, order = over_periods(trend, trend.by_sex(overview.rows(trend, cancer), [trend.period]))
    if len(order) > 1 and _has_estimates(rows, trend.compare_at) and (keys := _line_keys(trend, rows)) is not None:
        what = trend.name_at(trend.compare_at)
        plot = trend_plot(trend, sentence_case(what), rows, order, keys, [trend.compare_at])
        notes = [bands_note(trend), axis_note(), *trend.design_notes(rows)]
        notes += [tr("Chance is judged with allowance for the number of groups that were compared.")] * (
            cancer != overview.total and cancer in overview.changes
        )
        yield (trend.view.name, "trend"), Figure(tr("Over time"), trend_alt(what), [plot], notes)


def _rates(overview: Overview, cancer: Cancer | None) -> Iterator[Drawn]:
    for rates in overview.yearly_rates:
        if figure := rates.figure_of(cancer):
            yield (rates.view.name, "yearly_rates"), figure


def _breakdowns(overview: Overview, cancer: Cancer | None) -> Iterator[Drawn]:
    """Age, stage and place come first, in that order. Of two analyses by one column, the first is drawn."""
    found: dict[str, tuple[int, Drawn]] = {}
    for results in overview.from_diagnosis:
        view = results.view
        for key, rows in breakdowns(results, results.in_last_period(overview.rows(results, cancer)), cancer):
            title = breakdown_title(overview, results, key)
            if results.one_row_each(rows).height > _MOST_ROWS or not _has_estimates(rows, results.compare_at):
                continue
            order = (view.is_about(key, ["age"]), view.is_about(key, ["stage"]), key == results.place, True).index(True)
            figure = _forest(results, key, rows, title, cancer)
            if overview.lead.standardised and not results.standardised:
                note = tr("Where a chart does not say that it is standardised, it is not, so its total may differ.")
                figure = replace(figure, notes=[*figure.notes, note])
            found.setdefault(title, (order, ((view.name, key), figure)))
    yield from (drawn for _, drawn in sorted(found.values(), key=lambda each: each[0]))


def _forest(results: SurvivalResults, key: str, rows: pl.DataFrame, title: str, cancer: Cancer | None) -> Figure:
    view, time = results.view, results.compare_at
    keys, shared = results.keys_to_name(rows, key, [results.view.cancer if cancer else None])
    parts, totals = (
        labelled_cells(results, rows.filter(view.is_total(key) == is_total), keys, time, titled=key)
        for is_total in (False, True)
    )
    cells = [*(ranked(parts) if key == results.place else parts), *totals]
    total = totals[0][1] if key == results.place and len(totals) == 1 else None
    what = among(results.name_at(time), shared)
    reference = total.value if isinstance(total, Estimate) else None
    forest = Forest(_caption(results, what, rows), cells, results.axis_label, percent=True, reference=reference)
    return Figure(title, forest_alt(what), [forest], [bands_note(results), *weighting_notes(rows)])


def _conditional(overview: Overview, cancer: Cancer | None) -> Iterator[Drawn]:
    """A list of times survived is drawn as a line. Analyses that differ only in their one time share a chart."""
    for further, parts in overview.further_survival:
        results = further.results
        rows = results.by_sex(results.in_last_period(parts.get(cancer, further.rows.clear())))
        if _has_estimates(rows) and (keys := _line_keys(results, rows)) is not None:
            plot = further.plot(_caption(results, further.name, rows), rows, keys)
            is_own = overview.has_other_patients(results.view)
            title = results.view.title if is_own else tr("For those who have survived so far")
            yield (results.view.name, "conditional"), further.figure(title, [plot], rows)
    charts: dict[tuple[str, str], tuple[SurvivalResults, LabelledCells]] = {}
    for results in (each for each in overview.analyses if each.view.given and each.measure != "still_followed"):
        view, rows = results.view, results.by_sex(results.in_last_period(overview.rows(results, cancer)))
        later = [end for end in results.ends if end < float("inf")]
        if rows.is_empty() or not later:
            continue
        time = max(
            (end for end in later if end <= results.view.given + view.run.report.compare_at + 5e-4), default=later[0]
        )
        span = results.time_heading(time)
        cells = labelled_cells(
            results, rows, results.partial_keys(rows, [results.view.cancer if cancer else None]), time
        )
        title = view.title if overview.has_other_patients(view) else tr("For those who have survived so far")
        chart = charts.setdefault((title, _caption(results, results.name(), rows)), (results, []))
        chart[1].extend((among(span, label), estimate) for label, estimate in cells)
    for (title, caption), (results, cells) in charts.items():
        if len(cells) <= _MOST_ROWS and any(isinstance(estimate, Estimate) for _, estimate in cells):
            forest = Forest(caption, cells, results.axis_label, percent=True)
            note = tr("Conditional survival is that of the patients who were alive at the first of the two times.")
            yield (results.view.name, "survival"), Figure(title, forest_alt(results.name()), [forest], [note])


def _life_lost(overview: Overview, cancer: Cancer | None) -> Iterator[Drawn]:
    for view, parts in overview.life_lost:
        if (rows := parts.get(cancer)) is None:
            continue
        if rows.height > _MOST_ROWS // 2:
            rows = view.pooled(rows, ["sex"])
        chosen = (key for key in view.keys if key in view.run.strata and not (cancer and key == view.cancer))
        keys = list(dict.fromkeys([*view.varying(rows), *chosen]))
        cells: LabelledCells = [
            (
                ", ".join(filter(None, [*(view.standalone_label(key, row[key]) for key in keys), row["level"]]))
                or tr("All patients"),
                cell(row),
            )
            for row in rows.iter_rows(named=True)
        ]
        if len(cells) <= _MOST_ROWS and any(isinstance(estimate, Estimate) for _, estimate in cells):
            what = tr("years of life lost by a patient")
            caption = view.title if overview.has_other_patients(view) else sentence_case(what)
            forest = Forest(with_years(caption, view.years), cells, tr("Years"), digits=1)
            note = tr("Life lost after the end of follow-up rests on an assumption, which the methods state.")
            yield (view.name, "life_lost"), Figure(tr("Life lost"), forest_alt(what), [forest], [note])
