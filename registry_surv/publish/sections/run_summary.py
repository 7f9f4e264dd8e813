"""The sections on the run as a whole: where the patients went, and the quality of the data."""

from collections.abc import Sequence

import polars as pl

from registry_surv.publish.document import Block, Cell, Column, ReportTable
from registry_surv.publish.rules import public_share
from registry_surv.publish.stored import StoredRun, in_words
from registry_surv.publish.view import AnalysisView

_WHOLE_RUN = "The registry's file"
_MEASURES = {
    "imputed_dates": "A date had a missing part, which was filled in",
    "zero_survival": "Follow-up ended on the day of diagnosis",
    "lost_to_follow_up": "Lost to follow-up",
    "above_max_age": "Followed beyond the population table's highest age",
}
_REASONS = {
    "diagnosed_after_follow_up_end": "Diagnosed after follow-up closed",
    "does not meet where": "Not selected for this analysis",
    "not followed under the design": "No follow-up in the time studied",
}


def flow_words(name: str) -> str:
    """A step, a reason or a measure of quality, as a reader is to see it."""
    return _REASONS.get(name) or _MEASURES.get(name) or in_words(name)


def patient_flow(run: StoredRun, views: Sequence[AnalysisView]) -> list[Block]:
    flow = run.run_table("patient_flow")
    parts = [(_WHOLE_RUN, flow.filter(pl.col("analysis").is_null()))]
    parts += [(view.title, flow.filter(pl.col("analysis") == view.name)) for view in views]
    rows: list[list[Cell]] = [
        [title, in_words(step), flow_words(reason or ""), count]
        for title, part in parts
        for step, reason, count in part.select("step", "reason", "rows").rows()
    ]
    columns = [Column("Analysis"), Column("Step"), Column("Reason"), Column("Records", "count")]
    note = "Rejected records could not be used as they stood. Excluded records were left out by a rule of the study."
    return [ReportTable("From the records read to those analysed", columns, rows, [note])]


def data_quality(run: StoredRun, views: Sequence[AnalysisView]) -> list[Block]:
    flow = run.run_table("patient_flow").filter(pl.col("analysis").is_null(), pl.col("step") == "analysed")
    analysed = flow["rows"].item()
    rows: list[list[Cell]] = [
        [flow_words(measure), count, public_share(count, analysed, run.rules)]
        for measure, count in run.run_table("data_quality").select("measure", "value").rows()
        if not measure.startswith("person_years")
    ]
    columns = [Column("Measure"), Column("Records", "count"), Column("% of those analysed", "percent")]
    blocks: list[Block] = [ReportTable("Measures of data quality", columns, rows)]
    if not run.rules.min_count:  # a warning's text holds exact counts, and names strata and levels
        titles = {view.name: view.title for view in views if not run.screens[view.name].leaves_out_labels} | {
            None: _WHOLE_RUN
        }
        warnings = run.run_table("warnings").select("analysis", "message").rows()
        shown = [[titles[analysis], message] for analysis, message in warnings if analysis in titles]
        blocks.append(ReportTable("Warnings of the run", [Column("Analysis"), Column("Warning")], shown))
    return blocks
