"""What the explorer may show of an analysis: its published survival and probabilities of death over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from registry_surv.estimates.schema import ESTIMAND
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import sentence_case, tr
from registry_surv.report.counts import public_count
from registry_surv.report.design import design_notes
from registry_surv.report.document import Choice, Explorable, ExplorerSeries, StratumLine, Withheld
from registry_surv.report.names import measure_name
from registry_surv.report.rows import (
    CAUTION,
    ESTIMATE,
    REASON,
    cell,
    own_labels,
    patients_heading,
    published,
    stratum_sizes,
)
from registry_surv.report.view import AnalysisView

_SAME_TIME = 5e-4  # 1/12 can only be typed as 0.083
_PROFILE = "__profile"


def explorable(view: AnalysisView) -> Explorable | None:
    if not (found := _proportions(view)):
        return None
    every, period = pl.concat(rows for _, rows in found), view.analysis.period
    keys, periods = [*view.keys, *[_PROFILE] * bool((every[_PROFILE] != "").any())], view.periods(every)
    values = {
        key: list(dict.fromkeys([*periods * (key == period), *every[key].unique(maintain_order=True)])) for key in keys
    }
    choices = [_choice(view, key, values[key], periods) for key in view.keys]
    choices += [Choice(tr("Profile or group"), values[key], values[key]) for key in keys[len(view.keys) :]]
    times, report = every["time"].unique().sort().to_list(), view.run.report
    is_standardised = bool(every["standard"].count()) and _PROFILE not in keys
    return Explorable(
        view.title,
        choices,
        [_series(view, table, rows, values, times, is_standardised=is_standardised) for table, rows in found],
        {t: sentence_case(view.time_name(t)) for t in times},
        [t for t in times if any(abs(t - wanted) < _SAME_TIME for wanted in report.times)] or times[-1:],
        max((t for t in times if t <= report.compare_at + _SAME_TIME), default=times[0]),
        view.time_label,
        view.limits,
        patients_heading(stratum_sizes(view, found[0][0])[1]),
    )


def _proportions(view: AnalysisView) -> list[tuple[ResultTable, pl.DataFrame]]:
    """Each measure and method, from the earliest start. Steps are single patients' times, and so are left out."""
    shares = [
        code
        for code, measure in view.analysis.measures.items()
        if measure.start is not None and code != "expected_survival"
    ]
    on_age = view.settings.get("time_scale") == "age"
    found: dict[tuple[str, str, bool], tuple[ResultTable, pl.DataFrame]] = {}
    for table in (each for each in view.analysis.tables if each.listed and not (each.steps or on_age)):
        rows = published(view, table).filter(
            pl.col("measure").is_in(shares), pl.col("time").is_finite(), pl.col("time_start") == pl.min("time_start")
        )
        rows = rows.with_columns(own_labels(view, table, rows).alias(_PROFILE))
        order = pl.col(ESTIMAND).replace_strict({name: place for place, name in enumerate(table.figures)})
        for (measure, method), own in (
            rows.sort(order, maintain_order=True).partition_by("measure", "method", as_dict=True).items()
        ):
            # A model's profiles and its groups may be in two tables.
            _, earlier = found.get(key := (measure, method, table.is_standardised), (table, own.clear()))
            found[key] = table, pl.concat([earlier, own])
    return list(found.values())


def _choice(view: AnalysisView, key: str, values: list[Any], periods: Sequence[Any]) -> Choice:
    total, is_period = view.total_label(key), key == view.analysis.period
    return Choice(
        view.run.heading(key),
        [view.label(key, value) for value in values],
        [view.standalone_label(key, value) for value in values],
        [place for place, value in enumerate(values) if total and value == total],
        "period" if is_period else "cancer" if key == view.cancer else "sex" if key == "sex" else "other",
        [place for place, value in enumerate(values) if is_period and value in periods],
    )


def _series(
    view: AnalysisView,
    table: ResultTable,
    figures: pl.DataFrame,
    values: Mapping[str, list[Any]],
    times: Sequence[float],
    *,
    is_standardised: bool,
) -> ExplorerSeries:
    first, has_profiles = figures.row(0, named=True), _PROFILE in values
    name = sentence_case(
        measure_name(view, first | {"standard": first["standard"] and not has_profiles}, with_method=True)
    )
    if is_standardised and not first["standard"]:
        name = tr("{measure}, not standardised", measure=name)
    sizes, by_diagnosis = stratum_sizes(view, table if "patients" in table.figures else _with_sizes(view, table))
    places = {key: {value: place for place, value in enumerate(own)} for key, own in values.items()}
    by_period = figures.partition_by("period", as_dict=True).items()
    notes = {
        period: [*view.selected_by, *design_notes(view, rows, counts_the_diagnosed=by_diagnosis)]
        for (period,), rows in by_period
    }
    strata: dict[tuple[Any, ...], dict[float, dict[str, Any]]] = {}
    for row in figures.select(*values, "period", "time", *ESTIMATE, REASON, CAUTION).iter_rows(named=True):
        strata.setdefault((row["period"], *(row[key] for key in values)), {})[row["time"]] = row
    lacking, lines = Withheld(tr("there is no estimate for this time")), {}
    for (period, *stratum), rows in strata.items():
        patients = None if has_profiles else sizes.get(tuple(stratum))
        lines[tuple(own[value] for own, value in zip(places.values(), stratum, strict=True))] = StratumLine(
            public_count(patients, view.run.rules) if isinstance(patients, int | float) else patients,
            [(t in rows and cell(rows[t])) or lacking for t in times],
            notes[period],
        )
    start = view.analysis.measures[first["measure"]].start
    return ExplorerSeries(
        name, lines, (first["time_start"], start) if table.time == "t_end" and start is not None else None
    )


def _with_sizes(view: AnalysisView, table: ResultTable) -> ResultTable:
    """The analysis's table of survival that is not standardised, whose patients are those of its other tables too."""
    return next((each for each in view.analysis.tables if each.leads == "not_standardised"), table)
