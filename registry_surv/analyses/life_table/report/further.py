"""Medians, contrasts and crude probabilities of death. Each is shown only where the survival behind it may be."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES, column_words, time_heading
from registry_surv.analyses.life_table.report.curves import MOST_PANELS, from_the_start
from registry_surv.analyses.life_table.report.measures import measure_blocks
from registry_surv.analyses.life_table.report.results import FEW_STRATA, NOT_FOLLOWED, Results, at_time
from registry_surv.analyses.life_table.tables import CONTRASTS, CRUDE_PROBABILITIES, MEDIANS
from registry_surv.codes import code_label, matching
from registry_surv.language import sentence_case, tr
from registry_surv.report.document import Block, Cell, Column, Estimate, Figure, Plot, ReportTable, Withheld
from registry_surv.report.view import AnalysisView, CellSource, with_limits


def blocks(view: AnalysisView) -> list[Block]:
    results = Results(view)
    if not results.methods:
        return []
    return [
        *(_contrasts(results) if view.has(CONTRASTS) else []),
        *(_crude_probabilities(results) if view.has(CRUDE_PROBABILITIES) else []),
        *measure_blocks(results),
    ]


def medians(results: Results) -> ReportTable:
    view, method = results.view, results.methods[0]
    measures = dict.fromkeys(["observed", results.measure])
    reasons: dict[tuple[Any, ...], list[str | None]] = {}
    for *stratum, withheld in (
        results.life_table.filter(pl.col("method") == method).select(*view.keys, "withheld").rows()
    ):
        reasons.setdefault(tuple(stratum), []).append(withheld)
    # A median and its limits are different times, so each stands or falls alone.
    frame = view.screened(MEDIANS).select(*view.keys, "method")
    for median in (f"median_{measure}" for measure in measures):
        estimate, *limits = (view.screened(MEDIANS, name) for name in with_limits(median))
        frame = frame.hstack([estimate[median], estimate["withheld"].alias(f"{median}_withheld")])
        frame = frame.hstack([limit[name] for limit, name in zip(limits, with_limits(median)[1:], strict=True)])
    frame = results.without_lone_totals(frame.filter(pl.col("method") == method))
    rows = [
        [
            *(view.run.label(key, row[key]) for key in view.keys),
            *(_median(row, f"median_{measure}", reasons[results.stratum_of(row)]) for measure in measures),
        ]
        for row in frame.iter_rows(named=True)
    ]
    over = f"{tr('Median, years') if view.in_years else tr('Median')} ({view.limits})"
    names = {"observed": results.name("observed", crude=True), "relative": results.name(crude=True)}
    columns = [Column(view.run.heading(key)) for key in view.keys]
    columns += [Column(sentence_case(names[measure]), "number", over=over) for measure in measures]
    notes = [
        tr("The time at which survival, not standardised, falls to 50%. A dash for a limit means that it does not.")
    ]
    place: Any = "appendix" if len(rows) <= FEW_STRATA else "workbook"
    return ReportTable(results.title(tr("median survival")), columns, rows, notes, place=place)


def _median(row: Mapping[str, Any], column: str, intervals: list[str | None]) -> Cell:
    """`intervals` has the reason, if any, why each row of the life table is withheld."""
    if row[column] is not None:
        return Estimate(*(row[name] for name in with_limits(column)))
    unreached = str(intervals[0]) if all(intervals) else tr("survival stays above 50% for as long as it is shown")
    return Withheld(row[f"{column}_withheld"] or unreached)


def _contrasts(results: Results) -> list[Block]:
    view = results.view
    # A reason says which stratum it is about, even if the report's `strata` leave the reference out.
    run = replace(view.run, whole=view.run, report=view.run.report.model_copy(update={"strata": {}}))
    estimates = Results(AnalysisView(run, view.name)).estimates

    def place(row: Mapping[str, Any]) -> tuple[str, ...]:
        return tuple(code_label(row[name]) for name in (*view.keys, "method", "t_end"))

    reasons = {place(row): row["withheld"] for row in estimates.iter_rows(named=True)}
    tables: list[Block] = []
    contrasts = view.screened(CONTRASTS).filter(pl.col("standardised") == results.standardised)
    parts = contrasts.partition_by("compare", "reference", "method", maintain_order=True, as_dict=True)
    for (compare, stored, method), part in parts.items():
        reference = matching(stored, estimates[compare].unique().drop_nulls())[0]  # as text, 2 may be stored as 2.0
        withheld = [
            reasons[place(row)]
            or ((other := reasons[place(row | {compare: reference})]) and tr("{reason} (the reference)", reason=other))
            for row in part.iter_rows(named=True)
        ]
        frame = view.withhold(CONTRASTS, part, pl.Series(withheld, dtype=pl.String))
        columns: dict[CellSource, Column] = {
            "t_end": Column(time_heading(view), "time"),
            "estimate": Column(tr("Survival, %"), "percent"),
            "reference_estimate": Column(tr("Reference, %"), "percent"),
            with_limits("difference"): Column(tr("Difference, points ({limits})", limits=view.limits), "percent"),
            "p_value": Column("p", "p_value"),
        }
        name = results.name(method) + (f" ({METHOD_NAMES[method]})" if method in METHOD_NAMES else "")
        against = {"column": column_words(view, [compare]), "level": view.run.label(compare, reference)}
        title = tr("Differences in {measure} from {column} {level}", measure=name, **against)
        tables.append(view.tabulate(title, frame, columns))
    return tables


def _crude_probabilities(results: Results) -> list[Block]:
    view = results.view
    frame = view.screened(CRUDE_PROBABILITIES)
    unknown = pl.when(pl.col("death_cancer").is_null()).then(pl.lit(tr(NOT_FOLLOWED)))
    frame = results.without_lone_totals(frame.with_columns(withheld=pl.coalesce("withheld", unknown)))
    causes = {tr("Cancer"): with_limits("death_cancer"), tr("Other causes"): with_limits("death_other")}
    columns: dict[CellSource, Column] = {
        "t_end": Column(time_heading(view), "time"),
        **{
            source: Column(cause, "percent", over=tr("Dead, % ({limits})", limits=view.limits))
            for cause, source in causes.items()
        },
    }
    note = tr("The chance of having died of the cancer, and of something else, when each can forestall the other.")
    at_times = frame.filter(pl.any_horizontal(at_time(time) for time in results.times))
    table = view.tabulate(tr("Crude probabilities of death"), at_times, columns, [note])
    if results.one_row_each(frame).height > FEW_STRATA:
        table = replace(table, place="appendix")
    latest = results.latest(frame).filter(pl.col("t_end").is_finite())
    plots = [
        Plot(
            title,
            [from_the_start(results, cause, rows, source, 0.0) for cause, source in causes.items()],
            view.time_label,
            tr("Dead (%)"),
            percent=True,
            y_range=(0, 1),
        )
        for title, rows in view.strata(latest)
    ]
    alt = tr("The probabilities of death from cancer and from other causes against time. The table above gives them.")
    figure = Figure(
        tr("Crude probabilities of death over time"), alt, plots, [tr("Bands are {limits}s.", limits=view.limits)]
    )
    return [table, *([figure] if len(plots) <= MOST_PANELS else [])]
