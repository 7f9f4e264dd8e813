"""Tables of published figures. Headings, units and decimals come from the figures' measures and their table's keys."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.disclosure.rounding import TIME_DECIMALS
from registry_surv.estimates.schema import DECIMALS, ESTIMAND, ROW
from registry_surv.estimates.tables import TIME, Key, ResultTable
from registry_surv.language import sentence_case, tr, tr_later
from registry_surv.report.design import alive_at_note, event_note
from registry_surv.report.document import Cell, Column, ReportTable
from registry_surv.report.months import in_months
from registry_surv.report.names import key_words, measure_name
from registry_surv.report.rows import CAUTION, ESTIMATE, REASON, CellSource, cell, published, wide_rows
from registry_surv.report.view import AnalysisView

_MOST_ROWS_ON_THE_PAGE = 72
_COUNTS = {"patients": tr_later("Patients"), "at_risk": tr_later("At risk"), "deaths": tr_later("Events")}
Cells = tuple[Column, list[Cell]]


def tabulate(
    view: AnalysisView, title: str, frame: pl.DataFrame, columns: Mapping[Any, Column], notes: Sequence[str] = ()
) -> ReportTable:
    """A row for each row of the frame: the labels of those keys that it has, then a column for each `CellSource`."""
    named = {name for source in columns for name in ([source] if isinstance(source, str) else source)}
    rows = frame[[name for name in frame.columns if name in {*named, REASON, CAUTION}]].to_dicts()
    return _table(
        view, title, frame, [(each, [cell(row, name) for row in rows]) for name, each in columns.items()], notes
    )


def _table(
    view: AnalysisView, title: str, frame: pl.DataFrame, columns: list[Cells], notes: Sequence[str]
) -> ReportTable:
    labels = {
        key: {value: view.label(key, value) for value in frame[key].unique()} for key in view.keys if key in frame
    }
    strata: list[Cells] = [(Column(view.run.heading(key)), [own[v] for v in frame[key]]) for key, own in labels.items()]
    headings, cells = zip(*strata, *columns, strict=True)
    headings = tuple(replace(column, level=view.level) for column in headings)
    table = ReportTable(title, headings, list(map(list, zip(*cells, strict=True))), notes)
    return in_months(table) if view.in_years else table


def figures_tables(
    view: AnalysisView,
    table: ResultTable,
    *names: str,
    title: str = "",
    where: pl.Expr | bool = True,
    counts: Sequence[str] = (),
    notes: Sequence[str] = (),
    headings: Mapping[str, str] | None = None,
    in_appendix: bool = False,
) -> list[ReportTable]:
    """The named figures side by side, with the `counts` behind the first: a table for each measure that it has."""
    if not view.has(table):
        return []
    figures = published(view, table, *names).filter(where)
    first = figures.unique(ROW, keep="first", maintain_order=True)
    tables = [
        figures_table(
            view, table, figures.join(part, ROW, "semi", maintain_order="left"), title, counts, notes, headings
        )
        for part in first.partition_by("measure", "of_measure")
    ]
    return [replace(each, place="appendix") if in_appendix else placed(each) for each in tables]


def placed(table: ReportTable) -> ReportTable:
    return replace(table, place="appendix") if len(table.rows) > _MOST_ROWS_ON_THE_PAGE else table


def figures_table(
    view: AnalysisView,
    table: ResultTable,
    figures: pl.DataFrame,
    title: str = "",
    counts: Sequence[str] = (),
    notes: Sequence[str] = (),
    headings: Mapping[str, str] | None = None,
) -> ReportTable:
    """A row for each wide row of the figures. By default, the title and headings name their measures."""
    first = figures.unique(ROW, keep="first", maintain_order=True)
    rows, wide = first.to_dicts(), wide_rows(view, table, first)
    printed = [key for key in (*table.keys, *table.labels) if key.heading and key.column in wide]
    printed.sort(key=lambda key: (key.becomes.startswith("time"), key.becomes == "time"))
    columns = [_key_cells(view, key, wide) for key in printed if _says_something(key, wide[key.column])]
    columns = [(column, cells) for column, cells in columns if any(each != "" for each in cells)]
    names = _COUNTS | ({"deaths": tr_later("Events so far")} if table.time == TIME else {})
    columns += [(Column(tr(names[name]), "count"), [cell(row, name) for row in rows]) for name in counts]
    present = figures.partition_by(ESTIMAND, as_dict=True)
    for own in (present[name,] for name in table.figures if (name,) in present):
        # A figure that is withheld wherever counts are rounded, or that the model does not have, gets no column.
        if own.select((pl.col("__is_estimated") & pl.col("withheld").ne_missing("reveals_counts")).any()).item():
            columns += _figure_cells(view, table, own, first[ROW], (headings or {}).get(own[ESTIMAND][0], ""))
    sums = (
        measure
        for name, measure in figures.select(ESTIMAND, "measure").unique().rows()
        if table.estimands[name].sums_patients
    )
    if any(view.analysis.measures[measure].unit != "rate" for measure in sums) and view.run.rules.min_count:
        notes = [*notes, tr("Totals are for the number of patients as it is rounded here.")]
    if not any(key.becomes == "time_start" for key in printed):
        notes = [*notes, *alive_at_note(view, figures)]
    notes = [*notes, *event_note(view)]
    return _table(view, title or title_of(view, figures), first, columns or [(Column(""), [None] * len(rows))], notes)


def title_of(view: AnalysisView, figures: pl.DataFrame) -> str:
    """The name of the first figure's measure."""
    row = _in_common(figures.filter(pl.col(ESTIMAND) == pl.first(ESTIMAND)))
    plural = view.analysis.measures[row["measure"]].plural
    return tr(plural) if plural else sentence_case(measure_name(view, row, with_method=True))


def _in_common(figures: pl.DataFrame) -> dict[str, Any]:
    """The first figure, without what not all have."""
    shared = {name: figures[name].n_unique() == 1 for name in ("method", "probability")}
    shared["standard"] = not figures["standard"].has_nulls()
    return figures.row(0, named=True) | {name: None for name, is_shared in shared.items() if not is_shared}


def column_of(view: AnalysisView, figures: pl.DataFrame, name: str = "") -> Column:
    """How figures of one measure are headed and printed."""
    row = _in_common(figures)
    measure, name = view.analysis.measures[row["measure"]], name or measure_name(view, row)
    name = name if len(name.split()[0]) <= 2 and name.islower() else sentence_case(name)  # df and z are symbols
    unit = {"proportion": "%", "proportion_difference": tr("points"), "years": tr("years") * view.in_years}
    heading = ", ".join(filter(None, [name, unit.get(measure.unit)]))
    heading += f" ({view.limits})" * _has_limits(view, figures)
    if measure.is_percent:
        return Column(heading, "percent", row[DECIMALS] - 2)
    if measure.unit == "p_value" and not figures["lower"].count():
        return Column(heading, "p_value")
    return Column(heading, "count" if measure.unit == "count" else "number", row[DECIMALS])


def _has_limits(view: AnalysisView, figures: pl.DataFrame) -> bool:
    is_count = view.analysis.measures[figures["measure"][0]].unit == "count"
    return not is_count and bool(figures["lower"].count() or figures["upper"].count())


def _says_something(key: Key, values: pl.Series) -> bool:
    """Not if it is empty, or the start of every figure is diagnosis."""
    return bool(values.count()) and (key.column != "given" or bool((values != 0).any()))


def _key_cells(view: AnalysisView, key: Key, wide: pl.DataFrame) -> Cells:
    heading = tr(key.heading) if isinstance(key.heading, str) else key.heading(view)
    if key.becomes.startswith("time"):
        heading = heading if heading != tr("Time") else time_heading(view)
        return Column(heading, "number" if key.is_from_data else "time", TIME_DECIMALS), wide[key.column].to_list()
    if key.becomes == "probability":
        return Column(heading, "percent", 0), wide[key.column].to_list()
    return Column(heading), [key_words(view, key, row) for row in wide.iter_rows(named=True)]


def time_heading(view: AnalysisView) -> str:
    return tr("Years") if view.time_label == tr("Years since diagnosis") else view.time_label


def _figure_cells(
    view: AnalysisView, table: ResultTable, figures: pl.DataFrame, order: pl.Series, name: str
) -> Iterator[Cells]:
    column, found = column_of(view, figures, name), {row[ROW]: row for row in figures.iter_rows(named=True)}

    def cells(source: CellSource) -> list[Cell]:
        return [cell(found[number], source) if number in found else None for number in order]

    yield column, cells(ESTIMATE if _has_limits(view, figures) else "estimate")
    if "p_value" in table.estimands[figures[ESTIMAND][0]].parts:
        yield Column("p", "p_value"), cells("p_value")
