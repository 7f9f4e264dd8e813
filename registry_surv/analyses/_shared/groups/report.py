"""The report's tables and figure for a test between groups."""

from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.figures import MOST_PANELS, panels_note
from registry_surv.analyses._shared.groups.tables import GROUPS, PERMUTATION, STRATUM_TESTS, TEST
from registry_surv.publish.document import Block, Column, Estimate, Figure, Forest, ReportTable, Withheld
from registry_surv.publish.view import AnalysisView, with_limits
from registry_surv.tables import ResultTable

TEST_NAMES = {
    "log_rank": "Log-rank",
    "gehan": "Gehan (Wilcoxon)",
    "tarone_ware": "Tarone-Ware",
    "harrington_fleming": "Harrington-Fleming",
    "graffeo": "Grafféo (net survival)",
    "mantel_byar": "Mantel-Byar",
}
_TEST = {"method": Column("Test")}
_COUNTS = {"patients": Column("Patients", "count"), "deaths": Column("Events", "count")}


def compared(view: AnalysisView) -> str:
    """Such as 'stage (within strata of sex)'."""
    compare, *strata = (view.run.heading(name).lower() for name in [view.settings["compare"], *view.settings["strata"]])
    limits = [f"within strata of {' and '.join(strata)}"] if strata else []
    if end := view.settings["censor_at"]:
        limits.append(f"up to {end} years" if view.in_years else f"up to time {end}")
    return f"{compare} ({', '.join(limits)})" if limits else compare


def blocks(view: AnalysisView) -> list[Block]:
    compare = view.settings["compare"]
    groups = _screened(view, GROUPS)
    labels = {level: view.run.label(compare, level) for level in groups["level"].unique()}
    groups = groups.with_columns(pl.col("level").replace(labels))
    columns = {
        **_TEST,
        "level": Column(view.run.heading(compare)),
        **_COUNTS,
        "z": Column("z against the rest", "number", 2),
        "p_value": Column("p", "p_value"),
    }
    # Expected events and the ratio would give back the exact count that the rules round.
    if not view.run.rules.min_count and "graffeo" not in view.settings.get("methods", []):
        columns |= {"expected": Column("Expected", "number"), "ratio": Column("Observed / expected", "number", 2)}
    shown: list[Block] = [
        _tests(view, TEST, "Tests"),
        view.tabulate("Groups", groups, columns),
        _figure(view, groups),
    ]
    if view.has(STRATUM_TESTS):
        shown.append(replace(_tests(view, STRATUM_TESTS, "Tests within each stratum"), place="appendix"))
    if view.has(PERMUTATION):
        shown.append(_permutations(view))
    return shown


def _screened(view: AnalysisView, table: ResultTable) -> pl.DataFrame:
    return view.screened(table).with_columns(pl.col("method").replace(TEST_NAMES))


def _tests(view: AnalysisView, table: ResultTable, title: str) -> ReportTable:
    frame = _screened(view, table)
    columns = {
        **_TEST,
        "within": Column("Stratum"),
        **_COUNTS,
        "chi_square": Column("Chi-square", "number", 2),
        "df": Column("df", "number", 0),
        "p_value": Column("p", "p_value"),
        "trend_chi_square": Column("Chi-square", "number", 2, "Trend"),
        "trend_p_value": Column("p", "p_value", over="Trend"),
    }
    return view.tabulate(title, frame, {name: column for name, column in columns.items() if name in frame.columns})


def _permutations(view: AnalysisView) -> ReportTable:
    frame = _screened(view, PERMUTATION)
    if view.settings["permutation"] == "exact":
        # The number of assignments tells the sizes of the groups.
        return view.tabulate("Exact permutation tests", frame, {**_TEST, "p_value": Column("p", "p_value")})
    columns: dict[Any, Column] = {**_TEST, with_limits("p_value"): Column(f"p ({view.limits})", "number", 4)}
    return view.tabulate("Randomisation tests", frame, columns)


def _figure(view: AnalysisView, groups: pl.DataFrame) -> Figure:
    panels = [
        Forest(
            ", ".join(filter(None, [name, method])),
            [
                (level, Withheld(reason) if reason else None if z is None else Estimate(z))
                for level, z, reason in part.select("level", "z", "withheld").rows()
            ],
            "z (above 0: more events than expected)",
            reference=0,
        )
        for name, rows in view.strata(groups)
        for (method,), part in rows.group_by("method", maintain_order=True)
    ]
    alt = "The standardised excess of events in each group"
    return Figure("Each group against the rest", alt, panels[:MOST_PANELS], panels_note(len(panels)))
