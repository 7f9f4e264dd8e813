"""What the report says of the run as a whole: who was studied, where the records went, and the quality of the data."""

from collections.abc import Iterator, Sequence

import polars as pl

from registry_surv.language import day, in_words, number, tr, tr_label, tr_later, years_text
from registry_surv.report.counts import public_count, public_share
from registry_surv.report.document import Block, Cell, Column, ReportTable, Withheld
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView

_WHOLE_RUN = tr_later("The registry's file")
LINK_STEPS = ("not linked", "link unused")
_NOT_FOLLOWED = "not followed under the design"
_WORDS = {
    "read": tr_later("Read"),
    "not linked": tr_later("No match in the linked file"),
    "link unused": tr_later("In the linked file alone"),
    "rejected": tr_later("Rejected"),
    "excluded": tr_later("Excluded"),
    "analysed": tr_later("Analysed"),
    "added back": tr_later("Added back"),
    "still excluded": tr_later("Still excluded"),
    "rejected for its follow-up alone": tr_later("Faulty in its follow-up alone"),
    "diagnosed in other years": tr_later("Diagnosed in other years"),
    "imputed_dates": tr_later("A date had a missing part, which was filled in"),
    "zero_survival": tr_later("Follow-up ended on the day of diagnosis"),
    "lost_to_follow_up": tr_later("Lost to follow-up"),
    "above_max_age": tr_later("Followed beyond the population table's highest age"),
    "diagnosed_after_follow_up_end": tr_later("Diagnosed after follow-up closed"),
    "does not meet where": tr_later("Not selected for this analysis"),
    _NOT_FOLLOWED: tr_later("No follow-up in the time studied"),
}


def flow_words(name: str) -> str:
    """A step, a reason or a measure of quality, as a reader is to see it."""
    return tr(_WORDS[name]) if name in _WORDS else tr_label(in_words(name))


def step_words(step: str, reason: str | None) -> tuple[str, str]:
    """A row of the patient flow. The reason of a link is its file's name."""
    return flow_words(step), str(reason) if step in LINK_STEPS else flow_words(reason or "")


def _flow(run: StoredRun) -> pl.DataFrame:
    """run.patient_flow, with those who are followed only after an analysis's last break among the excluded."""
    flow = run.results.run_table("patient_flow")
    rows = {tuple(row[:3]): row[3] for row in flow.rows()}
    for name, count in run.manifest.get("after_the_last_break", {}).items():
        unfollowed, analysed = (name, "excluded", _NOT_FOLLOWED), (name, "analysed", None)
        rows[unfollowed] = rows.get(unfollowed, 0) + count
        rows[analysed] = rows.pop(analysed) - count
    return pl.DataFrame([(*step, count) for step, count in rows.items()], flow.schema, orient="row")


def _records(run: StoredRun, names: Sequence[str]) -> tuple[int, bool]:
    """The rows that are in any of these analyses, and whether that is known. If not, those of the whole run."""
    flow = _flow(run)
    analysed = dict(flow.filter(step="analysed").select("analysis", "rows").rows())
    adds_back = flow.filter(pl.col("analysis").is_in(names), step="added back")["rows"].sum() > 0
    most = max((analysed.get(name, 0) for name in names), default=0)
    if len(names) == 1 or (most == analysed[None] and not adds_back):
        return most, True
    if overlaps := run.manifest.get("overlaps"):
        parts = [(set(names).intersection(own), rows) for own, rows in overlaps["parts"] if set(names) & set(own)]
        # A model may have left out some of its rows, which only the patient flow counts.
        is_whole = all(analysed.get(name) == sum(rows for own, rows in parts if name in own) for name in names)
        if (rows := sum(rows for _, rows in parts)) == most or is_whole:
            return rows, True
    return flow.filter(step="read")["rows"].item() if adds_back else analysed[None], False


def scope(run: StoredRun, views: Sequence[AnalysisView]) -> Iterator[str]:
    """Who was studied and when."""
    names = [view.name for view in views]
    count, is_exact = _records(run, names)
    if not isinstance(shown := public_count(count, run.rules), Withheld):
        if not is_exact:
            yield tr("Drawn from a file of {records} records.", records=number(shown))
        elif run.manifest.get("has_repeated_patients"):
            yield tr("Drawn from {records} records, of which a patient may have several.", records=number(shown))
        else:
            yield tr("Drawn from the records of {patients} patients.", patients=number(shown))
    if years := run.years_of_diagnosis(names):
        if years == run.years_of_diagnosis(names, whole=True):
            yield tr("Years of diagnosis: {years}.", years=years_text(*years))
        else:
            yield tr("Years of diagnosis: {years}, with a few exceptions.", years=years_text(*years))
    if len({view.settings.get("where") for view in views}) == 1:
        yield from views[0].selected_by
    if end := run.pipeline["patients"].get("follow_up_end"):
        yield tr("Follow-up closed on {day}.", day=day(end))
    elif year := run.manifest.get("years", {}).get("last_seen"):
        yield tr("Follow-up runs to {year}.", year=year)


def patient_flow(run: StoredRun, views: Sequence[AnalysisView]) -> list[Block]:
    # Under the rules a zero would be printed as a small count, and tell of faults that the file does not have.
    flow = _flow(run).filter(pl.col("rows") > 0)
    parts = [(tr(_WHOLE_RUN), flow.filter(pl.col("analysis").is_null()))]
    parts += [(view.title, flow.filter(pl.col("analysis") == view.name)) for view in views]
    rows: list[list[Cell]] = [
        [title, *step_words(step, reason), count]
        for title, part in parts
        for step, reason, count in part.select("step", "reason", "rows").rows()
    ]
    columns = [Column(tr("Analysis")), Column(tr("Step")), Column(tr("Reason")), Column(tr("Records"), "count")]
    notes = [
        tr("Rejected records could not be used as they stood.")
        if "rejected" in flow["step"]
        else tr("No record was rejected as faulty."),
        tr("Excluded records were left out by a rule of the study."),
    ]
    if flow["step"].is_in(["added back", "still excluded"]).any():
        notes.append(
            tr(
                "An analysis that counts cases adds back the records that are left out only for the sake of survival. "
                "Those that are still excluded are no cases."
            )
        )
    if flow["step"].is_in(LINK_STEPS).any():
        notes.append(tr("A link neither adds a record nor leaves one out."))
    title = tr("From the records read to those analysed")
    return [ReportTable(title, columns, rows, [" ".join(notes)], tab=tr("Patient flow"))]


def data_quality(run: StoredRun, views: Sequence[AnalysisView]) -> list[Block]:
    flow = run.results.run_table("patient_flow").filter(pl.col("analysis").is_null(), pl.col("step") == "analysed")
    analysed = flow["rows"].item()
    rows: list[list[Cell]] = [
        [flow_words(measure), count, public_share(count, analysed, run.rules)]
        for measure, count in run.results.run_table("data_quality").select("measure", "value").rows()
        if not measure.startswith("person_years") and (count or not run.rules.min_count)
    ]
    columns = [Column(tr("Measure")), Column(tr("Records"), "count"), Column(tr("% of those analysed"), "percent")]
    blocks: list[Block] = [ReportTable(tr("Measures of data quality"), columns, rows, tab=tr("Data quality"))]
    if not run.rules.min_count:  # a warning's text holds exact counts, and names strata and levels
        titles = {view.name: view.title for view in views if not run.suppressions[view.name].leaves_out_labels} | {
            None: tr(_WHOLE_RUN)
        }
        warnings = run.results.run_table("warnings").select("analysis", "message").rows()
        shown = [[titles[analysis], message] for analysis, message in warnings if analysis in titles]
        blocks.append(ReportTable(tr("Warnings of the run"), [Column(tr("Analysis")), Column(tr("Warning"))], shown))
    return blocks
