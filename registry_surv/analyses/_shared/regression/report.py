"""The parts of a report that the regression kinds share: ratios, tests, the fit, and predicted curves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import (
    RatioName,
    column_words,
    level_name,
    name_of_test,
    term_name,
    terms_words,
)
from registry_surv.analyses._shared.regression.tables import COEFFICIENTS, FIT, LEVELS
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import in_a_sentence, tr, tr_later, with_colon
from registry_surv.report.document import Block, Cell, Column, Forest, Paragraph, Plot, ReportTable
from registry_surv.report.view import MOST_SERIES, AnalysisView, cell, series, with_limits

Wording = Mapping[str, Callable[[str], str]]
"""For some columns, what the report calls a stored value."""
_MOST_FOREST_ROWS = 40
_NAMING = {
    "step": tr_later("Step"),
    "size": tr_later("Size"),
    "rank": tr_later("Rank"),
    "action": tr_later("Action"),
    "term": tr_later("Term"),
    "terms": tr_later("Terms"),
    "test": tr_later("Test"),
}
_ACTIONS = {"enter": tr_later("Entered"), "remove": tr_later("Removed"), "residual": tr_later("Left out")}


def chi_square_columns() -> dict[str, Column]:
    return {
        "chi_square": Column(tr("Chi-square"), "number", 2),
        "df": Column(tr("df"), "number", 0),
        "p_value": Column("p", "p_value"),
    }


def of_stratum(stratum: str, sentence: str) -> Paragraph:
    return Paragraph(with_colon(stratum, in_a_sentence(sentence)) if stratum else sentence)


def in_report_words(frame: pl.DataFrame, words: Wording) -> pl.DataFrame:
    """The frame with the values of those of the columns that it has put into words."""
    return frame.with_columns(
        pl.col(column).replace({text: word(text) for text in frame[column].drop_nulls().unique()})
        for column, word in words.items()
        if column in frame
    )


def ratio_blocks(view: AnalysisView, ratio: RatioName) -> list[Block]:
    """Why a model has no estimates, and the ratios of those that have."""
    return [*failure_blocks(view), *(ratios(view, ratio) if view.has(LEVELS) else [])]


def failure_blocks(view: AnalysisView) -> list[Block]:
    failed = view.screened(FIT).filter(~pl.col("converged"))
    return [
        of_stratum(name, tr("The model has no estimates, because {reason}", reason=rows["note"][0]))
        for name, rows in view.strata(failed)
        if rows.height
    ]


def ratios(view: AnalysisView, ratio: RatioName, **model: str | bool) -> list[Block]:
    """The ratios as a table and a forest plot. `model` has the keys that pick one of several in a stratum."""
    coefficients = view.screened(COEFFICIENTS).with_columns(__estimated=view.estimated(COEFFICIENTS, "estimate"))
    keys = [*view.keys, *model, "term", "level"]
    frame = view.screened(LEVELS).join(coefficients, keys, "left", nulls_equal=True, maintain_order="left")
    frame = frame.filter(True, **model).with_columns(withheld=pl.coalesce("withheld", "withheld_right"))
    term = [*view.keys, "term"]
    splines = pl.col("term").str.contains("spline(", literal=True)
    notes = [tr("Splines are left out: see their tests.")] if frame.filter(splines).height else []
    if frame["term"].str.contains(r"(linear|log)\(").any():
        notes.append(tr("The ratio of a linear term is for one unit more."))
    frame = frame.filter(~splines, pl.col("__estimated").any().over(term))
    if frame.is_empty():
        return []
    frame = frame.with_columns(
        patients=pl.when(pl.col("term") != "interval").then("patients"),
        term_name=pl.Series([term_name(view, text) for text in frame["term"]], dtype=pl.String),
        level_name=pl.Series([level_name(view, *row) for row in frame.select("term", "level").rows()], dtype=pl.String),
    )
    heading = f"{ratio.one} ({view.limits})"
    columns = {
        "term_name": Column(tr("Term")),
        "level_name": Column(tr("Level")),
        "patients": Column(tr("Patients"), "count"),
        "events": Column(tr("Events"), "count"),
        "p_value": Column("p", "p_value"),
    }
    table = view.tabulate(ratio.many, frame, columns, notes)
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
    alt = tr("{ratios} with confidence limits, one row for each level, on a log scale.", ratios=ratio.many)
    return [table, *figure(ratio.many, alt, forests)]


def _row_label(row: Mapping[str, Any]) -> str:
    return with_colon(row["term_name"], row["level_name"]) if row["level_name"] else str(row["term_name"])


def _ratio(row: Mapping[str, Any]) -> Cell:
    return tr("reference") if row["is_reference"] else cell(row, with_limits("ratio"))


def tests_table(view: AnalysisView, table: ResultTable, title: str, notes: Sequence[str] = ()) -> list[ReportTable]:
    """A stored table of chi-square tests, with whichever of the naming columns it has."""
    if not view.has(table) or (frame := view.screened(table)).is_empty():
        return []
    term = partial(term_name, view)
    words: Wording = {"test": name_of_test, "term": term, "terms": term, "action": lambda action: tr(_ACTIONS[action])}
    frame = in_report_words(frame, words)
    columns = {
        name: Column(tr(heading), "number" if frame[name].dtype.is_numeric() else "text", 0)
        for name, heading in _NAMING.items()
        if name in frame
    }
    reasons = frame["note"].drop_nulls().unique(maintain_order=True) if "note" in frame.columns else ()
    notes = [*notes, *(tr("A test is empty where {reason}.", reason=reason) for reason in reasons)]
    return [view.tabulate(title, frame, columns | chi_square_columns(), notes)]


def fit_table(view: AnalysisView) -> ReportTable:
    frame = view.screened(FIT)
    figures = {
        "parameters": Column(tr("Parameters"), "number", 0),
        "log_likelihood": Column(tr("Log-likelihood"), "number", 2),
        "aic": Column("AIC", "number", 2),
        "deviance": Column(tr("Deviance"), "number", 2),
        "pearson": Column(tr("Pearson chi-square"), "number", 2),
        "df_residual": Column(tr("Residual df"), "number", 0),
    }
    columns = {name: column for name, column in figures.items() if name in frame.columns and frame[name].count()}
    counts = {"patients": Column(tr("Patients"), "count"), "events": Column(tr("Events"), "count")}
    return view.tabulate(tr("Fit of the model"), frame, counts | columns)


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
        if settings.get("weight"):
            return tr(
                "Standard errors are model-based, from the observed information, with the weights as frequencies."
            )
        return tr("Standard errors are model-based, from the observed information.")
    if cluster := settings.get("cluster"):
        clusters = tr("each value of {column}", column=column_words(view, [cluster]))
    else:
        clusters = tr("each patient") if view.run.pipeline["patients"]["columns"].get("patient_id") else tr("each row")
    sentences = [
        tr("Standard errors and tests are robust (sandwich), with {each} as a cluster.", each=clusters),
        *([tr("The weights are sampling weights.")] if settings.get("weight") else []),
        tr("Likelihood-ratio tests, the deviance and AIC do not hold then, and are left out."),
    ]
    return " ".join(sentences)


def terms_text(view: AnalysisView) -> str:
    return terms_words(view, view.settings["terms"]) or tr("a constant alone")
