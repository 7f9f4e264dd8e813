"""The sections on the run as a whole: where the patients went, and the quality of the data."""

from collections.abc import Sequence

import polars as pl

from registry_surv.publish.document import Block, Cell, Column, Table
from registry_surv.publish.stored import StoredRun, in_words
from registry_surv.publish.view import AnalysisView

_STEPS = {"read": "Read", "rejected": "Rejected", "excluded": "Excluded", "analysed": "Analysed"}


def patient_flow(run: StoredRun, views: Sequence[AnalysisView]) -> list[Block]:
    flow = run.table("run", "patient_flow")
    parts = [("All analyses", flow.filter(pl.col("analysis").is_null()))]
    parts += [(view.title, flow.filter(pl.col("analysis") == view.name)) for view in views]
    rows: list[list[Cell]] = [
        [title, _STEPS.get(step, step), in_words(reason or ""), count]
        for title, part in parts
        for step, reason, count in part.select("step", "reason", "rows").rows()
    ]
    columns = [Column("Analysis"), Column("Step"), Column("Reason"), Column("Records", "count")]
    note = "Rejected records could not be used as they stood. Excluded records were left out by a rule of the study."
    return [Table("From the records read to those analysed", columns, rows, [note])]


def data_quality(run: StoredRun, views: Sequence[AnalysisView]) -> list[Block]:
    return []
