"""The report's section for a `data_quality` analysis."""

from typing import Any

import polars as pl

from registry_surv.analyses.data_quality.tables import DATA_QUALITY, EXCLUSIONS
from registry_surv.language import in_words, tr, tr_label
from registry_surv.report.counts import public_share
from registry_surv.report.document import Block, Column, ReportTable
from registry_surv.report.rows import published, wide_rows
from registry_surv.report.tables import placed, tabulate
from registry_surv.report.view import AnalysisView


def methods(view: AnalysisView) -> str:
    return tr(
        "A record is counted under the first exclusion that it meets, and the other measures are of the patients "
        "who remain. Rejected records are in no stratum."
    )


def blocks(view: AnalysisView) -> list[Block]:
    tables = [_exclusions(view)] if view.has(EXCLUSIONS) else []
    tables += _follow_up(view)
    return list(map(placed, tables))


def _share(view: AnalysisView, frame: pl.DataFrame, part: str, whole: str) -> pl.Series:
    counts = frame.select(part, whole).rows()
    shares = [None if top is None else public_share(top, bottom, view.run.rules) for top, bottom in counts]
    return pl.Series(f"{part}_share", shares, pl.Float64)


def _exclusions(view: AnalysisView) -> ReportTable:
    frame = wide_rows(view, EXCLUSIONS, published(view, EXCLUSIONS))
    reasons = pl.Series("reason", [tr_label(in_words(reason)) for reason in frame["reason"]], pl.String)
    columns = {
        "reason": Column(tr("Exclusion")),
        "records": Column(tr("Records"), "count"),
        "excluded": Column(tr("Excluded"), "count"),
        "excluded_share": Column("%", "percent"),
    }
    return tabulate(
        view, tr("Exclusions"), frame.with_columns(reasons, _share(view, frame, "excluded", "records")), columns
    )


def _follow_up(view: AnalysisView) -> list[ReportTable]:
    frame, old_age = wide_rows(view, DATA_QUALITY, published(view, DATA_QUALITY, "patients")), view.settings["old_age"]
    headings = {
        "imputed_dates": tr("Imputed dates"),
        "zero_survival": tr("Zero survival"),
        "lost_to_follow_up": tr("Lost to follow-up"),
        "old_survivors": tr("Alive at {age} or older", age=old_age),
    }
    columns: dict[Any, Column] = {"patients": Column(tr("Patients"), "count")}
    for name in (name for name in headings if name in frame.columns):
        frame = frame.with_columns(_share(view, frame, name, "patients"))
        columns[name] = Column(tr("Number"), "count", over=headings[name])
        columns[f"{name}_share"] = Column("%", "percent", over=headings[name])
    missed = tr(
        "Few people live to {age}. Many such survivors suggest missed deaths, which overstate survival.", age=old_age
    )
    tables = [
        tabulate(view, tr("Quality of follow-up"), frame, columns, [missed] if "old_survivors" in columns else [])
    ]
    if "carried_person_years" in frame.columns and frame["carried_person_years"].sum() > 0:
        shares = frame.with_columns(share=pl.col("carried_person_years") / pl.col("person_years"))
        years = {
            "person_years": Column(tr("Person-years"), "number", 0),
            "share": Column(tr("% on rates carried forward"), "percent"),
        }
        title = tr("Follow-up after the population table's last year")
        tables.append(tabulate(view, title, shares, years))
    return tables
