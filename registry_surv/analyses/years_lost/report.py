"""The report section of `years_lost`."""

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import column_words, hazard_ratio, level_name, term_name, terms_words
from registry_surv.analyses._shared.partial_likelihood.report import baseline_text, model_text
from registry_surv.analyses._shared.regression import report as regression
from registry_surv.analyses._shared.regression.tables import LEVELS
from registry_surv.analyses.years_lost.tables import YEARS_LOST
from registry_surv.codes import matching
from registry_surv.language import listed, number, tr
from registry_surv.report.document import Block, Column, Forest
from registry_surv.report.view import AnalysisView, cell, with_limits


def blocks(view: AnalysisView) -> list[Block]:
    found: list[Block] = []
    if view.has(YEARS_LOST):
        exposure, lost = ":".join(view.settings["exposure"]), tr("Years lost") if view.in_years else tr("Time lost")
        frame = view.screened(YEARS_LOST)
        names = [level_name(view, exposure, level) for level in frame["exposure"]]
        reasons = pl.coalesce("withheld", view.screened(YEARS_LOST, "extra_time_lost")["withheld"])
        frame = frame.with_columns(name=pl.Series(names, dtype=pl.String), withheld=reasons)
        columns = {
            "name": Column(term_name(view, exposure)),
            "patients": Column(tr("Patients"), "count"),
            "events": Column(tr("Events"), "count"),
            "t_start": Column(tr("From"), "time"),
            "t_end": Column(tr("To"), "time"),
            with_limits("expected_time"): Column(tr("Expected time ({limits})", limits=view.limits), "number", 2),
            with_limits("time_lost"): Column(f"{lost} ({view.limits})", "number", 2),
            with_limits("extra_time_lost"): Column(
                tr("Beyond the first level ({limits})", limits=view.limits), "number", 2
            ),
        }
        forests = [
            Forest(
                name, [(row["name"], cell(row, with_limits("time_lost"))) for row in rows.iter_rows(named=True)], lost
            )
            for name, rows in view.strata(frame)
        ]
        found = [
            view.tabulate(lost, frame, columns),
            *figure(lost, tr("{measure} at each level of exposure.", measure=lost), forests),
        ]
    return [*found, *regression.ratio_blocks(view, hazard_ratio()), regression.fit_table(view)]


def _unless_rare(view: AnalysisView, column: str, value: object) -> str:
    """A level that the rules leave out of the tables is not named here either."""
    if not view.run.report.rules or column.lower() not in map(str.lower, view.settings["terms"]):
        return view.run.label(column, value)
    levels = (
        view.screened(LEVELS).filter(pl.col("term").str.to_lowercase() == column.lower()) if view.has(LEVELS) else None
    )
    is_shown = levels is not None and matching(value, levels["level"].drop_nulls())
    return view.run.label(column, value) if is_shown else tr("one of its levels")


def methods(view: AnalysisView) -> str:
    settings = view.settings
    at = [f"{column_words(view, [name])} = {_unless_rare(view, name, value)}" for name, value in settings["at"].items()]
    sentences = [
        model_text(view, terms_words(view, dict.fromkeys([*settings["exposure"], *settings["terms"]]))),
        regression.errors_text(view),
        baseline_text(view),
        tr(
            "Expected time is the area under the curve of those free of the event at the start; time lost is the "
            "rest of the span."
        ),
    ]
    if at:
        sentences.append(tr("The curves are those at {values}.", values=listed(at)))
    if replicates := settings["replicates"]:
        drawn = number(replicates)
        sentences.append(
            tr("Limits of times are percentiles of {number} bootstrap samples of clusters.", number=drawn)
            if settings.get("cluster")
            else tr("Limits of times are percentiles of {number} bootstrap samples of patients.", number=drawn)
        )
    return " ".join(sentences)
