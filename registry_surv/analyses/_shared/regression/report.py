"""The parts of a report that the regression kinds share: ratios, tests, the fit, and predicted curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.publish.document import Block, Cell, Column, Forest, Paragraph, Plot, ReportTable, Series
from registry_surv.publish.names import level_name, term_name
from registry_surv.publish.stored import in_words
from registry_surv.publish.view import MOST_SERIES, AnalysisView, cell, series, with_limits

_MOST_FOREST_ROWS = 40
_MOST_POINTS = 2000
TEST_COLUMNS = {
    "chi_square": Column("Chi-square", "number", 2),
    "df": Column("df", "number", 0),
    "p_value": Column("p", "p_value"),
}


def joined(view: AnalysisView, left: pl.DataFrame, right: pl.DataFrame, on: Sequence[str] = ()) -> pl.DataFrame:
    """`left` with the columns of the matching row of `right`, in the same stratum."""
    if not (keys := [*view.keys, *on]):
        return left.join(right, how="cross", maintain_order="left")
    return left.join(right, on=keys, how="left", nulls_equal=True, maintain_order="left")


def screened(view: AnalysisView, frame: pl.DataFrame, **quantities: Any) -> pl.DataFrame:
    """Rows that rest on a stratum's whole model, under the rules for its patients and events."""
    sizes = view.table("fit").select(*view.keys, model_patients="patients", model_events="events")
    quantities = {"patients": "model_patients", "deaths": "model_events", **quantities}
    return view.screen(joined(view, frame, sizes), **quantities)


def ratio_blocks(view: AnalysisView, ratio: str) -> list[Block]:
    """The ratios as a table and a forest plot. A ratio is withheld when its level or its reference is too small."""
    failed = view.table("fit").filter(~pl.col("converged"))
    blocks: list[Block] = [
        Paragraph(f"{name + ': the' if name else 'The'} model has no estimates, because {rows['note'][0]}")
        for name, rows in view.strata(failed)
        if rows.height
    ]
    if not view.has("levels"):
        return blocks
    frame = joined(view, view.table("levels"), view.table("coefficients"), ["term", "level"])
    term = [*view.keys, "term"]
    splines = pl.col("term").str.contains("spline(", literal=True)
    notes = ["Splines are left out: see their tests."] if frame.filter(splines).height else []
    if frame["term"].str.contains(r"(linear|log)\(").any():
        notes.append("The ratio of a linear term is for one unit more.")
    frame = frame.filter(~splines, pl.col("estimate").is_not_null().any().over(term))
    if frame.is_empty():
        return blocks
    patients, events = (
        pl.min_horizontal(name, pl.col(name).filter("is_reference").min().over(term)) for name in ("patients", "events")
    )
    frame = view.screen(frame, patients=patients, deaths=events)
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
    blocks.append(replace(table, columns=headings, rows=rows, split_by=len(view.keys)))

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
    return [*blocks, *figure(f"{ratio}s", alt, forests)]


def _row_label(row: Mapping[str, Any]) -> str:
    return ": ".join(filter(None, [row["term_name"], row["level_name"]]))


def _ratio(row: Mapping[str, Any]) -> Cell:
    return "reference" if row["is_reference"] else cell(row, with_limits("ratio"))


def tests_table(view: AnalysisView, name: str, title: str, notes: Sequence[str] = ()) -> list[ReportTable]:
    """A stored table of chi-square tests, with whichever of the naming columns it has."""
    if not view.has(name) or (frame := view.table(name)).is_empty():
        return []
    frame = screened(view, frame, keep=["step", "size", "rank", "df"])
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
    return [view.tabulate(title, frame, columns | TEST_COLUMNS, notes)]


def fit_table(view: AnalysisView) -> ReportTable:
    frame = view.screen(view.table("fit"), patients="patients", deaths="events")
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


def residual_figure(view: AnalysisView) -> list[Block]:
    """A cell's residual and its fitted value give its deaths, so the plot is left out under any rule on counts."""
    if not view.has("residuals") or view.run.rules.min_count:
        return []
    frame = screened(view, view.table("residuals"), at_risk="at_risk")
    plots = []
    for name, rows in view.strata(frame.drop_nulls("deviance_residual")):
        if 0 < rows.height <= _MOST_POINTS:
            middle = ((rows["t_start"] + rows["t_end"]) / 2).to_list()
            points = Series("Cells", middle, rows["deviance_residual"].to_list(), draw="points")
            plots.append(Plot(name, [points], view.time_label, "Deviance residual", reference=0))
    alt = "The deviance residual of each cell against time. In a model that fits, most lie between -2 and 2."
    return figure("Residuals", alt, plots)


def terms_text(view: AnalysisView) -> str:
    return ", ".join(view.settings["terms"]) or "a constant alone"
