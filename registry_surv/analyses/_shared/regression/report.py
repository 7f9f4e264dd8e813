"""The parts of a report that the regression kinds share: ratios, tests and the fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.regression.tables import FIT, LEVELS, TERM_TESTS
from registry_surv.language import in_a_sentence, sentence_case, tr, with_colon
from registry_surv.report.charts import MOST_FOREST_ROWS, figure
from registry_surv.report.document import Block, Cell, Column, Forest, Paragraph, ReportTable
from registry_surv.report.names import (
    cause_name,
    column_words,
    distribution_name,
    level_name,
    parameter_name,
    term_name,
    terms_words,
)
from registry_surv.report.rows import ESTIMATE, REASON, CellSource, cell, published, wide_rows
from registry_surv.report.tables import figures_tables, tabulate
from registry_surv.report.view import AnalysisView

_COUNTS = ("patients", "deaths")


def of_stratum(stratum: str, sentence: str) -> Paragraph:
    return Paragraph(with_colon(stratum, in_a_sentence(sentence)) if stratum else sentence)


def fits(view: AnalysisView) -> pl.DataFrame:
    """The wide row of each model, with its notes in words."""
    table = view.analysis.table(FIT.name)
    return wide_rows(view, table, published(view, table, "parameters"))


def _has_causes(view: AnalysisView) -> bool:
    """Whether each cause of death has a model of its own."""
    return "cause" in view.analysis.table(FIT.name).key_columns


def failures(view: AnalysisView) -> list[Block]:
    """Why a model has no estimates."""
    return [
        of_stratum(
            ", ".join(filter(None, [name, sentence_case(cause_name(row["cause"])) if _has_causes(view) else ""])),
            tr(
                "The {name} model has no estimates, because {reason}",
                name=distribution_name(row["distribution"]),
                reason=row["note"],
            )
            if "distribution" in row and "distribution" not in view.keys
            else tr("The model has no estimates, because {reason}", reason=row["note"] or "…"),
        )
        for name, rows in view.strata(fits(view).filter(~pl.col("converged")))
        for row in rows.iter_rows(named=True)
    ]


def ratios(view: AnalysisView) -> list[Block]:
    """A table and a forest plot of each model's ratios, with its reference levels and each level's counts."""
    if not view.has(LEVELS):
        return []
    levels, coefficients = map(view.analysis.table, (LEVELS.name, "coefficients"))
    own, ratio = published(view, levels), published(view, coefficients, "ratio")
    own = own.with_columns(wide_rows(view, levels, own)["is_reference"].alias("__is_reference"))
    model, blocks = ["method", "detail", "event"], list[Block]()
    term = [*view.keys, *model, "term"]
    figures = ratio.select(*term, "level", "measure", "p_value", *ESTIMATE, "__is_estimated", __why=REASON)
    frame = own.drop("measure", "p_value", *ESTIMATE, "__is_estimated").join(
        figures, [*term, "level"], "left", nulls_equal=True, maintain_order="left"
    )
    frame = frame.with_columns(pl.coalesce(REASON, "__why"), pl.col("measure").max().over(term))
    for (method, detail, _), part in frame.partition_by(model, as_dict=True).items():
        has_splines, has_linear = (part["term"].str.contains(form).any() for form in (r"spline\(", r"(linear|log)\("))
        notes = [tr("Splines are left out: see their tests.")] * has_splines
        notes += [tr("The ratio of a linear term is for one unit more.")] * has_linear
        notes += _on_interactions(set(part["term"]))
        varying = part.filter(~pl.col("term").str.contains("spline(", literal=True), measure="exp_coefficient")
        if varying.height:
            names = terms_words(view, varying["term"].unique(maintain_order=True))
            notes.append(tr("These have no one ratio, since theirs changes with time: {terms}.", terms=names))
        rows = part.filter(pl.col("measure") != "exp_coefficient", pl.col("__is_estimated").any().over(term))
        if rows.height:
            parameter = detail and wide_rows(view, levels, rows.head(1))["parameter"][0]
            blocks += _ratios(view, rows, notes, distribution_name(method) if parameter else "", parameter)
    return blocks


def _on_interactions(terms: set[str]) -> Iterator[str]:
    """An interaction's ratios mean one thing beside all its terms, and another when it is nested within one."""
    interactions = [set(name.split(":")) for name in terms if ":" in name]
    if any(parts & terms for parts in interactions):
        yield tr(
            "Where a term is also in an interaction, its own ratio holds only at the other term's reference level, or "
            "at its value 0."
        )
    if any(parts <= terms for parts in interactions):
        yield tr("Where both terms have ratios of their own, multiply by the interaction's ratio for any other level.")
    if any(parts & terms and not parts <= terms for parts in interactions):
        yield tr(
            "Where only one term has ratios of its own, the interaction's ratios are those of the other term within "
            "each of its levels."
        )


def _ratios(
    view: AnalysisView, frame: pl.DataFrame, notes: list[str], distribution: str, parameter: str | None
) -> list[Block]:
    measure = view.analysis.measures[frame["measure"][0]]
    one, many = tr(measure.name), tr(measure.plural)
    if frame["measure"][0] == "parameter_ratio":
        own = in_a_sentence(parameter_name(str(parameter)))
        one, many = tr("Ratio of {parameter}", parameter=own), tr("Ratios of {parameter}", parameter=own)
    if distribution:
        one, many = (
            sentence_case(tr("{distribution} {ratio}", distribution=distribution, ratio=in_a_sentence(each)))
            for each in (one, many)
        )
    if _has_causes(view):
        many = with_colon(many, cause_name(frame["event"][0]))
    frame = frame.with_columns(
        term=pl.Series([term_name(view, text) for text in frame["term"]], dtype=pl.String),
        level=pl.Series([level_name(view, *row) for row in frame.select("term", "level").rows()], dtype=pl.String),
    )
    heading = f"{one} ({view.limits})"
    columns: dict[CellSource, Column] = {
        "term": Column(tr("Term")),
        "level": Column(tr("Level")),
        "patients": Column(tr("Patients"), "count"),
        "deaths": Column(tr("Events"), "count"),
        ESTIMATE: Column(heading, "number", measure.decimals),
        "p_value": Column("p", "p_value"),
    }
    table = tabulate(view, many, frame, columns, notes)
    rows = [[*row[:-2], _ratio(own), row[-1]] for row, own in zip(table.rows, frame.iter_rows(named=True), strict=True)]
    # A long run of intervals would hide the other terms.
    drawn = frame.filter(pl.len().over(*view.keys, "term") <= MOST_FOREST_ROWS)
    forests = [
        Forest(name, [(_row_label(row), _ratio(row)) for row in part.to_dicts()], heading, log_x=True, reference=1)
        for name, part in view.strata(drawn)
        if part.height
    ]
    alt = tr("{ratios} with confidence limits, one row for each level, on a log scale.", ratios=many)
    return [replace(table, rows=rows, split_by=len(view.keys)), *figure(many, alt, forests)]


def _row_label(row: Mapping[str, Any]) -> str:
    return with_colon(row["term"], row["level"]) if row["level"] else str(row["term"])


def _ratio(row: Mapping[str, Any]) -> Cell:
    return tr("reference") if row["__is_reference"] else cell(row)


def model_blocks(view: AnalysisView) -> list[Block]:
    """What every model has: its ratios, the tests of its terms, and its fit."""
    return [*failures(view), *ratios(view), *details(view)]


def details(view: AnalysisView) -> list[ReportTable]:
    tables = {table.name: table for table in view.analysis.tables}
    tests = figures_tables(view, tables.get(TERM_TESTS.name, TERM_TESTS), title=tr("Tests of each term"))
    return [*tests, *figures_tables(view, tables[FIT.name], title=tr("Fit of the model"), counts=_COUNTS)]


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
