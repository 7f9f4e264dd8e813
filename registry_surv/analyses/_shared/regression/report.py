"""The parts of a report that the regression kinds share: ratios, tests, the fit, and predicted curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import level_name, term_name
from registry_surv.analyses._shared.regression.tables import COEFFICIENTS, FIT, LEVELS
from registry_surv.publish.document import Block, Cell, Column, Forest, Paragraph, Plot, ReportTable
from registry_surv.publish.stored import in_words
from registry_surv.publish.view import MOST_SERIES, AnalysisView, cell, series, with_limits
from registry_surv.tables import ResultTable

_MOST_FOREST_ROWS = 40
TEST_COLUMNS = {
    "chi_square": Column("Chi-square", "number", 2),
    "df": Column("df", "number", 0),
    "p_value": Column("p", "p_value"),
}


def ratio_blocks(view: AnalysisView, ratio: str) -> list[Block]:
    """Why a model has no estimates, and the ratios of those that have."""
    return [*failure_blocks(view), *(ratios(view, ratio) if view.has(LEVELS) else [])]


def failure_blocks(view: AnalysisView) -> list[Block]:
    failed = view.screened(FIT).filter(~pl.col("converged"))
    return [
        Paragraph(f"{name + ': the' if name else 'The'} model has no estimates, because {rows['note'][0]}")
        for name, rows in view.strata(failed)
        if rows.height
    ]


def ratios(view: AnalysisView, ratio: str, **model: str | bool) -> list[Block]:
    """The ratios as a table and a forest plot. `model` has the keys that pick one of several in a stratum."""
    coefficients = view.screened(COEFFICIENTS).with_columns(__estimated=view.estimated(COEFFICIENTS, "estimate"))
    keys = [*view.keys, *model, "term", "level"]
    frame = view.screened(LEVELS).join(coefficients, keys, "left", nulls_equal=True, maintain_order="left")
    frame = frame.filter(True, **model).with_columns(withheld=pl.coalesce("withheld", "withheld_right"))
    term = [*view.keys, "term"]
    splines = pl.col("term").str.contains("spline(", literal=True)
    notes = ["Splines are left out: see their tests."] if frame.filter(splines).height else []
    if frame["term"].str.contains(r"(linear|log)\(").any():
        notes.append("The ratio of a linear term is for one unit more.")
    frame = frame.filter(~splines, pl.col("__estimated").any().over(term))
    if frame.is_empty():
        return []
    frame = frame.with_columns(
        patients=pl.when(pl.col("term") != "interval").then("patients"),
        term_name=pl.Series([term_name(view, text) for text in frame["term"]], dtype=pl.String),
        level_name=pl.Series([level_name(view, *row) for row in frame.select("term", "level").rows()], dtype=pl.String),
    )
    heading = f"{ratio} ({view.limits})"
    columns = {
        "term_name": Column("Term"),
        "level_name": Column("Level"),
        "patients": Column("Patients", "count"),
        "events": Column("Events", "count"),
        "p_value": Column("p", "p_value"),
    }
    table = view.tabulate(f"{ratio}s", frame, columns, notes)
    rows = [[*row[:-1], _ratio(own), row[-1]] for row, own in zip(table.rows, frame.iter_rows(named=True), strict=True)]
    headings = [*table.columns[:-1], Column(heading, "number", 2), table.columns[-1]]
    table = replace(table, columns=headings, rows=rows, split_by=len(view.keys))

    # A long run of intervals would hide the other terms.
    drawn = frame.filter(pl.len().over(term) <= _MOST_FOREST_ROWS)
    forests = [
        Forest(
            name,
            [(_row_label(row), _ratio(row)) for row in part.iter_rows(named=True)],
            heading,
            log_x=True,
            reference=1,
        )
        for name, part in view.strata(drawn)
        if part.height
    ]
    alt = f"{ratio}s with confidence limits, one row for each level, on a log scale."
    return [table, *figure(f"{ratio}s", alt, forests)]


def _row_label(row: Mapping[str, Any]) -> str:
    return ": ".join(filter(None, [row["term_name"], row["level_name"]]))


def _ratio(row: Mapping[str, Any]) -> Cell:
    return "reference" if row["is_reference"] else cell(row, with_limits("ratio"))


def tests_table(view: AnalysisView, table: ResultTable, title: str, notes: Sequence[str] = ()) -> list[ReportTable]:
    """A stored table of chi-square tests, with whichever of the naming columns it has."""
    if not view.has(table) or (frame := view.screened(table)).is_empty():
        return []
    names = [
        column for column in ("step", "size", "rank", "action", "term", "terms", "test") if column in frame.columns
    ]
    for column, word in (("test", in_words), ("term", lambda text: term_name(view, text))):
        if column in names:
            words = {text: word(text) for text in frame[column].drop_nulls().unique()}
            frame = frame.with_columns(pl.col(column).replace(words))
    columns = {
        each: Column(in_words(each), "number" if frame[each].dtype.is_numeric() else "text", 0) for each in names
    }
    reasons = frame["note"].drop_nulls().unique(maintain_order=True) if "note" in frame.columns else ()
    notes = [*notes, *(f"A test is empty where {reason}." for reason in reasons)]
    return [view.tabulate(title, frame, columns | TEST_COLUMNS, notes)]


def fit_table(view: AnalysisView) -> ReportTable:
    frame = view.screened(FIT)
    figures = {
        "parameters": Column("Parameters", "number", 0),
        "log_likelihood": Column("Log-likelihood", "number", 2),
        "aic": Column("AIC", "number", 2),
        "deviance": Column("Deviance", "number", 2),
        "pearson": Column("Pearson chi-square", "number", 2),
        "df_residual": Column("Residual df", "number", 0),
    }
    columns = {name: column for name, column in figures.items() if name in frame.columns and frame[name].count()}
    counts = {"patients": Column("Patients", "count"), "events": Column("Events", "count")}
    return view.tabulate("Fit of the model", frame, counts | columns)


def curve_plots(
    view: AnalysisView, frame: pl.DataFrame, x: str, y: str, draw: Literal["line", "steps"], template: Plot
) -> list[Plot]:
    """A panel for each stratum of a screened frame, with a line for each value of its column `line`."""
    plots = []
    for name, rows in view.strata(frame):
        lines = [series(part["line"][0], part, x, with_limits(y), draw) for part in rows.partition_by("line")]
        for first in range(0, len(lines), MOST_SERIES):
            plots.append(replace(template, title=name, series=lines[first : first + MOST_SERIES]))
    return plots


def errors_text(view: AnalysisView) -> str:
    """Which standard errors were used. A stored pipeline may be older than these keys."""
    settings = view.settings
    if not settings.get("robust"):
        weights = ", with the weights as frequencies" if settings.get("weight") else ""
        return f"Standard errors are model-based, from the observed information{weights}."
    if cluster := settings.get("cluster"):
        unit = f"value of {cluster}"
    else:
        unit = "patient" if view.run.pipeline["patients"]["columns"].get("patient_id") else "row"
    weights = " and the weights as sampling weights" if settings.get("weight") else ""
    return (
        f"Standard errors and tests are robust (sandwich), with each {unit} as a cluster{weights}; likelihood-ratio "
        "tests, the deviance and AIC do not hold then, and are left out."
    )


def terms_text(view: AnalysisView) -> str:
    return ", ".join(view.settings["terms"]) or "a constant alone"
