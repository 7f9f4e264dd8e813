"""What the explorer may show of an analysis: its published survival and probabilities of death over time."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import polars as pl

from registry_surv.codes import code_label
from registry_surv.estimates.schema import ESTIMAND, WINDOW
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import ENGLISH, sentence_case, tr, use_language
from registry_surv.report.claims import Claim
from registry_surv.report.counts import public_count
from registry_surv.report.design import design_notes
from registry_surv.report.document import Choice, Explorable, ExplorerSeries, StratumLine
from registry_surv.report.explorer import explanations
from registry_surv.report.names import measure_name
from registry_surv.report.rows import (
    CAUTION,
    ESTIMATE,
    REASON,
    STANDARD,
    own_labels,
    patients_heading,
    published,
    stratum_sizes,
)
from registry_surv.report.view import AnalysisView

_SAME_TIME = 5e-4  # 1/12 can only be typed as 0.083
_PROFILE, _PROFILE_NAME = "__profile", "__profile_name"
_YEARS = re.compile(r"(\d{4})(?:\W(\d{4}))?")


def explorable(view: AnalysisView, claims: Sequence[Claim] = ()) -> Explorable | None:
    """None if it has no such figures. A claim about a figure that is not among them is dropped."""
    if not (found := _proportions(view)):
        return None
    every = pl.concat(rows for _, rows in found)
    periods = view.periods(every)
    values = {key: _values(view, key, every[key], periods) for key in view.keys}
    choices = [_choice(view, key, values[key], periods) for key in view.keys]
    if (every[_PROFILE] != "").any():
        names = dict(every.select(_PROFILE, _PROFILE_NAME).unique(maintain_order=True).rows())
        values[_PROFILE], labels = list(names), list(names.values())
        choices.append(Choice("profile", list(names), tr("Profile or group"), labels, labels))
    times, report = every["time"].unique().sort().to_list(), view.run.report
    standards = every[STANDARD].drop_nulls().unique(maintain_order=True).to_list()
    series = [_series(view, table, rows, values, times, standards) for table, rows in found]
    by_diagnosis = stratum_sizes(view, found[0][0])[1]
    return Explorable(
        view.name,
        view.title,
        choices,
        series,
        {t: sentence_case(view.time_name(t)) for t in times},
        [t for t in times if any(abs(t - wanted) < _SAME_TIME for wanted in report.times)] or times[-1:],
        max((t for t in times if t <= report.compare_at + _SAME_TIME), default=times[0]),
        view.time_label,
        view.limits,
        patients_heading(by_diagnosis),
        explanations.of_analysis(view, by_diagnosis=by_diagnosis) | {"chance": claims[0].error_rate if claims else ""},
        list(_placed(claims, [each.code for each in series], values, times)),
    )


def _code(value: object) -> str:
    return "(missing)" if value is None else code_label(value)


def measure_code(measure: str, method: str | None, is_standardised: bool) -> str:
    """From the most important part to the least, by which the page finds the nearest in another analysis."""
    return ".".join(filter(None, [measure, method, "standardised" * is_standardised]))


def _placed(
    claims: Sequence[Claim], measures: Sequence[str], values: Mapping[str, list[Any]], times: Sequence[float]
) -> Iterator[tuple[tuple[int | None, ...], str]]:
    places = {key: {_code(value): place for place, value in enumerate(own)} for key, own in values.items()}
    for claim in claims:
        measure, stratum = (
            measure_code(claim.measure, claim.method, claim.is_standardised),
            {_PROFILE: "", **claim.stratum},
        )
        own = [None if key == claim.key else places[key].get(_code(stratum[key]), -1) for key in values]
        at = [place for place, time in enumerate(times) if abs(time - claim.time) < _SAME_TIME]
        if measure in measures and at and None in own and -1 not in own:
            yield (measures.index(measure), *own, at[0]), claim.text


def _proportions(view: AnalysisView) -> list[tuple[ResultTable, pl.DataFrame]]:
    """Each measure and method, from the earliest start. Steps are single patients' times, and so are left out."""
    shares = [
        code
        for code, measure in view.analysis.measures.items()
        if measure.start is not None and code != "expected_survival"
    ]
    on_age = view.settings.get("time_scale") == "age"
    found: dict[tuple[str, str, bool], tuple[ResultTable, pl.DataFrame]] = {}
    for table in (
        each for each in view.analysis.tables if each.listed and each.in_explorer and not (each.steps or on_age)
    ):
        rows = published(view, table).filter(
            pl.col("measure").is_in(shares), pl.col("time").is_finite(), pl.col("time_start") == pl.min("time_start")
        )
        with use_language(ENGLISH):  # so that a link to a profile works in every language
            profiles = own_labels(view, table, rows)
        rows = rows.with_columns(profiles.alias(_PROFILE), own_labels(view, table, rows).alias(_PROFILE_NAME))
        order = pl.col(ESTIMAND).replace_strict({name: place for place, name in enumerate(table.figures)})
        for (measure, method), own in (
            rows.sort(order, maintain_order=True).partition_by("measure", "method", as_dict=True).items()
        ):
            # A model's profiles and its groups may be in two tables.
            _, earlier = found.get(key := (measure, method, table.is_standardised), (table, own.clear()))
            found[key] = table, pl.concat([earlier, own])
    return list(found.values())


def _values(view: AnalysisView, key: str, column: pl.Series, periods: Sequence[Any]) -> list[Any]:
    """Periods are in the order of time, and cancers in that of the report's pages."""
    first = periods if key == view.analysis.period else []
    values = list(dict.fromkeys([*first, *column.unique(maintain_order=True)]))
    if key != view.cancer:
        return values
    totals = [value for value in values if value is not None and value == view.total_label(key)]
    return [*totals, *view.in_order_of_names(key, [value for value in values if value not in totals])]


def _choice(view: AnalysisView, key: str, values: list[Any], periods: Sequence[Any]) -> Choice:
    total, is_period = view.total_label(key), key == view.analysis.period
    return Choice(
        f"by.{key}",
        [_code(value) for value in values],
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
    standards: Sequence[str],
) -> ExplorerSeries:
    first, has_profiles = figures.row(0, named=True), _PROFILE in values
    is_weighted = bool(first["standard"]) and first["level"] is None
    is_called_crude = bool(standards) and not (has_profiles or is_weighted)
    name = sentence_case(measure_name(view, first | {"standard": is_weighted}, with_method=True))
    sizes, by_diagnosis = stratum_sizes(view, table if "patients" in table.figures else _with_sizes(view, table))
    places = {key: {value: place for place, value in enumerate(own)} for key, own in values.items()}
    by_period = figures.partition_by("period", as_dict=True).items()
    notes = {
        period: [
            *view.selected_by,
            *design_notes(view, rows, counts_the_diagnosed=by_diagnosis),
            *explanations.of_design(rows),
        ]
        for (period,), rows in by_period
    }
    strata: dict[tuple[Any, ...], dict[float, dict[str, Any]]] = {}
    when = ("period", "period_start", "period_end", "design", "time")
    columns = dict.fromkeys([*values, *when, *ESTIMATE, "withheld", "notes", REASON, CAUTION, STANDARD])
    for row in figures.select(*columns).iter_rows(named=True):
        strata.setdefault((row["period"], *(row[key] for key in values)), {})[row["time"]] = row
    lines = {}
    for (period, *stratum), rows in strata.items():
        patients = None if has_profiles else sizes.get(tuple(stratum))
        line = StratumLine(
            public_count(patients, view.run.rules) if isinstance(patients, int | float) else patients,
            [explanations.explained_cell(rows.get(t)) for t in times],
            notes[period],
            _years(view, next(iter(rows.values()))),
        )
        # The weights of a line with no figure would only tell that it has few patients in some band.
        if weights := next((row[STANDARD] for row in rows.values() if row["estimate"] is not None), None):
            line = replace(line, standard=standards.index(weights))
        lines[tuple(own[value] for own, value in zip(places.values(), stratum, strict=True))] = line
    start = view.analysis.measures[first["measure"]].start
    return ExplorerSeries(
        measure_code(first["measure"], first["method"], table.is_standardised),
        tr("{measure}, not standardised", measure=name) if is_called_crude else name,
        lines,
        explanations.of_measure(view, first, is_weighted=is_weighted, is_called_crude=is_called_crude),
        explanations.of_oddity(first["measure"]),
        bool(start),
        (first["time_start"], start) if table.time == "t_end" and start is not None else None,
    )


def _years(
    view: AnalysisView, row: Mapping[str, Any]
) -> tuple[int, int, Literal["diagnosed", "followed", "within"]] | None:
    window = [day.year for day in (row["period_start"], row["period_end"]) if day]
    if window and row["design"] != "cohort":
        return window[0], window[-1], "followed"
    key = view.analysis.period
    is_part = key is not None and key != WINDOW and row[key] != view.total_label(key)
    if key and is_part and (named := _YEARS.fullmatch(_code(row[key]))):
        return int(named[1]), int(named[2] or named[1]), "diagnosed"
    years = window or view.run.years_of_diagnosis([view.name])
    return (years[0], years[-1], "within" if is_part else "diagnosed") if years else None


def _with_sizes(view: AnalysisView, table: ResultTable) -> ResultTable:
    """The analysis's table of survival that is not standardised, whose patients are those of its other tables too."""
    return next((each for each in view.analysis.tables if each.leads == "not_standardised"), table)
