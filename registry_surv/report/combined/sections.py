"""The combined report: for each analysis, charts and tables of the figures that are compared, never ranked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

import polars as pl

from registry_surv.language import in_a_sentence, in_words, listed, tr, tr_label
from registry_surv.report.combined import summary
from registry_surv.report.combined.alike import COMPARED, FIGURE, PLACE, REGISTRY, SERIES
from registry_surv.report.combined.combination import Combination
from registry_surv.report.combined.explorer import explorable
from registry_surv.report.combined.matching import first
from registry_surv.report.combined.mean import MEAN
from registry_surv.report.combined.words import SHRUNK, AnalysisWords, Row, registry_heading, registry_name, shortened
from registry_surv.report.counts import publishable
from registry_surv.report.document import (
    Block,
    Cell,
    Column,
    Document,
    Estimate,
    Figure,
    Forest,
    Paragraph,
    Plot,
    ReportTable,
    Section,
    Series,
    Withheld,
)
from registry_surv.report.rows import at_time
from registry_surv.report.tables import placed
from registry_surv.report.view import MOST_SERIES
from registry_surv.spec.report import Report, Rules

_MOST_COLUMNS, _FEW_PANELS, _MOST_PANELS = 5, 12, 60
_RAW = {"shrunk_excess_hazard_ratio": "excess_hazard_ratio", "shrunk_net_survival": "net_survival"}
"""For each shrunk measure, the one that it must not be shown without."""
Place = Literal["page", "appendix", "workbook", "page_only"]


def combined_document(combination: Combination, report: Report, about: Sequence[tuple[str, str]]) -> Document:
    analyses = [AnalysisWords(combination, compared) for compared in combination.analyses]
    sections = [
        Section(tr("What is compared"), list(summary.overview(combination))),
        *(Section(words.title, list(_blocks(words, report))) for words in analyses),
        Section(tr("Methods"), list(summary.methods(combination))),
    ]
    explored = (explorable(words, report) for words in analyses if "explorer" in report.formats)
    return Document(
        tr_label(report.title),
        publishable(sections, Rules(min_count=0)),  # each folder's counts are as its own rules left them
        tr_label(report.subtitle) or listed(list(combination.folders)),
        summary.notice(combination),
        about,
        explorable=list(filter(None, explored)),
        is_ranked=False,
    )


def _blocks(words: AnalysisWords, report: Report) -> Iterator[Block]:
    """The leading measure is on the page, each other table's first in the appendix, and the rest in the workbook."""
    rows = words.compared.rows.filter(pl.col(COMPARED).any().over(FIGURE))
    if rows.is_empty():
        yield Paragraph(tr("No figure of this analysis is alike in two folders."))
        return
    parts = _paired(rows).with_columns(__weighted=pl.col("standard").is_not_null()).partition_by(*SERIES, "__weighted")
    lead = max(parts, key=lambda part: _merit(words, part))
    yield from _charts(words, lead, report)
    yield from _leading_tables(words, _at_key_times(lead, report.times))
    counted = [part for part in parts if part["measure"][0] in ("patients", "patients_diagnosed") and part is not lead]
    size = max(counted, key=lambda part: (part["measure"][0] != "patients", not part["__weighted"][0]), default=None)
    seen = {lead["table_name"][0]}
    for part in (part for part in parts if part is not lead):
        is_first = part["table_name"][0] not in seen and _merit(words, part)[0]
        seen |= {part["table_name"][0]} if is_first else set()
        yield _table(words, _at_key_times(part, report.times), "appendix" if is_first or part is size else "workbook")


def _paired(rows: pl.DataFrame) -> pl.DataFrame:
    """A shrunk figure goes under its raw one's measure, so that they share each table and chart."""
    is_shrunk, measure = pl.col("measure").is_in(list(_RAW)), pl.col("measure").replace(_RAW)
    is_pair = (is_shrunk.any() & ~is_shrunk.all()).over("table_name", measure)
    return rows.with_columns(
        pl.when(is_pair).then(is_shrunk).alias(SHRUNK), measure=pl.when(is_pair).then(measure).otherwise("measure")
    )


def _leading_tables(words: AnalysisWords, rows: pl.DataFrame) -> Iterator[ReportTable]:
    """The charts' strata in the latest period, and then, if there are more, all of them."""
    few, periods = _fewer_strata(words, rows), words.periods(rows)
    few = few.filter(period=periods[-1]) if periods else few
    if few.height in (0, rows.height):
        yield placed(_table(words, rows, "page"))
        return
    if placed(short := _table(words, few, "page_only")).place != "appendix":
        yield short
    every = _table(words, rows, "appendix")
    yield replace(every, title=tr("{measure}: all strata and periods", measure=every.title))


def _merit(words: AnalysisWords, part: pl.DataFrame) -> tuple[bool, ...]:
    """Which measure leads: one that estimates something, a share over time, a standardised one; and then the first."""
    measure = words.combination.measures[part["measure"][0]]
    is_estimate = measure.unit not in ("count", "number", "p_value") and part["lower"].count() > 0
    is_telling = part["estimate"].count() > 0 and part["measure"][0] != "degrees_of_freedom"
    return is_estimate, measure.start is not None, part["__weighted"][0], is_telling


def _at_key_times(rows: pl.DataFrame, times: Sequence[float]) -> pl.DataFrame:
    """All of them, if it has few times or none of these."""
    chosen = rows.filter(at_time(*times))
    return chosen if chosen.height and rows["time"].n_unique() > len(times) else rows


def _keys(words: AnalysisWords, rows: pl.DataFrame) -> list[str]:
    """The columns that say which figure a row is."""

    def says_something(name: str) -> bool:
        values = rows[name].drop_nulls()
        if name in ("event", "time_start"):
            return bool((values != ("dead" if name == "event" else 0)).any())
        if name == "period" and any(rows[name].equals(rows[own].alias(name)) for own in words.compared.strata):
            return False
        if name == "standard":  # one for each site is told in the methods
            return bool(rows.select(pl.col(name).n_unique().over(*words.compared.strata, *PLACE).max() > 1).item())
        return not values.is_empty()

    return list(filter(says_something, [*words.compared.strata, "standard", *PLACE, SHRUNK]))


def _names(words: AnalysisWords, rows: pl.DataFrame) -> list[str]:
    return [name for name in words.combination.names if name != MEAN or MEAN in rows[REGISTRY]]


def _figures(rows: pl.DataFrame) -> Iterator[dict[str, Row]]:
    found: dict[int, dict[str, Row]] = {}
    for row in rows.iter_rows(named=True):
        found.setdefault(row[FIGURE], {})[row[REGISTRY]] = row
    return iter(found.values())


def _column(words: AnalysisWords, rows: pl.DataFrame) -> Column:
    measure = words.combination.measures[rows["measure"][0]]
    unit = {"proportion": "%", "proportion_difference": tr("points"), "years": tr("years") * words.in_years}
    has_limits = measure.unit != "count" and rows["lower"].count() > 0
    heading = " ".join(filter(None, [unit.get(measure.unit), f"({words.limits})" * has_limits]))
    if measure.is_percent:
        return Column(heading, "percent", measure.decimals - 2, level=words.level)
    if measure.unit in ("count", "p_value"):
        return Column(heading, "count" if measure.unit == "count" else "p_value")
    return Column(heading, "number", measure.decimals, level=words.level)


def _title(words: AnalysisWords, rows: pl.DataFrame) -> str:
    row: Row = rows.row(0, named=True) | ({} if rows["probability"].n_unique() == 1 else {"probability": None})
    same = words.compared.rows.filter(measure=row["measure"]).filter(
        pl.col("of_measure").eq_missing(row["of_measure"]), pl.col("standard").is_null() == (row["standard"] is None)
    )
    is_first = same["table_name"][0] == row["table_name"]
    return words.measure_name(row) + f" ({shortened(in_a_sentence(in_words(row['table_name'])))})" * (not is_first)


def _table(words: AnalysisWords, rows: pl.DataFrame, place: Place) -> ReportTable:
    keys, names, column = _keys(words, rows), _names(words, rows), _column(words, rows)
    # Each stratum's rows stand together, in the order in which they first appear.
    order = [pl.col(FIGURE).min().over(keys[: n + 1]) for n in range(len(keys))]
    figures = list(_figures(rows.sort(*order, FIGURE, maintain_order=True)))
    labels = [[words.label(key, first(figure)[key]) for key in keys] for figure in figures]
    columns = [Column(words.heading(key)) for key in keys]

    def cell(row: Row | None) -> Cell:
        found = words.cell(row)
        is_plain = isinstance(found, Estimate) and (
            column.style == "count" or (found.lower is None and not found.caution)
        )
        return found.value if is_plain and isinstance(found, Estimate) else found

    cells: list[list[Cell]]
    if len(names) <= _MOST_COLUMNS or place == "workbook":
        columns += [replace(column, heading=registry_name(name), over=column.heading) for name in names]
        cells = [
            [*own, *(cell(figure.get(name)) for name in names)] for own, figure in zip(labels, figures, strict=True)
        ]
    else:
        columns += [Column(registry_heading(words.combination)), column]
        pairs = zip(labels, figures, strict=True)
        cells = [[*own, registry_name(name), cell(figure.get(name))] for own, figure in pairs for name in names]
    split_by = int(len(keys) > 2 and keys[0] in words.compared.strata)
    return ReportTable(_title(words, rows), columns, cells, list(_notes(words, rows)), split_by, place)


def _notes(words: AnalysisWords, rows: pl.DataFrame) -> Iterator[str]:
    periods = rows.filter(pl.col("design").is_in(["period", "hybrid"]))["period"].drop_nulls().unique().sort()
    if rows["measure"][0] not in ("patients", "patients_diagnosed") and len(periods):
        yield tr(
            "The figures for {periods} are period estimates: they use the follow-up that fell in that time, also "
            "of patients who were diagnosed earlier.",
            periods=listed(list(map(shortened, periods))),
        )
    measure, is_crude = words.combination.measures[rows["measure"][0]], rows["standard"].count() == 0
    if measure.start is not None and is_crude and rows["term"].count() == 0:
        yield tr("Figures that are not standardised are for the patients as they were, whatever their ages.")
    if rows[SHRUNK].any():
        yield tr(
            "A raw figure rests on the unit's own deaths, and in a small unit chance moves it far. A shrunk figure is "
            "pulled toward the average, the more so the fewer patients the unit has and the more alike the units are. "
            "Shrunk figures are nearer to the truth on the whole. But a unit that truly stands out is pulled toward "
            "the rest too, and its shrunk limits will often miss its true figure. So read both, and do not rank the "
            "units."
        )
    if measure.unit == "rate":
        yield shortened(measure.meaning.replace("`", ""), 300)
    if MEAN in rows[REGISTRY]:
        yield tr("The weighted mean is not the figure of the pooled patients.")
    if measure.unit == "count":
        yield tr("Counts are as published, and may be rounded.")
    if any(each.outcome == "accepted" for each in words.compared.differences):
        yield tr("Some figures are compared on request, though they are not alike.")


def _charts(words: AnalysisWords, rows: pl.DataFrame, report: Report) -> Iterator[Figure]:
    """At one time: a panel for each stratum in the latest period, and then its trend."""
    if not _merit(words, rows)[0]:
        return
    title, column = _title(words, rows), _column(words, rows)
    rows = _fewer_strata(words, rows)
    if times := rows["time"].drop_nulls().unique().sort().to_list():
        time = max((each for each in times if each <= report.compare_at + 5e-4), default=times[0])
        rows, title = rows.filter(time=time), tr("{measure} at {time}", measure=title, time=words.time_name(time))
    rows = rows.filter(pl.col("time_start").eq_missing(pl.min("time_start")))
    periods = words.periods(rows)
    of_periods = [each.name for each in words.compared.matched.columns if first(each.splits).topic == "period"]
    keys = [key for key in _keys(words, rows) if key not in ("period", "time", *of_periods)]
    strata = rows.partition_by(keys, as_dict=True) if keys else {(): rows}
    panels = {
        " · ".join(filter(None, map(words.standalone_label, keys, values))): part
        for values, part in strata.items()
        if part["estimate"].count()
    }
    if not 0 < len(panels) <= _MOST_PANELS:
        return
    names, is_percent = _names(words, rows), column.style == "percent"
    is_ratio = words.combination.measures[rows["measure"][0]].unit == "ratio"
    latest, notes = periods[-1] if periods else None, list(_notes(words, rows))
    forests = []
    for label, part in panels.items():
        for figure in _figures(part.filter(period=latest) if latest else part):
            cells = [(registry_name(name), words.cell(figure.get(name))) for name in names]
            forests.append(
                Forest(label, cells, column.heading, is_percent, is_ratio, 1 if is_ratio else None, column.digits)
            )
    alt = tr("A chart of the figures in the table below.")
    if forests:
        own = list(_notes(words, rows.filter(period=latest) if latest else rows))
        yield Figure(", ".join(filter(None, [title, words.label("period", latest)])), alt, forests, own)
    if len(periods) > 1 and len(names) <= MOST_SERIES:
        ticks = {float(place): words.label("period", period) for place, period in enumerate(periods)}
        plots = [
            Plot(
                label,
                [_trend(words, part, name, periods) for name in names],
                "",
                column.heading,
                is_percent,
                x_ticks=ticks,
            )
            for label, part in panels.items()
        ]
        yield Figure(tr("{measure}, by period", measure=title), alt, plots, notes)


def _fewer_strata(words: AnalysisWords, rows: pl.DataFrame) -> pl.DataFrame:
    """Where there are many: without the first column's wider labels; else both sexes; else that column's total."""
    columns = [each for each in words.compared.matched.columns if first(each.splits).topic != "period"]
    if not columns or rows.select(each.name for each in columns).n_unique() <= _FEW_PANELS:
        return rows
    names, main = [each.name for each in columns], columns[0].name
    is_wide = pl.col("is_total").filter(pl.col(REGISTRY) != MEAN).all().over(main)
    if 0 < (plain := rows.filter(~is_wide)).select(names).n_unique() <= _FEW_PANELS:
        return plain
    for sex in (each for each in columns[1:] if first(each.splits).common_name == "sex"):
        totals = [code for code, members in sex.values.items() if first(members).is_total]
        return both if (both := rows.filter(pl.col(sex.name).is_in(totals))).height else rows
    if plain.is_empty():  # every row is a total over another column, so none of this one's is wider
        return rows
    widest = rows.filter(is_wide).sort(pl.col("patients").fill_null(0), descending=True, maintain_order=True)
    return rows.filter(pl.col(main) == widest[main][0]) if widest.height and len(columns) > 1 else rows


def _trend(words: AnalysisWords, rows: pl.DataFrame, name: str, periods: Sequence[str]) -> Series:
    own = {row["period"]: row for row in rows.filter(pl.col(REGISTRY) == name).iter_rows(named=True)}
    cells = [words.cell(own.get(period)) for period in periods]
    parts: list[Any] = [[getattr(cell, part, None) for cell in cells] for part in ("value", "lower", "upper")]
    why = list(dict.fromkeys(cell.reason for cell in cells if isinstance(cell, Withheld)))
    return Series(
        registry_name(name), list(map(float, range(len(periods)))), parts[0], parts[1], parts[2], "joined", withheld=why
    )
