"""The report's tables and figure for a test between groups."""

from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from registry_surv.analyses._shared.figures import MOST_PANELS, panels_note
from registry_surv.analyses._shared.groups.tables import GROUPS, PERMUTATION, STRATUM_TESTS, TEST, TEST_NAMES
from registry_surv.analyses._shared.names import column_words, given_time, strata_name
from registry_surv.analyses._shared.regression.report import in_report_words
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import tr
from registry_surv.report.document import Block, Column, Estimate, Figure, Forest, ReportTable, Withheld
from registry_surv.report.view import AnalysisView, with_limits


def compared(view: AnalysisView) -> str:
    """Such as 'stage (within strata of sex)'."""
    compare, strata = column_words(view, [view.settings["compare"]]), view.settings["strata"]
    limits = [tr("within strata of {columns}", columns=column_words(view, strata))] if strata else []
    if end := view.settings["censor_at"]:
        limits.append(tr("up to {time}", time=given_time(view, end)))
    return f"{compare} ({', '.join(limits)})" if limits else compare


def _counts() -> dict[str, Column]:
    return {"patients": Column(tr("Patients"), "count"), "deaths": Column(tr("Events"), "count")}


def blocks(view: AnalysisView) -> list[Block]:
    compare = view.settings["compare"]
    groups = _screened(view, GROUPS)
    labels = {level: view.run.label(compare, level) for level in groups["level"].unique()}
    groups = groups.with_columns(pl.col("level").replace(labels))
    columns = {
        "method": Column(tr("Test")),
        "level": Column(view.run.heading(compare)),
        **_counts(),
        "z": Column(tr("z against the rest"), "number", 2),
        "p_value": Column("p", "p_value"),
    }
    # Expected events and the ratio would give back the exact count that the rules round.
    if not view.run.rules.min_count and "graffeo" not in view.settings.get("methods", []):
        columns |= {
            "expected": Column(tr("Expected"), "number"),
            "ratio": Column(tr("Observed / expected"), "number", 2),
        }
    shown: list[Block] = [
        _tests(view, TEST, tr("Tests")),
        view.tabulate(tr("Groups"), groups, columns),
        _figure(view, groups),
    ]
    if view.has(STRATUM_TESTS):
        shown.append(replace(_tests(view, STRATUM_TESTS, tr("Tests within each stratum")), place="appendix"))
    if view.has(PERMUTATION):
        shown.append(_permutations(view))
    return shown


def _screened(view: AnalysisView, table: ResultTable) -> pl.DataFrame:
    return view.screened(table).with_columns(
        pl.col("method").replace({test: tr(name) for test, name in TEST_NAMES.items()})
    )


def _tests(view: AnalysisView, table: ResultTable, title: str) -> ReportTable:
    frame = in_report_words(_screened(view, table), {"within": partial(strata_name, view)})
    columns = {
        "method": Column(tr("Test")),
        "within": Column(tr("Stratum")),
        **_counts(),
        "chi_square": Column(tr("Chi-square"), "number", 2),
        "df": Column(tr("df"), "number", 0),
        "p_value": Column("p", "p_value"),
        "trend_chi_square": Column(tr("Chi-square"), "number", 2, tr("Trend")),
        "trend_p_value": Column("p", "p_value", over=tr("Trend")),
    }
    return view.tabulate(title, frame, {name: column for name, column in columns.items() if name in frame.columns})


def _permutations(view: AnalysisView) -> ReportTable:
    frame = _screened(view, PERMUTATION)
    if view.settings["permutation"] == "exact":
        # The number of assignments tells the sizes of the groups.
        return view.tabulate(
            tr("Exact permutation tests"), frame, {"method": Column(tr("Test")), "p_value": Column("p", "p_value")}
        )
    columns: dict[Any, Column] = {
        "method": Column(tr("Test")),
        with_limits("p_value"): Column(f"p ({view.limits})", "number", 4),
    }
    return view.tabulate(tr("Randomisation tests"), frame, columns)


def _figure(view: AnalysisView, groups: pl.DataFrame) -> Figure:
    panels = [
        Forest(
            ", ".join(filter(None, [name, method])),
            [
                (level, Withheld(reason) if reason else None if z is None else Estimate(z))
                for level, z, reason in part.select("level", "z", "withheld").rows()
            ],
            tr("z (above 0: more events than expected)"),
            reference=0,
        )
        for name, rows in view.strata(groups)
        for (method,), part in rows.group_by("method", maintain_order=True)
    ]
    alt = tr("The standardised excess of events in each group")
    return Figure(tr("Each group against the rest"), alt, panels[:MOST_PANELS], panels_note(len(panels)))
